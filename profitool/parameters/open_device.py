"""An open device, as the `param` commands and the TUI use it on any bus."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Protocol

from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.parameters.access import ParameterDevice
from profitool.parameters.definition import Parameter


@dataclass(frozen=True, slots=True, kw_only=True)
class GuidedJob:
    """Something that a meter does for minutes after one write. Parameters are given by their qualified names."""

    name: str  # the command that runs it: "zero", "verimass" or "verimass-baseline"
    title: str
    precondition: str  # what the user must see to first
    start: str | None = None  # None for a check that the meter runs all the time; `judge` reads its result
    start_value: int = 1
    judge: Callable[[ParameterDevice], tuple[bool, str]] | None = None  # whether all is well, and why
    unattended: bool = False  # it takes days, so we only see it start
    state: str  # the parameter that says whether it is still running
    running: frozenset[int] = frozenset()
    succeeded: frozenset[int] = frozenset()  # values of `verdict` once it has ended
    limit_s: float = 60
    usual_s: float | None = None  # where the manual says how long it takes
    verdict: str | None = None  # `state` unless given
    results: tuple[str, ...] = ()
    needs: Mapping[str, str] = field(default_factory=dict, hash=False)  # what must not be 0, and what to say if it is
    note: str | None = None  # how to read the results


class NamedAlarm(Protocol):
    @property
    def code(self) -> str: ...

    @property
    def text(self) -> str: ...

    @property
    def namur(self) -> Namur: ...


@dataclass(frozen=True, slots=True)
class PastAlarm:
    id: int  # its bit in the device's history
    alarm: NamedAlarm | None  # None for a reserved bit
    active: bool
    count: int | None = None
    active_s: float | None = None  # in all
    last_s: float | None = None  # on the meter's own clock


@dataclass(frozen=True, slots=True)
class OpenDevice:
    device: ParameterDevice
    now: Callable[[], float]
    wait: Callable[[float], None]  # keeps the connection alive meanwhile
    simulated: bool
    jobs: tuple[GuidedJob, ...]
    # Reads what the device says of itself, and finds the settings that falsify a reading.
    inspect: Callable[[], tuple[tuple[Fact, ...], tuple[Finding, ...]]]
    history: Callable[[], tuple[PastAlarm, ...]]
    # What the user must know once these bytes are written, such as how long the power must stay on.
    advice: Callable[[Parameter, bytes], str | None]
    notes: tuple[str, ...]  # about the table in use
    # Entered for as long as the user thinks, which no connection outlasts.
    released: Callable[[], AbstractContextManager[None]] = nullcontext
