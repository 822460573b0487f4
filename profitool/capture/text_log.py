"""Reads a text log, whatever wrote it: one telegram a line, several on a line, or wrapped over many."""

import codecs
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from profitool.base.files import wide_encoding
from profitool.base.hexbytes import parse_hex
from profitool.capture.records import DAY_S, UNTIMED, Record, Source
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram, TelegramError, frame_size

_LONGEST_LINE = 16_384
_UNUSED_LINES_NAMED = 5
_SHORTEST_CHECKED_FRAME = 6
# Only hex and times matter, and those are ASCII. So no code page need be guessed: its letters become blanks.
_BLANKS = re.compile(r"[\ufeff\ufffd\u200b\x1a\x00]|\x1b\[[\d;]*m")
_SIZE_OF_DUMP = re.compile(r"[0-9a-f]{7,8}")

_COMMENT = re.compile(r"^\s*(?:#|;|--\s)|//|#(?![0-9a-f]+\b)", re.I)
_NOTED_DAMAGE = re.compile(r"\s*#\s*BAD\b.*:(.*)")
_DATE_OR_LENGTH = re.compile(
    r"""(?<![\w.:-])(?:
        \d{4}([-/.])\d\d?\1\d\d?T? | \d\d?([/.])\d\d?\2\d\d(?:\d\d)? | \d\d?-\d\d?-\d{4}(?!\w)
      | (?:len|length|size|count)[=:]\ ?\d+
    )""",
    re.X,
)
_TIME = re.compile(
    r"""(?<![\w.])(?<!\w\w:)(?:
        (?:(?P<hours>\d\d?):)(?P<minutes>\d\d):(?P<seconds>\d\d)(?:(?:[.]|[,:](?=\d{3}))(?P<fraction>\d{1,9}))?
        (?:Z|[+-]\d\d:?\d\d)?(?:\s?(?P<half>[AP]M))?(?!\w|:\w\w(?:\W|$))
      | (?:(?P<only_minutes>\d{1,4}):)?(?P<number>\d{1,16}(?:\.\d{1,9}|,\d{3,9}|(?=\s?[mµμu]s\b)))
        \s?(?P<unit>[mµμu]?s\b)?(?![\w.])
    )""",
    re.X,
)
_UNITS_S = {"m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_OFFSET = re.compile(r"\s*(?:(?:0x)?[0-9a-f]{4,8}:\s|0[0-9a-f]{3,7}\s+(?=[0-9a-f]{2}(?:\s|$)))", re.I)
_WORD = r"(?:(?:[0-9a-f]{2})+h?|(?:0x|\$|(?:b#)?16#)(?:[0-9a-f]{2})+|0x[0-9a-f]|(?:\\x[0-9a-f]{2})+)(?![\w#]|\.\w)"
_SEPARATOR = r"""[\s,;:\[\]"-]+"""
_RUN = re.compile(rf"(?<![\w.#]){_WORD}(?:{_SEPARATOR}{_WORD})*", re.I)
_SEPARATORS = re.compile(f"({_SEPARATOR})")
_SENT = re.compile(r"\b(?:tx|txd|sent|send|out|write)\b|->|>>|→|(?:^|\s)>", re.I)
_RECEIVED = re.compile(r"\b(?:rx|rxd|recv|received|in|read)\b|<-|<<|←|(?:^|\s)<", re.I)
_LETTERS = re.compile(r"[^\W\d_]{2}")
_MARKED = re.compile(
    r"\b(?:tx|txd|rx|rxd|sent|recv|received|req|request|res|resp|response|reply|ack|sc)\b|[<>←→]", re.I
)

# A time, a few words and the bytes. Where those are one whole telegram, `read_line` finds the same, but far slower.
_USUAL_LINE = re.compile(
    r"""[\[\s]*+(?:\d{4}-\d\d-\d\d[ T])?+
        (?:(?:(\d\d):(\d\d):(\d\d(?:\.\d{1,9})?) | (\d{1,10}\.\d{1,9}))(?:[\]:>]?\s++|[;,]))?+
        (?:(?![A-Fa-f][0-9A-Fa-f]+h?\b|[AP]M\b|[mu]?s\b)[A-Za-z<>][-A-Za-z_<>:]*+[\s;,]++|\[[RT]X\]\s++)*+
        ([^\#]*)""",
    re.X,
)


class LogLine(NamedTuple):
    data: bytes = b""
    time: float | None = None
    words: str = ""  # what stands before the bytes, without the time
    damaged: bool = False  # the log itself says so
    in_dump: bool = False  # it starts with an offset, as the lines of a hex dump do

    @property
    def received(self) -> bool:
        return bool(_RECEIVED.search(self.words))

    @property
    def sent(self) -> bool:
        return not self.received and bool(_SENT.search(self.words))


class TextLog(Source):
    FORMAT = "text"

    def __init__(self, name: str, chunks: Iterator[bytes]) -> None:
        super().__init__(name, chunks)
        self._time = UNTIMED
        self._midnights_s = 0
        self._line_number = 0
        self._wrapped = False  # the frame reader may hold bytes from earlier lines
        self._previous: tuple[str, Telegram | None] = "", None  # the last line with bytes

    def batches(self) -> Iterator[list[Record]]:
        for lines in self._lines():
            batch: list[Record] = []
            for text in lines:
                self._line_number += 1
                if self._wrapped or not self._read_usual(text, batch):
                    self._read_any(text, batch)
            yield batch
        yield self._at_end(self._time)

    def _lines(self) -> Iterator[list[str]]:
        head = next(self._chunks)
        characters = codecs.getincrementaldecoder(wide_encoding(head) or "utf-8")(errors="replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        rest = ""
        for chunk in itertools.chain([head], self._chunks):
            *lines, rest = _blanked(rest + decoder.decode(chunk)).split("\n")
            yield lines
            if len(rest) > _LONGEST_LINE:  # a whole capture on one line is read as if it were wrapped
                cut = max(rest.rfind(" "), rest.rfind(",")) + 1 or len(rest) & ~1
                yield [rest[:cut]]
                rest = rest[cut:]
                self._line_number -= 1
        yield [_blanked(rest + decoder.decode(b"", final=True))]

    def _read_usual(self, text: str, batch: list[Record]) -> bool:
        """The fast path, for the form that programs write long logs in. It changes no result."""
        if not (usual := _USUAL_LINE.match(text)):
            return False
        hours, minutes, clock_seconds, seconds, digits = usual.groups()
        try:
            telegram = self._reader.whole(bytes.fromhex(digits))
        except ValueError:
            return False
        if telegram is None or telegram == self._previous[1]:
            return False
        if hours:
            self._set_time(int(hours) * 3600 + int(minutes) * 60 + float(clock_seconds))
        elif seconds:
            self._set_time(float(seconds))
        batch.append((self._time, telegram))
        self._previous = text, telegram
        return True

    def _read_any(self, text: str, batch: list[Record]) -> None:
        line = read_line(text)
        if line is None or (_SIZE_OF_DUMP.fullmatch(text) and self._previous_line().in_dump):
            return
        before = self._time
        if line.time is not None:
            self._set_time(line.time)
        if not line.data:
            self._count_unused()
            return
        telegram = None if line.damaged else self._reader.whole(line.data)
        self._wrapped = not (line.damaged or (telegram and self._stands_alone(line)))
        if self._wrapped:
            batch += [(self._time, item) for item in self._reader.feed(line.data)]
        else:
            batch += [(before, item) for item in self._reader.flush()]
            if not self._is_echo(line, telegram):
                batch.append((self._time, telegram or Damaged(line.data)))
        self._previous = text, telegram

    def _previous_line(self) -> LogLine:
        return read_line(self._previous[0]) or LogLine()

    def _stands_alone(self, line: LogLine) -> bool:
        """`E5` or a token on a line of its own may yet be the middle of a wrapped telegram."""
        return len(line.data) >= _SHORTEST_CHECKED_FRAME or not self._reader.inside_frame

    def _is_echo(self, line: LogLine, telegram: Telegram | None) -> bool:
        """Many adapters return what they send, which would pass for a retry."""
        return telegram is not None and telegram == self._previous[1] and line.received and self._previous_line().sent

    def _set_time(self, stamp: float) -> None:
        time = stamp + self._midnights_s
        if time < self._time:
            if stamp < DAY_S and DAY_S / 2 < self._time - time < DAY_S:
                self._midnights_s += DAY_S
                time += DAY_S
            else:
                self.facts.times_in_order = False
        self._time = time

    def _count_unused(self) -> None:
        self.facts.unused_lines += 1
        if len(self.facts.first_unused_lines) < _UNUSED_LINES_NAMED:
            self.facts.first_unused_lines.append(self._line_number)


def _blanked(text: str) -> str:
    is_clean = text.isascii() and not any(control in text for control in "\x00\x1a\x1b")
    return text if is_clean else _BLANKS.sub(" ", text)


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
    text = _DATE_OR_LENGTH.sub(" ", text)
    stamp = _TIME.search(text)
    if stamp:
        text = f"{text[: stamp.start()]}|{text[stamp.end() :]}"
    data, start = _telegram_bytes(text)
    # A bare number after the bytes is more likely a duration than the time.
    timed = stamp and (stamp["seconds"] or (data and stamp.start() < start))
    return LogLine(data, _seconds(stamp) if stamp and timed else None, text[:start], in_dump=bool(offset))


def _seconds(stamp: re.Match[str]) -> float:
    if number := stamp["number"]:
        unit = _UNITS_S.get((stamp["unit"] or "s")[0], 1.0)
        return float(number.replace(",", ".")) * unit + int(stamp["only_minutes"] or 0) * 60
    hours = int(stamp["hours"])
    if half := stamp["half"]:
        hours = hours % 12 + (12 if half == "PM" else 0)
    return hours * 3600 + int(stamp["minutes"]) * 60 + float(f"{stamp['seconds']}.{stamp['fraction'] or 0}")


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
        return parse_hex(run)


def _has_frame_size(data: bytes) -> bool:
    try:
        return frame_size(data) == len(data)
    except TelegramError:
        return False
