"""A thread that owns a session, and runs other threads' jobs between its steps."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from profitool.base.errors import ProfitoolError
from profitool.base.signals import uninterrupted
from profitool.bus.session import Session

IDLE_S = 0.25

T = TypeVar("T")


class AbandonedError(ProfitoolError):
    def __init__(self) -> None:
        super().__init__("Nobody is waiting for the result any longer.")


class BusThread(ABC):
    def __init__(self, daemon: bool = False) -> None:
        self._requests: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="bus", daemon=daemon)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._requests.put(lambda: None)
        with uninterrupted():
            if self._thread.is_alive():
                self._thread.join()

    def ask(self, job: Callable[[Session], T]) -> Future[T]:
        """Run a job between two steps of the session."""
        return self._submit(partial(self._perform, job))

    @abstractmethod
    def _step(self) -> None:
        """Take a request, or step the session."""

    @abstractmethod
    def _perform(self, job: Callable[[Session], T]) -> T: ...

    @abstractmethod
    def _leave(self) -> None:
        """Leave the bus tidy. It is the thread's last act, whatever ends it."""

    def _run(self) -> None:
        try:
            while not self._closing:
                self._step()
        finally:
            self._leave()

    def _submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._requests.put(partial(self._answer, job, future))
        return future

    def _answer(self, job: Callable[[], T], future: Future[T]) -> None:
        if self._closing or not future.set_running_or_notify_cancel():
            return
        try:
            result = job()
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)
