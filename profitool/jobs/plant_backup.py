"""Backing up and comparing every station of a bus. One station's failure does not stop the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from functools import partial
from pathlib import Path

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of, some_of
from profitool.bus.backend import AskingBackend
from profitool.bus.session import Session
from profitool.dp.dpv1_master import NoFreeConnectionError
from profitool.jobs.parameters import save_backup
from profitool.model.hand_over import BackupComparison, SettingChange
from profitool.model.plant import Plant, Station
from profitool.parameters.access import Identity, OpenDevice
from profitool.parameters.backup import take_backup
from profitool.parameters.backup_folder import BackupFolder, make_backup_folder, read_backup_folder
from profitool.parameters.diff import Comparison, diff_device

_STEPS = 100  # of progress, for each station


class Ending(StrEnum):
    SAVED = "saved"
    SAME = "same"
    NO_PARAMETERS = "no_parameters"
    INCOMPLETE = "incomplete"
    DIFFERENT = "different"
    NO_BACKUP = "no_backup"
    FAILED = "failed"
    NOT_REACHED = "not_reached"

    @property
    def ok(self) -> bool:
        return self in (Ending.SAVED, Ending.SAME, Ending.NO_PARAMETERS)


@dataclass(frozen=True, slots=True)
class StationResult:
    address: int
    ending: Ending
    identity: Identity | None = None  # of the device that answered
    path: Path | None = None  # the file that was written, or compared with
    backup_time: datetime | None = None
    comparison: Comparison | None = None
    kept: Path | None = None  # the dated name of the file that was there before
    notes: tuple[str, ...] = ()  # why it did not end well, and what else the user must know


@dataclass(frozen=True, slots=True)
class PlantResult:
    folder: Path
    simulated: bool
    stations: tuple[StationResult, ...]
    problems: tuple[str, ...] = ()  # files in the folder that cannot be used
    stopped_by: BusError | None = None

    @property
    def ok(self) -> bool:
        """It is not enough that nothing failed: something must have been read."""
        endings = {each.ending for each in self.stations}
        return all(each.ok for each in endings) and bool(endings - {Ending.NO_PARAMETERS}) and not self.problems


StationJob = Callable[[BackupFolder, int, OpenDevice, Progress], StationResult]


def back_up_plant(
    session: Session, folder: Path, progress: Progress = no_progress, addresses: Sequence[int] = ()
) -> PlantResult:
    """Each file is written as soon as its station is read. So `progress` may raise to cancel, and loses nothing."""
    return replace(_over_plant(_back_up, session, make_backup_folder(folder), progress, addresses), problems=())


def diff_plant(
    session: Session, folder: Path, progress: Progress = no_progress, addresses: Sequence[int] = ()
) -> PlantResult:
    return _over_plant(_diff, session, require_backups(folder), progress, addresses)


def with_comparisons(plant: Plant, compared: PlantResult) -> Plant:
    """For a dump or a report: each station with what `diff_plant` has found."""
    results = {each.address: each for each in compared.stations}
    stations = (
        replace(each, backup=_comparison(each, results[each.address])) if each.address in results else each
        for each in plant.stations
    )
    return replace(plant, stations=tuple(stations))


def _comparison(station: Station, result: StationResult) -> BackupComparison:
    comparison = result.comparison
    if comparison is None or result.path is None:
        why = {
            Ending.NO_BACKUP: "It has no backup.",
            Ending.NOT_REACHED: "The bus failed before this station was reached.",
        }
        return BackupComparison(problem=why.get(result.ending) or next(iter(result.notes), "It was not compared."))
    serial_numbers = {station.fact("serial_number") or None, comparison.second.serial_number or None} - {None}
    if len(serial_numbers) > 1:
        return BackupComparison(problem="Another meter was at this address when the settings were compared.")
    counted = [each for each in comparison.differences if not each.expected]
    return BackupComparison(
        result.path.name,
        result.backup_time,
        comparison.compared,
        tuple(SettingChange(each.name, each.description, *each.with_units) for each in counted if not each.is_unread),
        (*(each.name for each in counted if each.is_unread), *comparison.not_compared),
        None if comparison.first.is_same_meter(comparison.second) else comparison.first.text,
    )


def require_backups(path: Path) -> BackupFolder:
    folder = read_backup_folder(path)
    if not folder.addresses:
        hint = " ".join(folder.problems) or f"`profitool param backup {path} --all` writes them."
        raise InputError(f"The folder {path} holds no backup.", hint)
    return folder


def _over_plant(
    job: StationJob, session: Session, folder: BackupFolder, progress: Progress, addresses: Sequence[int]
) -> PlantResult:
    wanted = sorted(set(addresses) or {*_answering(session, progress), *session.expected, *folder.addresses})
    steps = dict.fromkeys(wanted, 0)
    stops: list[BusError] = []

    def advance(address: int, done: int, total: int) -> None:
        steps[address] = _STEPS * done // max(total, 1)
        progress(sum(steps.values()), _STEPS * len(steps))

    def one_station(address: int) -> StationResult:
        if stops:
            return StationResult(address, Ending.NOT_REACHED)
        advance(address, 0, 1)
        try:
            result = _at_station(job, session, folder, address, partial(advance, address))
        except BusError as error:
            stops.append(error)
            result = StationResult(address, Ending.FAILED, notes=(error.message,))
        except (DeviceError, InputError) as error:
            earlier = [f"Its last backup is {folder.backups[address].path}."] if address in folder.backups else []
            result = StationResult(address, Ending.FAILED, notes=(str(error), *earlier))
        steps[address] = _STEPS
        return result

    results = tuple(session.backend.side_by_side(one_station, wanted))
    return PlantResult(folder.path, session.simulated, results, folder.problems, next(iter(stops), None))


def _answering(session: Session, progress: Progress) -> set[int]:
    """Also a station whose replies cannot be used: it must be named, and not left out."""
    if not isinstance(session.backend, AskingBackend):
        return set(session.records)
    found = session.backend.find(progress)
    return {*found, *(each.station for each in session.plant(as_read=True).findings if each.station is not None)}


def _at_station(
    job: StationJob, session: Session, folder: BackupFolder, address: int, progress: Progress
) -> StationResult:
    try:
        with session.open_device(address) as opened:
            table = opened.device.parameters
            if opened.is_known and (len(table) or table.doubt):
                result = job(folder, address, opened, progress)
                return replace(result, notes=(*result.notes, *opened.notes))
            why = "profitool does not know the parameters of this kind of device."
    except NoFreeConnectionError:
        if not _offers_no_connection(session, address):
            raise
        why = "Its GSD file says that it offers no DP-V1 connection."
    if address in folder.addresses:
        raise DeviceError(f"Station {address} is not the device that was backed up.", why)
    return StationResult(address, Ending.NO_PARAMETERS, notes=(why,))


def _offers_no_connection(session: Session, address: int) -> bool:
    """Only its GSD file can say so: on the wire, a station whose connections are all taken looks the same."""
    if isinstance(session.backend, AskingBackend):
        session.backend.name(address, identify=False)
    description = session.record(address).description
    gsd = description.gsd if description and not description.is_pa else None
    return gsd is not None and not gsd.supports("C2_Read_Write_supp")


def _back_up(folder: BackupFolder, address: int, opened: OpenDevice, progress: Progress) -> StationResult:
    backup, earlier = take_backup(opened.device, progress), folder.backups.get(address)
    path = folder.path_for(address, backup)
    kept = save_backup(path, backup)
    notes = []
    if gaps := backup.gaps:
        notes.append(f"The device withheld {some_of(list(gaps), str)}. {next(iter(gaps.values()))}")
    if earlier and not earlier.backup.identity.is_same_meter(backup.identity):
        where = kept if kept and earlier.path == path else earlier.path
        notes.append(f"The earlier backup is of another meter ({earlier.backup.identity.text}). It is kept as {where}.")
    ending = Ending.INCOMPLETE if gaps else Ending.SAVED
    return StationResult(address, ending, backup.identity, path, backup.time, kept=kept, notes=tuple(notes))


def _diff(folder: BackupFolder, address: int, opened: OpenDevice, progress: Progress) -> StationResult:
    if address in folder.damaged:
        raise folder.damaged[address]
    if address not in folder.backups:
        return StationResult(address, Ending.NO_BACKUP, opened.device.identity)
    path, backup = folder.backups[address]
    comparison = diff_device(backup, opened.device, progress)
    notes = []
    if not comparison.first.is_same_meter(comparison.second):
        notes.append(f"The backup is of another meter ({backup.identity.text}).")
    if comparison.not_compared:
        lacking = count_of(len(comparison.not_compared), "setting")
        notes.append(f"The backup is from profitool {backup.version}, and lacks {lacking} that a new one would have.")
    ending = Ending.SAME if comparison.same else Ending.DIFFERENT
    return StationResult(address, ending, comparison.second, path, backup.time, comparison, notes=tuple(notes))
