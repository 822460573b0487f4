"""The last minutes of every value, and their plot in braille dots."""

import math
from array import array
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from profitool.model.plant import Plant
from profitool.model.values import Value
from profitool.report.plant_text import shown_values

SAMPLE_S = 0.5
_SPANS = (30, 60, 120, 240, 600)  # in samples: the plot zooms out as they come in
_HELD_SAMPLES = 3  # a longer wait for a snapshot is a gap
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # by column, then by row from the top
_BLANK = 0x2800

_Key = tuple[int | None, int | None, str, str | None]


@dataclass(slots=True)
class _Sample:
    """All values of the plant at one time. Samples share `places` for as long as the plant keeps its values."""

    places: dict[tuple[int, _Key], int]
    numbers: "array[float]" = field(default_factory=lambda: array("d"))


class Trends:
    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=_SPANS[-1])
        self._tick = 0

    def take(self, plant: Plant) -> None:
        """By the plant's own clock, so that a paused replay's trend stands still."""
        tick = int(plant.origin.time.timestamp() / SAMPLE_S) if plant.origin.time else 0
        if tick == self._tick:
            return
        missed = tick - self._tick - 1 if self._samples else 0
        self._tick = tick
        shown = ((each.address, shown_values((*each.values, *each.output_values))) for each in plant.stations)
        values = [(address, value) for address, rows in shown for value in rows]
        places = {(address, _key(value)): at for at, (address, value) in enumerate(values)}
        if self._samples and self._samples[-1].places == places:
            places = self._samples[-1].places
        numbers = (math.nan if value.stale or value.value is None else value.value for _, value in values)
        filler = self._samples[-1] if 0 < missed <= _HELD_SAMPLES else _Sample({})
        self._samples.extend([filler] * min(missed, _SPANS[-1]))
        self._samples.append(_Sample(places, array("d", numbers)))

    def series(self, address: int, value: Value) -> list[float]:
        """Oldest first; NaN where there was no current value."""
        key = address, _key(value)
        numbers = [each.numbers[each.places[key]] if key in each.places else math.nan for each in self._samples]
        span = next(each for each in _SPANS if each >= len(numbers))
        return [math.nan] * (span - len(numbers)) + numbers


def _key(value: Value) -> _Key:
    """With the unit: numbers in another one do not belong on the same axis."""
    return value.slot, value.offset, value.name, value.unit


def plot(series: Sequence[float], width: int, height: int) -> list[tuple[str, str]]:
    """Each line's axis label and dots, with the newest sample at the right. Empty if there is nothing to draw."""
    finite = [each for each in series if math.isfinite(each)]
    if not finite or min(width, height) < 1:
        return []
    low, high, last_row = min(finite), max(finite), 4 * height - 1
    half_span = high / 2 - low / 2  # the whole of it can overflow
    x_step = (2 * width - 1) / max(1, len(series) - 1)
    points = [
        (round(at * x_step), round((high / 2 - number / 2) / half_span * last_row) if half_span else last_row // 2)
        if math.isfinite(number)
        else None
        for at, number in enumerate(series)
    ]
    cells = [[_BLANK] * width for _ in range(height)]
    for before, point in pairwise([None, *points]):
        for x, y in _dots_between(before or point, point) if point else ():
            cells[y // 4][x // 2] |= _DOTS[x % 2][y % 4]
    labels = {height - 1: f"{low:.7g}", 0: f"{high:.7g}"} if high > low else {last_row // 8: f"{low:.7g}"}
    return [(labels.get(y, ""), "".join(map(chr, row)).replace(chr(_BLANK), " ")) for y, row in enumerate(cells)]


def _dots_between(start: tuple[int, int], end: tuple[int, int]) -> list[tuple[int, int]]:
    across, down = end[0] - start[0], end[1] - start[1]
    steps = max(across, abs(down), 1)
    return [(start[0] + round(across * at / steps), start[1] + round(down * at / steps)) for at in range(steps + 1)]
