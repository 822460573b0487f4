"""Seconds that go on while the computer sleeps, and that nobody can set. Every age is measured in them."""

import sys
import time
from collections.abc import Callable
from functools import partial

steady_seconds: Callable[[], float]
if sys.platform == "linux":
    steady_seconds = partial(time.clock_gettime, time.CLOCK_BOOTTIME)  # CLOCK_MONOTONIC stands still in suspend
elif sys.platform == "darwin":
    steady_seconds = partial(time.clock_gettime, time.CLOCK_MONOTONIC_RAW)  # `time.monotonic` stands still in sleep
else:
    steady_seconds = time.perf_counter  # on Windows it counts sleep, and `time.monotonic` ticks only every 16 ms
