"""A family's guided jobs and its history of alarms, as its `jobs.toml` declares them for any bus."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Annotated

from msgspec import Meta

from profitool.devices.data_file import Data, read_data_file
from profitool.devices.family import Family

JOBS_FILE = "jobs.toml"
DETAILS_FIELDS = ("count", "active_ms", "active_days", "last_ms", "last_day")

_Seconds = Annotated[float, Meta(gt=0, le=86_400)]


class Span(Data, frozen=True):
    first: int
    last: int

    def __contains__(self, value: object) -> bool:
        return isinstance(value, int) and self.first <= value <= self.last


class Judgement(Data, frozen=True):
    """What to say if `parameter` meets every condition given. Without a parameter it always applies."""

    ok: bool
    text: str
    parameter: str | None = None
    among: tuple[int, ...] | None = None
    not_among: tuple[int, ...] | None = None
    at_least: float | str | None = None  # a number, or the parameter that holds it
    at_most: float | str | None = None

    def __post_init__(self) -> None:
        has_condition = any(each is not None for each in (self.among, self.not_among, self.at_least, self.at_most))
        if has_condition != (self.parameter is not None):
            raise ValueError("parameter goes together with among, not_among, at_least or at_most")
        if self.ok and not has_condition:
            raise ValueError("ok = true needs a parameter and a condition that shows it")


class NoFlow(Data, frozen=True):
    """How to see that nothing flows."""

    flow: str
    full_scale: str | None = None  # in the flow's unit. Without it, the flow must read exactly 0
    falsified_by: tuple[str, ...] = ()  # while one of these is not 0, the flow that is read is not the real one
    only_warns: bool = False  # for a job that changes nothing in the meter


class GuidedJob(Data, frozen=True, kw_only=True):
    """Something that a meter does for minutes after one write, or a check that it runs all the time."""

    name: Annotated[str, Meta(pattern="^[a-z][a-z0-9-]*$")]
    title: str
    devices: tuple[str, ...] = ()  # where not all of the family have it
    precondition: str  # what the user must see to first
    needs: Mapping[str, str] = {}  # what must not be 0, and what to say if it is
    no_flow: NoFlow | None = None
    start: str | None = None  # None where nothing is written, and `outcome` alone judges
    start_value: int = 1
    state: str  # the parameter that says whether it is still running
    running: tuple[int, ...] | Span = ()
    unattended: bool = False  # it takes days, so we only see it start
    usual_s: _Seconds | None = None  # where the manual says how long it takes
    limit_s: _Seconds = 60
    verdict: str | None = None  # `state` unless given
    succeeded: tuple[int, ...] = ()  # values of `verdict` once it has ended
    outcome: tuple[Judgement, ...] = ()  # the first that applies counts
    results: tuple[str, ...] = ()
    note: str | None = None  # how to read the results

    def __post_init__(self) -> None:
        if self.start is None and not self.outcome:
            raise ValueError("it needs start, or else at least one [[job.outcome]]")
        if self.start and not (self.running and (self.succeeded or self.unattended)):
            raise ValueError("with start it needs running, and also succeeded or unattended")

    def is_for(self, device: str) -> bool:
        return not self.devices or device in self.devices

    def names_read(self) -> Iterator[tuple[str, str]]:
        """Each parameter that it reads, after the key that names it."""
        yield "state", self.state
        yield "verdict", self.verdict or self.state
        yield from (("needs", name) for name in self.needs)
        if still := self.no_flow:
            yield from (("no_flow", name) for name in (still.flow, still.full_scale, *still.falsified_by) if name)
        yield from (("results", name) for name in self.results)
        for number, outcome in enumerate(self.outcome, 1):
            named = (outcome.parameter, outcome.at_least, outcome.at_most)
            yield from ((f"outcome {number}", name) for name in named if isinstance(name, str))


class History(Data, frozen=True):
    past: str  # a bit for each alarm that has been active
    active: str  # the same bits for those that are active now
    selector: str | None = None  # takes the number of one bit
    details: str | None = None  # a record of `DETAILS_FIELDS` about the selected alarm

    def __post_init__(self) -> None:
        if (self.selector is None) != (self.details is None):
            raise ValueError("selector and details go together")


class SecondRange(Data, frozen=True):
    switch: str  # not 0 while it is in use
    at_100: str


class OwnLoop(Data, frozen=True, kw_only=True):
    """A value that the meter's own simulation can force, in per cent of its range. Texts name parameters."""

    name: Annotated[str, Meta(pattern="^[A-Z][A-Z0-9_]*$")]  # for --block
    switch: str
    on: int
    percent: str
    value: str
    at_0: str | None = None  # without it the range begins at 0
    at_100: str
    second_range: SecondRange | None = None
    damping: str | None = None  # in seconds
    caution: str | None = None  # in words: what else follows the forced value

    @property
    def range_names(self) -> tuple[str, ...]:
        second = (self.second_range.switch, self.second_range.at_100) if self.second_range else ()
        return tuple(filter(None, (self.at_0, self.at_100, *second)))

    def at_100_in_use(self, number_in: Callable[[str], float]) -> str:
        second = self.second_range
        return second.at_100 if second and number_in(second.switch) else self.at_100

    def names_read(self) -> Iterator[str]:
        yield from filter(None, (self.switch, self.percent, self.value, self.damping, *self.range_names))


class FamilyJobs(Data, frozen=True):
    alarm_simulation: str | None = None  # takes an alarm by its code, and 0 for none
    loop: tuple[OwnLoop, ...] = ()
    job: tuple[GuidedJob, ...] = ()
    history: History | None = None

    def __post_init__(self) -> None:
        if self.alarm_simulation and not self.history:
            raise ValueError("alarm_simulation needs [history], which shows whether the alarm has come")


@cache
def family_jobs(family: Family) -> FamilyJobs:
    path = family.file(JOBS_FILE)
    return read_data_file(path, FamilyJobs) if path else FamilyJobs()
