"""Reads one line of a text log by itself, with no knowledge of the others: padded hex among any words."""

import re
from collections import Counter
from typing import NamedTuple

from profitool.capture.log_times import find_stamp, seconds_of, without_dates
from profitool.fdl.telegram import TelegramError, frame_size

_COMMENT = re.compile(r"^\s*(?:#|;|--\s)|//|#(?![0-9a-f]+\b)", re.I)
_NOTED_DAMAGE = re.compile(r"\s*#\s*BAD\b.*:(.*)")
_OFFSET = re.compile(r"\s*(?:(?:0x)?[0-9a-f]{4,8}:\s|0[0-9a-f]{3,7}\s+(?=[0-9a-f]{2}(?:\s|$)))", re.I)
_WORD = r"(?:(?:[0-9a-f]{2})+h?|(?:0x|\$|(?:b#)?16#)(?:[0-9a-f]{2})+|0x[0-9a-f]|(?:\\x[0-9a-f]{2})+)(?![\w#]|\.\w)"
_SEPARATOR = r"""[\s,;:\[\]"-]+"""
_RUN = re.compile(rf"(?<![\w.#]){_WORD}(?:{_SEPARATOR}{_WORD})*", re.I)
_SEPARATORS = re.compile(f"({_SEPARATOR})")
_MARKS, _DIGITS = re.compile(r"0x|(?:b#)?16#", re.I), re.compile(r"[0-9a-f]+", re.I)
_SENT = re.compile(r"\b(?:tx|txd|sent|send|out|write)\b|->|>>|→|(?:^|\s)>", re.I)
_RECEIVED = re.compile(r"\b(?:rx|rxd|recv|received|in|read)\b|<-|<<|←|(?:^|\s)<", re.I)
_LETTERS = re.compile(r"[^\W\d_]{2}")
_MARKED = re.compile(
    r"\b(?:tx|txd|rx|rxd|sent|recv|received|req|request|res|resp|response|reply|ack|sc)\b|[<>←→]", re.I
)


class LogLine(NamedTuple):
    data: bytes = b""
    time: float | None = None
    words: str = ""  # what stands before the bytes, without the time
    damaged: bool = False  # the log itself says so
    in_dump: bool = False  # it starts with an offset, as the lines of a hex dump do

    @property
    def is_marked(self) -> bool:
        return bool(_MARKED.search(self.words))

    @property
    def received(self) -> bool:
        return bool(_RECEIVED.search(self.words))

    @property
    def sent(self) -> bool:
        return not self.received and bool(_SENT.search(self.words))


def read_line(text: str) -> LogLine | None:
    """None for a comment or an empty line. A line that holds no bytes comes back with empty `data`."""
    if comment := _COMMENT.search(text):
        if (noted := _NOTED_DAMAGE.match(text)) and (run := _RUN.fullmatch(noted[1].strip())):
            return LogLine(_bytes_of(run[0]), damaged=True)
        text = text[: comment.start()]
    if not text or text.isspace():
        return None
    if offset := _OFFSET.match(text):
        text = text[offset.end() :]
    text = without_dates(text)
    stamp = find_stamp(text)
    if stamp:
        text = f"{text[: stamp.start()]}|{text[stamp.end() :]}"
    data, start = _telegram_bytes(text)
    if data and stamp and text[start : stamp.start()].strip().isdigit() and not _has_frame_size(data):
        data = b""  # a row's number before its time
    # A bare number after the bytes is more likely a duration than the time.
    timed = stamp and (stamp["seconds"] or (data and stamp.start() < start))
    return LogLine(data, seconds_of(stamp) if stamp and timed else None, text[:start], in_dump=bool(offset))


def _telegram_bytes(text: str) -> tuple[bytes, int]:
    """The likeliest run of hex, and where it starts: the first that has a frame's size, else the longest."""
    best, best_run = b"", None
    for run in _RUN.finditer(text):
        data = _bytes_of(run[0])
        if not _has_frame_size(data):
            data = _bytes_of(_without_labels(run[0]))
        if _has_frame_size(data):
            best, best_run = data, run
            break
        if len(data) >= len(best):
            best, best_run = data, run
    if best_run is None or _is_prose(text, best_run, best):
        return b"", 0
    return best, best_run.start()


def _is_prose(text: str, run: re.Match[str], data: bytes) -> bool:
    """Numbers in a sentence, as in `slave 10` or `baud 187500`, are not bytes from the bus."""
    if len(data) >= 3 and (_has_frame_size(data) or len(_SEPARATORS.findall(run[0])) >= 2 or len(data) > 8):
        return False
    before, after = text[: run.start()], text[run.end() :]
    if not _LETTERS.search(before):
        return not _has_frame_size(data) and bool(_LETTERS.match(after.lstrip(" ") if after[:2] != "  " else ""))
    if _has_frame_size(data):
        return not _MARKED.search(before) and before.rstrip(" ")[-1:].isalpha() and bool(_LETTERS.search(after))
    return not _MARKED.search(before[-16:]) or bool(_LETTERS.search(after))


def _without_labels(run: str) -> str:
    """Drop the columns beside the bytes, such as a line number or a length, which are set apart from them."""
    parts = _SEPARATORS.split(run)
    for first, last in ((2, None), (0, -2), (2, -2)):
        inner = "".join(parts[first:last])
        numbered = not first or (len(parts) > 2 and parts[0].isdigit() and (parts[1] != " " or len(parts[0]) > 2))
        counted = not last or (len(parts) > 2 and parts[-1].isdigit() and parts[-2].strip(" "))
        if inner and numbered and counted and _has_frame_size(_bytes_of(inner)):
            return inner
    if len(parts) < 5:
        return run
    usual_separator = Counter(parts[1::2]).most_common(1)[0][0]
    usual_width = Counter(map(len, parts[::2])).most_common(1)[0][0]
    while len(parts) > 2 and (parts[1] != usual_separator or len(parts[0]) > usual_width) and parts[0].isdigit():
        del parts[:2]
    while len(parts) > 2 and parts[-2] != usual_separator and parts[-2].strip(" ") and parts[-1].isdigit():
        del parts[-2:]
    return "".join(parts)


def _bytes_of(run: str) -> bytes:
    try:
        return bytes.fromhex(run)
    except ValueError:
        return bytes.fromhex("".join(digits.zfill(2) for digits in _DIGITS.findall(_MARKS.sub(" ", run))))


def _has_frame_size(data: bytes) -> bool:
    return size_of_first_frame(data) == len(data)


def size_of_first_frame(data: bytes) -> int | None:
    try:
        return frame_size(data)
    except TelegramError:
        return None
