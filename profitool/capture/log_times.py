"""The times of a text log: how one is written, and which of a row's numbers it is."""

import itertools
import re
from collections.abc import Callable, Sequence
from functools import partial
from operator import add, itemgetter
from typing import NamedTuple

# The seconds in a row whose bytes stand between these two positions.
Clock = Callable[[str, int, int], float | None]
PlacedRow = tuple[str, int, int]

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
      | (?:(?P<only_minutes>\d{1,4}):)?
        (?P<number>(?:(?<![^\s,;"\[(=])-)?\d{1,19}(?:\.\d{1,20}(?:[eE][-+]\d\d?)?|,\d{3,15}|(?=\s?[mµμun]s\b)))
        \s?(?P<unit>[mµμun]?s\b)?(?![\w.])
    )""",
    re.X,
)
_UNITS_S = {"m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_UNIT = r"(?P<unit>[mµμun]?s(?:ec(?:onds)?)?|milli(?:s|seconds)|micro(?:s|seconds)|nano(?:s|seconds))"
_TIME_NAME = (
    rf"(?:(?:start|abs|rel)[a-z]*[ _]?)?(?:time[ _]?(?:stamp)?|zeit|ts|t|(?=[mun]s\b|m[a-z]+s\b))[ _\[(/]*{_UNIT}?"
)
_TIME_HEADING = re.compile(rf"[\s\"#]*{_TIME_NAME}[\s\"\])]*", re.I)
_NUMBER = r"(?P<number>-?\d{1,19}(?:\.\d{1,20})?(?:[eE][-+]\d\d?)?)"
_TIME_KEY = re.compile(rf"\b{_TIME_NAME}[\"']?\s*[=:]\s*[\"']?{_NUMBER}(?![\w.:-])", re.I)
_PLAIN_CLOCK = re.compile(r"(\d\d:\d\d):(\d\d(?:\.\d{1,9})?)(?![\d:])").search
_COMMA_CLOCK = re.compile(r"(\d\d:\d\d):(\d\d)[,:](\d{3,9})").search
_PLAIN_NUMBER = re.compile(r"(?:(?<![^\s,;\"\[(=])-)?\d{1,19}\.\d{1,20}(?:[eE][-+]\d\d?)?").search
_LIKE_A_TIME = re.compile(r"\.|:.*:").search
_FEWEST_RISING = 3
_ROWS_COMPARED = 40


class SplitRows(NamedTuple):
    rows: Sequence[str]
    heads: Sequence[str]  # what stands before each row's bytes
    runs: Sequence[str]  # the text of those bytes
    examples: Sequence[str]  # any other head differs from one of these only in its digits


def without_dates(text: str) -> str:
    return _DATE_OR_LENGTH.sub(" ", text)


def find_stamp(text: str) -> re.Match[str] | None:
    return _TIME.search(text)


def seconds_of(stamp: re.Match[str]) -> float:
    if number := stamp["number"]:
        return float(number.replace(",", ".")) * _unit_s(stamp["unit"]) + int(stamp["only_minutes"] or 0) * 60
    hours = int(stamp["hours"])
    if half := stamp["half"]:
        hours = hours % 12 + (12 if half == "PM" else 0)
    return hours * 3600 + int(stamp["minutes"]) * 60 + float(f"{stamp['seconds']}.{stamp['fraction'] or 0}")


def named_clock(headings: Sequence[str], rows: Sequence[PlacedRow]) -> Clock | None:
    """The time that a column's heading or a key names. A whole number without a unit may only count samples."""
    for heading, delimiter in itertools.product(headings, "\t;,|"):
        for column, cell in enumerate(cells := heading.split(delimiter)):
            if len(cells) > 1 and (named := _TIME_HEADING.fullmatch(cell)):
                clock = _column_clock(delimiter, column, named["unit"])
                if _times_most(clock, rows):
                    return clock
    for row, _, _ in rows[-2:]:
        if (keyed := _keyed_clock(row)) and _times_most(keyed, rows):
            return keyed
    for heading in headings:  # of columns that blanks set apart
        for named in re.finditer(rf"\b{_TIME_NAME}\b", heading, re.I):
            if named["unit"] and _times_most(clock := _column_clock(None, _column_at(named), named["unit"]), rows):
                return clock
    return None


def unnamed_clock(rows: Sequence[PlacedRow]) -> Clock:
    """The first time in a row, by the fastest reading that gives the same on these rows."""
    rows = rows[:: len(rows) // _ROWS_COMPARED + 1]
    anywhere = partial(_first_time, after_bytes=True)
    times = [time for row in rows if (time := anywhere(*row)) is not None]
    if not times:
        return _time_if_any
    # A bare number after the bytes is a duration, unless it keeps rising.
    rising = len(set(times)) >= _FEWEST_RISING and times == sorted(times)
    general: Clock = anywhere if rising else _first_time
    expected = [general(*row) for row in rows]
    for fast, search in ((_plain_clock, _PLAIN_CLOCK), (_comma_clock, _COMMA_CLOCK), (_plain_number, _PLAIN_NUMBER)):
        applies = any(search(row, 0, start) for row, start, _ in rows)
        if applies and all(_same(fast(*row), time) for row, time in zip(rows, expected, strict=True)):
            return fast
    return general


def times_of(clock: Clock, split: SplitRows) -> list[float | None]:
    """As `clock` gives them. One that stands at the same place in every row is read for all at once."""
    rows, heads, runs, examples = split
    if clock is _plain_clock and (span := _common_span(_PLAIN_CLOCK, examples)):
        colon = span.start + len("HH:MM")
        minutes, seconds = (
            map(itemgetter(each), heads) for each in (slice(span.start, colon), slice(colon + 1, span.stop))
        )
        return list(map(add, map(_MINUTES_S.__getitem__, minutes), map(float, seconds)))
    if clock is _plain_number and (span := _common_span(_PLAIN_NUMBER, examples)):
        return list(map(float, map(itemgetter(span), heads)))
    if clock is _time_if_any and not _LIKE_A_TIME("\n".join(examples)):
        return [None] * len(rows)
    starts = list(map(len, heads))
    return list(map(clock, rows, starts, map(add, starts, map(len, runs))))


def _common_span(search: Callable[[str], re.Match[str] | None], heads: Sequence[str]) -> slice | None:
    spans = {found and found.span() for found in map(search, heads)}
    return slice(*span) if len(spans) == 1 and (span := spans.pop()) else None


def _same(one: float | None, other: float | None) -> bool:
    return one == other if one is None or other is None else abs(one - other) < 1e-9


def _times_most(clock: Clock, rows: Sequence[PlacedRow]) -> bool:
    rows = rows[:: len(rows) // _ROWS_COMPARED + 1]
    return 2 * sum(clock(*row) is not None for row in rows) > len(rows)


def _column_at(named: re.Match[str]) -> int:
    return len(named.string[: named.start()].lstrip("# ").split())


def _unit_s(unit: str | None) -> float:
    return _UNITS_S.get((unit or "s").lower().replace("micro", "u")[0], 1.0)


def _column_clock(delimiter: str | None, column: int, unit: str | None) -> Clock:
    unit_s = _unit_s(unit)

    def clock(text: str, start: int, end: int) -> float | None:
        try:
            cell = text.split(delimiter, column + 1)[column].strip('" ').replace(",", ".")
            seconds = float(cell) * unit_s
        except (ValueError, IndexError):
            return None
        return seconds if (unit or not cell.isdigit() or cell == "0") and abs(seconds) < 1e19 else None

    return clock


def _keyed_clock(row: str) -> Clock | None:
    """Reads the key that this row has."""
    named = _TIME_KEY.search(row)
    if named is None or (not named["unit"] and (named["number"].isdigit() or _has_unit(row, named))):
        return None
    key, unit_s = re.escape(row[named.start() : named.start("number")].rstrip()), _unit_s(named["unit"])
    find = re.compile(rf"{key}(?<!\w{key}) *{_NUMBER}(?![\w.:-])").search
    return lambda text, start, end: float(found[1]) * unit_s if (found := find(text)) else None


def _has_unit(text: str, named: re.Match[str]) -> bool:
    return bool((stamp := _TIME.match(text, named.start("number"))) and stamp["unit"])


def _first_time(text: str, start: int, end: int, after_bytes: bool = False) -> float | None:
    before = without_dates(text[:start])
    stamp = _TIME.search(f"{before}|{without_dates(text[end:])}")
    if stamp is None or not (stamp["seconds"] or after_bytes or stamp.start() < len(before)):
        return None
    if "," in (stamp["number"] or "") and stamp.string[stamp.end("number") :].startswith(","):
        return None  # two columns of a table
    return seconds_of(stamp)


def _time_if_any(text: str, start: int, end: int) -> float | None:
    return _first_time(text, start, end) if text.find(".", 0, start) > 0 or text.count(":", 0, start) > 1 else None


class _Minutes(dict[str, int]):
    def __missing__(self, clock: str) -> int:
        self[clock] = int(clock[:2]) * 3600 + int(clock[3:]) * 60
        return self[clock]


_MINUTES_S = _Minutes()


def _plain_clock(text: str, start: int, end: int) -> float | None:
    found = _PLAIN_CLOCK(text, 0, start)
    return _MINUTES_S[found[1]] + float(found[2]) if found else _first_time(text, start, end)


def _comma_clock(text: str, start: int, end: int) -> float | None:
    found = _COMMA_CLOCK(text, 0, start)
    return _MINUTES_S[found[1]] + float(f"{found[2]}.{found[3]}") if found else _first_time(text, start, end)


def _plain_number(text: str, start: int, end: int) -> float | None:
    found = _PLAIN_NUMBER(text, 0, start)
    return float(found[0]) if found else _first_time(text, start, end)
