"""Cuts a byte stream into telegrams, wherever the adapter happened to split it."""

from typing import NamedTuple

from profitool.fdl.telegram import Kind, Telegram, TelegramError, frame_size, parse

_UNCHECKED = frozenset({Kind.TOKEN, Kind.SHORT_ACK})


class Damaged(NamedTuple):
    """Bytes that are no telegram: noise, or a frame that was hit."""

    raw: bytes


class FrameReader:
    """After damage only a frame with a checksum is believed, since `E5` and `DC` also occur inside frames."""

    def __init__(self) -> None:
        self._pending = b""
        self._damaged = bytearray()

    def feed(self, data: bytes) -> list[Telegram | Damaged]:
        return self._cut(self._pending + data, at_end=False)

    def flush(self) -> list[Telegram | Damaged]:
        """Call when the line has fallen idle: what is still incomplete will stay so."""
        return self._cut(self._pending, at_end=True) + self._take_damaged()

    def _cut(self, data: bytes, at_end: bool) -> list[Telegram | Damaged]:
        items: list[Telegram | Damaged] = []
        start = 0
        while start < len(data):
            try:
                size = frame_size(data, start)
                if (size is None or start + size > len(data)) and not at_end:
                    break
                telegram = parse(data[start : start + (size or 1)])
            except TelegramError:
                telegram = None
            if telegram is None or size is None or (self._damaged and telegram.kind in _UNCHECKED):
                self._damaged.append(data[start])
                start += 1
            else:
                items += [*self._take_damaged(), telegram]
                start += size
        self._pending = data[start:]
        return items

    def _take_damaged(self) -> list[Telegram | Damaged]:
        raw = bytes(self._damaged)
        self._damaged.clear()
        return [Damaged(raw)] if raw else []
