"""Find a running bus's bit rate by listening: at any other rate, no frame's checksum comes out right."""

import itertools
from collections.abc import Sequence

from profitool.base.errors import BusError
from profitool.capture.records import Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Kind, Telegram
from profitool.line.line import Receiver
from profitool.line.silence import LISTEN_S

# The couplers' rates and the PLCs' usual one come first.
_LIKELIEST_FIRST = (93_750, 45_450, 1_500_000, 500_000, 187_500, 19_200, 9_600, 3_000_000, 6_000_000, 12_000_000)
_GARBAGE_S = 0.4  # long enough for the longest frame at 9.6k
_TOKENS_IN_A_ROW = 6


class RateSearch:
    def __init__(self, receiver: Receiver) -> None:
        self.found = False
        self.garbage: list[Record] = []  # what the last noisy rate gave
        self._receiver = receiver
        others = (rate for rate in _LIKELIEST_FIRST if rate != receiver.baud)
        self._rates = itertools.cycle([*others, receiver.baud])
        self._held: list[Record] = []
        self._tokens = 0
        self._move_on_at = receiver.now() + LISTEN_S

    @property
    def is_due(self) -> bool:
        return self._receiver.now() >= self._move_on_at

    def sift(self, records: Sequence[Record]) -> list[Record]:
        """Take what some bytes gave. Once the rate is proven, everything heard at it comes back."""
        self._move_on_at = min(self._move_on_at, self._receiver.now() + _GARBAGE_S)
        self._held += records
        for _, item in records:
            kind = item.kind if isinstance(item, Telegram) else None
            self._tokens = 0 if kind is None else self._tokens + (kind is Kind.TOKEN)
            self.found |= kind in (Kind.SD1, Kind.SD2, Kind.SD3) or self._tokens >= _TOKENS_IN_A_ROW
        if self.found:
            return list(itertools.dropwhile(lambda record: isinstance(record[1], Damaged), self._held))
        self.garbage = [record for record in self._held if isinstance(record[1], Damaged)][:16] or self.garbage
        return []

    def move_on(self) -> None:
        """Go to the next rate that the adapter can make."""
        self._held, self._tokens = [], 0
        for attempts_left in reversed(range(len(_LIKELIEST_FIRST))):
            try:
                self._receiver.set_baud(next(self._rates))
                break
            except BusError:
                if not attempts_left:
                    raise
        self._move_on_at = self._receiver.now() + LISTEN_S
