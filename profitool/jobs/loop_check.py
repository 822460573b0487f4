"""The loop check: forcing a value through its range, so that the control room can confirm the whole loop.

`plan_loop_check` only reads. Inside `forcing`, the caller forces each step, waits or asks, and records the answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import listed, parameter_key
from profitool.bus.session import Session
from profitool.devices.guided_jobs import FamilyJobs, OwnLoop, family_jobs
from profitool.dp.slave_diag import set_bits
from profitool.jobs.guided import family_of
from profitool.jobs.simulations import simulations_on
from profitool.model.loop_check import Forced, LoopCheck, LoopPoint, is_near
from profitool.model.values import Quality
from profitool.pa.blocks import Mode
from profitool.pa.status import BAD, GOOD, decode_status
from profitool.parameters.access import (
    OpenDevice,
    ParameterDevice,
    PendingWrite,
    check_on_device,
    perform_write,
    read_parameter,
    read_parameters,
)
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter
from profitool.parameters.undo import Undoing, put_back, undone_afterwards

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
class _Scale:
    at_0: float
    at_100: float

    @property
    def span(self) -> float:
        return abs(self.at_100 - self.at_0)

    def at(self, percent: float) -> float:
        return self.at_0 + (self.at_100 - self.at_0) * percent / 100


class _Loop(ABC):
    """One value of a device, and how to force it."""

    block: str
    name: str | None
    unit: str | None
    output: Parameter
    scale: _Scale  # of the output
    undoing: Undoing
    damping_s = 0.0
    is_linear = True
    has_status = True
    caution: str | None = None

    @abstractmethod
    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        """The number that is forced, and the writes that force it."""


class _FunctionBlock(_Loop):
    """SIMULATE stands in for the transducer, ahead of the scaling. So it is given on one scale, and shows on the other.

    In an analog input that is from PV_SCALE to OUT_SCALE. An analog output's READBACK goes the opposite way.
    """

    def __init__(self, opened: OpenDevice, block: str) -> None:
        device, self.block = opened.device, block
        readback = device.parameters.get(f"{block}.READBACK")
        self._simulate = device.parameters.find(f"{block}.SIMULATE")
        self.output = readback or device.parameters.find(f"{block}.OUT")
        mode = _record(device, f"{block}.MODE_BLK")["actual"]
        if mode == Mode.OUT_OF_SERVICE or (mode != Mode.AUTO and not readback):
            raise DeviceError(
                f"Block {block} is not in automatic mode, so it would not pass a forced value on.",
                f"Write auto to {block}.TARGET_MODE.",
            )
        scales = [_scale_of(device, f"{block}.{name}") for name in ("PV_SCALE", "OUT_SCALE")]
        self._input_scale, self.scale = reversed(scales) if readback else scales
        self.undoing = [(self._simulate, device.read(self._simulate))]
        if readback:
            self.name, self.unit = "Reported position", read_parameter(device, readback).unit
            self.caution = "Only the position that it reports is forced. Its set-point is not touched."
        else:
            self.name, self.unit = opened.label_of(block)
        self.damping_s = _optional_number(device, f"{block}.PV_FTIME")
        self.is_linear = not _optional_number(device, f"{block}.LIN_TYPE")

    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        value = self._input_scale.at(percent)
        fields = {"status": bytes([status]), "value": value, "enabled": 1}
        return value, [(self._simulate, encode(self._simulate, fields))]


class _OwnSimulation(_Loop):
    """A meter's own simulation, in per cent of its range, as its family's `jobs.toml` declares it."""

    has_status = False

    def __init__(self, opened: OpenDevice, own: OwnLoop) -> None:
        device, find = opened.device, opened.device.parameters.find
        self._own, self._switch, self._percent = own, find(own.switch), find(own.percent)
        self.block, self.output, self.caution = own.name, find(own.value), own.caution
        self.name, self.unit = self.output.description, read_parameter(device, self.output).unit
        second = own.second_range
        at_100 = second.at_100 if second and _number(device, second.switch) else own.at_100
        self.scale = _usable(_Scale(_number(device, own.at_0) if own.at_0 else 0.0, _number(device, at_100)), at_100)
        self.damping_s = _optional_number(device, own.damping) if own.damping else 0.0
        self.undoing = [(each, device.read(each)) for each in (self._switch, self._percent)]

    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        """The number goes first, or the switch would bring an old one into force."""
        number, on = encode(self._percent, percent), encode(self._switch, self._own.on)
        return percent, [(self._percent, number), (self._switch, on)]


@dataclass(frozen=True, slots=True)
class LoopPlan:
    loop: _Loop
    steps: tuple[Step, ...]
    alarm_switch: Parameter | None
    warning: str  # to be shown before `QUESTION`, also to a user who has agreed beforehand


def loop_blocks(opened: OpenDevice) -> tuple[str, ...]:
    """What can be forced in this device. The first is the default. Raises `InputError` if nothing can."""
    table = opened.device.parameters
    needed = ("SIMULATE", "OUT", "PV_SCALE", "OUT_SCALE", "MODE_BLK")
    blocks = [block for block in table.blocks if all(table.get(f"{block}.{name}") for name in needed)]
    blocks += (own.name for own in _jobs(opened).loop)
    if not blocks:
        identity = opened.device.identity
        name = identity.model or identity.device
        message = f"No analog block that can be simulated was found in this device ({name})."
        raise InputError(message, " ".join(opened.notes) or None)
    return tuple(blocks)


def plan_loop_check(
    opened: OpenDevice,
    block: str | None = None,
    points: Sequence[float] = DEFAULT_POINTS,
    bad_status: bool = False,
    alarm: str | None = None,
) -> LoopPlan:
    """It only reads. Raises `InputError` for what the device lacks, and `DeviceError` if it is not fit for a check."""
    require_points(points)
    device, loop = opened.device, _find_loop(opened, block)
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


def _jobs(opened: OpenDevice) -> FamilyJobs:
    family = family_of(opened)
    return family_jobs(family) if family else FamilyJobs()


def _find_loop(opened: OpenDevice, wanted: str | None) -> _Loop:
    blocks = loop_blocks(opened)
    block = next((each for each in blocks if wanted is None or parameter_key(each) == parameter_key(wanted)), None)
    if block is None:
        raise InputError(f"{str(wanted)[:100]!r} cannot be forced in this device.", f"Use {listed(blocks, 'or')}.")
    own = next((each for each in _jobs(opened).loop if each.name == block), None)
    return _OwnSimulation(opened, own) if own else _FunctionBlock(opened, block)


def _alarm_switch(opened: OpenDevice, alarm: str) -> tuple[Parameter, str]:
    name = _jobs(opened).alarm_simulation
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
    history = _jobs(opened).history
    bits = set_bits(opened.device.read(opened.device.parameters.find(history.active))) if history else ()
    return {alarm.code for alarm in map(opened.alarm_at, bits) if alarm}


def _warning(device: ParameterDevice, loop: _Loop, steps: Sequence[Step]) -> str:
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


def _record(device: ParameterDevice, name: str) -> dict[str, object]:
    value = read_parameter(device, device.parameters.find(name)).value
    if not isinstance(value, dict):
        raise DeviceError(f"{name} does not have the form that the PA profile gives it.")
    return dict(value)


def _scale_of(device: ParameterDevice, name: str) -> _Scale:
    record = _record(device, name)
    at_0, at_100 = record["at_0"], record["at_100"]
    assert isinstance(at_0, float)
    assert isinstance(at_100, float)
    return _usable(_Scale(at_0, at_100), name)


def _usable(scale: _Scale, name: str) -> _Scale:
    if not 0 < scale.span < math.inf:
        raise DeviceError(f"{name} gives a scale from {scale.at_0:g} to {scale.at_100:g}.", "Set the range first.")
    return scale


def _number(device: ParameterDevice, name: str) -> float:
    value = read_parameter(device, device.parameters.find(name)).value
    if not isinstance(value, int | float):
        raise DeviceError(f"{name} holds no number.")
    return value


def _optional_number(device: ParameterDevice, name: str) -> float:
    """0 if the device does not give it. At worst a point then fails that would have passed."""
    values = [each.value for each in read_parameters(device, filter(None, [device.parameters.get(name)]))]
    return next((each for each in values if isinstance(each, int | float) and each > 0), 0)


def _value_and_status(held: object) -> tuple[float | None, int | None]:
    value, status = (held["value"], held["status"][0]) if isinstance(held, dict) else (held, None)
    return value if isinstance(value, float) and math.isfinite(value) else None, status
