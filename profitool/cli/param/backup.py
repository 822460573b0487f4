"""`profitool param backup`, `diff` and `restore`."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.cli.console import finish, print_json, print_lines, progress, tell
from profitool.cli.options.common import FILE, json_option, yes_option
from profitool.cli.options.documents import write_document
from profitool.cli.param.target import Target, agree, open_target, target_options
from profitool.jobs.parameters.offline_table import offline_table
from profitool.parameters.access import OpenDevice
from profitool.parameters.backup import Backup, backup_text, read_backup, take_backup
from profitool.parameters.diff import diff_backups, diff_device
from profitool.parameters.restore import RestorePlan, RestoreReport, plan_restore, run_restore, undo_path
from profitool.parameters.table import ParameterTable
from profitool.report import backups as text
from profitool.report.backups import backup_json, comparison_json, restore_plan_json, restore_report_json

_backup_argument = click.argument("path", type=FILE, metavar="BACKUP.toml")


@click.command("backup")
@_backup_argument
@target_options
@yes_option
@json_option
def _backup(path: Path, target: Target, yes: bool, as_json: bool) -> None:
    """Save a device's settings to a file. An earlier file of that name is kept under its date.

    \b
    Example:
      profitool param backup --port sim --address 5 FT-101.toml
    """
    if target.bus_path and path.resolve() == target.bus_path.resolve():
        raise InputError(f"{path} is the bus file.", "Give the backup a name of its own.")
    with open_target(target) as session:
        identity, earlier = session.device.identity, _earlier_backup(path)
        if earlier and (earlier.identity.device, earlier.identity.serial_number) != (
            identity.device,
            identity.serial_number,
        ):
            agree(session, f"{path} is of another meter: {text.identity_text(earlier.identity)}. Replace it?", yes)
        with progress("Reading the settings") as advance:
            backup = take_backup(session.device, advance)
    write_document(path, backup_text(backup).encode("utf-8"), keeps_earlier=True)
    if as_json:
        print_json(backup_json(backup, path))
    else:
        print_lines(text.backup_lines(backup, path))


def _earlier_backup(path: Path) -> Backup | None:
    with suppress(InputError, OSError):
        return read_backup(path) if path.is_file() else None
    return None


@click.command("diff")
@_backup_argument
@click.argument("other_path", type=FILE, required=False, metavar="[OTHER.toml]")
@target_options
@json_option
def _diff(path: Path, other_path: Path | None, target: Target, as_json: bool) -> None:
    """Compare a backup with a device, or with another backup. The exit status is 1 if a setting differs.

    \b
    Examples:
      profitool param diff FT-101.toml --port COM3 --address 5
      profitool param diff commissioning.toml today.toml
    """
    if (other_path is None) == target.is_offline:
        raise click.UsageError("Give a second backup, or else --port and --address.")
    backup = read_backup(path)
    if other_path:
        comparison = diff_backups(backup, read_backup(other_path), _table_for(backup))
        titles = str(path), str(other_path)
    else:
        with open_target(target) as session, progress("Reading the settings") as advance:
            comparison = diff_device(backup, session.device, advance)
        titles = "Backup", "Device"
    if as_json:
        print_json(comparison_json(comparison))
    else:
        print_lines(text.comparison_lines(comparison, *titles))
    finish(comparison.same)


def _table_for(backup: Backup) -> ParameterTable | None:
    try:
        return offline_table(backup.identity.device)
    except InputError:
        return None


@click.command("restore")
@_backup_argument
@click.option("--sensor-values", is_flag=True, help="Also carry over calibration, zero, trim and feature codes.")
@click.option("--totals", is_flag=True, help="Also carry over the totals.")
@click.option("--dry-run", is_flag=True, help="Show the plan, and write nothing.")
@click.option("--save-to", type=FILE, metavar="FILE", help="For the settings overwritten. Default: beside the backup.")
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
    with open_target(target) as session:
        with progress("Reading the present settings") as advance:
            plan = plan_restore(session.device, backup, sensor_values, totals, advance)
        if dry_run:
            _show_plan(plan, as_json)
            return
        tell(*text.restore_plan_lines(plan))
        if plan.changes:
            agree(session, plan.question, yes)
        with progress("Restoring") as advance:
            report = run_restore(session.device, plan, save_to or undo_path(path, datetime.now().astimezone()), advance)
        _show_report(session, plan, report, as_json)
    if report.stopped_by:
        raise report.stopped_by
    finish(report.ok)


def _show_plan(plan: RestorePlan, as_json: bool) -> None:
    if as_json:
        print_json(restore_plan_json(plan))
    else:
        print_lines(text.restore_plan_lines(plan))


def _show_report(session: OpenDevice, plan: RestorePlan, report: RestoreReport, as_json: bool) -> None:
    if as_json:
        print_json(restore_report_json(report))
    else:
        print_lines(text.restore_report_lines(plan, report))
    for advice in dict.fromkeys(session.advice(step.parameter, step.wanted) for step in plan.changes):
        if advice:
            tell(advice)


COMMANDS = (_backup, _diff, _restore)
