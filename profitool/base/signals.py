"""Finishing what must not be cut short."""

import functools
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
_SAME_STOP_S = 0.5
_CTRL_CLOSE_EVENT = 2
_CLOSE_GRACE_S = 5.0  # then Windows ends the process in any case
_TIDYING = ContextVar("tidying", default=False)


class _Interrupt:
    """A closing terminal or `timeout` signals twice at once. The second must not cut the tidying up short."""

    def __init__(self) -> None:
        self.users = 0
        self._raised_at = -math.inf

    def __call__(self, *_: object) -> None:
        if (now := time.monotonic()) - self._raised_at > _SAME_STOP_S:
            self._raised_at = now
            raise KeyboardInterrupt


_BORROWED = _Interrupt()


def interrupt_on_stop_signals() -> None:
    """Treat each as Ctrl-C, which unwinds the stack, so that stations are released and files are closed."""
    interrupt = _Interrupt()
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, interrupt)
    _heed_console_closing()


@contextmanager
def borrowed_stop_signals() -> Iterator[None]:
    """The same inside somebody else's program: only for a while, and only for signals that it does not handle."""
    _BORROWED.users += 1
    for number in _signals_in_reach():
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, _BORROWED)
    _heed_console_closing()
    try:
        yield
    finally:
        _BORROWED.users -= 1
        for number in _signals_in_reach():
            if not _BORROWED.users and signal.getsignal(number) is _BORROWED:
                signal.signal(number, signal.SIG_DFL)


def _signals_in_reach() -> tuple[int, ...]:
    return STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()


@functools.cache  # which also keeps the handler alive
def _heed_console_closing() -> object:
    if sys.platform != "win32":
        return None
    import ctypes

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(on_console_event)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler


def on_console_event(event: int) -> bool:
    """Windows calls this on a thread of its own. When the window closes, the process lives only until it returns."""
    if event != _CTRL_CLOSE_EVENT:
        return False
    signal.raise_signal(signal.SIGINT)  # the only signal that wakes a sleeping main thread there
    time.sleep(_CLOSE_GRACE_S)
    return True


@contextmanager
def uninterrupted(postpones: bool = False) -> Iterator[None]:
    """Ignore a further Ctrl-C while tidying up. What runs inside must end by itself.

    In the middle of a job a Ctrl-C may be the first. There it `postpones` the signal to the end of the block.
    """
    came: list[int] = []
    hold = (lambda number, frame: came.append(number)) if postpones else signal.SIG_IGN
    handlers = {number: signal.signal(number, hold) for number in _signals_in_reach()}
    token = _TIDYING.set(True)
    try:
        yield
    finally:
        _TIDYING.reset(token)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if came:
            signal.raise_signal(came[0])


def is_uninterrupted() -> bool:
    return _TIDYING.get()
