"""Backing up, comparing and restoring: one meter, or the whole plant."""

from collections.abc import Callable
from pathlib import Path

from profitool.base.progress import Progress
from profitool.bus.session import Session
from profitool.jobs.parameters import advice_after_restore, spare_bus_file
from profitool.jobs.plant_backup import PlantResult, back_up_plant, diff_plant
from profitool.parameters.access import OpenDevice
from profitool.parameters.backup import Backup, read_backup
from profitool.parameters.backup_folder import make_backup_folder, own_name
from profitool.parameters.diff import Comparison
from profitool.procedures import backups as procedure
from profitool.procedures.records import identity_of
from profitool.report import backups as text
from profitool.tui.jobs.job import DIFFERENT, KEEPS_EARLIER_FILE, Job


async def back_up(job: Job) -> bool:
    ui = job.ui

    def checked(path: Path) -> Path:
        spare_bus_file(path, ui.draft.file.path)
        return path

    path = await ui.prompt_path("Save the backup as", checked, str(_usual_path(job)), [KEEPS_EARLIER_FILE])

    def save(session: Session, opened: OpenDevice) -> bool:
        make_backup_folder(path.parent)
        backup = procedure.back_up(job, opened, path)
        job.tell(*text.backup_lines(backup, path))
        return not backup.gaps

    is_whole = await job.on_device(save)
    ui.records.use_folder(path.parent)
    return is_whole


async def compare(job: Job) -> bool:
    path, backup = await _choose_backup(job, "Compare with which backup?")
    comparison = await job.on_device(lambda _, opened: procedure.compare(job, opened, backup))
    job.tell(*text.comparison_lines(comparison))
    _note_differences(job, path, comparison)
    job.ending_if_not_good = DIFFERENT
    return comparison.same


async def restore(job: Job) -> bool:
    path, backup = await _choose_backup(job, "Restore which backup?")
    options = [
        ((False, False), "The settings", "The usual choice, also for a new meter"),
        ((False, True), "Also the totals", "They go back to the backup's values"),
        ((True, False), "Also the sensor's values", "Calibration, zero, trim and feature codes"),
        ((True, True), "Also totals and sensor's values", ""),
    ]
    sensor_values, totals = await job.ui.pick("What is written to the meter?", options)

    def write(session: Session, opened: OpenDevice) -> bool:
        plan = procedure.prepare_restore(job, opened, backup, sensor_values, totals)
        report = procedure.restore(job, opened, path, plan)
        if report.saved_to:
            job.ui.records.note_change(opened.device.identity, (step.parameter.block for step in plan.changes))
            session.device_changed(job.address)
        job.tell("", *text.restore_report_lines(plan, report), *advice_after_restore(opened, plan))
        if report.stopped_by:
            raise report.stopped_by
        return report.ok

    return await job.on_device(write)


async def back_up_all(job: Job) -> bool:
    return await _for_all(job, back_up_plant, "Each station gets a file in it. Earlier files are kept.")


async def compare_all(job: Job) -> bool:
    return await _for_all(job, diff_plant, "Each station is compared with its newest backup there.")


async def _for_all(job: Job, over_plant: Callable[[Session, Path, Progress], PlantResult], explanation: str) -> bool:
    records = job.ui.records
    folder = await job.ui.prompt_folder("The folder of backups", records.backup_folder, [explanation])
    records.use_folder(folder)

    def read(session: Session) -> PlantResult:
        with job.progress_in_per_cent("Reading every station's settings") as advance:
            result = over_plant(session, folder, advance)
        job.tell(*text.plant_result_lines(result))
        if result.stopped_by:
            raise result.stopped_by
        return result

    result = await job.on_bus(read)
    note_comparisons(job, result)
    return result.ok


def note_comparisons(job: Job, result: PlantResult) -> None:
    for station in result.stations:
        if station.comparison and station.path:
            _note_differences(job, station.path, station.comparison)


def _usual_path(job: Job) -> Path:
    return job.ui.records.backup_folder / own_name(job.address)


async def _choose_backup(job: Job, title: str) -> tuple[Path, Backup]:
    station = job.ui.station_at(job.address)
    own = job.ui.records.backup_of(identity_of(station)) if station else None
    usual = own.path if own else _usual_path(job)
    return await job.ui.prompt_path(title, lambda path: (path, read_backup(path)), str(usual))


def _note_differences(job: Job, path: Path, comparison: Comparison) -> None:
    """A meter is backed up only while it equals its own newest backup."""
    own = job.ui.records.backup_of(comparison.second)
    if own and own.path.resolve() == path.resolve():
        blocks = (each.name.partition(".")[0] for each in comparison.differences if not each.expected)
        job.ui.records.note_comparison(comparison.second, blocks)
