"""Carries out the plan of a restore, and tells what became of each parameter however it ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from profitool.base.errors import InputError, ProfitoolError
from profitool.base.progress import Progress, no_progress
from profitool.base.signals import uninterrupted
from profitool.parameters.access import ParameterDevice, ParameterRefusedError
from profitool.parameters.backup import write_backup
from profitool.parameters.codec import decode, encode, same_value, value_text
from profitool.parameters.definition import Parameter, Role, Stage
from profitool.parameters.restore_plan import Outcome, RestorePlan, Result, Step, triggers_of
from profitool.parameters.table import ParameterTable
from profitool.parameters.undo import note_for
from profitool.parameters.undo_notes import NO_NOTES, Notebook
from profitool.parameters.writing import check_on_device, holds

_NOT_IN_PLACE = (Outcome.FAILED, Outcome.UNCERTAIN, Outcome.NOT_REACHED)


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
    device: ParameterDevice,
    plan: RestorePlan,
    save_to: Path,
    progress: Progress = no_progress,
    notebook: Notebook = NO_NOTES,
) -> RestoreReport:
    """Save the device's present settings, then write. Ctrl-C or a lost device ends in a report too."""
    run = _Run(device, plan, progress, notebook)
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


class _UnsafeError(Exception):
    """Why a step is not written now."""


class _Run:
    def __init__(self, device: ParameterDevice, plan: RestorePlan, progress: Progress, notebook: Notebook) -> None:
        self._device = device
        self._notebook = notebook
        self._plan = plan
        self._progress = progress
        self._triggers = triggers_of(device.parameters)
        self._results: dict[Parameter, Result] = {}
        self._borrowed: dict[Parameter, Result] = {}  # changed for a moment, and not yet seen back at their own value
        self._sent: set[Parameter] = set()
        self._done = self._total = 0

    def write_all(self) -> None:
        locks = [step for step in self._plan.steps if step.parameter.stage is Stage.LOCK]
        totals = [step for step in self._plan.steps if step.parameter.role is Role.TOTAL]
        settings = self._plan.steps[: len(self._plan.steps) - len(totals) - len(locks)]
        self._total = len(self._plan.switch_offs) + 2 * len(settings) + len(totals) + len(locks)
        self._switch_off()
        self._pass(settings)
        # A limit is refused until its partner has moved, and a later write can undo an earlier one.
        if self._pass(settings):
            self._total += len(settings)
            self._pass(settings, may_write=False)
        self._pass(totals)
        if self._failed(*self._results) or not self._plan.is_whole:
            for step in (each for each in locks if each.changes):
                self._note(step, Outcome.SKIPPED, "left as it is, so that the restore can be run again")
        else:
            self._pass(locks)

    def report(
        self, saved_to: Path | None, stopped_by: ProfitoolError | KeyboardInterrupt | None = None
    ) -> RestoreReport:
        for step in self._plan.steps:
            if step.parameter not in self._results:
                converted = self._device.parameters.unit_parameter(step.parameter) in self._sent
                self._note(step, Outcome.NOT_REACHED if step.changes or converted else Outcome.UNCHANGED)
        self._results |= self._borrowed
        in_order = dict.fromkeys([*(step.parameter for step in self._plan.steps), *self._results])
        names = {each.qualified_name for each in in_order}
        left_out = (result for result in self._plan.left_out if result.name not in names)
        return RestoreReport((*(self._results[each] for each in in_order), *left_out), saved_to, stopped_by)

    def _switch_off(self) -> None:
        self._pass(self._plan.switch_offs)
        for step in self._plan.switch_offs:
            if not self._failed(step.parameter):
                self._note(step, Outcome.NOT_REACHED, "it was switched off, and is still off")

    def _pass(self, steps: Sequence[Step], may_write: bool = True) -> bool:
        """Bring each parameter to its value. Returns whether anything was written."""
        wrote = False
        for step in steps:
            try:
                wrote |= self._settle(step, may_write)
            except (ParameterRefusedError, InputError, _UnsafeError) as error:
                self._note(step, Outcome.FAILED, str(error))
            self._done += 1
            self._progress(self._done, self._total)
        return wrote

    def _settle(self, step: Step, may_write: bool) -> bool:
        parameter, earlier = step.parameter, self._results.get(step.parameter)
        unit = self._device.parameters.unit_parameter(parameter)
        if unit and unit is not parameter and self._failed(unit):
            raise _UnsafeError(f"its unit, {unit.qualified_name}, could not be restored")
        found = self._device.read(parameter)
        in_place = holds(parameter, found, step.wanted) if earlier else same_value(parameter, found, step.wanted)
        if in_place:
            if earlier is None or self._failed(parameter):
                self._note(step, Outcome.WRITTEN if step.changes or parameter in self._sent else Outcome.UNCHANGED)
            return False
        if may_write:
            self._require_safe(step, found)
            self._write(step, found)
        elif not self._failed(parameter):
            self._note(step, Outcome.FAILED, f"another parameter sets it to {value_text(parameter, found)}")
        return may_write

    def _require_safe(self, step: Step, found: bytes) -> None:
        """Triggers and functions are read again here: a master or a hand may have set them since the plan."""
        parameter, table = step.parameter, self._device.parameters
        if failed := next(filter(self._failed, step.needs), None):
            now = value_text(parameter, found)
            raise _UnsafeError(f"it stays at {now}, because {failed.qualified_name} could not be restored")
        idle = {each: off for each, off in self._triggers.items() if _feeds_total(parameter, each, table)}
        if (order := parameter.while_off) and (switch := table.beside(parameter, order.switch)):
            idle[switch] = order.off
        for other, off in idle.items():
            if decode(other, raw := self._device.read(other)) != off:
                raise _UnsafeError(f"it is not safe to write while {other.qualified_name} is {value_text(other, raw)}")

    def _write(self, step: Step, before: bytes) -> None:
        parameter, is_total = step.parameter, step.parameter.role is Role.TOTAL
        check_on_device(self._device, parameter, step.wanted)
        self._note(step, Outcome.UNCERTAIN, "it may have been written")
        self._sent.add(parameter)
        if is_total:
            self._write_total(parameter, step.wanted)
        else:
            self._device.write(parameter, step.wanted)
        try:
            found = self._device.read(parameter)
        except ParameterRefusedError as error:
            self._note(step, Outcome.UNCERTAIN, f"it was written, but not read back: {error}")
            return
        if (
            _total_was_taken(parameter, before, step.wanted, found)
            if is_total
            else holds(parameter, found, step.wanted)
        ):
            self._note(step, Outcome.WRITTEN)
        else:
            self._note(step, Outcome.FAILED, f"the device took the write, but holds {value_text(parameter, found)}")

    def _write_total(self, total: Parameter, raw: bytes) -> None:
        device, preset = self._device, total.preset
        if preset is None:
            device.write(total, raw)
            return
        holder = device.parameters.find(f"{total.block}.{preset.value}")
        amount = encode(holder, _amount(total, raw))
        if preset.trigger is None:
            device.write(holder, amount)
            return
        trigger = device.parameters.find(f"{total.block}.{preset.trigger}")
        own_preset, off = device.read(holder), encode(trigger, preset.off)
        what = (
            f"A restore may have left {total.qualified_name} held at its preset. End that, and run the restore again."
        )
        # Only the trigger is noted: the holder must not be put back unless that has ended.
        note = self._notebook.add(note_for(device, what, [(trigger, off)]))
        try:
            self._borrow(holder, amount, own_preset)
            try:
                self._borrow(trigger, encode(trigger, preset.on), off)
            finally:
                self._give_back(trigger, off)  # it is a level: left on, it would hold the total still
        finally:
            if trigger in self._borrowed:  # the total would follow the holder
                note.leave()
            else:
                note.strike()
                self._give_back(holder, own_preset)

    def _borrow(self, parameter: Parameter, raw: bytes, own: bytes) -> None:
        meanwhile, due = value_text(parameter, raw), value_text(parameter, own)
        reason = f"it may still be {meanwhile}, which was written to set a total; it must be {due}"
        self._borrowed[parameter] = Result(parameter.qualified_name, Outcome.UNCERTAIN, reason, due, meanwhile)
        self._device.write(parameter, raw)

    def _give_back(self, parameter: Parameter, own: bytes) -> None:
        with uninterrupted():
            self._device.write(parameter, own)
            if not holds(parameter, found := self._device.read(parameter), own):
                raise _UnsafeError(f"{parameter.qualified_name} stays at {value_text(parameter, found)}")
        del self._borrowed[parameter]

    def _failed(self, *parameters: Parameter) -> bool:
        return any(each in self._results and self._results[each].outcome in _NOT_IN_PLACE for each in parameters)

    def _note(self, step: Step, outcome: Outcome, reason: str | None = None) -> None:
        first = next((each for each in self._plan.switch_offs if each.parameter is step.parameter), step)
        old, new = (value_text(step.parameter, raw) for raw in (first.found, step.wanted))
        self._results[step.parameter] = Result(step.parameter.qualified_name, outcome, reason, old, new)


def _feeds_total(parameter: Parameter, trigger: Parameter, table: ParameterTable) -> bool:
    """Whether this is a total that the trigger holds, or that total's preset or unit."""
    return any(
        parameter in (total, table.unit_parameter(total), table.beside(total, total.preset.value))
        for total in table
        if total.preset and table.beside(total, total.preset.trigger) is trigger
    )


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
