"""The loop check: forcing a value through its range, so that the control room can confirm the whole loop.

`plan_loop_check` only reads. Inside `forcing`, the caller forces each step, waits or asks, and records the answer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import listed
from profitool.bus.session import Session
from profitool.dp.slave_diag import set_bits
from profitool.jobs.guided import jobs_of
from profitool.jobs.loops import Loop, find_loop
from profitool.jobs.simulations import simulations_on
from profitool.model.loop_check import Forced, LoopCheck, LoopPoint, is_near
from profitool.model.values import Quality
from profitool.pa.status import BAD, GOOD, decode_status
from profitool.parameters.access import OpenDevice, ParameterDevice, read_parameter
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter
from profitool.parameters.undo import Undoing, put_back, undone_afterwards
from profitool.parameters.writing import PendingWrite, check_on_device, perform_write

QUESTION = "Start the loop check?"
DEFAULT_POINTS = (0.0, 50.0, 100.0)
DEFAULT_HOLD_S = 10.0
DEFAULT_TOLERANCE_PERCENT, MAX_TOLERANCE_PERCENT = 0.5, 10
MAX_PERCENT, MAX_POINTS, MAX_HOLD_S = 200, 100, 3600

_BUS_TOLERANCE = 0.001  # of the span
_POLL_S = 0.25
_SETTLE_S = 3.0
_TIME_CONSTANTS = 10  # after which a damped step is well inside the tolerance
_MAX_DAMPING_S = 100.0
_MID_SCALE = 50.0  # the value that goes with a bad status

Answer = float | bool | None  # what the control room read; or whether it is right; or nothing


@dataclass(frozen=True, slots=True)
class Step:
    kind: Forced
    percent: float | None = None
    alarm: str | None = None


@dataclass(frozen=True, slots=True)
class LoopPlan:
    loop: Loop
    steps: tuple[Step, ...]
    alarm_switch: Parameter | None
    warning: str  # to be shown before `QUESTION`, also to a user who has agreed beforehand


def plan_loop_check(
    opened: OpenDevice,
    block: str | None = None,
    points: Sequence[float] = DEFAULT_POINTS,
    bad_status: bool = False,
    alarm: str | None = None,
) -> LoopPlan:
    """It only reads. Raises `InputError` for what the device lacks, and `DeviceError` if it is not fit for a check."""
    require_points(points)
    device, loop = opened.device, find_loop(opened, block)
    if bad_status and not loop.has_status:
        raise InputError("This meter's values have no status, so no bad status can be forced.", "Force an alarm.")
    steps = [Step(Forced.VALUE, percent) for percent in points] + [Step(Forced.BAD_STATUS, _MID_SCALE)] * bad_status
    for step in steps:
        for parameter, raw in loop.writes(step.percent or 0, GOOD)[1]:
            check_on_device(device, parameter, raw)
    switch = None
    if alarm is not None:
        switch, code = _alarm_switch(opened, alarm)
        steps.append(Step(Forced.ALARM, alarm=code))
    if on := [each for each, _ in simulations_on(opened) if each.block == loop.block or each.name != "SIMULATE"]:
        raise DeviceError(
            f"A simulation is on already: {listed(each.qualified_name for each in on)}. Nothing was written.",
            "Somebody else may be using it. If not, `profitool loop-check --clear` ends it.",
        )
    return LoopPlan(loop, tuple(steps), switch, _warning(device, loop, steps))


def require_points(points: Sequence[float]) -> None:
    if not 1 <= len(points) <= MAX_POINTS:
        raise InputError(f"A loop check has from 1 to {MAX_POINTS} points, not {len(points)}.")
    if beyond := [percent for percent in points if not abs(percent) <= MAX_PERCENT]:
        raise InputError(f"A point is from -{MAX_PERCENT} to {MAX_PERCENT} per cent of the scale, not {beyond[0]:g}.")


class LoopRun:
    """`check` is the result so far. It goes to `keep` at each change, so that a crash loses no point."""

    def __init__(
        self, opened: OpenDevice, plan: LoopPlan, check: LoopCheck, keep: Callable[[LoopCheck], object]
    ) -> None:
        self._opened, self._plan, self._keep = opened, plan, keep
        self._began_at = opened.now()
        self.check = check
        self.update()

    def force(self, step: Step, breathe: Callable[[], object] = lambda: None) -> LoopPoint:
        """Returns once the meter delivers it, or has had time enough. It stands until the next step."""
        loop, device, forced = self._plan.loop, self._opened.device, None
        if switch := step.kind is Forced.ALARM and self._plan.alarm_switch:
            put_back(device, loop.undoing)  # a forced good status would hide the alarm from the PLC
            writes: Undoing = [(switch, encode(switch, step.alarm))]
        else:
            forced, writes = loop.writes(step.percent or 0, GOOD if step.kind is Forced.VALUE else BAD)
        for parameter, raw in writes:
            if not perform_write(device, PendingWrite(parameter, raw, None)).ok:
                raise DeviceError(
                    f"The meter accepted the write to {parameter.qualified_name}, but holds another value."
                )
        settle_s = _SETTLE_S + _TIME_CONSTANTS * min(loop.damping_s, _MAX_DAMPING_S)
        deadline = self._opened.now() + settle_s
        if step.kind is Forced.VALUE and not loop.is_linear:  # so we cannot see when it has arrived
            self.hold(settle_s, breathe)
        while not (point := self._observe(step, forced)).bus_agrees and self._opened.now() < deadline:
            self.hold(_POLL_S, breathe)
        self.update(points=(*self.check.points, point))
        return point

    def hold(self, seconds: float, breathe: Callable[[], object] = lambda: None) -> None:
        """`breathe` is called often, and may raise to give up."""
        until = self._opened.now() + seconds
        for _ in range(math.ceil(seconds / _POLL_S)):
            self._opened.wait(max(0.0, min(_POLL_S, until - self._opened.now())))
            breathe()

    def answer(self, answer: Answer) -> LoopPoint:
        """Record what the control room says of the point that stands. A number counts only for a value."""
        *earlier, point = self.check.points
        if answer is None or isinstance(answer, bool):
            point = replace(point, confirmed=answer)
        elif point.kind is Forced.VALUE and isinstance(answer, int | float) and math.isfinite(answer):
            point = replace(point, control_room=answer, confirmed=self.check.accepts(point, answer))
        else:
            raise InputError(
                f"{answer!r} is not a valid answer for this point.", "Say whether the control room sees it."
            )
        self.update(points=(*earlier, point))
        return point

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For as long as a person thinks. Afterwards it makes sure that the meter is still the same."""
        try:
            with self._opened.released():
                yield
        except DeviceError as error:  # its hint says that nothing was written
            raise DeviceError(error.message) from error

    def update(self, **changes: object) -> None:
        self.check = replace(self.check, **changes)  # type: ignore[arg-type]
        self._keep(self.check)

    def _observe(self, step: Step, forced: float | None) -> LoopPoint:
        loop = self._plan.loop
        value, status = _value_and_status(read_parameter(self._opened.device, loop.output).value)
        quality = Quality.GOOD if status is None else decode_status(status).quality
        expected = loop.scale.at(step.percent or 0) if step.kind is Forced.VALUE and loop.is_linear else None
        if step.kind is Forced.ALARM:
            agrees = step.alarm in _active_alarms(self._opened)
        elif step.kind is Forced.BAD_STATUS:
            agrees = quality is not Quality.GOOD  # the block's fail-safe may turn bad into uncertain
        else:
            is_there = value is not None and (
                expected is None or is_near(value, expected, loop.scale.span * _BUS_TOLERANCE)
            )
            agrees = is_there and quality is not Quality.BAD
        return LoopPoint(
            kind=step.kind,
            time=self.check.time + timedelta(seconds=self._opened.now() - self._began_at),
            percent=step.percent,
            alarm=step.alarm,
            forced=forced,
            expected=expected,
            carried=value,
            status=status,
            bus_agrees=agrees,
        )


@contextmanager
def forcing(
    session: Session,
    opened: OpenDevice,
    plan: LoopPlan,
    keep: Callable[[LoopCheck], object],
    tolerance_percent: float = DEFAULT_TOLERANCE_PERCENT,
) -> Iterator[LoopRun]:
    """However the block is left, everything is put back and read back."""
    loop, identity = plan.loop, opened.device.identity
    assert identity.address is not None
    planned = session.plans.get(identity.address)
    check = LoopCheck(
        time=datetime.now().astimezone(),
        port=session.backend.origin().port,
        simulated=opened.simulated,
        address=identity.address,
        tag=(planned.tag if planned else None) or identity.tag,
        device=identity.device,
        model=identity.model,
        serial_number=identity.serial_number,
        block=loop.block,
        name=loop.name,
        unit=loop.unit,
        at_0=loop.scale.at_0,
        at_100=loop.scale.at_100,
        tolerance_percent=tolerance_percent,
        planned_points=len(plan.steps),
    )
    run = LoopRun(opened, plan, check, keep)
    undoing = [*loop.undoing, *([(plan.alarm_switch, encode(plan.alarm_switch, 0))] if plan.alarm_switch else [])]
    what = (
        f"The simulation of a loop check may still be on in {loop.block}, and then the PLC gets a forced value"
        f"{' or alarm' if plan.alarm_switch else ''} instead of the measurement."
    )

    def when_back() -> None:
        session.device_changed(check.address)
        run.update(put_back=True)

    with undone_afterwards(opened.device, opened.notebook, what, undoing, opened.released, when_back):
        yield run


def _alarm_switch(opened: OpenDevice, alarm: str) -> tuple[Parameter, str]:
    name = jobs_of(opened).alarm_simulation
    if not (switch := name and opened.device.parameters.get(name)):
        raise InputError(
            "profitool does not know how to simulate an alarm in this device.", "Force a bad status instead."
        )
    number = decode(switch, encode(switch, alarm))
    if not (isinstance(number, int) and number and number in switch.choices):
        raise InputError(
            f"{alarm[:100]!r} is not an alarm of this meter.", f"`profitool param list {switch.name}` shows them."
        )
    return switch, switch.choices[number]


def _active_alarms(opened: OpenDevice) -> set[str]:
    history = jobs_of(opened).history
    bits = set_bits(opened.device.read(opened.device.parameters.find(history.active))) if history else ()
    return {alarm.code for alarm in map(opened.alarm_at, bits) if alarm}


def _warning(device: ParameterDevice, loop: Loop, steps: Sequence[Step]) -> str:
    percents = listed(f"{step.percent:g}" for step in steps if step.kind is Forced.VALUE)
    others = [
        f"the alarm {step.alarm}" if step.alarm else "a bad status" for step in steps if step.kind is not Forced.VALUE
    ]
    scale = f"{loop.scale.at_0:.6g} to {loop.scale.at_100:.6g} {loop.unit or ''}".rstrip()
    sentences = (
        f"This forces {loop.block}{f' ({loop.name})' if loop.name else ''} of {device.identity.text}, "
        f"to {percents} % of its scale, {scale}.",
        f"Then it forces {listed(others)}." if others else None,
        "The PLC will act on these values as if they were real. "
        "It may move valves, trip interlocks and add the values to its totals.",
        loop.caution,
        None if loop.is_linear else "The block has a linearisation, so the points are percentages of its input range.",
        "Tell the control room first.",
    )
    return " ".join(filter(None, sentences))


def _value_and_status(held: object) -> tuple[float | None, int | None]:
    value, status = (held["value"], held["status"][0]) if isinstance(held, dict) else (held, None)
    return value if isinstance(value, float) and math.isfinite(value) else None, status
