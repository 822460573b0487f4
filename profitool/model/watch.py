"""What a long watch on a bus has shown. Times are seconds on the capture's clock, and None where it has none."""

from dataclasses import dataclass
from enum import StrEnum


class Happening(StrEnum):
    """Worst first."""

    LOSS = "loss"
    START_UP = "start-up"
    DIAGNOSIS = "diagnosis"
    RETRY = "retry"
    DAMAGED = "damaged"
    WRITE = "write"


class Mark(StrEnum):
    """One moment of the timeline. Where several apply, the first of these is shown."""

    LOSS = "X"
    START_UP = "S"
    DIAGNOSIS = "D"
    RETRY = "r"
    DAMAGED = "d"
    WRITE = "w"
    GAP = "?"
    DOWN = "_"
    QUIET = "."


@dataclass(frozen=True, slots=True)
class Tally:
    count: int = 0
    first_at: float | None = None
    last_at: float | None = None


@dataclass(frozen=True, slots=True)
class StationWatch:
    address: int
    retries: Tally
    worst_cycle_retries: int
    worst_cycles: Tally  # those with that many retries
    losses: Tally
    start_ups: Tally
    diagnoses: Tally
    damaged: Tally
    shortest_cycle_ms: float | None  # None also where the adapter handed two cycles over at once
    mean_cycle_ms: float | None
    longest_cycle_ms: float | None


@dataclass(frozen=True, slots=True)
class TimelineRow:
    address: int | None  # None for damage whose sender is not known
    marks: str  # a `Mark` for each equal part of the time


@dataclass(frozen=True, slots=True)
class Timeline:
    start_at: float
    end_at: float
    rows: tuple[TimelineRow, ...]


@dataclass(frozen=True, slots=True)
class JointFailure:
    stations: tuple[int, ...]
    is_whole_bus: bool
    times: Tally


class WriteKind(StrEnum):
    PARAMETER = "parameter"  # a DP-V1 Write
    SET_PRM = "set_prm"
    CHK_CFG = "chk_cfg"
    ADDRESS = "address"


@dataclass(frozen=True, slots=True)
class Write:
    master: int
    station: int
    kind: WriteKind
    name: str | None  # of the parameter, where the device is known
    text: str
    raw: bytes
    outcome: str
    times: Tally  # in a row


@dataclass(frozen=True, slots=True)
class Watch:
    stations: tuple[StationWatch, ...] = ()
    timeline: Timeline | None = None
    failed_together: tuple[JointFailure, ...] = ()
    writes: tuple[Write, ...] = ()  # oldest first
    left_out: int = 0  # writes and joint failures for which there was no room
