"""Finds a text log's layout: of all the ways to read a sample, the one that gives telegrams with right checksums."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from profitool.capture.log_columns import ByteColumn, ColumnReader, error_marks
from profitool.capture.log_line import read_line, size_of_first_frame
from profitool.capture.log_spellings import Spelling, numerals_in, spellings_in
from profitool.capture.log_times import Clock, PlacedRow, SplitRows, named_clock, unnamed_clock
from profitool.fdl.reader import UNCHECKED, Damaged, FrameReader
from profitool.fdl.telegram import Kind, Telegram, build

_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 600, 8_000
_BYTE_ROWS_DIFFER_BY = 40  # characters at most; such rows need a longer sample than rows of telegrams
_BYTES_FOR_PROOF = 1200  # several of the longest frames
_HEADING_ROWS = 30
_ROW_START = 100  # characters; one long row says only there what it is
_MOST_COLUMNS = 20
_MOST_CHANNELS = 4
_CANDIDATES_REFINED = 4
_DUMP_WIDTHS = 8, 16, 32
_DELIMITERS = "\t;,|:=>])[({\"'"
_OPENING = r"""(?>(?<=b['"])|[ "'\[({<]*+(?:b['"])?)"""
_CELL, _GAP = r'[^\s,;|"]', r'[ \t,;|"]'
_DIGIT = re.compile(r"\d|DC", re.I)
_COMMENT_STARTS = "#", "//", ";;", "; ", "-- "
_FIRST_FRAME = 0
_ALL_ZEROS = str.maketrans("123456789", "0" * 9)
_MOST_SHAPES = 16
_NEARLY = 0.9  # a sample starts inside a frame, which costs each reading another few bytes
_LITTLE = 0.1  # of the rows
_WORDS_IN_A_BYTE_ROW = 12  # at most


@dataclass(frozen=True)
class ByteRun:
    """Rows that hold a telegram each, or several, or a piece of the stream."""

    lead: re.Pattern[str]  # all that stands before the bytes
    spelling: Spelling
    most_bytes: int | None = None  # or _FIRST_FRAME, where the columns after a telegram look like bytes too
    fills_row: bool = False  # nothing follows the bytes, so their end need not be looked for

    def read(self, row: str) -> tuple[bytes, int, int]:
        """The bytes, and where they start and end."""
        lead = self.lead.match(row)
        run = lead and self.spelling.run.match(row, lead.end())
        if not run or row.lstrip().startswith(_COMMENT_STARTS):
            return b"", 0, 0
        data = self.spelling.to_bytes(run[0])
        if self.most_bytes is not None:
            data = data[: self.most_bytes or size_of_first_frame(data)]
        return data, run.start(), run.end()

    def read_quickly(self, rows: Sequence[str]) -> tuple[SplitRows, list[bytes]]:
        """A row whose bytes are not plain gives none."""
        split = (self.fills_row and self._split_in_columns(rows)) or self._split(rows)
        runs = split.runs
        pieces: list[bytes] = []
        readings = map(self.spelling.quick_bytes, runs)
        while len(pieces) < len(runs):
            try:
                pieces += readings  # what came before an error stays
            except ValueError:
                pieces.append(b"")
        if self.most_bytes:
            pieces = [piece[: self.most_bytes] for piece in pieces]
        return split, pieces

    def _split(self, rows: Sequence[str]) -> SplitRows:
        heads, runs = zip(*self._quick_row.findall("\n".join(rows) + "\n"), strict=True)
        return SplitRows(rows, heads, runs, heads)

    def _split_in_columns(self, rows: Sequence[str]) -> SplitRows | None:
        """Where the rows differ only in their digits up to the bytes, one row of each shape speaks for the others."""
        width = len(self._split(rows[:1]).heads[0])
        heads = list(map(itemgetter(slice(width)), rows))
        shapes = dict(zip("\n".join(heads).translate(_ALL_ZEROS).split("\n"), rows, strict=True))
        examples = self._split(list(shapes.values())) if len(shapes) <= _MOST_SHAPES else None
        if examples is None or set(map(len, examples.heads)) != {width} or not all(examples.runs):
            return None
        return SplitRows(rows, heads, list(map(itemgetter(slice(width, None)), rows)), examples.heads)

    @cached_property
    def _quick_row(self) -> re.Pattern[str]:
        run = ".*" if self.fills_row else self.spelling.quick_run.pattern
        return re.compile(rf"(?:(?![#;/])((?>{self.lead.pattern}))({run}))?.*\n")


class Layout(NamedTuple):
    place: ByteRun | ByteColumn
    clock: Clock
    clock_is_named: bool
    line_by_line: bool  # `read_line` does as well, and so has the last word on a row that is not plainly a telegram
    row_bytes: int | None = None  # of a full row, where a stream is wrapped at one width


class _Score(NamedTuple):
    proven: int = 0  # bytes in telegrams with a checksum, and in tokens
    damaged: int = 0
    acknowledges: int = 0
    only_idle_noise: bool = True

    @property
    def rank(self) -> tuple[int, int]:
        return self.proven, self.acknowledges - self.damaged


def find_layout(first_rows: Sequence[str], rows: Sequence[str]) -> Layout | None:
    """`first_rows` are the file's, which may hold headings. None if no reading of `rows` gives a telegram."""
    sample = _sample(rows)
    by_line = _score(_framed(line.data for line in map(read_line, sample) if line and not line.damaged))
    place, score = _best_place(sample, by_line)
    if place is None or not score.proven or score.proven < _NEARLY * by_line.proven:
        return None
    headings = _headings(first_rows, place)
    if isinstance(place, ByteColumn):
        place = _with_error_marks(place, headings, sample)
    placed = _placed_rows(place, sample)
    named = named_clock(headings, placed)
    clock = named or unnamed_clock(placed)
    if isinstance(place, ByteRun) and score.rank >= by_line.rank and (width := _row_bytes(place, placed)):
        has_characters = any(row[end:].strip(" ,") for row, _, end in placed) and width in _DUMP_WIDTHS
        return Layout(replace(place, most_bytes=width) if has_characters else place, clock, bool(named), False, width)
    if isinstance(place, ByteRun) and place.spelling.quick_bytes == bytes.fromhex:
        place = replace(place, fills_row=not any(row[end:].strip() for row, _, end in placed))
    line_by_line = not _beats(score, by_line, len(placed))
    if line_by_line and by_line.damaged > score.damaged and isinstance(place, ByteRun):
        return None  # it would hide damage
    return Layout(place, clock, bool(named), line_by_line)


def _row_bytes(place: ByteRun, placed: list[PlacedRow]) -> int | None:
    """The width at which a stream is wrapped, if it is."""
    pieces, whole = [place.read(row)[0] for row, _, _ in placed], FrameReader().whole
    width = max(map(len, pieces))
    full_rows = sum(len(piece) == width and not whole(piece) for piece in pieces)
    return width if width >= min(_DUMP_WIDTHS) and full_rows > max(2, len(pieces) // 4) else None


def _sample(rows: Sequence[str]) -> list[str]:
    """The last rows, since a preamble may fill the first."""
    sample = [row for row in rows[-2 * _SAMPLE_ROWS :] if _DIGIT.search(row) and not row.startswith("#")]
    lengths = list(map(len, sample))
    if lengths and (
        max(lengths) - min(lengths[_HEADING_ROWS:] or lengths) > _BYTE_ROWS_DIFFER_BY
        or len(sample[len(sample) // 2].split()) > _WORDS_IN_A_BYTE_ROW
    ):
        return sample[-max(_HEADING_ROWS, _SAMPLE_CHARACTERS * len(sample) // sum(lengths)) :]
    return sample[-_SAMPLE_ROWS:]


def _beats(score: _Score, by_line: _Score, rows: int) -> bool:
    """Less damage counts only where it is a column's doing. Else noise before a telegram would pass for a label."""
    if score.proven != by_line.proven:
        return score.proven > by_line.proven
    if score.acknowledges > by_line.acknowledges and score.damaged >= by_line.damaged:
        return score.damaged == by_line.damaged
    return by_line.damaged - score.damaged >= max(2, rows // 8) and not by_line.only_idle_noise


def _best_place(sample: list[str], by_line: _Score) -> tuple[ByteRun | ByteColumn | None, _Score]:
    text, leads = "\n".join(sample), _Leads(sample)
    runs: list[tuple[ByteRun, _Score]] = []
    for spelling in spellings_in(f"{text[:_ROW_START]}\n{text[-_SAMPLE_CHARACTERS:]}"):
        for run in _runs(spelling, leads, sample):
            pieces = [run.read(row)[0] for row in sample]
            score = _score(_framed(pieces))
            # A little damage that the reading by lines finds too is the bus's, so no other layout would mend it.
            is_clean = not score.damaged or (score == by_line and score.damaged < len(sample) * _LITTLE)
            if score.proven > len(sample) and is_clean and all(pieces) and not _leaves_frames(run, sample):
                return _trimmed(run, score, sample)
            runs.append((run, score))
    runs.sort(key=lambda each: each[1].rank, reverse=True)
    candidates: list[tuple[ByteRun | ByteColumn, _Score]] = [
        *_columns(text, leads, sample),
        *(_trimmed(*each, sample) for each in runs[:_CANDIDATES_REFINED]),
    ]
    return max(candidates, key=lambda each: each[1].rank, default=(None, _Score()))


class _Leads:
    """The patterns for what may stand before the bytes, each with the places that it gives in the sample.

    They are made as they are asked for, because the first few settle most logs.
    """

    def __init__(self, sample: list[str]) -> None:
        self._new = self._distinct(sample)
        self._made: list[tuple[re.Pattern[str], list[tuple[str, int]]]] = []

    def __iter__(self) -> Iterator[tuple[re.Pattern[str], list[tuple[str, int]]]]:
        yield from self._made
        for lead in self._new:
            self._made.append(lead)
            yield lead

    @staticmethod
    def _distinct(sample: list[str]) -> Iterator[tuple[re.Pattern[str], list[tuple[str, int]]]]:
        seen = set()
        for pattern in _lead_patterns(sample):
            lead = re.compile(pattern + _OPENING)
            ends = tuple(found.end() if (found := lead.match(row)) else -1 for row in sample)
            if ends not in seen:
                seen.add(ends)
                yield lead, [(row, end) for row, end in zip(sample, ends, strict=True) if end >= 0]


def _lead_patterns(sample: list[str]) -> Iterator[str]:
    def usual_count(delimiter: str) -> int:
        return min(sorted(row.count(delimiter) for row in sample)[len(sample) * 3 // 4], _MOST_COLUMNS)

    if not sample:
        return
    yield ""
    for count in range(1, min(max(len(re.findall(f"{_CELL}+", row)) for row in sample), _MOST_COLUMNS)):
        yield f"{_GAP}*+" + f"{_CELL}++{_GAP}++" * count
    for delimiter in filter(usual_count, _DELIMITERS):
        for count in range(1, usual_count(delimiter) + 1):
            yield rf"[^{re.escape(delimiter)}\n]*+{re.escape(delimiter)}" * count
    for delimiter in _DELIMITERS:
        if any(delimiter in row for row in sample):
            yield f"(?:.*{re.escape(delimiter)})?"
    yield from (r".*?\bb(?=['\"])", r".*?(?=0x)", r"(?:.*  )?", r".*(?<![\w.])(?=\w+\W*(?m:$))")
    for key in dict.fromkeys(re.findall(r"""[A-Za-z]\w{0,30}["']?[=:]""", sample[-1])[:_MOST_COLUMNS]):
        yield rf".*?\b{key}"


def _runs(spelling: Spelling, leads: _Leads, sample: list[str]) -> Iterator[ByteRun]:
    for lead, places in leads:
        if _may_hold_frames(spelling, places):
            yield ByteRun(lead, spelling)
    if spelling.frame_start:
        yield ByteRun(re.compile(spelling.frame_start), spelling)


def _leaves_frames(run: ByteRun, sample: list[str]) -> bool:
    """A row may hold a request and its reply, in two columns."""
    whole, spelling = FrameReader().whole, run.spelling
    rests = (f"{row[:start]}\n{row[end:]}" for row in sample for _, start, end in [run.read(row)])
    others = (spelling.to_bytes(each[0]) for rest in rests for each in spelling.run.finditer(rest))
    return any(len(data) > 1 and whole(data) for data in others)


def _may_hold_frames(spelling: Spelling, places: list[tuple[str, int]]) -> bool:
    """A quick look at the first bytes, which spares most readings the whole sample."""
    data = b""
    for row, start in places:
        if run := spelling.run.match(row, start):
            data += spelling.to_bytes(run[0])
            if len(data) > _BYTES_FOR_PROOF:
                break
    return len(data) > len(places) and _score(_framed([data])).proven > 0


def _trimmed(run: ByteRun, score: _Score, sample: list[str]) -> tuple[ByteRun, _Score]:
    """What follows the bytes may look like more of them: a length, or a dump's column of characters."""
    best = run, score
    for most_bytes in (*_DUMP_WIDTHS, _FIRST_FRAME) if score.damaged else ():
        other = replace(run, most_bytes=most_bytes)
        new = _score(_framed(other.read(row)[0] for row in sample))
        if new.proven > best[1].proven or (most_bytes == _FIRST_FRAME and _beats(new, best[1], len(sample))):
            best = other, new
    return best


def _columns(text: str, leads: _Leads, sample: list[str]) -> Iterator[tuple[ByteColumn, _Score]]:
    def delimiters_in(column: ByteColumn) -> int:
        data = bytes(map(column.numerals.__getitem__, filter(None, column.cells(sample))))
        starts = sum(map(data.count, (Kind.SD1, Kind.SD2, Kind.SD3)))
        return min(starts, data.count(0x16)) + data.count(Kind.TOKEN) if len(set(data)) > 1 else 0

    def has_bytes(word: re.Pattern[str], places: list[tuple[str, int]]) -> bool:
        return any(word.match(*place) for place in places[:: len(places) // 50 + 1])

    columns = [
        ByteColumn(lead.pattern, numerals)
        for numerals in numerals_in(text)
        for lead, places in leads
        if has_bytes(re.compile(numerals.word), places)
    ]
    counted = sorted(((delimiters_in(each), each) for each in columns), key=lambda each: -each[0])
    for count, column in counted[: 2 * _CANDIDATES_REFINED]:
        if count:
            yield _with_channels(column, sample)


def _with_channels(column: ByteColumn, sample: list[str]) -> tuple[ByteColumn, _Score]:
    def tried(candidate: ByteColumn) -> tuple[_Score, int]:
        reader = ColumnReader(candidate)
        return _score(item for _, _, item in (*reader.feed(sample), *reader.flush())), reader.echoes

    score, _ = tried(column)
    for channel_of in _channel_readers([row for row, cell in zip(sample, column.cells(sample), strict=True) if cell]):
        split, echoes = tried(other := replace(column, channel_of=channel_of))
        if split.proven > score.proven or (
            echoes and split.damaged <= score.damaged and 2 * split.proven >= score.proven
        ):
            return other, split
    return column, score


def _channel_readers(rows: list[str]) -> Iterator[Callable[[str], str]]:
    """A channel is named in a cell, or has a column of its own."""

    def cell(index: int) -> Callable[[str], str]:
        pattern = re.compile(f"{_GAP}*+" + f"{_CELL}++{_GAP}++" * index + f"({_CELL}*)")
        return lambda row: found[1] if (found := pattern.match(row)) else ""

    def empty_cells(row: str) -> str:
        return re.sub(r"[^\t,;|]+", "x", row.replace('"', "").replace(" ", ""))

    cells = min(len(re.findall(f"{_CELL}+", rows[0])), _MOST_COLUMNS)
    for reader in (*map(cell, range(cells)), empty_cells):
        if 1 < len(set(map(reader, rows))) <= _MOST_CHANNELS:
            yield reader


def _with_error_marks(column: ByteColumn, headings: Sequence[str], sample: list[str]) -> ByteColumn:
    """Marks on a great part of the bytes, whose checksums are right, only show that the analyzer was not set to 8E1."""
    marked_rows = error_marks(headings)
    return replace(column, marked_rows=marked_rows) if 4 * len(marked_rows(sample)) < len(sample) else column


def _headings(first_rows: Sequence[str], place: ByteRun | ByteColumn) -> list[str]:
    def lacks_bytes(row: str) -> bool:
        return not (place.cells([row])[0] if isinstance(place, ByteColumn) else place.read(row)[0])

    return list(itertools.takewhile(lacks_bytes, first_rows[:_HEADING_ROWS]))[::-1]


def _placed_rows(place: ByteRun | ByteColumn, sample: list[str]) -> list[PlacedRow]:
    if isinstance(place, ByteRun):
        return [(row, start, end) for row in sample for data, start, end in [place.read(row)] if data]
    return [place.placed(row) for row, cell in zip(sample, place.cells(sample), strict=True) if cell]


def _framed(pieces: Iterable[bytes]) -> Iterator[Telegram | Damaged]:
    reader = FrameReader()
    for piece in pieces:
        if (telegram := reader.whole(piece) if piece else None) and not (
            telegram.kind in UNCHECKED and reader.inside_frame
        ):
            yield from (*reader.flush(), telegram)
        elif piece:
            yield from reader.feed(piece)
    yield from reader.flush()


def _score(items: Iterable[Telegram | Damaged]) -> _Score:
    proven = damaged = acknowledges = 0
    only_idle_noise = True
    for item in items:
        if isinstance(item, Damaged):
            damaged += 1
            only_idle_noise &= not item.raw.strip(b"\x00\xff")
        elif item.kind is Kind.SHORT_ACK:
            acknowledges += 1
        else:
            proven += len(build(item))
    return _Score(proven, damaged, acknowledges, only_idle_noise)
