"""One station's cycles of data exchange, and the start-ups between them."""

import math

from profitool.dp.master_events import Cause

_STARTS_IN_A_LOOP = 3
_EXCHANGES_OF_A_GOOD_START = 5


class Cycles:
    """A run is an unbroken series of them. The time between two runs is no cycle time."""

    def __init__(self) -> None:
        self.count = 0
        self.last_at = 0.0
        self.is_running = False
        self.shortest_s, self.longest_s = math.inf, -math.inf
        self._run_began_at, self._run_began_with = 0.0, 0
        self._earlier_s, self._earlier_intervals = 0.0, 0

    @property
    def mean_s(self) -> float | None:
        seconds, intervals = self._timed()
        return seconds / intervals if intervals and seconds > 0 else None

    def begin_run(self) -> None:
        """With the cycle that was counted last."""
        self.is_running = True
        self._run_began_at, self._run_began_with = self.last_at, self.count

    def end_run(self) -> None:
        self._earlier_s, self._earlier_intervals = self._timed()
        self.is_running = False

    def _timed(self) -> tuple[float, int]:
        seconds, intervals = self._earlier_s, self._earlier_intervals
        if self.is_running and self.last_at > self._run_began_at:  # a backlog has one time for all its cycles
            return seconds + self.last_at - self._run_began_at, intervals + self.count - self._run_began_with
        return seconds, intervals


class StartUps:
    def __init__(self, cycles: Cycles) -> None:
        self.futile = 0  # in a row
        self.loop_cause: Cause | None = None
        self._cycles = cycles
        self._exchanges_before = 0
        self._setback: Cause | None = None

    @property
    def exchanges_since_last(self) -> int:
        return self._cycles.count - self._exchanges_before

    @property
    def in_loop(self) -> bool:
        return self.futile >= _STARTS_IN_A_LOOP and not self._last_went_well

    def begin(self) -> None:
        self.futile = 1 if self._last_went_well else self.futile + 1
        self._exchanges_before = self._cycles.count
        if self.in_loop:
            self.loop_cause = self._setback
        self._setback = None

    def see_setback(self, cause: Cause | None) -> None:
        """The first is what ended this start-up; the others follow from it."""
        if self._setback is None and cause is not Cause.NOT_READY:
            self._setback = cause

    @property
    def _last_went_well(self) -> bool:
        """Silence after any exchange is a drop-out, and no fault of the start-up."""
        needed = 1 if self._setback is Cause.SILENT else _EXCHANGES_OF_A_GOOD_START
        return self.exchanges_since_last >= needed
