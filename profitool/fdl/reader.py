"""Cuts a byte stream into telegrams, wherever the adapter happened to split it."""

import re
from typing import NamedTuple
from zlib import adler32

from profitool.fdl.telegram import (
    END_DELIMITER,
    FIXED_SIZES,
    LONGEST_FRAME_BYTES,
    MAX_LE,
    Kind,
    Telegram,
    TelegramError,
    frame_size,
    parse,
)

UNCHECKED = frozenset({Kind.TOKEN, Kind.SHORT_ACK})  # they have no checksum
START_DELIMITER = re.compile(b"[%s]" % re.escape(bytes(Kind)))
CHECKED_START = re.compile(b"[%s]" % re.escape(bytes(set(Kind) - UNCHECKED)))

_SD2 = Kind.SD2
_SD2_HEADERS = {length + 6: bytes((_SD2, length, length, _SD2)) for length in range(4, MAX_LE + 1)}  # by frame size
_SIZES = [FIXED_SIZES.get(first, 0) for first in range(256)]
_TOKEN_PASSED_ON = re.compile(rb"\xDC(.).\xDC(.)\1\xDC.\2", re.DOTALL)
_TOKEN_BYTES, _TOKEN_PASSED_ON_BYTES = 3, 9
_IDLE_NOISE, _IDLE_NOISE_BYTES = b"\x00\xff", 3  # what a line without bias gives between frames
_FRAMES_REMEMBERED = 4096
_CUT_OFF = "cut off"
_new_tuple = tuple.__new__  # spares the Python code of a NamedTuple's constructor


class Damaged(NamedTuple):
    """Bytes that are no telegram: noise, or a frame that was hit."""

    raw: bytes

    @property
    def is_cut_off(self) -> bool:
        return self.reason == _CUT_OFF

    @property
    def reason(self) -> str:
        try:
            size = frame_size(self.raw)
        except TelegramError:
            return "bad header" if self.raw[0] == _SD2 else "no frame"
        if size is None or len(self.raw) < size:
            return _CUT_OFF
        if self.raw[0] in UNCHECKED:
            return "no frame"
        if self.raw[size - 1] != END_DELIMITER:
            return "no end delimiter"
        body = self.raw[4 if self.raw[0] == _SD2 else 1 : size - 2]
        return "bad checksum" if sum(body) & 0xFF != self.raw[size - 2] else "malformed"


class _Parsed(dict[bytes, Telegram | None]):
    """The telegram that some bytes are, or None. A bus repeats most of its frames, so they are remembered."""

    def __init__(self, in_stream: bool) -> None:
        self._in_stream = in_stream

    def __missing__(self, raw: bytes) -> Telegram | None:
        # Frames that do not repeat are nearly all Data_Exchange, so that form is spared the general parser.
        # The low half of Adler-32 is the sum of a frame's bytes, and several times as fast as sum().
        if (
            raw[:4] == _SD2_HEADERS.get(len(raw))
            and raw[4] | raw[5] < 0x80
            and raw[-1] == END_DELIMITER
            and raw[-2] == adler32(raw[4:-2], 0) & 0xFF
        ):
            telegram = _new_tuple(Telegram, (_SD2, raw[4], raw[5], raw[6], None, None, raw[7:-2]))
        elif not raw or (len(raw) > _TOKEN_BYTES and raw[-1] != END_DELIMITER):
            return None  # as `parse` would find, but a dump asks this of every row
        elif self._in_stream and raw[0] == Kind.TOKEN and CHECKED_START.search(raw):
            return None  # a token to or from 16 or 104 may be a stray DC and the start of a frame
        else:
            try:
                telegram = parse(raw)
            except TelegramError:
                return None
        if len(self) > _FRAMES_REMEMBERED:
            self.clear()
        self[raw] = telegram
        return telegram


class _UndecidedError(Exception):
    """Only bytes that have not arrived yet can tell what these are."""


class FrameReader:
    """After damage only a frame with a checksum is believed, since `E5` and `DC` also occur inside frames.

    The result never depends on how the stream was split.
    """

    def __init__(self) -> None:
        self.whole = _Parsed(in_stream=False).__getitem__  # the telegram that some bytes are, first to last, or None
        self._beyond_doubt = _Parsed(in_stream=True).__getitem__
        self._pending = b""
        self._damaged = bytearray()
        self._lost_bytes = 0  # since the last frame

    @property
    def inside_frame(self) -> bool:
        return bool(self._pending)

    def feed(self, data: bytes) -> list[Telegram | Damaged]:
        return self._cut(self._pending + data, at_end=False)

    def flush(self) -> list[Telegram | Damaged]:
        """Call when the line has fallen idle: what is still incomplete will stay so."""
        if not self._pending and not self._lost_bytes:
            return []
        items = self._cut(self._pending, at_end=True)
        self._end_damage(items)
        return items

    def _cut(self, data: bytes, at_end: bool) -> list[Telegram | Damaged]:
        items: list[Telegram | Damaged] = []
        start = 0
        while True:
            if not self._lost_bytes:
                start = self._take_good_frames(data, start, items)
            if start >= len(data):
                break
            try:
                start = self._take_with_care(data, start, at_end, items)
            except _UndecidedError:
                break
        self._pending = data[start:]
        return items

    def _take_good_frames(self, data: bytes, start: int, items: list[Telegram | Damaged]) -> int:
        whole, append, last = self._beyond_doubt, items.append, len(data) - 1
        while start < last:
            end = start + (_SIZES[data[start]] or data[start + 1] + 6)
            if (telegram := whole(data[start:end])) is None:
                break
            append(telegram)
            start = end
        return start

    def _take_with_care(self, data: bytes, start: int, at_end: bool, items: list[Telegram | Damaged]) -> int:
        """Take one frame, good or hit, or the bytes up to where the next could start."""
        end = start + _size_at(data, start, at_end)
        telegram = self.whole(data[start:end]) if end > start else None
        if telegram and (telegram.kind not in UNCHECKED or self._trusts_unchecked(data, start, end, at_end)):
            self._end_damage(items)
            items.append(telegram)
        elif end > start and data[start] not in UNCHECKED and self._is_hit_frame(data, start, end, at_end):
            self._end_damage(items)
            items.append(Damaged(data[start:end]))
        else:
            following = START_DELIMITER.search(data, start + 1)
            end = following.start() if following else len(data)
            self._add_damage(data[start:end], items)
        return end

    def _trusts_unchecked(self, data: bytes, start: int, end: int, at_end: bool) -> bool:
        if self._overlaps_good_frame(data, start, end, at_end):
            return False
        if self._lost_bytes <= _IDLE_NOISE_BYTES:
            return not self._damaged.strip(_IDLE_NOISE)
        if self._lost_bytes < LONGEST_FRAME_BYTES or data[start] != Kind.TOKEN:
            return False
        # Masters without slaves may send nothing but tokens, and no frame is this long.
        if len(data) - start < _TOKEN_PASSED_ON_BYTES and not at_end:
            raise _UndecidedError
        return bool(_TOKEN_PASSED_ON.match(data, start))

    def _is_hit_frame(self, data: bytes, start: int, end: int, at_end: bool) -> bool:
        """Whether this is one frame with a wrong checksum, rather than a stump that a good frame's 16 completes."""
        if data[end - 1] != END_DELIMITER or (self._lost_bytes and data[start] != _SD2):
            return False
        return not self._overlaps_good_frame(data, start, end, at_end)

    def _overlaps_good_frame(self, data: bytes, start: int, end: int, at_end: bool) -> bool:
        for inner in CHECKED_START.finditer(data, start + 1, end):
            inner_end = inner.start() + _size_at(data, inner.start(), at_end)
            if inner_end >= end and self.whole(data[inner.start() : inner_end]):
                return True
        return False

    def _add_damage(self, raw: bytes, items: list[Telegram | Damaged]) -> None:
        self._lost_bytes += len(raw)
        self._damaged += raw
        while len(self._damaged) > LONGEST_FRAME_BYTES:  # endless noise is reported as it comes
            items.append(Damaged(bytes(self._damaged[:LONGEST_FRAME_BYTES])))
            del self._damaged[:LONGEST_FRAME_BYTES]

    def _end_damage(self, items: list[Telegram | Damaged]) -> None:
        if self._damaged:
            items.append(Damaged(bytes(self._damaged)))
        self._damaged.clear()
        self._lost_bytes = 0


def _size_at(data: bytes, start: int, at_end: bool) -> int:
    """The size of the frame whose header stands here, if all of it has arrived; 0 if there can be none."""
    try:
        size = frame_size(data, start)
    except TelegramError:
        return 0
    if size is not None and start + size <= len(data):
        return size
    if at_end:
        return 0
    raise _UndecidedError


def telegrams_in(raw: bytes) -> list[Telegram | Damaged]:
    """All that pasted bytes hold."""
    reader = FrameReader()
    items = reader.feed(raw) + reader.flush()
    # With no good telegram at all, the parser says what is wrong.
    return items if any(isinstance(item, Telegram) for item in items) else [parse(raw)]
