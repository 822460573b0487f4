"""The one session that commands, screens and scripts hold, whichever back end sees the bus for it.

It keeps the stations, ages their values, works out what changed, and opens a lost port again.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Self

from profitool.base.errors import BusError, InputError, PortLostError
from profitool.base.progress import Progress, no_progress
from profitool.bus.backend import AskingBackend, Backend, Mode, Sighting
from profitool.bus.station import StationRecord
from profitool.capture.records import Record
from profitool.model.changes import Change, Notice, StateChange
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, StationState
from profitool.model.values import FRESH_FOR_AT_LEAST_S
from profitool.parameters.undo_notes import NO_NOTES

if TYPE_CHECKING:
    from profitool.bus.recording import Recorder
    from profitool.bus.run_account import RunAccount
    from profitool.devices.catalog import Description
    from profitool.parameters.access import OpenDevice
    from profitool.plan.plans import BusPlan, StationPlan

STEP_S = 0.05  # so that whoever loops on `step` stays responsive
_REOPEN_PAUSE_S = 0.25
_NOTICE_EVERY_S = 1.0
_AGE_EVERY_S = 0.1
_TOLD_EACH_TIME = ("bus_stopped", "polling_stopped")


@dataclass(frozen=True, slots=True)
class Audience:
    """What the holder of a session wants to hear. Without `on_change`, nothing is decoded until it asks."""

    on_change: Callable[[Change], None] | None = None
    on_telegrams: Callable[[Sequence[Record]], None] | None = None
    recorder: "Recorder | None" = None
    tell: Callable[[str], None] = lambda message: None
    warn: Callable[[str], None] = lambda message: None  # what must not be missed
    agree: Callable[[str], bool] = lambda question: False  # to an offer that is no part of the job in hand
    on_run_end: Callable[["RunAccount"], None] = lambda account: None
    progress: Callable[[str], AbstractContextManager[Progress]] = lambda title: nullcontext(no_progress)
    breathe: Callable[[], None] = lambda: None  # called between the requests of a long step
    keeps_waiting: Callable[[], bool] = lambda: True  # for a DP-V1 connection that was left open


NOBODY = Audience()


class Session:
    """Use it in a `with` block, from one thread. However the block is left, the back end leaves the bus tidy."""

    def __init__(self, backend: Backend, plan: "BusPlan | None" = None, audience: Audience = NOBODY) -> None:
        self.audience = audience
        self.notebook = NO_NOTES
        self.port_error: PortLostError | None = None  # while the port is lost
        self.watched: int | None = None  # the station that the user is looking at, which is read more often
        self.records: dict[int, StationRecord] = {}
        self._earlier: dict[int, StationRecord] = {}
        self._noticed_at = self._aged_at = 0.0
        self._lapses: dict[str, Finding] = {}  # the last of each kind
        self._told: set[tuple[str, int | None, int | None]] = set()
        self._begin(backend, plan)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.backend.stop()

    @property
    def mode(self) -> Mode:
        return self.backend.mode

    @property
    def asking(self) -> AskingBackend:
        if not isinstance(self.backend, AskingBackend):
            raise InputError(f"The stations cannot be scanned or dumped in {self.mode} mode.")
        return self.backend

    @property
    def simulated(self) -> bool:
        return bool(self.backend.port and self.backend.port.simulated)

    def switch(self, backend: Backend, plan: "BusPlan | None") -> None:
        """Go on with another back end on the same port. What each device has said of itself is kept."""
        self.backend.stop()
        self._earlier |= self.records
        self.records = {}
        self._begin(backend, plan)

    def start_afresh(self) -> None:
        """Forget every station, so that what follows rests on new evidence alone."""
        self.records, self._earlier, self._lapses = {}, {}, {}
        self._begin(self.backend, self.plan)

    def step(self, timeout_s: float = STEP_S) -> None:
        """Let the back end work for a moment. A lost port is announced, and opened again as soon as it is back."""
        try:
            if self.port_error:
                self._reopen()
            else:
                self.backend.step(timeout_s)
        except PortLostError as error:
            self._lose_port(error)
        if (port := self.backend.port) and port.lapses:
            self._take_lapses()
        self.announce_overdue()

    def run(self, duration_s: float | None, after_step: Callable[[], None] = lambda: None) -> None:
        """At least one step. Without a duration it ends only by an exception, such as Ctrl-C."""
        if duration_s is None and self.backend.port:
            self.backend.port.keep_real_time()
        left_s = math.inf if duration_s is None else duration_s
        deadline = self.backend.now() + left_s
        while True:
            self.step(min(left_s, STEP_S))
            after_step()
            if (left_s := deadline - self.backend.now()) <= 0:
                return

    def plant(self, as_read: bool = False) -> Plant:
        """`as_read` is for a job that reads each station once: its values are not expected to come again."""
        self.backend.catch_up()
        if not as_read:
            self._age()
        now = self._now
        stations = tuple(self.records[address].station(now) for address in sorted(self.records))
        plant = self.backend.assess(Plant(self.backend.origin(), stations))
        self._take_lapses()
        return replace(plant, findings=(*self._lapses.values(), *plant.findings))

    @contextmanager
    def open_device(
        self, address: int, expected: "Description | None" = None, only: Collection[str] = ()
    ) -> Iterator["OpenDevice"]:
        """For its parameters. Unless it is what was `expected`, or else planned, it is refused.

        With `only`, nothing but these names is to be read. The table may then lack the blocks that they do not need.
        """
        if expected is None and address in self.plans:
            expected = self.plans[address].description
        with self.backend.open_device(address, expected, only) as opened:
            flags = ("--port", self.notebook.port or self.backend.origin().port, *self.notebook.options)
            yield replace(opened, notebook=self.notebook, flags=f"{' '.join(flags)} --address {address}")

    def device_changed(self, address: int) -> None:
        """What was read of its tag, units and settings may be out of date, and will be read again."""
        if record := self.records.get(address):
            record.inspected_at = None

    def lose_stations(self) -> None:
        """They are out of our reach, through no fault of theirs."""
        self.backend.catch_up()
        for record in self.records.values():
            if record.is_present:
                self.see(Sighting(record.address, self.backend.now(), StationState.ABSENT))

    def record(self, address: int) -> StationRecord:
        """From now on the station is part of the plant."""
        if address not in self.records:
            self.records[address] = StationRecord(address, self.plans.get(address), self._earlier.pop(address, None))
            self.records[address].tag = self.expected.get(address)
        return self.records[address]

    def see(self, sighting: Sighting) -> None:
        record = self.records.get(sighting.address) or self.record(sighting.address)
        record.take(sighting)
        if self.audience.on_change:
            self.announce(record)

    def announce(self, record: StationRecord) -> None:
        """A back end that reads a station in several parts gives each to its record, and calls this at the end."""
        if on_change := self.audience.on_change:
            if (now := self._now) is not None and self._is_overdue(record, now):  # it waited while the computer slept
                record.expire()
            for change in record.changes(self._date, now):
                if isinstance(change, StateChange):
                    untold = self._untold(self.backend.standing_findings(record.address))
                    change = replace(change, findings=(*change.findings, *untold))
                on_change(change)

    def announce_overdue(self) -> None:
        """What time alone brings: values that have grown stale, and findings that have built up. It costs little."""
        if not self.audience.on_change or abs((now := self.backend.now()) - self._aged_at) < _AGE_EVERY_S:
            return
        self._aged_at = now
        self._age()
        if abs(now - self._noticed_at) >= _NOTICE_EVERY_S:
            self._noticed_at = now
            standing = tuple(self.backend.standing_findings())
            keys = {(each.code, each.station, each.slot) for each in standing}
            self._told = {key for key in self._told if key in keys or key[0] not in _TOLD_EACH_TIME}
            for finding in self._untold(standing):
                self.notice(finding)

    def notice(self, finding: Finding) -> None:
        if self.audience.on_change:
            self.audience.on_change(Notice(self._date(), finding))

    @property
    def wants_telegrams(self) -> bool:
        return bool(self.audience.on_telegrams or self.audience.recorder)

    def overhear(self, records: Sequence[Record]) -> None:
        """Every telegram on the line, ours too."""
        if self.audience.recorder and (port := self.backend.port):
            for note in self.audience.recorder.add(records, port.name, port.baud, self.plan):
                self.notice(note)
        if self.audience.on_telegrams and records:
            self.audience.on_telegrams(records)

    @property
    def _now(self) -> float | None:
        return self.backend.now() if self.backend.has_times else None

    def _age(self) -> None:
        """Values become stale also when nothing was reported."""
        if (now := self._now) is None or not any(self._is_overdue(each, now) for each in self.records.values()):
            return
        self.backend.catch_up()
        for record in self.records.values():
            if self._is_overdue(record, now):
                record.expire()
                self.announce(record)

    def _is_overdue(self, record: StationRecord, now: float) -> bool:
        age_s = record.age_s(now)
        is_in_doubt = age_s > FRESH_FOR_AT_LEAST_S and not record.is_stale  # spares the back end most questions
        return is_in_doubt and age_s > self.backend.stale_after_s(record.address)

    def _date(self) -> datetime:
        return self.backend.date_of(self.backend.now())

    def _begin(self, backend: Backend, plan: "BusPlan | None") -> None:
        self.backend, self.plan = backend, plan
        self.plans: dict[int, StationPlan] = {each.address: each for each in plan.stations} if plan else {}
        self.expected = plan.tags if plan else {}  # also the stations that have no plan
        self._told = set()
        backend.start(self)

    def _untold(self, findings: Iterable[Finding]) -> tuple[Finding, ...]:
        untold = tuple(each for each in findings if (each.code, each.station, each.slot) not in self._told)
        self._told.update((each.code, each.station, each.slot) for each in untold)
        return untold

    def _take_lapses(self) -> None:
        while (port := self.backend.port) and port.lapses:
            lapse = port.lapses.popleft()
            self._lapses[lapse.code] = replace(lapse, evidence=(f"last at {self._date():%Y-%m-%d %H:%M:%S}",))
            self.notice(lapse)

    def _lose_port(self, error: PortLostError) -> None:
        was_lost, self.port_error = self.port_error, error
        if was_lost:
            return
        self.notice(Finding(Severity.ERROR, "port_lost", error.message, "It is opened again as soon as it is back."))
        self.backend.port_lost()
        self.lose_stations()

    def _reopen(self) -> None:
        port = self.backend.port
        assert port is not None
        port.sleep(_REOPEN_PAUSE_S)
        try:
            port.reopen()
        except BusError:
            return
        self.backend.port_back()
        self.port_error = None
        self.notice(Finding(Severity.WARNING, "port_back", f"The port {port.name} is back."))
