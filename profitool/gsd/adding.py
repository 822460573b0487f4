"""Copies GSD files into the user's folder, byte for byte. No file that is there is ever changed."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import read_bytes, write_atomically
from profitool.base.hexbytes import format_ident
from profitool.gsd.archive import zipped_gsd_files
from profitool.gsd.files import MAX_GSD_MB, files_under, gsd_from_bytes, has_gsd_name, is_zip, require_whole
from profitool.gsd.library import user_folder

_LONGEST_STEM = 50
_UNSAFE_IN_A_NAME = re.compile(r"[^\w ()+.,-]")
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)", re.I)


class Outcome(StrEnum):
    ADDED = "added"
    RENAMED = "renamed"  # added under another name, since a different file has its own
    PRESENT = "present"


class Addition(NamedTuple):
    source: Path
    stored: Path
    outcome: Outcome
    ident: int
    model: str


class Refusal(NamedTuple):
    source: Path
    error: InputError


def add_to_library(sources: Iterable[Path]) -> list[Addition | Refusal]:
    """Add files, folders and zips. One that is refused does not stop the others."""
    store = _Store(user_folder())
    return [result for source in sources for result in store.add_source(source)]


class _Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._by_digest: dict[int, dict[bytes, Path]] = {}  # for each ident

    def add_source(self, source: Path) -> Iterator[Addition | Refusal]:
        try:
            if is_zip(source):
                with zipped_gsd_files(source) as files:
                    yield from (self._add_file(file.path, file.read) for file in files)
            elif source.is_dir():
                paths = list(files_under(source))
                if not paths:
                    raise InputError(f"The folder {source} holds no GSD file.", "They end in .gsd, .gse or .gsg.")
                yield from chain.from_iterable(map(self.add_source, paths))
            else:
                yield self._add_file(source, partial(read_bytes, source, "GSD file", MAX_GSD_MB))
        except InputError as error:
            yield Refusal(source, error)

    def _add_file(self, source: Path, read: Callable[[], bytes]) -> Addition | Refusal:
        try:
            data = read()
            gsd = require_whole(gsd_from_bytes(data, source))
            return Addition(source, *self._keep(data, gsd.ident, _safe_name(source)), gsd.ident, gsd.model)
        except InputError as error:
            return Refusal(source, error)
        except OSError as error:
            return Refusal(source, InputError(f"The GSD folder {self._folder} cannot be written: {error.strerror}."))

    def _keep(self, data: bytes, ident: int, name: Path) -> tuple[Path, Outcome]:
        folder = self._folder / format_ident(ident)
        if folder.is_symlink():
            raise InputError(f"{folder} is a link, and nothing is written outside the GSD folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if ident not in self._by_digest:
            self._by_digest[ident] = {_digest(path.read_bytes()): path for path in files_under(folder)}
        if same := self._by_digest[ident].get(_digest(data)):
            return same, Outcome.PRESENT
        taken = {path.name.casefold() for path in folder.iterdir()}  # as Windows and macOS compare names
        names = chain([name], (name.with_stem(f"{name.stem}_{number}") for number in count(2)))
        free = next(each for each in names if each.name.casefold() not in taken)
        write_atomically(folder / free, data)
        self._by_digest[ident][_digest(data)] = folder / free
        return folder / free, Outcome.ADDED if free == name else Outcome.RENAMED


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _safe_name(source: Path) -> Path:
    """A name that every system can store and that a lookup will open."""
    suffix = source.suffix if has_gsd_name(source.suffix) else ".gsd"
    stem = _UNSAFE_IN_A_NAME.sub("_", source.stem)[:_LONGEST_STEM].strip(". ")
    return Path(f"{'_' if not stem or _WINDOWS_DEVICE.match(stem) else ''}{stem}{suffix}")
