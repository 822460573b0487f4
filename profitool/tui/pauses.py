"""Keeps Python from stopping the bus thread for long.

A garbage collection stops every thread, and one that looks at all objects takes a third of a second: longer than a
short watchdog. So what has survived a collection is frozen, and the next one looks only at what is new. A frozen
object is still freed with its last reference. Only a cycle stays, so nothing is frozen while a cycle is known to be
short-lived.
"""

import gc
import sys
from collections.abc import Sequence
from weakref import WeakSet

from textual import strip

COLLECT_EVERY_S = 0.2
_THREAD_SWITCH_S = 0.001
_THRESHOLDS = (20_000, 2**30, 2**30)  # Python itself collects only the youngest objects, and only in a burst
_MOST_WAITS = 10  # collections, for a dialog that has been closed to be taken apart
_MOST_GROWTH = 4  # 125 stations double the memory. Beyond this, one long pause is better than running out of it


class _NoCache:
    def get(self, key: object) -> None:
        return None

    def __setitem__(self, key: object, value: object) -> None:
        pass


def shorten() -> None:
    """For the whole process."""
    gc.set_threshold(*_THRESHOLDS)
    sys.setswitchinterval(_THREAD_SWITCH_S)  # neither the bus nor a key waits long for the other's thread
    # Textual 8 gives each piece of a line seven caches. They cost more than they save, and they make it a cycle.
    no_cache = _NoCache()
    vars(strip)["FIFOCache"] = lambda size: no_cache


class Collector:
    def __init__(self) -> None:
        self._blocks_in_use = sys.getallocatedblocks()
        self._was_on_the_bus = False
        self._passing: WeakSet[object] = WeakSet()
        self._waits_left = 0

    def collect(self, passing: Sequence[object], is_on_the_bus: bool) -> None:
        """`passing` are cycles that will soon be garbage, such as dialogs. A session is freed once it is left."""
        if passing:
            self._passing.update(passing)
            self._waits_left = _MOST_WAITS
            gc.collect(0)
            return
        has_left = self._was_on_the_bus and not is_on_the_bus
        self._was_on_the_bus = is_on_the_bus
        must_thaw = has_left or sys.getallocatedblocks() > _MOST_GROWTH * self._blocks_in_use
        if must_thaw:
            gc.unfreeze()
        gc.collect()
        if must_thaw:
            self._blocks_in_use = sys.getallocatedblocks()
        if self._passing and self._waits_left and not must_thaw:
            self._waits_left -= 1
        else:
            self._passing.clear()
            gc.freeze()
