"""Read a text log: one telegram a line, several on a line, or wrapped over many."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from profitool.base.files import wide_encoding
from profitool.capture.log_line import USUAL_LINE, LogLine, read_line
from profitool.capture.records import DAY_S, UNTIMED, Record
from profitool.capture.source import Source
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram

_LONGEST_LINE = 16_384
_UNUSED_LINES_NAMED = 5
_SHORTEST_CHECKED_FRAME = 6
# Only hex and times matter, and those are ASCII. So no code page need be guessed: its letters become blanks.
_BLANKS = re.compile(r"[\ufeff\ufffd\u200b\x1a\x00]|\x1b\[[\d;]*m")
_SIZE_OF_DUMP = re.compile(r"[0-9a-f]{7,8}")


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
        if not (usual := USUAL_LINE.match(text)):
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
