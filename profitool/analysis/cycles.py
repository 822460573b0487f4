"""Counts and times the Data_Exchange cycles of one station."""


class Cycles:
    """A run is an unbroken series of them. The time between two runs is no cycle time."""

    def __init__(self) -> None:
        self.count = 0
        self.last_at = 0.0
        self.is_running = False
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
        if self.is_running:
            return seconds + self.last_at - self._run_began_at, intervals + self.count - self._run_began_with
        return seconds, intervals
