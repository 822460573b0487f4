"""Printing that never holds up the bus.

A pager, Ctrl-S or a click into a Windows console blocks a write for as long as the user likes. A master that waited
for it would leave a pulse standing and let every watchdog run out.
"""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Self

from profitool.cli.console import ExitStatus
from profitool.model.changes import Change, ValuesChange

BACKLOG = 10_000
_WAKE_S = 0.1  # Windows notices Ctrl-C only between waits


class Spool:
    """Shows changes in order, on a thread of its own. Past `BACKLOG`, a station's new values replace its last."""

    def __init__(self, show: Callable[[Change], None]) -> None:
        self._show = show
        self._waiting: OrderedDict[object, Change] = OrderedDict()
        self._changed = threading.Condition()
        self._is_closed = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="printer", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        try:
            while self._thread.is_alive():
                self._thread.join(_WAKE_S)
        except KeyboardInterrupt:
            os._exit(ExitStatus.INTERRUPTED)  # a normal exit would wait for the blocked write too
        if error_type is None:
            self.check()

    def add(self, change: Change) -> None:
        with self._changed:
            is_surplus = len(self._waiting) >= BACKLOG and isinstance(change, ValuesChange)
            key = change.address if is_surplus else object()
            self._waiting[key] = change
            self._waiting.move_to_end(key)
            self._changed.notify()

    def check(self) -> None:
        """Raise what the printing has failed with, such as `BrokenPipeError`."""
        if self._failure:
            raise self._failure

    def _work(self) -> None:
        try:
            while change := self._next():
                self._show(change)
        except Exception as error:
            self._failure = error

    def _next(self) -> Change | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            return self._waiting.popitem(last=False)[1] if self._waiting else None
