"""A series of numbers as characters: a plot in braille dots with both axes, or a sparkline."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count, pairwise
from typing import NamedTuple

_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # by column, then by row from the top
_BLANK = 0x2800
_BARS = "▁▂▃▄▅▆▇"  # a full block would run into the row above
_FINEST = 1e-4  # of the value: anything finer is beyond the digits that are shown, and must not look like a swing
_LABEL_WIDTH = 6  # at least, so that the axis seldom moves
_TIME_AXIS_LINES = 2
_TIME_STEPS_S = (5, 10, 15, 30, 60, 120, 300)
_TIME_LABEL_ROOM = 14
_PLAIN_EXPONENTS = range(-6, 10)


class PlotLine(NamedTuple):
    axis: str
    dots: str = ""


class _Scale(NamedTuple):
    """The lowest row has the label `first` times `step`, and the next label is `rows` higher."""

    step: Decimal
    first: int
    rows: int

    def label(self, row: int) -> str:
        if row % self.rows:
            return ""
        number = (self.first + row // self.rows) * self.step
        return f"{number:f}" if self.step.adjusted() in _PLAIN_EXPONENTS else f"{number.normalize():g}"


def plot(series: Sequence[float], seconds: float, width: int, height: int) -> list[PlotLine]:
    """The series lasts `seconds`, and ends now, at the right. Empty if there is nothing to draw, or no room."""
    finite, rows = [each for each in series if math.isfinite(each)], height - _TIME_AXIS_LINES
    if not finite or rows < 3:
        return []
    scale = _round_scale(min(finite), max(finite), rows)
    labels = [scale.label(row) for row in reversed(range(rows))]
    margin = max(_LABEL_WIDTH, *map(len, labels)) + 1
    columns = width - margin - 1
    if columns < _TIME_LABEL_ROOM:
        return []
    x_step, step, lowest_y = (2 * columns - 1) / len(series), float(scale.step), 4 * rows - 2
    points = [
        (round(at * x_step), round(lowest_y - (number / step - scale.first) * 4 * scale.rows))
        if math.isfinite(number)
        else None
        for at, number in enumerate(series, 1)
    ]
    lines = zip(labels, _curve(points, columns, rows), strict=True)
    return [
        *(PlotLine(f"{label} ".rjust(margin) + ("┤" if label else "│"), dots) for label, dots in lines),
        *(PlotLine(" " * margin + line) for line in _time_axis(seconds, columns)),
    ]


def sparkline(series: Sequence[float]) -> str:
    """A bar for each number, and a space for a gap. A steady value is a line at half height."""
    finite = [each for each in series if math.isfinite(each)]
    if not finite:
        return ""
    low, high = min(finite), max(finite)
    middle = low / 2 + high / 2  # in halves, since the whole can overflow
    reach = max(high / 2 - low / 2, abs(middle) * _FINEST) or 1
    half = len(_BARS) // 2
    return "".join(
        _BARS[half + round((each - middle) / reach * half)] if math.isfinite(each) else " " for each in series
    )


def _round_scale(low: float, high: float, rows: int) -> _Scale:
    """The finest step of 1, 2 or 5 times a power of ten whose labels have room."""
    least_rows = 1 if rows < 7 else 2 if rows < 16 else 3
    finest = max(high / rows - low / rows, max(abs(low), abs(high)) * _FINEST) or 1
    for step in _round_steps(finest):
        first, last = math.floor(Decimal(repr(low)) / step), math.ceil(Decimal(repr(high)) / step)
        if (last - first) * least_rows < rows:
            break
    apart = (rows - 1) // max(last - first, 2)
    spare = (rows - 1) // apart - (last - first)
    return _Scale(step, first - spare // 2, apart)


def _round_steps(finest: float) -> Iterator[Decimal]:
    for exponent in count(max(math.floor(math.log10(finest)), -300)):
        yield from (Decimal(digit).scaleb(exponent) for digit in (1, 2, 5))


def _curve(points: Sequence[tuple[int, int] | None], columns: int, rows: int) -> list[str]:
    cells = [[_BLANK] * columns for _ in range(rows)]
    for before, point in pairwise([None, *points]):
        for x, y in _dots_between(before or point, point) if point else ():
            cells[y // 4][x // 2] |= _DOTS[x % 2][y % 4]
    return ["".join(map(chr, row)).replace(chr(_BLANK), " ") for row in cells]


def _dots_between(start: tuple[int, int], end: tuple[int, int]) -> list[tuple[int, int]]:
    across, down = end[0] - start[0], end[1] - start[1]
    steps = max(across, abs(down), 1)
    return [(start[0] + round(across * at / steps), start[1] + round(down * at / steps)) for at in range(steps + 1)]


def _time_axis(seconds: float, columns: int) -> tuple[str, str]:
    """The rule and its labels, from the corner on."""
    step = next((each for each in _TIME_STEPS_S if each / seconds * columns >= _TIME_LABEL_ROOM), int(seconds))
    rule, labels = ["└", *"─" * columns], [" "] * (columns + 1)
    for ago in range(0, int(seconds) + 1, step):
        x = round(columns * (1 - ago / seconds))
        label = "now" if not ago else f"-{ago // 60} min" if step % 60 == 0 else f"-{ago} s"
        start = max(0, min(x - len(label) // 2, len(labels) - len(label)))
        rule[x], labels[start : start + len(label)] = "┬" if x else "└", label
    return "".join(rule), "".join(labels)
