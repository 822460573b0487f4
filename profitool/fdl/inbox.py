"""What a master hears between one request and the next.

A listener may wait for the next frame before it believes the last one. A master may not: it has to act on a reply
at once, even on one that stands behind noise which looks like the start of a longer frame.
"""

from profitool.fdl.reader import CHECKED_START, START_DELIMITER, UNCHECKED, Damaged
from profitool.fdl.telegram import FIXED_SIZES, Kind, Telegram, TelegramError, frame_size, parse

_NOISE_BYTES = 4  # more than these could be a frame
_SHORTEST_SD2 = 10
_TOKEN = Kind.TOKEN


class Inbox:
    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes, reply_is_due: bool = False) -> list[Telegram | Damaged]:
        """While a reply is due, `DC 10` and `DC 68` are a stray byte and its start, not a token to 16 or 104."""
        data = self.pending + data
        if reply_is_due and len(data) > 1 and data[0] == _TOKEN and CHECKED_START.match(data, 1):
            self.pending = b""
            return [Damaged(data[:1]), *self.feed(data[1:])]
        if data and (telegram := _sole_telegram(data)):  # nearly every exchange ends here
            self.pending = b""
            return [telegram]
        items: list[Telegram | Damaged] = []
        while found := _first_telegram(data):
            start, telegram = found
            items += [Damaged(data[:start]), telegram] if start else [telegram]
            data = data[start + (frame_size(data, start) or 0) :]
        self.pending = data
        return items

    def flush(self) -> list[Damaged]:
        pending, self.pending = self.pending, b""
        return [Damaged(pending)] if pending else []

    @property
    def missing_bytes(self) -> int:
        """How much of the frame now arriving is still to come, as far as its header tells."""
        return _missing_bytes(self.pending)

    @property
    def has_header(self) -> bool:
        """Whether `missing_bytes` is exact, and not merely the least that can be missing."""
        return bool(self.missing_bytes) and frame_size(self.pending) is not None


def _missing_bytes(data: bytes) -> int:
    try:
        return max(0, (frame_size(data) or _SHORTEST_SD2) - len(data)) if data else 0
    except TelegramError:
        return 0


def _sole_telegram(data: bytes) -> Telegram | None:
    try:
        return parse(data) if frame_size(data) == len(data) else None
    except TelegramError:
        return None


def _first_telegram(data: bytes) -> tuple[int, Telegram] | None:
    # The data of a frame that is still arriving may hold what looks like a whole frame.
    last_start = _NOISE_BYTES if _missing_bytes(data) else len(data)
    for delimiter in START_DELIMITER.finditer(data, 0, last_start + 1):
        start = delimiter.start()
        # Without a checksum, a frame counts only behind noise too short and too plain to be a damaged frame.
        behind_noise = start < _NOISE_BYTES and not CHECKED_START.search(data, 0, start)
        telegram = _telegram_at(data, start) if behind_noise or data[start] not in UNCHECKED else None
        if telegram and (telegram.kind not in UNCHECKED or _stands_alone(data, start, telegram)):
            return start, telegram
    return None


def _stands_alone(data: bytes, start: int, telegram: Telegram) -> bool:
    following = data[start + FIXED_SIZES[telegram.kind] :]
    return not following.strip(b"\x00\xff") or (start == 0 and bool(START_DELIMITER.match(following)))


def _telegram_at(data: bytes, start: int) -> Telegram | None:
    try:
        size = frame_size(data, start)
        return parse(data[start : start + size]) if size and start + size <= len(data) else None
    except TelegramError:
        return None
