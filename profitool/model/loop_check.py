"""The result of a loop check. Only a person in the control room can make a point pass."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Forced(StrEnum):
    VALUE = "value"
    BAD_STATUS = "bad_status"
    ALARM = "alarm"


class Outcome(StrEnum):
    PASSED = "passed"
    UNCONFIRMED = "unconfirmed"
    INCOMPLETE = "incomplete"  # of a whole check that was cut short
    FAILED = "failed"


@dataclass(frozen=True, slots=True, kw_only=True)
class LoopPoint:
    kind: Forced
    time: datetime
    percent: float | None = None
    alarm: str | None = None
    forced: float | None = None  # as it was written, before the block's scaling
    expected: float | None = None  # after the scaling; None where a linearisation hides it
    carried: float | None = None  # what the meter then delivered
    status: int | None = None  # the byte that came with it
    bus_agrees: bool
    control_room: float | None = None  # what was read there
    confirmed: bool | None = None  # None if nobody answered

    @property
    def right(self) -> float | None:
        """What the control room should read."""
        return self.carried if self.expected is None else self.expected

    @property
    def outcome(self) -> Outcome:
        if not self.bus_agrees or self.confirmed is False:
            return Outcome.FAILED
        return Outcome.PASSED if self.confirmed else Outcome.UNCONFIRMED


@dataclass(frozen=True, slots=True, kw_only=True)
class LoopCheck:
    time: datetime
    port: str
    simulated: bool
    address: int
    tag: str | None
    device: str  # its name, or else its ident
    model: str | None
    serial_number: str | None
    block: str
    name: str | None  # of what the block measures
    unit: str | None
    at_0: float
    at_100: float
    tolerance_percent: float  # of the span, for what the control room reads
    planned_points: int
    points: tuple[LoopPoint, ...] = ()
    put_back: bool = False  # proven by reading back

    @property
    def tolerance(self) -> float:
        return abs(self.at_100 - self.at_0) * self.tolerance_percent / 100

    def accepts(self, point: LoopPoint, reading: float) -> bool:
        """Whether the control room's reading confirms this point."""
        return point.right is not None and is_near(reading, point.right, self.tolerance)

    @property
    def outcome(self) -> Outcome:
        outcomes = {point.outcome for point in self.points}
        if Outcome.FAILED in outcomes:
            return Outcome.FAILED
        if not (self.put_back and self.points) or len(self.points) < self.planned_points:
            return Outcome.INCOMPLETE
        return Outcome.UNCONFIRMED if Outcome.UNCONFIRMED in outcomes else Outcome.PASSED


def is_near(value: float, right: float, limit: float) -> bool:
    return math.isclose(value, right, abs_tol=limit * (1 + 1e-9), rel_tol=1e-6)  # a float32 has seven digits
