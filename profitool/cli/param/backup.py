"""`profitool param backup`, `diff` and `restore`."""

import os
from collections.abc import Callable
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.progress import Progress
from profitool.bus.connect import connect
from profitool.bus.session import Session
from profitool.bus.target import ProfibusTarget
from profitool.cli.console import Terminal, finish, print_json, print_lines, print_outcome, progress, tell
from profitool.cli.options.bus import AT_THE_TERMINAL
from profitool.cli.options.common import FILE, json_option, yes_option
from profitool.cli.param.target import Target, open_target, target_options
from profitool.jobs.parameters import advice_after_restore, diff_files, spare_bus_file
from profitool.jobs.plant_backup import PlantResult, back_up_plant, diff_plant, require_backups
from profitool.parameters.access import OpenDevice
from profitool.parameters.backup import read_backup
from profitool.parameters.restore import RestoreReport
from profitool.parameters.restore_plan import RestorePlan
from profitool.procedures.backups import back_up, compare, prepare_restore, restore
from profitool.report import backups as text

_file_or_folder_argument = click.argument("path", type=FILE, metavar="BACKUP.toml|FOLDER")
_all_option = click.option("--all", "is_for_all", is_flag=True, help="Every station, with a file each in FOLDER.")


@click.command("backup")
@_file_or_folder_argument
@_all_option
@target_options
@yes_option
@json_option
def _backup(path: Path, is_for_all: bool, target: Target, yes: bool, as_json: bool) -> None:
    """Save a device's settings to a file. An earlier file of that name is kept, with the date in its name.

    The exit status is 1 if the device refused to give a setting. With --all, it is also 1 if a station
    could not be read. The other stations are still saved.

    \b
    Examples:
      profitool param backup --port sim --address 5 FT-101.toml
      profitool param backup backups --all --port COM3
    """
    if is_for_all:
        try:
            _for_all(back_up_plant, path, target, as_json)
        except KeyboardInterrupt:
            tell("", f"Some stations may have no new backup in {path}. No file is damaged. Run the command again.")
            raise
        return
    _refuse_folder(path)
    spare_bus_file(path, target.bus_path)
    with open_target(target) as opened:
        backup = back_up(Terminal(yes), opened, path)
    if as_json:
        print_json(text.backup_json(backup, path))
    else:
        print_lines(text.backup_lines(backup, path))
    finish(not backup.gaps)


@click.command("diff")
@_file_or_folder_argument
@click.argument("other_path", type=FILE, required=False, metavar="[OTHER.toml]")
@_all_option
@target_options
@json_option
def _diff(path: Path, other_path: Path | None, is_for_all: bool, target: Target, as_json: bool) -> None:
    """Compare a backup with a device, or with another backup. The exit status is 1 if a setting differs.

    With --all, it is also 1 if a station could not be read, or has no backup.

    \b
    Examples:
      profitool param diff FT-101.toml --port COM3 --address 5
      profitool param diff commissioning.toml today.toml
      profitool param diff backups --all --port COM3
    """
    if is_for_all:
        if other_path:
            raise click.UsageError("--all compares one folder with the bus. Leave out the second name.")
        require_backups(path)
        _for_all(diff_plant, path, target, as_json)
        return
    _refuse_folder(path)
    if (other_path is None) == target.is_offline:
        raise click.UsageError("Give a second backup, or else --port and --address.")
    if other_path:
        comparison = diff_files(path, other_path)
        titles = str(path), str(other_path)
    else:
        backup = read_backup(path)
        with open_target(target) as opened:
            comparison = compare(Terminal(), opened, backup)
        titles = "Backup", "Device"
    if as_json:
        print_json(text.ComparisonJson.of(comparison))
    else:
        print_lines(text.comparison_lines(comparison, *titles))
    finish(comparison.same)


def _refuse_folder(path: Path) -> None:
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name too long
        raise InputError(f"{path} is a folder.", "Name one station's file, or add --all for every station.")


def _for_all(
    job: Callable[[Session, Path, Progress], PlantResult], folder: Path, target: Target, as_json: bool
) -> None:
    if target.address is not None:
        raise InputError("--all means every station, and --address means one.", "Use one of them.")
    if folder.suffix.lower() == ".toml":
        raise InputError(f"With --all, {folder} would be a folder.", "Name a folder. A bus file goes after --bus.")
    bus = target.bus.target(target.bus_path, join=target.join)
    if target.device and isinstance(bus, ProfibusTarget):
        raise InputError("With --all, --device is only for Modbus.", "A PROFIBUS station reports its own type.")
    with connect(bus, AT_THE_TERMINAL) as session, progress("Reading every station's settings") as advance:
        result = job(session, folder, advance)
    if as_json:
        print_json(text.PlantResultJson.of(result))
    else:
        print_lines(text.plant_result_lines(result))
    if result.stopped_by:
        raise result.stopped_by
    finish(result.ok)


@click.command("restore")
@click.argument("path", type=FILE, metavar="BACKUP.toml")
@click.option("--sensor-values", is_flag=True, help="Also restore calibration, zero, trim and feature codes.")
@click.option("--totals", is_flag=True, help="Also restore the totals.")
@click.option("--dry-run", is_flag=True, help="Show the plan, and write nothing.")
@click.option("--save-to", type=FILE, metavar="FILE", help="Save the old settings here. Default: beside the backup.")
@target_options
@yes_option
@json_option
def _restore(
    path: Path,
    sensor_values: bool,
    totals: bool,
    dry_run: bool,
    save_to: Path | None,
    target: Target,
    yes: bool,
    as_json: bool,
) -> None:
    """Write a backup's settings to a device of the same type.

    It shows its plan, asks, and saves what it will overwrite. If it is interrupted, run it again.

    \b
    Examples:
      profitool param restore FT-101.toml --port COM3 --address 5 --dry-run
      profitool param restore FT-101.toml --port COM3 --address 5 --totals
    """
    backup = read_backup(path)
    with open_target(target) as opened:
        plan = prepare_restore(Terminal(yes), opened, backup, sensor_values, totals)
        if dry_run:
            _show_plan(plan, as_json)
            finish(plan.is_whole)
            return
        report = restore(Terminal(yes), opened, path, plan, save_to)
        _show_report(opened, plan, report, as_json)
    if report.stopped_by:
        raise report.stopped_by
    finish(report.ok)


def _show_plan(plan: RestorePlan, as_json: bool) -> None:
    if as_json:
        print_json(text.RestorePlanJson.of(plan))
    else:
        print_lines(text.restore_plan_lines(plan))


def _show_report(opened: OpenDevice, plan: RestorePlan, report: RestoreReport, as_json: bool) -> None:
    print_outcome(text.restore_report_lines(plan, report), text.RestoreReportJson.of(report) if as_json else None)
    for advice in advice_after_restore(opened, plan):
        tell(advice)


COMMANDS = (_backup, _diff, _restore)
