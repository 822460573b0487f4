"""Read a text log: one telegram a line, several on a line, or wrapped over many."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from profitool.base.files import wide_encoding
from profitool.capture.log_line import LogLine, read_line
from profitool.capture.records import UNTIMED, Record
from profitool.capture.source import Source
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram

_DAY_S = 86_400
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
        self._previous = LogLine()
        self._line_number = 0

    def batches(self) -> Iterator[list[Record]]:
        for lines in self._lines():
            batch: list[Record] = []
            for text in lines:
                self._line_number += 1
                self._read(text, batch)
            yield batch
        yield [(self._time, item) for item in self._reader.flush()]

    def _lines(self) -> Iterator[list[str]]:
        head = next(self._chunks)
        characters = codecs.getincrementaldecoder(wide_encoding(head) or "utf-8")(errors="replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        rest = ""
        for chunk in itertools.chain([head], self._chunks):
            *lines, rest = _BLANKS.sub(" ", rest + decoder.decode(chunk)).split("\n")
            yield lines
            if len(rest) > _LONGEST_LINE:  # a whole capture on one line is read as if it were wrapped
                cut = max(rest.rfind(" "), rest.rfind(",")) + 1 or len(rest) & ~1
                yield [rest[:cut]]
                rest = rest[cut:]
                self._line_number -= 1
        yield [_BLANKS.sub(" ", rest + decoder.decode(b"", final=True))]

    def _read(self, text: str, batch: list[Record]) -> None:
        try:
            line: LogLine | None = LogLine(bytes.fromhex(text))
        except ValueError:
            line = None
        # Anything but one plain telegram may begin with a line number or an offset.
        if line is None or not (telegram := self._reader.whole(line.data)):
            if (line := read_line(text)) is None or (self._previous.in_dump and _SIZE_OF_DUMP.fullmatch(text)):
                return
            telegram = self._reader.whole(line.data)
        before = self._time
        if line.time is not None:
            self._set_time(line.time)
        if not line.data:
            self._count_unused()
            return
        if line.damaged or (telegram and self._stands_alone(line)):
            batch += [(before, item) for item in self._reader.flush()]
            if not self._is_echo(line):
                batch.append((self._time, self._item(line, telegram)))
        else:
            batch += [(self._time, item) for item in self._reader.feed(line.data)]
        self._previous = line

    @staticmethod
    def _item(line: LogLine, telegram: Telegram | None) -> Telegram | Damaged:
        return Damaged(line.data) if line.damaged or telegram is None else telegram

    def _stands_alone(self, line: LogLine) -> bool:
        """`E5` or a token on a line of its own may yet be the middle of a wrapped telegram."""
        return len(line.data) >= _SHORTEST_CHECKED_FRAME or not self._reader.inside_frame

    def _is_echo(self, line: LogLine) -> bool:
        """Many adapters return what they send, which would pass for a retry."""
        return line.data == self._previous.data and line.received and self._previous.sent

    def _set_time(self, stamp: float) -> None:
        time = stamp + self._midnights_s
        if stamp < _DAY_S and _DAY_S / 2 < self._time - time < _DAY_S:
            self._midnights_s += _DAY_S
            time += _DAY_S
        if time < self._time:
            self.facts.times_in_order = False
        self._time = time

    def _count_unused(self) -> None:
        self.facts.unused_lines += 1
        if len(self.facts.first_unused_lines) < _UNUSED_LINES_NAMED:
            self.facts.first_unused_lines.append(self._line_number)
