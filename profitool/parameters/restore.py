"""A restore: the plan of what to write and in which order, which only reads, and carrying it out."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from itertools import count
from pathlib import Path

from profitool.base.errors import DeviceError, InputError, ProfitoolError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of
from profitool.parameters.access import (
    ParameterDevice,
    ParameterRefusedError,
    Reading,
    active_locks,
    check_on_device,
    hazard_of,
    holds,
    with_unit,
)
from profitool.parameters.backup import Backup, Entry, backup_of, check_same_type, read_kept, write_backup
from profitool.parameters.codec import decode, encode, same_value, value_text
from profitool.parameters.definition import Parameter, Role, Stage
from profitool.parameters.table import ParameterTable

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
    for guard, needed in parameter.restored_while.items():
        held = (each.value for other, each in found.items() if (other.block, other.name) == (parameter.block, guard))
        if next(held, None) != needed:
            return Result(name, Outcome.SKIPPED, f"it is safe to write only while {guard} is {needed}")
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


@dataclass(frozen=True, slots=True)
class RestoreReport:
    results: tuple[Result, ...]
    saved_to: Path | None  # None if there was nothing to overwrite
    stopped_by: ProfitoolError | KeyboardInterrupt | None = None  # raise it once the report is shown

    @property
    def ok(self) -> bool:
        good = (Outcome.WRITTEN, Outcome.UNCHANGED, Outcome.SKIPPED)
        return self.stopped_by is None and all(result.outcome in good for result in self.results)

    def with_outcome(self, outcome: Outcome) -> tuple[Result, ...]:
        return tuple(result for result in self.results if result.outcome is outcome)


def undo_path(backup_path: Path, time: datetime) -> Path:
    """A new name beside the backup for the settings that a restore overwrites. A second run gets another."""
    stem = f"{backup_path.stem}.before-{time:%Y%m%d-%H%M%S}"
    paths = (backup_path.with_name(f"{stem}-{number}.toml" if number > 1 else f"{stem}.toml") for number in count(1))
    return next(path for path in paths if not path.exists())


def run_restore(
    device: ParameterDevice, plan: RestorePlan, save_to: Path, progress: Progress = no_progress
) -> RestoreReport:
    """Save the device's present settings, then write. Ctrl-C or a lost device ends in a report too."""
    run = _Run(device, plan, progress)
    if not plan.changes:
        return run.report(None)
    if save_to.exists():
        raise InputError(f"{save_to} exists, and may be the only copy of earlier settings.", "Nothing was written.")
    write_backup(save_to, plan.before)
    try:
        run.write_all()
    except (ProfitoolError, KeyboardInterrupt) as error:
        return run.report(save_to, error)
    return run.report(save_to)


class _Run:
    def __init__(self, device: ParameterDevice, plan: RestorePlan, progress: Progress) -> None:
        self._device = device
        self._plan = plan
        self._progress = progress
        self._results: dict[Parameter, Result] = {}
        self._done = self._total = 0

    def write_all(self) -> None:
        locks = [step for step in self._plan.steps if step.parameter.stage is Stage.LOCK]
        totals = [step for step in self._plan.steps if step.parameter.role is Role.TOTAL]
        settings = self._plan.steps[: len(self._plan.steps) - len(totals) - len(locks)]
        self._total = 2 * len(settings) + len(totals) + len(locks)
        self._pass(settings)
        # A limit is refused until its partner has moved, and a later write can undo an earlier one.
        if self._pass(settings):
            self._total += len(settings)
            self._pass(settings, may_write=False)
        self._pass(totals)
        if self._failed(*self._results):
            for step in (each for each in locks if each.changes):
                self._note(step, Outcome.SKIPPED, "left as it is, so that the restore can be run again")
        else:
            self._pass(locks)

    def report(
        self, saved_to: Path | None, stopped_by: ProfitoolError | KeyboardInterrupt | None = None
    ) -> RestoreReport:
        for step in self._plan.steps:
            if step.parameter not in self._results:
                self._note(step, Outcome.NOT_REACHED if step.changes else Outcome.UNCHANGED)
        results = (*(self._results[step.parameter] for step in self._plan.steps), *self._plan.left_out)
        return RestoreReport(results, saved_to, stopped_by)

    def _pass(self, steps: Sequence[Step], may_write: bool = True) -> bool:
        """Bring each parameter to its value. Returns whether anything was written."""
        wrote = False
        for step in steps:
            try:
                wrote |= self._settle(step, may_write)
            except (ParameterRefusedError, InputError) as error:
                self._note(step, Outcome.FAILED, str(error))
            self._done += 1
            self._progress(self._done, self._total)
        return wrote

    def _settle(self, step: Step, may_write: bool) -> bool:
        parameter, earlier = step.parameter, self._results.get(step.parameter)
        unit = self._device.parameters.unit_parameter(parameter)
        if unit and self._failed(unit):
            self._note(step, Outcome.FAILED, f"its unit, {unit.qualified_name}, could not be restored")
            return False
        found = self._device.read(parameter)
        in_place = holds(parameter, found, step.wanted) if earlier else same_value(parameter, found, step.wanted)
        if in_place and not step.held:
            if earlier is None or earlier.outcome is Outcome.FAILED:
                self._note(step, Outcome.WRITTEN if step.changes else Outcome.UNCHANGED)
            return False
        if may_write:
            self._write(step, found)
        elif not self._failed(parameter):
            self._note(step, Outcome.FAILED, f"another parameter sets it to {value_text(parameter, found)}")
        return may_write

    def _write(self, step: Step, before: bytes) -> None:
        parameter, is_total = step.parameter, step.parameter.role is Role.TOTAL
        check_on_device(self._device, parameter, step.wanted)
        trigger = parameter.preset.trigger if parameter.preset else None
        self._note(step, Outcome.UNCERTAIN, f"check that {trigger} does not hold the total still" if trigger else None)
        if is_total:
            _write_total(self._device, parameter, step.wanted)
        else:
            self._device.write(parameter, step.wanted)
        found = self._device.read(parameter)
        if (
            _total_was_taken(parameter, before, step.wanted, found)
            if is_total
            else holds(parameter, found, step.wanted)
        ):
            self._note(step, Outcome.WRITTEN)
        else:
            self._note(step, Outcome.FAILED, f"the device took the write, but holds {value_text(parameter, found)}")

    def _failed(self, *parameters: Parameter) -> bool:
        return any(each in self._results and self._results[each].outcome is Outcome.FAILED for each in parameters)

    def _note(self, step: Step, outcome: Outcome, reason: str | None = None) -> None:
        old, new = (value_text(step.parameter, raw) for raw in (step.found, step.wanted))
        self._results[step.parameter] = Result(step.parameter.qualified_name, outcome, reason, old, new)


def _write_total(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    preset = parameter.preset
    if preset is None:
        device.write(parameter, raw)
        return
    holder = device.parameters.find(f"{parameter.block}.{preset.value}")
    amount = encode(holder, _amount(parameter, raw))
    if preset.trigger is None:
        device.write(holder, amount)
        return
    trigger = device.parameters.find(f"{parameter.block}.{preset.trigger}")
    own_preset = device.read(holder)
    device.write(holder, amount)
    try:
        device.write(trigger, encode(trigger, preset.on))
    finally:
        # The trigger is a level: left on, it would hold the total still.
        device.write(trigger, encode(trigger, preset.off))
        device.write(holder, own_preset)


def _total_was_taken(parameter: Parameter, before: bytes, wanted: bytes, found: bytes) -> bool:
    """A meter counts on while it is read back, so the total need only be nearer to the new value than to the old."""
    old, new, now = (_amount(parameter, raw) for raw in (before, wanted, found))
    return math.isfinite(now) and not abs(now - new) > abs(now - old)


def _amount(parameter: Parameter, raw: bytes) -> float:
    value = decode(parameter, raw)
    amount = value.get("value") if isinstance(value, dict) else value
    if not isinstance(amount, int | float):
        raise InputError(f"{parameter.qualified_name} holds no number.")
    return amount
