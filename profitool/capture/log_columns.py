"""A log with one byte a row, as a logic analyzer exports it, perhaps for two channels and with its errors marked."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

from profitool.capture.log_spellings import Numerals
from profitool.capture.log_times import PlacedRow
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import Telegram, frame_size

_ERROR = re.compile(
    r"(?<![a-z])(?<!no )(?:(?:parity|framing|frame)[ _]?)?(?:err(?:or)?|parity|framing)(?![a-z])"
    r"""(?![\s"'=:_]{0,4}(?:bit|ok|false|0|null|none|no|even|err|error)\b|["']: ?["']{2})""",
    re.I,
)
_ERROR_WORDS = "err", "parity", "framing"
_NO_ERROR = frozenset({"", "0", "-", "false", "no", "none", "ok"})

Found = tuple[int, str, Telegram | Damaged]  # with the number and the text of the row of its first byte


@dataclass(frozen=True)
class ByteColumn:
    lead: str  # a pattern for all that stands before the byte
    numerals: Numerals
    channel_of: Callable[[str], str] | None = None
    marked_rows: Callable[[Sequence[str]], list[int]] = lambda rows: []

    @cached_property
    def _row(self) -> re.Pattern[str]:
        return re.compile(rf"(?:(?!#|//)(?>{self.lead})({self.numerals.word}))?.*\n")

    def placed(self, row: str) -> PlacedRow:
        found = self._row.match(row + "\n")
        return (row, *found.span(1)) if found else (row, 0, 0)

    def cells(self, rows: Sequence[str]) -> list[str]:
        """Each row's byte as it is written, or nothing."""
        return self._row.findall("\n".join(rows) + "\n") if rows else []


def error_marks(headings: Sequence[str]) -> Callable[[Sequence[str]], list[int]]:
    """Finds the rows that report an error: in words, or by a flag in a column whose heading names one."""
    flags = [
        (delimiter, column)
        for heading in headings
        for delimiter in "\t;,"
        if delimiter in heading
        for column, cell in enumerate(heading.split(delimiter))
        if re.search(r"err(?:or)?s?\b", cell, re.I)
    ]

    def marked_rows(rows: Sequence[str]) -> list[int]:
        text = "\n".join(rows).lower()
        marked: set[int] = set()
        if any(word in text for word in _ERROR_WORDS):
            marked.update(at for at, row in enumerate(rows) if _ERROR.search(row))
        for delimiter, column in flags:
            if f"{delimiter}1\n" in f"{text}\n" or any(
                each in text for each in (f"{delimiter}1{delimiter}", "true", "yes")
            ):
                cells = ("".join(row.split(delimiter)[column : column + 1]).strip('" ').lower() for row in rows)
                marked.update(at for at, cell in enumerate(cells) if cell not in _NO_ERROR)
        return sorted(at for at in marked if rows[at] not in headings)

    return marked_rows


class _Channel:
    """Frames one channel's bytes, and remembers the row of each that is not yet part of a telegram."""

    def __init__(self) -> None:
        self._reader = FrameReader()
        self._data = b""
        self._numbers: list[int] = []
        self._rows: list[str] = []

    def feed(self, data: bytes, numbers: Sequence[int], rows: Sequence[str], marked: Sequence[int]) -> list[Found]:
        self._data += data
        self._numbers += numbers
        self._rows += rows
        return self._placed(self._reader.feed(data), marked)

    def flush(self, marked: Sequence[int]) -> list[Found]:
        return self._placed(self._reader.flush(), marked)

    def _placed(self, items: list[Telegram | Damaged], marked: Sequence[int]) -> list[Found]:
        found: list[Found] = []
        data, numbers, rows, start = self._data, self._numbers, self._rows, 0
        for item in items:
            end = start + (len(item.raw) if type(item) is Damaged else frame_size(data, start) or 0)
            if marked and any(_holds(marked, number) for number in numbers[start:end]):
                item = Damaged(data[start:end])
            found.append((numbers[start], rows[start], item))
            start = end
        self._data, self._numbers, self._rows = data[start:], numbers[start:], rows[start:]
        return found


class ColumnReader:
    def __init__(self, column: ByteColumn) -> None:
        self._column = column
        self._channels: defaultdict[str, _Channel] = defaultdict(_Channel)
        self._marked: list[int] = []
        self._rows_read = 0
        self._last: tuple[str, Telegram | Damaged | None] = "", None
        self.bytes_read = 0
        self.echoes = 0

    def feed(self, rows: Sequence[str], unused: Callable[[int, str], None] = lambda at, row: None) -> list[Found]:
        cells, first = self._column.cells(rows), self._rows_read
        self._rows_read += len(rows)
        self._marked = self._marked[-len(rows) - 1 :] + [
            first + _byte_row(cells, at) for at in self._column.marked_rows(rows)
        ]
        if not all(cells):
            for at in (at for at, cell in enumerate(cells) if not cell):
                unused(at, rows[at])
        found = []
        for name, places in self._by_channel(rows, cells):
            whole = len(places) == len(rows)
            data = bytes(map(self._column.numerals.__getitem__, cells if whole else [cells[at] for at in places]))
            numbers = range(first, self._rows_read) if whole else [first + at for at in places]
            self.bytes_read += len(data)
            texts = rows if whole else [rows[at] for at in places]
            found.append((name, self._channels[name].feed(data, numbers, texts, self._marked)))
        return self._merged(found)

    def flush(self) -> list[Found]:
        return self._merged([(name, channel.flush(self._marked)) for name, channel in self._channels.items()])

    def _by_channel(self, rows: Sequence[str], cells: list[str]) -> Iterator[tuple[str, Sequence[int]]]:
        places = range(len(rows)) if all(cells) else [at for at, cell in enumerate(cells) if cell]
        if (channel_of := self._column.channel_of) is None:
            yield "", places
            return
        channels = defaultdict(list)
        for at in places:
            channels[channel_of(rows[at])].append(at)
        yield from channels.items()

    def _merged(self, channels: list[tuple[str, list[Found]]]) -> list[Found]:
        """What one channel sends, the other may hear as well. That is one telegram, and no retry."""
        if self._column.channel_of is None:
            return channels[0][1] if channels else []
        merged = []
        for found, name in sorted(
            ((each, name) for name, all_found in channels for each in all_found), key=itemgetter(0)
        ):
            if found[2] == self._last[1] and name != self._last[0]:
                self.echoes += 1
            else:
                merged.append(found)
                self._last = name, found[2]
        return merged


def _byte_row(cells: list[str], at: int) -> int:
    """An error on a row of its own belongs to the byte before it."""
    while at >= 0 and not cells[at]:
        at -= 1
    return at


def _holds(ordered: Sequence[int], number: int) -> bool:
    at = bisect_left(ordered, number)
    return at < len(ordered) and ordered[at] == number
