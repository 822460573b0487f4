"""Carries out a restore plan, and says for each parameter what became of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from profitool.base.errors import InputError, ProfitoolError
from profitool.base.progress import Progress, no_progress
from profitool.parameters.access import ParameterDevice, ParameterRefusedError
from profitool.parameters.backup_file import write_backup
from profitool.parameters.codec import same_value, value_text
from profitool.parameters.definition import Parameter, Role, Stage
from profitool.parameters.restore_plan import Outcome, RestorePlan, Result, Step
from profitool.parameters.totals import total_was_taken, write_total
from profitool.parameters.writing import check_on_device, holds

_GOOD = (Outcome.WRITTEN, Outcome.UNCHANGED, Outcome.SKIPPED)


@dataclass(frozen=True, slots=True)
class RestoreReport:
    results: tuple[Result, ...]
    saved_to: Path | None  # None if there was nothing to overwrite
    stopped_by: ProfitoolError | KeyboardInterrupt | None = None  # raise it once the report is shown

    @property
    def ok(self) -> bool:
        return self.stopped_by is None and all(result.outcome in _GOOD for result in self.results)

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
            write_total(self._device, parameter, step.wanted)
        else:
            self._device.write(parameter, step.wanted)
        found = self._device.read(parameter)
        if total_was_taken(parameter, before, step.wanted, found) if is_total else holds(parameter, found, step.wanted):
            self._note(step, Outcome.WRITTEN)
        else:
            self._note(step, Outcome.FAILED, f"the device took the write, but holds {value_text(parameter, found)}")

    def _failed(self, *parameters: Parameter) -> bool:
        return any(each in self._results and self._results[each].outcome is Outcome.FAILED for each in parameters)

    def _note(self, step: Step, outcome: Outcome, reason: str | None = None) -> None:
        old, new = (value_text(step.parameter, raw) for raw in (step.found, step.wanted))
        self._results[step.parameter] = Result(step.parameter.qualified_name, outcome, reason, old, new)
