"""What is on record of each meter. A record belongs to a serial number, so it never counts for a swapped device."""

from collections.abc import Container, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import read_bytes
from profitool.base.hexbytes import format_ident
from profitool.model.plant import Station, StationState
from profitool.parameters.access import Identity
from profitool.parameters.backup import LIMIT_MB, Backup, read_backup
from profitool.parameters.backup_folder import StoredBackup, read_backup_folder
from profitool.report.loop_checks import StoredChecks, stored_loop_checks

_Meter = tuple[str, str | None]  # the device, and its serial number


class WrittenReport(NamedTuple):
    path: Path
    time: datetime


class Records:
    """Backups and loop checks come from their files. The rest is what this program has seen since it started."""

    def __init__(self, backup_folder: Path) -> None:
        self.backup_folder = backup_folder
        self._folders = {backup_folder}
        self._stored: tuple[dict[_Meter, StoredBackup], StoredChecks] | None = None
        self._parsed: dict[Path, tuple[bytes, Backup]] = {}
        self._changes: dict[_Meter, dict[str, datetime]] = {}
        self._differing: dict[_Meter, tuple[datetime, list[str]]] = {}
        self._started: set[tuple[_Meter, int, bytes | None]] = set()
        self._reports: dict[tuple[_Meter, int], WrittenReport] = {}

    def refresh(self) -> None:
        """The files may have changed. They are read again when they are next needed."""
        self._stored = None

    def use_folder(self, folder: Path) -> None:
        """For backups from now on. Those in an earlier folder still count."""
        self._folders.add(folder)
        self.backup_folder = folder
        self.refresh()

    @property
    def loop_checks(self) -> StoredChecks:
        return self._files()[1]

    def backup_of(self, identity: Identity) -> StoredBackup | None:
        return self._files()[0].get(_meter(identity)) if identity.serial_number else None

    def note_change(self, identity: Identity, blocks: Iterable[str]) -> None:
        """A setting in each of these blocks may have changed."""
        self._changes.setdefault(_meter(identity), {}).update(dict.fromkeys(blocks, _now()))

    def note_comparison(self, identity: Identity, blocks: Iterable[str]) -> None:
        """With its newest backup: these blocks differ from it, and no others."""
        self._differing[_meter(identity)] = _now(), list(dict.fromkeys(blocks))

    def changed_since_backup(self, identity: Identity, time: datetime) -> list[str]:
        """The blocks, for a backup of this time."""
        compared_at, differing = self._differing.get(_meter(identity), (time, []))
        if compared_at.timestamp() < time.timestamp():
            compared_at, differing = time, []
        return list(dict.fromkeys([*differing, *self.changed_since(identity, compared_at)]))

    def changed_since(self, identity: Identity, time: datetime) -> list[str]:
        """The blocks."""
        changes = self._changes.get(_meter(identity), {})
        return [block for block, changed in changes.items() if changed.timestamp() >= time.timestamp()]

    def see(self, stations: Iterable[Station], identified: Container[int]) -> None:
        """The plant as it is now. Without a serial number, a station that falls silent may come back as another."""
        for station in stations:
            meter = _meter(identity_of(station))
            if not (station.present or meter[1]):
                self._reports.pop((meter, station.address), None)
            elif station.state is StationState.DATA_EXCHANGE and station.address in identified and meter[1]:
                self._started.add((meter, station.address, station.chk_cfg))

    def has_run_with(self, station: Station, chk_cfg: bytes) -> bool:
        return (_meter(identity_of(station)), station.address, chk_cfg) in self._started

    def note_report(self, path: Path, stations: Iterable[Station]) -> None:
        written = WrittenReport(path, _now())
        self._reports |= {(_meter(identity_of(each)), each.address): written for each in stations if each.present}

    def report_of(self, station: Station) -> WrittenReport | None:
        return self._reports.get((_meter(identity_of(station)), station.address))

    def _files(self) -> tuple[dict[_Meter, StoredBackup], StoredChecks]:
        if self._stored is None:
            found: list[StoredBackup] = []
            for folder in self._folders:
                with suppress(InputError):  # it need not exist yet
                    found += read_backup_folder(folder, self._read_backup).backups.values()
            found.sort(key=StoredBackup.rank)
            self._stored = {_meter(each.backup.identity): each for each in found}, stored_loop_checks()
        return self._stored

    def _read_backup(self, path: Path) -> Backup:
        """Parsing a large plant's files again after each job would hold up the screen."""
        content = read_bytes(path, "backup", LIMIT_MB)
        if path not in self._parsed or self._parsed[path][0] != content:
            self._parsed[path] = content, read_backup(path)
        return self._parsed[path][1]


def identity_of(station: Station) -> Identity:
    device = station.device or format_ident(station.ident or 0)
    return Identity(device, station.model, station.fact("serial_number"), tag=station.tag, address=station.address)


def _meter(identity: Identity) -> _Meter:
    return identity.device, identity.serial_number


def _now() -> datetime:
    return datetime.now().astimezone()
