"""A thread that keeps a master's place in the token ring while the program computes or the user thinks."""

import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

_WAKE_S = 0.1  # Windows notices Ctrl-C only between waits
_SWITCH_INTERVAL_S = 0.0005  # by default a busy thread may keep this one waiting 5 ms at each call to the system


class Attendant:
    """Runs `routine` again and again, with each errand in between. Ctrl-C therefore never cuts a message cycle."""

    def __init__(self, routine: Callable[[], object]) -> None:
        self._routine = routine
        self._errands: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._failure: Future[Any] = Future()
        self._stopping = False
        self._usual_interval_s = sys.getswitchinterval()
        self._thread = threading.Thread(target=self._work, name="token ring", daemon=True)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._thread.start()

    def run(self, errand: Callable[[], T]) -> T:
        """Once the routine has failed, this raises its error instead."""
        outcome: Future[T] = Future()
        self._errands.append((errand, outcome))
        while not wait((outcome, self._failure), _WAKE_S, FIRST_COMPLETED).done:
            pass
        if not outcome.done():
            self._failure.result()
        return outcome.result()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()
        sys.setswitchinterval(self._usual_interval_s)

    def _work(self) -> None:
        try:
            while not self._stopping:
                if self._errands:
                    self._serve(*self._errands.popleft())
                else:
                    self._routine()
        except Exception as error:
            self._failure.set_exception(error)

    def _serve(self, errand: Callable[[], T], outcome: Future[T]) -> None:
        try:
            outcome.set_result(errand())
        except Exception as error:
            outcome.set_exception(error)
