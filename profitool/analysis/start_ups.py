"""Tells a start-up loop from a station that is merely started again now and then."""

from profitool.analysis.cycles import Cycles
from profitool.dp.master_events import Cause

_STARTS_IN_A_LOOP = 3
_EXCHANGES_OF_A_GOOD_START = 5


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
