"""The last minutes of every value."""

import math
from array import array
from collections import deque
from dataclasses import dataclass, field
from itertools import islice

from profitool.model.plant import Plant
from profitool.model.values import Value
from profitool.report.value_text import station_values

SAMPLE_S = 0.5
_SPANS = (30, 60, 120, 240, 600)  # in samples: the plot zooms out as they come in
_HELD_SAMPLES = 3  # a longer wait for a snapshot is a gap
_SAMPLES_A_SECOND = round(1 / SAMPLE_S)

_Key = tuple[int, int | None, int | None, str, str | None]


@dataclass(slots=True)
class _Sample:
    """All values of the plant at one time. Samples share `places` for as long as the plant keeps its values."""

    places: dict[_Key, int]
    numbers: "array[float]" = field(default_factory=lambda: array("d"))

    def of(self, key: _Key) -> float:
        place = self.places.get(key)
        return math.nan if place is None else self.numbers[place]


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
        shown = ((each.address, station_values(each)) for each in plant.stations)
        values = [(address, value) for address, rows in shown for value in rows]
        places = {_key(address, value): at for at, (address, value) in enumerate(values)}
        if self._samples and self._samples[-1].places == places:
            places = self._samples[-1].places
        numbers = (math.nan if value.stale or value.value is None else value.value for _, value in values)
        filler = self._samples[-1] if 0 < missed <= _HELD_SAMPLES else _Sample({})
        self._samples.extend([filler] * min(missed, _SPANS[-1]))
        self._samples.append(_Sample(places, array("d", numbers)))

    def series(self, address: int, value: Value) -> list[float]:
        """Oldest first; NaN where there was no current value."""
        key = _key(address, value)
        span = next(each for each in _SPANS if each >= len(self._samples))
        return [math.nan] * (span - len(self._samples)) + [each.of(key) for each in self._samples]

    def by_the_second(self, address: int, value: Value, seconds: int) -> list[float]:
        """As `series`, with only the samples of whole seconds, so that it changes once a second."""
        key = _key(address, value)
        samples = islice(reversed(self._samples), self._tick % _SAMPLES_A_SECOND, None, _SAMPLES_A_SECOND)
        numbers = [each.of(key) for each in islice(samples, seconds)]
        return [math.nan] * (seconds - len(numbers)) + numbers[::-1]


def _key(address: int, value: Value) -> _Key:
    """With the unit: numbers in another one do not belong on the same axis."""
    return address, value.slot, value.offset, value.name, value.unit
