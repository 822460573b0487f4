"""What a restore would write, and in which order. Planning only reads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from profitool.base.errors import DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of
from profitool.parameters.access import ParameterDevice
from profitool.parameters.backup import Backup, Entry, backup_of, check_same_type, read_kept
from profitool.parameters.codec import same_value
from profitool.parameters.definition import Parameter, Role, Stage
from profitool.parameters.reading import Reading, active_locks, with_unit
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import hazard_of

_LISTED_ERRORS = 10
_NOT_CARRIED = {
    Role.READING: "read-only",
    Role.COMMAND: "a command",
    Role.SENSOR: "belongs to one sensor; carried over only with --sensor-values",
    Role.TOTAL: "a total; carried over only with --totals",
    Role.LINE: "an address, ident or line setting",
    Role.STATE: "a passing state",
}


class Outcome(StrEnum):
    WRITTEN = "written"
    UNCHANGED = "unchanged"
    SKIPPED = "skipped"  # on purpose
    MISSING = "missing"  # the device does not have it
    FAILED = "failed"
    UNCERTAIN = "uncertain"  # the restore stopped while it was being written
    NOT_REACHED = "not_reached"


@dataclass(frozen=True, slots=True)
class Result:
    name: str
    outcome: Outcome
    reason: str | None = None
    old: str | None = None
    new: str | None = None


@dataclass(frozen=True, slots=True)
class Step:
    parameter: Parameter
    found: bytes
    wanted: bytes
    held: bool = False  # a total whose preset is on, as an interrupted restore can leave it

    @property
    def changes(self) -> bool:
        return self.held or not same_value(self.parameter, self.found, self.wanted)

    @property
    def hazard(self) -> str | None:
        return hazard_of(self.parameter, self.wanted)


@dataclass(frozen=True, slots=True)
class RestorePlan:
    """A step that changes nothing now stays in the plan: a new unit makes the device convert its value."""

    backup: Backup
    before: Backup  # the device as it was found
    steps: tuple[Step, ...]  # in the order of writing
    left_out: tuple[Result, ...]
    texts: Mapping[str, tuple[str, str]]  # by qualified name: each step's old and new value, each in its own unit

    @property
    def changes(self) -> tuple[Step, ...]:
        return tuple(step for step in self.steps if step.changes)

    @property
    def question(self) -> str:
        return f"Write {count_of(len(self.changes), 'parameter')} to this {self.before.identity.device}?"


def plan_restore(
    device: ParameterDevice,
    backup: Backup,
    sensor_values: bool = False,
    totals: bool = False,
    progress: Progress = no_progress,
) -> RestorePlan:
    """Raises InputError for another type of device or a value that does not fit, and DeviceError for a write lock."""
    check_same_type(backup.identity, device.identity)
    carried = [Role.SETTING, *([Role.SENSOR] if sensor_values else []), *([Role.TOTAL] if totals else [])]
    readings = read_kept(device, progress)
    found = {reading.parameter: reading for reading in readings}
    steps, left_out, errors = [], [], []
    for entry in backup.entries:
        try:
            planned = _planned(entry, device.parameters.get(entry.qualified_name), found, carried)
        except InputError as error:
            errors.append(error.message)
            continue
        if isinstance(planned, Step):
            steps.append(planned)
        else:
            left_out.append(planned)
    if errors:
        summary = f"The backup has {count_of(len(errors), 'value')} that the device cannot take. Nothing was written."
        raise InputError("\n".join([summary, *errors[:_LISTED_ERRORS]]))
    position = {parameter: number for number, parameter in enumerate(found)}
    steps.sort(key=lambda step: (*_phase(step.parameter), position[step.parameter]))
    texts = _texts(steps, found, device.parameters)
    plan = RestorePlan(backup, backup_of(device.identity, readings), tuple(steps), tuple(left_out), texts)
    if any(step.parameter.lock is None for step in plan.changes) and (locks := active_locks(device)):
        raise DeviceError("The device is locked, so nothing was written.", " ".join(locks))
    return plan


def _planned(
    entry: Entry, parameter: Parameter | None, found: Mapping[Parameter, Reading], carried: Collection[Role]
) -> Step | Result:
    name = entry.qualified_name
    if parameter is None:
        return Result(name, Outcome.MISSING, "this device has no such parameter")
    if parameter.role not in carried:  # by the table's role: a line moved to another section is still not written
        return Result(name, Outcome.SKIPPED, _NOT_CARRIED[parameter.role])
    if not (parameter.writable or parameter.preset):
        return Result(name, Outcome.SKIPPED, _NOT_CARRIED[Role.READING])
    if parameter.also:
        return Result(name, Outcome.SKIPPED, f"the manual gives its address to {parameter.also} too")
    reading = found[parameter]
    if reading.raw is None:
        return Result(name, Outcome.MISSING, reading.refusal)
    return Step(parameter, reading.raw, entry.raw_for(parameter, reading.raw), _is_held(parameter, found))


def _texts(
    steps: Sequence[Step], found: Mapping[Parameter, Reading], table: ParameterTable
) -> dict[str, tuple[str, str]]:
    wanted = {step.parameter: step.wanted for step in steps}
    texts = {}
    for step in steps:
        old, selector = found[step.parameter], table.unit_parameter(step.parameter)
        if selector and selector in wanted:
            new = with_unit(step.parameter, step.wanted, selector, wanted[selector])
        else:
            new = replace(old, raw=step.wanted)
        texts[step.parameter.qualified_name] = old.text, new.text
    return texts


def _is_held(total: Parameter, found: Mapping[Parameter, Reading]) -> bool:
    preset = total.preset
    return preset is not None and any(
        (each.block, each.name) == (total.block, preset.trigger) and reading.value != preset.off
        for each, reading in found.items()
    )


def _phase(parameter: Parameter) -> tuple[bool, bool, Stage]:
    """Settings by their stage, then totals, which need their unit and mode, then locks."""
    return parameter.stage is Stage.LOCK, parameter.role is Role.TOTAL, parameter.stage
