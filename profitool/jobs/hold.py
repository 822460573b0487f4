"""A session in the hands of a script, which may pause, fail or forget to close it at any moment."""

import atexit
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from queue import Empty
from typing import TypeVar

from profitool.base.clock import steady_seconds
from profitool.base.errors import BusError, InputError, PortLostError
from profitool.base.signals import borrowed_stop_signals, uninterrupted
from profitool.bus.session import Session
from profitool.jobs.bus_thread import IDLE_S, AbandonedError, BusThread

_LONG_PAUSE_S = 10.0  # enough to plug the adapter into another bus
_DRAIN_S = 0.5
_WAKE_S = 0.1  # Windows notices Ctrl-C only between waits


class Activity:
    """What goes on between a script's calls. This one only steps the session."""

    def end(self) -> None:
        """Leave the bus tidy."""

    def report(self, error: BaseException | None) -> None:
        """Once it has ended, raise what the script must know. `error` is what the script is failing with, if any."""


T = TypeVar("T")
A = TypeVar("A", bound=Activity)


class Hold:
    """Jobs run on the caller's thread, and nothing is sent between them, except while an activity goes on.

    After a `BusError` the next job opens the port anew, so the opener listens again. A `guest` in a ring stays in it.
    """

    def __init__(self, opener: Callable[[], AbstractContextManager[Session]], guest: bool = False) -> None:
        self._opener, self._guest = opener, guest
        self._lock = threading.RLock()
        self._port, self._guards = ExitStack(), ExitStack()
        self._session: Session | None = None
        self._stepper: _Stepper | None = None
        self._used_at = 0.0
        self._closed = False
        self._guards.enter_context(borrowed_stop_signals())
        atexit.register(self.close)
        self._guards.callback(atexit.unregister, self.close)
        try:
            self.do(lambda session: None)
        except BaseException as error:
            self.close(error)
            raise

    @property
    def activity(self) -> Activity | None:
        return self._stepper.activity if self._stepper else None

    def do(self, job: Callable[[Session], T]) -> T:
        with self._lock:
            self.require_open()
            if (stepper := self._stepper) is None:
                return self._do_here(job)
        return stepper.do(job)

    def require_open(self) -> None:
        if self._closed:
            raise InputError("The port is closed.", "Use it only inside its `with` block.")

    def breathe(self, *_: int) -> None:
        """A long job calls it often, also as its `Progress`, so that Ctrl-C need not wait for the job's end."""
        if stepper := self._stepper:
            stepper.breathe()

    def begin(self, make: Callable[[Session], A]) -> A:
        """From now on a thread keeps the session going, until `end` or `close`."""

        def start(session: Session) -> A:
            with uninterrupted():
                activity = make(session)
                self._stepper = _Stepper(session, activity)
                self._stepper.start()
            return activity

        with self._lock:
            if self._stepper:
                raise InputError("The stations are running already.", "Leave the first `with bus.run()` block.")
            return self.do(start)

    def end(self, error: BaseException | None = None) -> None:
        with self._lock:
            if (stepper := self._stepper) is None:
                return
            with uninterrupted():
                stepper.close()
                self._stepper, self._used_at = None, steady_seconds()
                if trouble := stepper.trouble:
                    self._close_port()
            stepper.activity.report(error or trouble)
            if trouble and error is None and trouble is not stepper.last_raised:
                raise trouble

    def close(self, error: BaseException | None = None) -> None:
        with self._lock, self._guards:
            self._closed = True
            try:
                self.end(error)
            finally:
                self._close_port()

    def _do_here(self, job: Callable[[Session], T]) -> T:
        try:
            if self._session is None:
                self._session = self._port.enter_context(self._opener())
            elif steady_seconds() - self._used_at > _LONG_PAUSE_S and not self._guest:
                _listen_again(self._session)
        except BaseException:  # also Ctrl-C: the line was not listened to in full
            self._close_port()
            raise
        try:
            return job(self._session)
        except BusError:
            self._close_port()
            raise
        finally:
            self._used_at = steady_seconds()

    def _close_port(self) -> None:
        self._session = None
        with suppress(BusError):
            self._port.close()


def _listen_again(session: Session) -> None:
    """What has piled up meanwhile says nothing about the line as it is now."""
    if port := session.backend.port:
        deadline = port.now() + _DRAIN_S
        while port.read(0.0) and port.now() < deadline:
            pass
    session.backend.port_back()


class _Stepper(BusThread):
    """It is a daemon, so that a script that forgot to close it can reach its exit handlers, which do."""

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(daemon=True)
        self.activity = activity
        self.last_raised: BaseException | None = None
        self._session = session
        self._failure: Exception | None = None
        self._has_left = False
        self._given_up = threading.Event()  # of the job in hand

    @property
    def trouble(self) -> Exception | None:
        return self._failure or self._session.port_error

    def do(self, job: Callable[[Session], T]) -> T:
        given_up = threading.Event()

        def watched(session: Session) -> T:
            self._given_up = given_up
            return job(session)

        # A bare lock, since Ctrl-C can strike anywhere in this wait. In `Thread.is_alive` it would mark a running
        # thread as ended, so that `close` does not wait for it. In `futures.wait` it could leave the future locked.
        answered = threading.Lock()
        answered.acquire()
        future = self.ask(watched)
        future.add_done_callback(lambda _: answered.release())
        try:
            while not self._has_left and not answered.acquire(timeout=_WAKE_S):
                pass
            if not future.done():
                raise self._failure or AbandonedError()
            return future.result()
        except BaseException as error:
            self.last_raised = error
            future.cancel()
            given_up.set()
            raise

    def breathe(self) -> None:
        if self._closing or self._given_up.is_set():
            raise AbandonedError

    def _step(self) -> None:
        """A virtual clock would race ahead, so it moves only with the script's calls and with its longer pauses."""
        session = self._session
        try:
            try:
                self._requests.get(block=session.simulated, timeout=IDLE_S)()
            except Empty:
                if session.simulated:
                    session.run(IDLE_S)
            if not self._closing:
                session.step()
        except Exception as error:
            self._fail(error)

    def _perform(self, job: Callable[[Session], T]) -> T:
        try:
            return job(self._session)
        except BusError as error:
            if not isinstance(error, PortLostError):  # the session opens a lost port again by itself
                self._fail(error)
            raise

    def _leave(self) -> None:
        try:
            self.activity.end()
        except Exception as error:
            self._fail(error)
        finally:
            self._has_left = True

    def _fail(self, error: Exception) -> None:
        self._failure, self._closing = self._failure or error, True
