"""Keep only the telegrams around an event, so that a night's recording stays small."""

from collections import deque

from profitool.capture.records import Gap, Record

DEFAULT_AROUND = 1000
MAX_AROUND = 100_000


class Trigger:
    """A ring buffer that lets through the `around` records before each event and as many after it."""

    def __init__(self, around: int) -> None:
        self._around = around
        self._ring: deque[Record] = deque(maxlen=around)
        self._left_out = 0
        self._still_wanted = 0

    def sift(self, record: Record, event: bool) -> list[Record]:
        """The records to store now."""
        if event:
            kept = [*self._ring, record]
            if self._left_out:
                kept.insert(0, (kept[0][0], Gap(self._left_out)))
            self._ring.clear()
            self._left_out = 0
            self._still_wanted = self._around
            return kept
        if self._still_wanted:
            self._still_wanted -= 1
            return [record]
        if len(self._ring) == self._around:
            self._left_out += 1
        self._ring.append(record)
        return []
