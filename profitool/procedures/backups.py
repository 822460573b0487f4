"""One device's backup, its comparison with one, and a restore."""

from pathlib import Path

from profitool.jobs.parameters import replace_question, restore_from, save_backup
from profitool.jobs.person import Person, agree
from profitool.parameters.access import OpenDevice
from profitool.parameters.backup import Backup, take_backup
from profitool.parameters.diff import Comparison, diff_device
from profitool.parameters.restore import RestoreReport
from profitool.parameters.restore_plan import RestorePlan, plan_restore
from profitool.report.backups import restore_plan_lines


def back_up(person: Person, opened: OpenDevice, path: Path) -> Backup:
    if question := replace_question(path, opened.device.identity):
        agree(person, opened, question)
    with person.progress("Reading the settings") as advance:
        backup = take_backup(opened.device, advance)
    if kept := save_backup(path, backup):
        person.tell(f"The earlier {path} is kept as {kept}.")
    return backup


def compare(person: Person, opened: OpenDevice, backup: Backup) -> Comparison:
    with person.progress("Reading the settings") as advance:
        return diff_device(backup, opened.device, advance)


def prepare_restore(
    person: Person, opened: OpenDevice, backup: Backup, sensor_values: bool, totals: bool
) -> RestorePlan:
    """It only reads."""
    with person.progress("Reading the present settings") as advance:
        return plan_restore(opened.device, backup, sensor_values, totals, advance)


def restore(
    person: Person, opened: OpenDevice, path: Path, plan: RestorePlan, save_to: Path | None = None
) -> RestoreReport:
    """Whatever stops it once it writes is in the report."""
    person.tell(*restore_plan_lines(plan))
    if plan.changes:
        agree(person, opened, plan.question)
    with person.progress("Restoring") as advance:
        return restore_from(path, opened, plan, save_to, advance)
