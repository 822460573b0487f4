"""The bus behind the screens. Its thread never waits for whoever shows its snapshots."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from queue import Empty
from typing import TypeVar

from profitool.base.errors import BusError, InputError, ProfitoolError
from profitool.base.progress import Progress
from profitool.bus.backend import Mode
from profitool.bus.linked import LinkedBackend
from profitool.bus.overhearing import Overhearing
from profitool.bus.recording import Recorder
from profitool.bus.run_account import RunAccount
from profitool.bus.session import Audience, Session
from profitool.jobs.bus_thread import IDLE_S, AbandonedError, BusThread
from profitool.jobs.journal import Entry, Journal, Trace, Traced
from profitool.jobs.person import Person
from profitool.model.changes import Change, Notice
from profitool.model.findings import Finding, has_errors
from profitool.model.plant import Plant, Station
from profitool.model.watch import Watch

_PUBLISH_EVERY_S = 0.25
_HEAD_START_S = 20.0  # on a simulator's own clock
_UNWATCHED_S = 30.0  # time enough to swap a meter while a job keeps the bus to itself
_PULSE_FAULTS = ("pulse_cut", "pulse_left_open")

T = TypeVar("T")
Opener = Callable[[Audience], AbstractContextManager[Session]]


@dataclass(frozen=True, slots=True)
class Snapshot:
    mode: Mode = Mode.OFFLINE
    plant: Plant | None = None
    errors: int = 0
    watch: Watch | None = None  # only of traffic that is overheard
    activity: str | None = None
    entries: tuple[Entry, ...] = ()
    trace: tuple[Traced, ...] = ()
    lost_port: ProfitoolError | None = None  # the session is waiting for it to come back
    failure: ProfitoolError | None = None  # what ended the session
    message: str | None = None  # why the request in hand is kept waiting
    is_waiting: bool = False  # for a station's DP-V1 connection; `Worker.end_wait` ends that
    has_joined: bool = False  # another master's token ring
    identified: frozenset[int] = frozenset()  # the stations whose identity was read since they were last out of sight

    @property
    def stations(self) -> tuple[Station, ...]:
        return self.plant.stations if self.plant else ()


class Worker(BusThread):
    """`close` always leaves the session, which ends pulses and releases stations. So does any error on the thread."""

    def __init__(self, recorder: Recorder | None = None) -> None:
        super().__init__()
        self.snapshot = Snapshot()
        self.on_snapshot: Callable[[], object] = lambda: None  # called on the worker's thread
        self.recorder = recorder
        self.watched: int | None = None
        self.person: Person | None = None  # who follows the job in hand, and hears what the session tells
        self.pulse_faults: list[Finding] = []  # of all sessions: pulses that were cut short, or could not be ended
        self.accounts: list[RunAccount] = []  # of every run that has ended
        self.reminders: list[list[str]] = []  # for each opening of a port: what earlier commands left undone there
        self._journal, self._trace = Journal(), Trace()
        self._session: Session | None = None
        self._stack = ExitStack()
        self._publish_at = self._stepped_at = 0.0
        self._message: str | None = None
        self._interrupted = self._is_waiting = self._ends_wait = False

    @property
    def is_closing(self) -> bool:
        return self._closing

    def open(self, opener: Opener | None) -> Future[None]:
        """Leave the present session and begin another; None stays off the bus. A failure is in the snapshot too."""
        return self._submit(partial(self._open, opener))

    def ask_off_the_bus(self, job: Callable[[], T]) -> Future[T]:
        """For a job that opens the port itself. The session ends."""
        self.open(None)
        return self._submit(job)

    def wait_for(self, answer: Future[T], breathe: Callable[[], None]) -> T:
        """For a job that has asked a question. The plant is run and watched for as long as the user thinks."""
        while not answer.done():
            breathe()
            if session := self._session:
                self._step_session(session)
                if session.port_error:
                    raise session.port_error
            else:
                wait([answer], IDLE_S)
        return answer.result()

    def breathe(self) -> None:
        """A long job calls it often, so that the plant is shown meanwhile and `close` need not wait for its end."""
        if self._closing and not self._interrupted:
            self._interrupted = True  # once only: the job must still hang up
            raise AbandonedError
        self._publish_if_due()

    def end_wait(self) -> None:
        """If the request in hand waits for a station's DP-V1 connection, it fails at once."""
        self._ends_wait = True

    def _keeps_waiting(self) -> bool:
        self._is_waiting = True
        self._publish()
        return not (self._ends_wait or self._closing)

    def _step(self) -> None:
        try:
            if self._session and self._requests.empty():
                self._step_session(self._session)
            else:
                with suppress(Empty):
                    self._requests.get(timeout=IDLE_S)()
        except Exception as error:
            self._fail(error)

    def _step_session(self, session: Session) -> None:
        if self._was_away(session):
            for address in session.records:
                session.device_changed(address)
        session.watched = self.watched
        self._stepped_at = math.inf
        try:
            session.step()
        finally:
            self._stepped_at = session.backend.now()
        self._publish_if_due()

    def _was_away(self, session: Session) -> bool:
        return session.mode is Mode.READ_ONLY and session.backend.now() - self._stepped_at > _UNWATCHED_S

    def _publish(self) -> None:
        if session := self._session:
            backend = session.backend
            snapshot = Snapshot(
                session.mode,
                *_view(session),
                activity=backend.activity,
                entries=tuple(self._journal.entries),
                trace=tuple(self._trace.telegrams),
                lost_port=session.port_error,
                message=self._message,
                is_waiting=self._is_waiting,
                has_joined=isinstance(backend, LinkedBackend) and backend.link.has_company,
                identified=frozenset(() if self._was_away(session) else _identified(session)),
            )
            self._show(snapshot)

    def _open(self, opener: Opener | None) -> None:
        self._leave()
        self._journal, self._trace = Journal(), Trace()
        self._show(Snapshot(activity=opener and "opening the port and listening"))
        if opener:
            try:
                self._begin(opener)
            except Exception as error:
                self._fail(error)
                raise

    def _begin(self, opener: Opener) -> None:
        warnings: list[str] = []
        audience = Audience(
            self._take,
            self._trace.take,
            self.recorder,
            tell=self._tell,
            warn=warnings.append,
            on_run_end=self.accounts.append,
            progress=self._progress,
            breathe=self.breathe,
            keeps_waiting=self._keeps_waiting,
        )
        try:
            session = self._stack.enter_context(opener(audience))
        finally:
            self.reminders += [warnings[:]] if warnings else []
        _settle_simulator(session)
        self._session, self._stepped_at = session, session.backend.now()
        self._publish()

    def _take(self, change: Change) -> None:
        self._journal.take(change)
        if isinstance(change, Notice) and change.finding.code in _PULSE_FAULTS:
            self.pulse_faults.append(change.finding)
        elif isinstance(change, Notice) and change.finding.code == "port_back" and self._session:
            lines: list[str] = []  # a job that the loss cut off may have left something on a meter
            self._session.notebook.remind(lines.append)
            self.reminders += [lines] if lines else []

    def _tell(self, message: str) -> None:
        if self.person:
            self.person.tell(message)
        elif self._session:  # what is told while a port opens, the status line shows afterwards
            self._message = message
            self._publish()

    def _progress(self, title: str) -> AbstractContextManager[Progress]:
        return self.person.progress(title) if self.person else nullcontext(lambda done, total: self.breathe())

    def _perform(self, job: Callable[[Session], T]) -> T:
        if self._session is None:
            raise InputError("No port is open.", "Ctrl-O opens one.")
        self._ends_wait = False
        try:
            result = job(self._session)
        finally:
            self._message, self._is_waiting = None, False
        self._publish()
        return result

    def _publish_if_due(self) -> None:
        if time.monotonic() >= self._publish_at:
            self._publish()

    def _show(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._publish_at = time.monotonic() + _PUBLISH_EVERY_S
        self.on_snapshot()

    def _leave(self) -> None:
        self._session = None
        with suppress(BusError):
            self._stack.close()

    def _fail(self, error: Exception) -> None:
        """What was known stays in view, as stale."""
        if not isinstance(error, ProfitoolError):
            error = ProfitoolError(f"profitool failed unexpectedly: {error!r}", "Please report this.")
        session, plant = self._session, None
        self._leave()
        if session:
            with suppress(Exception):  # showing the plant may be the very thing that failed
                session.lose_stations()
                plant = replace(_view(session)[0], cycle_ms=None)
        history = tuple(self._journal.entries), tuple(self._trace.telegrams)
        self._show(Snapshot(Mode.OFFLINE, plant, 0, self.snapshot.watch, None, *history, failure=error))


def _settle_simulator(session: Session) -> None:
    """It runs ahead until the first screen is complete, and from then on at the pace of a real plant."""
    if (port := session.backend.port) and port.simulated:
        while session.backend.activity and port.now() < _HEAD_START_S:
            session.step()
        port.keep_real_time()


def _identified(session: Session) -> Iterator[int]:
    for address, record in session.records.items():
        if record.is_identified or (record.is_present and record.name_plate and not has_errors(record.findings)):
            yield address


def _view(session: Session) -> tuple[Plant, int, Watch | None]:
    """The plant as a screen shows it, the errors on its line, and the watch."""
    backend = session.backend
    if not isinstance(backend, Overhearing):
        plant = session.plant()
        if isinstance(backend, LinkedBackend):
            plant = replace(plant, masters=tuple(sorted({backend.link.address, *plant.masters})))
        return plant, sum(station.counters.errors for station in plant.stations if station.counters), None
    heard = backend.observation()
    stations = tuple(
        replace(each, findings=(*each.findings, *(note for note in heard.notes if note.station == each.address)))
        for each in heard.plant.stations
    )
    undamaged = (each.counters.errors - each.counters.damaged for each in stations if each.counters)
    errors = heard.errors + sum(undamaged)  # the line's count has all damage
    return replace(heard.plant, stations=stations), errors, heard.watch
