"""The steps around reading, writing, a backup and a restore that a command, a screen and a script all need."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.files import is_same_file, keep_earlier, write_atomically
from profitool.base.hexbytes import format_ident
from profitool.base.progress import Progress, no_progress
from profitool.devices.catalog import describe
from profitool.devices.family import Bus, bus_of
from profitool.devices.parameter_tables import family_layouts, parameters_for, parameters_of_profile_ident
from profitool.parameters.access import Identity, OpenDevice, ParameterDevice, Reading, read_parameter, read_parameters
from profitool.parameters.backup import Backup, backup_text, read_backup
from profitool.parameters.diff import Comparison, diff_backups
from profitool.parameters.restore import RestoreReport, run_restore, undo_path
from profitool.parameters.restore_plan import RestorePlan
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import PendingWrite


def offline_table(device: str | None) -> ParameterTable:
    """The parameters that a meter's manual names, for when there is no device to ask."""
    if device is None:
        raise InputError(
            "No device was given.",
            "Add --device, or --port and --address to ask one. `profitool device list` names the devices.",
        )
    if bus_of(device) is not Bus.PROFIBUS:
        from profitool.devices.offline import offline_family  # PROFIBUS needs neither
        from profitool.modbus.family import modbus_family

        if family := modbus_family(device):
            return family.parameters
        if offline := offline_family(device):
            return offline.parameters()
    description = describe(device)
    if description.device is None and (table := parameters_of_profile_ident(description.ident)):
        return table
    if description.device is None or not family_layouts(description.device.family).by_ident:
        raise InputError(
            f"Only a device with the ident {format_ident(description.ident)} can say which blocks it has.",
            "Add --port and --address to ask it.",
        )
    return parameters_for(description.device, description.ident)


def read_named(device: ParameterDevice, name: str) -> Reading:
    parameter = device.parameters.find(name)
    if not parameter.readable:
        raise InputError(f"{parameter.qualified_name} can only be written.")
    return read_parameter(device, parameter)


def read_selection(
    device: ParameterDevice, names: Iterable[str], blocks: Iterable[str] = (), progress: Progress = no_progress
) -> tuple[Reading, ...]:
    """The named parameters, then all that can be read in the blocks. A refusal is noted in its reading."""
    table = device.parameters
    wanted = [*map(table.find, names), *(each for block in blocks for each in table.in_block(block) if each.readable)]
    return read_parameters(device, wanted, progress)


def advice_after_write(opened: OpenDevice, write: PendingWrite) -> str | None:
    """Also for bytes that were written by address."""
    named = next(iter(opened.device.parameters.at(write.parameter.location)), write.parameter)
    return opened.advice(write.parameter if write.parameter.name else named, write.raw)


def spare_bus_file(path: Path, bus_path: Path | None) -> None:
    if bus_path and is_same_file(path, bus_path):
        raise InputError(f"{path} is the bus file.", "Give the backup a name of its own.")


def replace_question(path: Path, identity: Identity) -> str | None:
    """What to ask before this meter's backup is saved there. None unless the file is another meter's backup."""
    with suppress(InputError, OSError):
        if path.is_file() and not (earlier := read_backup(path).identity).is_same_meter(identity):
            return f"{path} is of another meter: {earlier.text}. It will be kept under a dated name. Replace it?"
    return None


def save_backup(path: Path, backup: Backup) -> Path | None:
    """Returns the dated name under which an earlier file is kept."""
    content = backup_text(backup).encode("utf-8")
    kept = keep_earlier(path, content)
    write_atomically(path, content)
    return kept


def diff_files(first: Path, second: Path) -> Comparison:
    """By meaning where the device's table is known without the device, else as they are stored."""
    backup, table = read_backup(first), None
    with suppress(InputError):
        table = offline_table(backup.identity.device)
    return diff_backups(backup, read_backup(second), table)


def restore_from(
    path: Path, opened: OpenDevice, plan: RestorePlan, save_to: Path | None = None, progress: Progress = no_progress
) -> RestoreReport:
    """Carry out the plan for the backup at `path`. What it overwrites is saved beside that, unless told where."""
    save_to = save_to or undo_path(path, datetime.now().astimezone())
    return run_restore(opened.device, plan, save_to, progress, opened.notebook)


def advice_after_restore(opened: OpenDevice, plan: RestorePlan) -> Sequence[str]:
    return list(dict.fromkeys(filter(None, (opened.advice(step.parameter, step.wanted) for step in plan.changes))))
