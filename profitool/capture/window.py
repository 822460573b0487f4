"""Keeps a night's recording small: only what surrounds each event gets through."""

from collections import deque

from profitool.capture.records import Gap, Record

DEFAULT_AROUND = 1000
MAX_AROUND = 100_000
_ONE_LEFT_OUT = Gap(1, is_chosen=True)


class Window:
    """Lets through the `around` records before an event, its own, and as many after. With None it is always open."""

    def __init__(self, around: int | None) -> None:
        self._around = around
        self._held: deque[Record] = deque()
        self._gap: Gap | None = None  # for all that went before the held records
        self._still_wanted = 0

    @property
    def is_open(self) -> bool:
        return self._around is None or self._still_wanted > 0

    def open(self) -> list[Record]:
        """The next record is an event. Returns those that were held."""
        held = list(self._held)
        self._held.clear()
        self._still_wanted = 1 + (self._around or 0)
        return [each for record in held for each in self._let_through(record)]

    def sift(self, record: Record, is_wanted: bool = True) -> list[Record]:
        """The records to store now. One that is not wanted leaves a gap."""
        if not is_wanted:
            record = record[0], _ONE_LEFT_OUT
        if self.is_open:
            self._still_wanted -= 1
            return self._let_through(record)
        self._held.append(record)
        if len(self._held) > (self._around or 0):
            item = self._held.popleft()[1]
            self._widen_gap(item if isinstance(item, Gap) else _ONE_LEFT_OUT)
        return []

    def _let_through(self, record: Record) -> list[Record]:
        if isinstance(record[1], Gap):
            self._widen_gap(record[1])
            if record[1].is_chosen:
                return []
        gap, self._gap = self._gap, None
        before: list[Record] = [] if gap is None else [(record[0], gap)]
        return before if isinstance(record[1], Gap) else [*before, record]

    def _widen_gap(self, gap: Gap) -> None:
        self._gap = gap if self._gap is None else self._gap.joined(gap)
