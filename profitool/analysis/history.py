"""The last telegrams heard."""

from collections import deque

from profitool.capture.records import UNTIMED, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Kind, Telegram

_RECORDS_REMEMBERED = 1024  # a cycle of the largest bus, and its retries
_EVIDENCE_LINES = 6


class History:
    def __init__(self) -> None:
        self.recent: deque[Record] = deque(maxlen=_RECORDS_REMEMBERED)

    @property
    def now(self) -> float:
        return self.recent[-1][0] if self.recent else UNTIMED

    @property
    def follows_something(self) -> bool:
        """Whether what came just before the newest record was heard too."""
        return len(self.recent) > 1 and not isinstance(self.recent[-2][1], Gap)

    @property
    def follows_damage(self) -> bool:
        return len(self.recent) > 1 and isinstance(self.recent[-2][1], Damaged)

    def back(self, steps: int) -> Telegram | None:
        """The telegram that many places before the newest record."""
        item = self.recent[-1 - steps][1] if steps < len(self.recent) else None
        return item if isinstance(item, Telegram) else None

    def about(self, address: int | None) -> tuple[Record, ...]:
        """The last telegrams to and from one station, or for None the last of all."""
        records = []
        concerned = False
        for record in self.recent:
            item = record[1]
            if isinstance(item, Telegram) and item.kind is not Kind.SHORT_ACK:
                concerned = address in (item.source, item.destination)
            if concerned or address is None:  # what names no station belongs to the telegram before it
                records.append(record)
        return tuple(records[-_EVIDENCE_LINES:])
