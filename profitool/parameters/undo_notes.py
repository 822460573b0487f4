"""Notes on disk of what must be undone on a device, so that a crash or a power cut cannot make us forget it.

Each note is a file. Its writer holds a lock beside it, which the system frees however that process ends. A note whose
lock is free is a leftover.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, user_data_folder, write_atomically
from profitool.base.text import one_line

if TYPE_CHECKING:
    from filelock import BaseFileLock

FOLDER_VARIABLE = "PROFITOOL_UNDO_DIR"
_FORMAT = 1
_Hex = Annotated[str, msgspec.Meta(pattern=r"^([0-9A-Fa-f]{2} ?)*$")]


class Write(msgspec.Struct, frozen=True):
    parameter: str
    location: str  # the name must still mean this place when the note is acted on
    raw: _Hex


class Exchange(msgspec.Struct, frozen=True):
    """One start-up as the class 1 master, which sends these outputs."""

    set_prm: Annotated[str, msgspec.Meta(pattern=r"^([0-9A-Fa-f]{2} ?){7,}$")]
    chk_cfg: _Hex
    outputs: _Hex
    meanings: tuple[str, ...]


class Note(msgspec.Struct, frozen=True, kw_only=True):
    """Either the `writes` undo it, or, where there are none, the `exchange`."""

    format: int = _FORMAT
    time: datetime | None = None
    port: str = ""
    options: tuple[str, ...] = ()  # the other flags that reach this bus
    address: Annotated[int, msgspec.Meta(ge=0, le=247)]
    device: str | None  # as `Identity.device`; None if its parameters could not be reached
    serial_number: str | None
    tag: str | None
    what: str  # in whole sentences: what may have been left
    writes: tuple[Write, ...] = ()
    exchange: Exchange | None = None


@dataclass(frozen=True, slots=True)
class Leftover:
    path: Path
    note: Note | None  # None if the file cannot be read
    damage: str | None = None

    @property
    def text(self) -> str:
        if (note := self.note) is None:
            return (
                f"An earlier command may have left something to undo, but its note {self.path} cannot be read: "
                f"{self.damage}. Check the meters for a held total or a simulation."
            )
        tag, time = f" ({note.tag})" if note.tag else "", f" of {note.time:%Y-%m-%d %H:%M}" if note.time else ""
        return one_line(f"A command{time} did not finish on station {note.address}{tag} at {note.port}. {note.what}")

    @property
    def command(self) -> str:
        """The command line that deals with it."""
        words = ["--port", self.note.port, *self.note.options] if self.note else ["--forget"]
        return one_line(" ".join(["profitool undo", *words]))

    def strike(self) -> None:
        """It is proven undone."""
        _remove(self.path, _lock_path(self.path))

    def set_aside(self) -> Path:
        """Stop telling of it, and keep the file."""
        try:
            kept = self.path.replace(self.path.with_suffix(".forgotten"))
        except OSError as error:
            raise InputError(f"{self.path} cannot be renamed: {error.strerror or error}.") from error
        _remove(_lock_path(self.path))
        return kept


class HeldNote:
    """A note whose job is still going on. Without a path it stands for one that need not be kept."""

    def __init__(self, path: Path | None = None, lock: "BaseFileLock | None" = None) -> None:
        self._path, self._lock = path, lock

    def strike(self) -> None:
        """It is proven undone."""
        if self._path:
            _remove(self._path)
            self.leave()
            _remove(_lock_path(self._path))

    def leave(self) -> None:
        """Unless it was struck, it is a leftover from now on."""
        if self._lock:
            self._lock.release(force=True)


@dataclass(frozen=True, slots=True)
class Notebook:
    """The notes of one port. Without a port it keeps none: a simulated plant ends with its process."""

    port: str | None = None
    options: tuple[str, ...] = ()

    def add(self, note: Note) -> HeldNote:
        """Returns once the note is on the disk. Raises `InputError` if it cannot be, and then nothing may be begun."""
        if self.port is None:
            return HeldNote()
        now = datetime.now().astimezone()
        note = msgspec.structs.replace(note, time=now.replace(microsecond=0), port=self.port, options=self.options)
        path = _folder() / f"{now:%Y%m%d-%H%M%S-%f}-{os.getpid()}-station-{note.address}.json"
        held = HeldNote(path, lock := _lock_of(path))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            write_atomically(path, msgspec.json.format(msgspec.json.encode(note)) + b"\n")
            _flush_folder(path.parent)
        except (OSError, InputError) as error:
            held.strike()
            cause = error.message if isinstance(error, InputError) else f"{path.parent}: {error.strerror or error}."
            raise InputError(
                f"The job was not started, because the note of what to undo afterwards cannot be saved. {cause}",
                f"Free some disk space there, or name another folder in the environment variable {FOLDER_VARIABLE}.",
            ) from error
        return held

    def leftovers(self) -> list[Leftover]:
        """Those of this port, and the damaged ones, which may be of any."""
        if self.port is None:
            return []
        port = _port_key(self.port)
        return [each for each in all_leftovers() if each.note is None or _port_key(each.note.port) == port]

    def remind(self, warn: Callable[[str], None]) -> None:
        """It needs no open port, so the user hears of the leftovers even if the bus cannot be used."""
        for each in self.leftovers():
            warn(f"{each.text} `{each.command}` {'ends it' if each.note else 'sets the note aside'}.")

    def advice(self) -> str:
        if self.port is None:
            return "The simulated plant ends with this command."
        return f"It is noted: `{' '.join(['profitool undo --port', self.port, *self.options])}` ends it."


NO_NOTES = Notebook()


def all_leftovers() -> list[Leftover]:
    """The newest first, which is the order in which to undo them."""
    paths = sorted(_folder().glob("*.json"), reverse=True)
    return [_read_note(path) for path in paths if not _is_held(path) and path.exists()]


def _read_note(path: Path) -> Leftover:
    try:
        text = decode_text(read_bytes(path, "note", limit_mb=1))
        tables = msgspec.json.decode(text, type=dict)
        if tables.get("format") != _FORMAT:
            return Leftover(path, None, f"it does not have format {_FORMAT}, so a newer profitool may have written it")
        note = msgspec.json.decode(text, type=Note)
    except (InputError, msgspec.DecodeError, RecursionError) as error:
        return Leftover(path, None, one_line(str(error)).rstrip("."))
    if not note.port or not (note.writes or note.exchange):
        return Leftover(path, None, "it does not say where or how")
    return Leftover(path, note)


def _folder() -> Path:
    return user_data_folder(FOLDER_VARIABLE, "undo")


def _port_key(port: str) -> str:
    """One port has several spellings, and on Linux also links such as /dev/serial/by-id."""
    return os.path.realpath(port) if port.startswith("/") else port.removeprefix("\\\\.\\").lower()


def _lock_path(path: Path) -> Path:
    return path.with_suffix(".lock")


def _lock_of(path: Path) -> "BaseFileLock":
    from filelock import FileLock  # slow to import, and most commands meet no note

    return FileLock(_lock_path(path), timeout=0, thread_local=False)


def _is_held(path: Path) -> bool:
    try:
        with _lock_of(path):
            return False
    except TimeoutError:
        return True
    except OSError:  # such as a read-only folder: better told once too often
        return False


def _flush_folder(folder: Path) -> None:
    """Or a power cut could lose the file's name. Windows has no such call, and not every file system takes it."""
    if sys.platform != "win32":
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def _remove(*paths: Path) -> None:
    """A note that stays does no harm: the next command finds it undone."""
    for path in paths:
        with suppress(OSError):
            path.unlink()
