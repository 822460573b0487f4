"""The thread that owns the bus. It never waits for whoever shows its snapshots."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import TypeVar

from profitool.base.errors import BusError, InputError, ProfitoolError
from profitool.base.signals import uninterrupted
from profitool.jobs.live.feed import Feed, Traced
from profitool.jobs.live.journal import Entry
from profitool.jobs.live.session import Mode, Opener, Session
from profitool.jobs.recording import Recorder
from profitool.model.findings import Finding
from profitool.model.plant import Plant, Station, StationState

_PUBLISH_EVERY_S = 0.25
_IDLE_S = 0.25

T = TypeVar("T")


class AbandonedError(ProfitoolError):
    def __init__(self) -> None:
        super().__init__("Nobody is waiting for the result any longer.")


@dataclass(frozen=True, slots=True)
class Snapshot:
    mode: Mode = Mode.OFFLINE
    plant: Plant | None = None
    errors: int = 0
    activity: str | None = None
    entries: tuple[Entry, ...] = ()
    trace: tuple[Traced, ...] = ()
    lost_port: Finding | None = None  # the session is waiting for it to come back
    failure: ProfitoolError | None = None  # what ended the session

    @property
    def stations(self) -> tuple[Station, ...]:
        return self.plant.stations if self.plant else ()


class Worker:
    """`close` always leaves the session, which ends pulses and releases stations. So does any error on the thread."""

    def __init__(self, recorder: Recorder | None = None) -> None:
        self.snapshot = Snapshot()
        self.on_snapshot: Callable[[], object] = lambda: None  # called on the worker's thread
        self.recorder = recorder
        self.watched: int | None = None
        self.pulse_faults: list[Finding] = []  # of all sessions: pulses that were cut short, or could not be ended
        self._feed = Feed(recorder, self.breathe, self.pulse_faults.append)
        self._session: Session | None = None
        self._stack = ExitStack()
        self._requests: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._publish_at = 0.0
        self._closing = self._interrupted = False
        self._thread = threading.Thread(target=self._run, name="bus")

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._requests.put(lambda: None)
        with uninterrupted():
            if self._thread.is_alive():
                self._thread.join()

    def open(self, opener: Opener | None) -> None:
        """Leave the present session and begin another; None stays off the bus."""
        self._requests.put(partial(self._open, opener))

    def ask(self, job: Callable[[Session], T]) -> Future[T]:
        """Run a job between two steps of the session."""
        future: Future[T] = Future()
        self._requests.put(partial(self._answer, job, future))
        return future

    def breathe(self) -> None:
        """A long job calls it often, so that the plant is shown meanwhile and `close` need not wait for its end."""
        if self._closing and not self._interrupted:
            self._interrupted = True  # once only: the job must still hang up
            raise AbandonedError
        self._publish_if_due()

    def _step(self) -> None:
        try:
            if self._session and self._requests.empty():
                self._session.watched = self.watched
                self._session.step()
                self._publish_if_due()
            else:
                with suppress(Empty):
                    self._requests.get(timeout=_IDLE_S)()
        except ProfitoolError as error:
            self._fail(error)
        except Exception as error:
            self._fail(ProfitoolError(f"profitool failed unexpectedly: {error!r}", "Please report this."))

    def _publish(self) -> None:
        if session := self._session:
            plant, feed = session.plant(), self._feed
            history = tuple(feed.journal.entries), tuple(feed.trace)
            self._show(Snapshot(session.mode, plant, session.errors(plant), session.activity, *history, feed.lost_port))

    def _run(self) -> None:
        try:
            while not self._closing:
                self._step()
        finally:
            self._leave()

    def _open(self, opener: Opener | None) -> None:
        self._leave()
        self._feed = Feed(self.recorder, self.breathe, self.pulse_faults.append)
        self._show(Snapshot(activity=opener and "opening the port and listening"))
        if opener:
            self._session = self._stack.enter_context(opener(self._feed))
            self._publish()

    def _answer(self, job: Callable[[Session], T], future: Future[T]) -> None:
        if self._closing or not future.set_running_or_notify_cancel():
            return
        try:
            if self._session is None:
                raise InputError("No port is open.", "Ctrl-O opens one.")
            result = job(self._session)
            self._publish()
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)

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

    def _fail(self, error: ProfitoolError) -> None:
        """What was known stays in view, as stale."""
        self._leave()
        plant, feed = self.snapshot.plant, self._feed
        plant = plant and replace(plant, stations=tuple(map(_out_of_reach, plant.stations)), cycle_ms=None)
        self._show(Snapshot(plant=plant, entries=tuple(feed.journal.entries), trace=tuple(feed.trace), failure=error))


def _out_of_reach(station: Station) -> Station:
    values = tuple(replace(value, stale=True) for value in station.values)
    return replace(station, state=StationState.ABSENT, values=values)
