"""Cyclic data: where each slot's bytes lie, and the values with their status."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from profitool.model.health import Namur
from profitool.model.signals import Signal, SignalType

Setting = bool | int | float | str  # what a user gives for a user parameter or an output
Settings = Mapping[str, Setting]

FRESH_FOR_AT_LEAST_S = 2.0  # a busy computer or a converter can hold anything back for less
_MISSED_CYCLES = 3


def stale_after_s(cycle_s: float | None) -> float:
    """The age at which a value is stale, if it should come once in that time."""
    return max(FRESH_FOR_AT_LEAST_S, _MISSED_CYCLES * (cycle_s or 0.0))


class StatusMode(StrEnum):
    CLASSIC = "classic"
    CONDENSED = "condensed"


class Quality(StrEnum):
    BAD = "bad"
    UNCERTAIN = "uncertain"
    GOOD = "good"


class Limit(StrEnum):
    """In the order of the status byte's two lowest bits."""

    NONE = "none"
    LOW = "low"
    HIGH = "high"
    CONSTANT = "constant"


class Forcing(StrEnum):
    """Why a value does not follow the process, whatever its status says."""

    SIMULATION = "simulation"
    MANUAL = "manual"
    HOLD = "hold"


@dataclass(frozen=True, slots=True)
class Status:
    raw: int
    mode: StatusMode
    quality: Quality
    substatus: str
    limit: Limit
    namur: Namur | None
    notes: tuple[str, ...] = ()  # what one device means by this byte
    remedy: str | None = field(default=None, compare=False)  # None where nothing needs doing


@dataclass(frozen=True, slots=True)
class Slot:
    """One module's place in the cyclic data. Offsets count from the station's first byte, as a PLC sees them."""

    number: int
    module: str
    config: bytes
    input_offset: int
    input_bytes: int
    output_offset: int
    output_bytes: int
    input_address: int | None = None  # the PLC's own byte address, where the bus file has it
    output_address: int | None = None
    signals: tuple[Signal, ...] = field(default=(), compare=False)  # of the bus file; those that start in this slot


@dataclass(frozen=True, slots=True)
class Range:
    """The scale of one measured value, as the device is set."""

    block: str  # as a loop check names it
    slot: int | None
    name: str | None
    at_0: float
    at_100: float
    unit: str | None


@dataclass(frozen=True, slots=True)
class Value:
    """One measured value, with its status and its age."""

    slot: int | None  # None on a bus without slots
    name: str
    value: float | int | None  # None where the bytes have no known type
    unit: str | None
    status: Status | None
    raw: bytes
    offset: int | None = None
    assumed: bool = False  # name and unit are factory defaults, not read from the device
    unit_code: int | None = None  # given when the unit was read from the device
    meanings: tuple[str, ...] = ()  # of a coded value, or of each bit that is set
    warns: bool = False  # one of those meanings needs attention
    stale: bool = False  # it is too old, or the station is known to have stopped delivering it
    age_s: float | None = None  # since the station delivered it; None where the source has no times
    forced: Forcing | None = None
    guessed: bool = False  # only the look of the bytes says that they are such a value, so it is no evidence
    data_type: SignalType | None = None  # of a signal
    bit: int | None = None  # of a signal that is one bit of `raw`
    words: tuple[int, ...] = ()  # bytes of no known type, as unsigned words or single bytes
    is_output: bool = False
