"""Reads a text log, whatever wrote it. Its layout is settled on a sample, and the rest is read by that.

`log_layout` finds where the bytes stand, by trying the notations of `log_spellings`. `log_times` finds the time.
`log_columns` reads a log with one byte a row. `log_line` reads a single line that fits no layout.
"""

import codecs
import io
import itertools
import operator
import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import cast

from profitool.base.errors import InputError
from profitool.base.files import wide_encoding
from profitool.base.text import count_of
from profitool.capture.log_columns import ByteColumn, ColumnReader, Found
from profitool.capture.log_layout import ByteRun, Layout, find_layout
from profitool.capture.log_line import LogLine, read_line
from profitool.capture.log_times import times_of
from profitool.capture.records import DAY_S, UNTIMED, Record, Source
from profitool.fdl.reader import UNCHECKED, Damaged
from profitool.fdl.telegram import Telegram

_LONGEST_LINE = 16_384
_PIECE = 2048
_UNUSED_LINES_NAMED = 5
_SHORTEST_CHECKED_FRAME = 6
_SAMPLES_TRIED = 8
_SHAPES_REMEMBERED = 4096
_LINES_FOR_EACH_USED = 20  # a program's log may be mostly sentences, but not to this degree
_DAMAGED_SHARE = 0.75
# Only numbers and times matter, and those are ASCII. So no code page need be guessed: its letters become blanks.
_BLANKS = re.compile(r"[\ufeff\ufffd\u200b\x1a\x00\xa0\u202f]|\x1b\[[\d;]*m")
_MICRO_IN_A_CODE_PAGE = re.compile(r"(?<=[\d (\[_])\ufffd(?=s\b)")
_SIZE_OF_DUMP = re.compile(r"[0-9a-f]{6,8}")
_COLUMN_NUMBERS = re.compile(r"\A((?:.*\n){0,5}?)[^\d\n]+00 01 02 03 04 05 06 07 +08 09 0A 0B 0C 0D 0E 0F.*", re.I)
_BETWEEN_RECORDS = re.compile(r""",(?:(?<=[}\])],) ?(?=[{\[(]["'\d]|bytearray\()|(?<=['"],) ?(?=b['"]))""")
_OPEN_LITERAL = re.compile(r"""[^'"]{0,80}\bb(['"])(?:\\x\w\w|\\[^x]|(?!\1)[^\\]){100,}+(?!\1)""")
_LIKE_BYTES = re.compile(
    r"(?<![\w.])(?:0x)?[0-9a-f]{1,3}([ ,;\t]+)(?:(?:0x)?[0-9a-f]{1,3}\1){4}|(?:\\x[0-9a-f]{2}.{0,3}){3}", re.I
)
_WORDS = re.compile(r"[^\W\d_]{3,}")
_NO_DIGITS = str.maketrans("", "", "0123456789")
_LAYOUT_HINT = (
    "Save the log with whole telegrams, from start delimiter to end delimiter, in hex or in decimal. "
    "A logic analyzer must be set to the bus's rate, with 8 data bits and even parity. "
    "If the lines hold only the data part of each telegram, `profitool decode` reads those."
)


class _Row(Enum):
    TELEGRAM = auto()  # one whole telegram
    PIECE = auto()  # of a stream that is wrapped over the lines
    UNUSUAL = auto()


class TextLog(Source):
    FORMAT = "text"

    def __init__(self, name: str, chunks: Iterator[bytes]) -> None:
        super().__init__(name, chunks)
        self._layout: Layout | None = None
        self._time, self._is_timed, self._midnights_s = UNTIMED, False, 0
        self._first_time: float | None = None  # until the telegrams before the first stamp have been given it
        self._line_number = 0
        self._wrapped = False  # the frame reader may hold bytes from earlier lines
        self._previous: tuple[str, Telegram | None] = "", None  # the last line with bytes
        self._shapes: dict[str, bool] = {}  # whether a line of this shape holds a telegram, or is a sentence
        self._used_lines = self._bytes = self._damaged_bytes = 0
        self._has_checksum = False
        self._damage_is_possible = True  # in this batch; the fast path brings none

    def batches(self) -> Iterator[list[Record]]:
        for batch in self._batches():
            items = [item for _, item in batch] if self._damage_is_possible or not self._has_checksum else []
            self._damaged_bytes += sum(len(item.raw) for item in items if type(item) is Damaged)
            self._has_checksum |= any(type(item) is Telegram and item.kind not in UNCHECKED for item in items)
            if self._first_time is not None and batch:
                untimed = len(list(itertools.takewhile(lambda record: record[0] == UNTIMED, batch)))
                batch[:untimed] = [(self._first_time, item) for _, item in batch[:untimed]]
                self._first_time = None
            yield batch

    def require_understood(self) -> None:
        """What little is left of a log in an unknown layout says nothing about the bus, neither good nor bad."""
        used, unused = self._used_lines, self.facts.unused_lines
        if not used:
            raise InputError(f"{self.name} could not be read: it holds no telegram in hex or decimal.", _LAYOUT_HINT)
        if self._damaged_bytes > _DAMAGED_SHARE * self._bytes:
            good = self._bytes - self._damaged_bytes
            cause = f"{f'only {good}' if good else 'none'} of the {count_of(self._bytes, 'byte')} in it form telegrams"
        elif self.facts.unread_lines > used or unused > used * (_LINES_FOR_EACH_USED if self._has_checksum else 1):
            cause = f"bytes were found in only {used} of its {used + unused} lines"
        else:
            return
        raise InputError(f"{self.name} could not be read: {cause}.", _LAYOUT_HINT)

    def _batches(self) -> Iterator[list[Record]]:
        blocks = self._lines()
        first_rows: list[str] = []
        for tried, lines in enumerate(blocks):
            first_rows = first_rows or lines
            if self._layout is None and tried < _SAMPLES_TRIED:
                self._layout = find_layout(first_rows, lines)
            batch: list[Record] = []
            self._damage_is_possible = False
            if self._layout is None:
                for text in lines:
                    self._line_number += 1
                    self._read_with_care(text, batch)
            elif isinstance(self._layout.place, ByteRun):
                self._read_runs(self._layout, self._layout.place, lines, batch)
            else:
                self._damage_is_possible = True
                yield [(self._time, item) for item in self._reader.flush()]
                yield from self._read_column(self._layout, self._layout.place, itertools.chain([lines], blocks))
                return
            yield batch
        self._damage_is_possible = True
        yield self._at_end(self._time)

    def _lines(self) -> Iterator[list[str]]:
        head = next(self._chunks)
        characters = codecs.getincrementaldecoder(wide_encoding(head) or "utf-8")(errors="replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        rest, is_one_list = "", None
        for chunk, following in itertools.pairwise(itertools.chain([head], self._chunks, [b""])):
            text = _blanked(rest + decoder.decode(chunk, final=not following))
            if is_one_list is None:
                text = _COLUMN_NUMBERS.sub(r"\1", text)  # a hex editor's heading
                is_one_list = len(_BETWEEN_RECORDS.findall(text, 0, _LONGEST_LINE)) > text.count("\n", 0, _LONGEST_LINE)
            lines = (_BETWEEN_RECORDS.sub("\n", text) if is_one_list else text).split("\n")
            rest = lines.pop() if following else ""
            pieces, rest = _wrapped(rest)
            yield lines + pieces
            self._line_number -= len(pieces)

    def _read_column(self, layout: Layout, column: ByteColumn, blocks: Iterator[list[str]]) -> Iterator[list[Record]]:
        def timed(found: list[Found]) -> list[Record]:
            records: list[Record] = []
            for _, row, item in found:
                if (time := layout.clock(*((row, 0, 0) if layout.clock_is_named else column.placed(row)))) is not None:
                    self._set_time(time)
                records.append((self._time, item))
            return records

        def unused(at: int, row: str) -> None:
            if row.strip(" \t,;") and not row.startswith("#"):
                self._count_unused(row, self._line_number + at + 1)

        reader = ColumnReader(column)
        for lines in blocks:
            yield timed(reader.feed(lines, unused))
            self._line_number += len(lines)
        self._used_lines += reader.bytes_read
        self._bytes += reader.bytes_read
        yield self._without_cut_end(timed(reader.flush()))

    def _read_runs(self, layout: Layout, place: ByteRun, lines: list[str], batch: list[Record]) -> None:
        """The fast path. It takes stretches of lines at once, and gives what `_read_with_care` would."""
        if not lines:
            return
        split, pieces = place.read_quickly(lines)
        times = times_of(layout.clock, split)
        telegrams = list(map(self._reader.whole, pieces))
        kinds = self._kinds(layout, lines, pieces, telegrams)
        first, start = self._line_number + 1, 0
        for kind, stretch in itertools.groupby(kinds):
            end = start + len(list(stretch))
            while start < end and (kind is _Row.UNUSUAL or (kind is _Row.TELEGRAM and self._wrapped)):
                self._line_number = first + start
                self._read_with_care(lines[start], batch)
                start += 1
            if start < end:
                if kind is _Row.TELEGRAM:
                    batch += zip(self._timed(times[start:end]), cast(list[Telegram], telegrams[start:end]), strict=True)
                else:
                    self._read_stream(self._timed(times[start:end]), pieces[start:end], batch)
                self._previous = lines[end - 1], telegrams[end - 1]
                self._used_lines += end - start
                self._bytes += sum(map(len, pieces[start:end]))
            start = end
        self._line_number = first + len(lines) - 1

    def _kinds(
        self, layout: Layout, lines: list[str], pieces: list[bytes], telegrams: list[Telegram | None]
    ) -> list[_Row]:
        kinds, rows = [_Row.TELEGRAM] * len(lines), range(len(lines))
        for at in () if all(telegrams) else itertools.compress(rows, map(operator.not_, telegrams)):
            kinds[at] = _Row.PIECE if len(pieces[at]) == layout.row_bytes else _Row.UNUSUAL
        for at in itertools.compress(rows, map(_SHORTEST_CHECKED_FRAME.__gt__, map(len, pieces))):
            if telegrams[at] and not self._is_no_sentence(lines[at]):
                kinds[at] = _Row.UNUSUAL
        for at in itertools.compress(rows, map(operator.eq, pieces, [pieces[0], *pieces])):
            if telegrams[at] and LogLine(words=lines[at]).received:  # it may be an echo
                kinds[at] = _Row.UNUSUAL
        return kinds

    def _read_stream(self, times: list[float], pieces: list[bytes], batch: list[Record]) -> None:
        self._wrapped = self._damage_is_possible = True
        for time, rows in itertools.groupby(zip(times, pieces, strict=True), key=operator.itemgetter(0)):
            batch += zip(itertools.repeat(time), self._reader.feed(b"".join(map(operator.itemgetter(1), rows))))

    def _timed(self, stamps: list[float | None]) -> list[float]:
        """Each line's time. One without a stamp has that of the line before it."""
        if None not in stamps:
            times = cast(list[float], stamps)
            if self._midnights_s:
                times = [stamp + self._midnights_s for stamp in times]
            if self._is_timed and self._time <= times[0] and times == sorted(times):
                self._time = times[-1]
                return times
        times = []
        for stamp in stamps:
            if stamp is not None:
                self._set_time(stamp)
            times.append(self._time)
        return times

    def _is_no_sentence(self, text: str) -> bool:
        """No checksum vouches for `E5` or a token, so each new shape of line is looked at once."""
        if (known := self._shapes.get(shape := text.translate(_NO_DIGITS))) is None:
            if len(self._shapes) > _SHAPES_REMEMBERED:
                self._shapes.clear()
            known = self._shapes[shape] = bool((line := self._line(text)) and line.data)
        return known

    def _line(self, text: str) -> LogLine | None:
        layout = self._layout
        if layout is None or not isinstance(layout.place, ByteRun):
            return read_line(text)
        data, start, end = layout.place.read(text)
        if data and not layout.line_by_line and not self._is_number_in_sentence(data, text[:start], text[end:]):
            return LogLine(data, layout.clock(text, start, end), text[:start], in_dump=True)
        if (line := read_line(text)) is None or line.damaged:
            return line
        if not layout.line_by_line and not (line.data and self._reader.whole(line.data)):
            return LogLine(time=None if layout.clock_is_named else line.time)
        if layout.clock_is_named or (data and data == line.data):
            return line._replace(time=layout.clock(text, start, end))
        return line

    def _is_number_in_sentence(self, data: bytes, before: str, after: str) -> bool:
        if len(data) > 2 or self._reader.inside_frame or self._reader.whole(data):
            return False
        return len(_WORDS.findall(before + " " + after)) > 1 or bool(
            _WORDS.search(before) and not LogLine(words=before).is_marked
        )

    def _read_with_care(self, text: str, batch: list[Record]) -> None:
        self._damage_is_possible = True
        if (_SIZE_OF_DUMP.fullmatch(text) or text == "*") and (read_line(self._previous[0]) or LogLine()).in_dump:
            if text == "*":
                message = (
                    f"Line {self._line_number} of {self.name} is a *, which stands for rows that the hex dump left out."
                )
                raise InputError(message, "Make the hex dump again with -v, or give the binary file itself.")
            return
        if (line := self._line(text)) is None:
            return
        before = self._time
        if line.time is not None:
            self._set_time(line.time)
        if not line.data:
            self._count_unused(text, self._line_number)
            return
        self._used_lines += 1
        self._bytes += len(line.data)
        telegram = None if line.damaged else self._reader.whole(line.data)
        self._wrapped = not (line.damaged or (telegram and self._stands_alone(line)))
        if self._wrapped:
            batch += [(self._time, item) for item in self._reader.feed(line.data)]
        else:
            batch += [(before, item) for item in self._reader.flush()]
            if not self._is_echo(line, telegram):
                batch.append((self._time, telegram or Damaged(line.data)))
        self._previous = text, telegram

    def _stands_alone(self, line: LogLine) -> bool:
        """`E5` or a token on a line of its own may yet be the middle of a wrapped telegram."""
        return len(line.data) >= _SHORTEST_CHECKED_FRAME or not self._reader.inside_frame

    def _is_echo(self, line: LogLine, telegram: Telegram | None) -> bool:
        """Many adapters return what they send, which would pass for a retry."""
        if telegram is None or telegram != self._previous[1] or not line.received:
            return False
        return (self._line(self._previous[0]) or LogLine()).sent

    def _set_time(self, stamp: float) -> None:
        time = stamp + self._midnights_s
        if not self._is_timed:
            self._first_time = time
        elif time < self._time:
            if stamp < DAY_S and DAY_S / 2 < self._time - time < DAY_S:
                self._midnights_s += DAY_S
                time += DAY_S
            else:
                self.facts.times_in_order = False
        self._time, self._is_timed = time, True

    def _count_unused(self, text: str, number: int) -> None:
        self.facts.unused_lines += 1
        self.facts.unread_lines += bool(_LIKE_BYTES.search(text))
        if len(self.facts.first_unused_lines) < _UNUSED_LINES_NAMED:
            self.facts.first_unused_lines.append(number)


def _wrapped(line: str) -> tuple[list[str], str]:
    """A whole capture on one line is read as if it were wrapped. Returns the pieces, and the rest of the line."""
    pieces = []
    while len(line) > _LONGEST_LINE:
        if literal := _OPEN_LITERAL.match(line, 0, _PIECE):
            pieces.append(literal[0] + literal[1])
            line = f"b{literal[1]}{line[literal.end() :]}"
        else:
            cut = max(line.rfind(" ", 0, _PIECE), line.rfind(",", 0, _PIECE)) + 1 or _PIECE
            pieces.append(line[:cut])
            line = line[cut:]
    return pieces, line


def _blanked(text: str) -> str:
    is_clean = text.isascii() and not any(control in text for control in "\x00\x1a\x1b")
    return text if is_clean else _BLANKS.sub(" ", _MICRO_IN_A_CODE_PAGE.sub("u", text))
