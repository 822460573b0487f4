"""Inputs of unknown layout that plainly are PA values: floats, each followed by its status byte."""

import math
from itertools import pairwise

from profitool.base.floats import FLOAT, shortest_float
from profitool.model.values import Quality, Value
from profitool.pa.status import BAD, GOOD, decode_status, is_defined_status

_VALUE_BYTES = FLOAT.size + 1
_SMALLEST, _LARGEST = 1e-7, 1e11  # of what a meter measures or counts; words and bits mostly read as floats far outside
# Each sign counts about the bits of chance that it takes to find it in other data.
_FOR_A_NUMBER, _FOR_GOOD, _FOR_A_REPEATED_STATUS, _ENOUGH = 2, 8, 6, 10


class Guess:
    """Of one station. It is made when the inputs are plain enough, and given up for good when they refute it."""

    def __init__(self) -> None:
        self._length: int | None = None
        self._is_made = self._is_refuted = False

    def weigh(self, inputs: bytes) -> None:
        if len(inputs) != self._length:
            self._length, self._is_made, self._is_refuted = len(inputs), False, bool(len(inputs) % _VALUE_BYTES)
        if self._is_refuted:
            return
        self._is_refuted = not all(map(is_defined_status, inputs[FLOAT.size :: _VALUE_BYTES]))
        self._is_made = not self._is_refuted and (self._is_made or _evidence(_parts(inputs)) >= _ENOUGH)

    def values(self, inputs: bytes) -> tuple[Value, ...]:
        """Of the inputs that were weighed last. The name says that it is a guess, so that no format can hide that."""
        return tuple(
            Value(
                *(None, f"Value {at + 1} (a guess)", shortest_float(part), None, decode_status(part[-1]), part),
                offset=at * _VALUE_BYTES,
                guessed=True,
            )
            for at, part in enumerate(_parts(inputs) if self._is_made else ())
        )


def _parts(inputs: bytes) -> list[bytes]:
    return [inputs[at : at + _VALUE_BYTES] for at in range(0, len(inputs), _VALUE_BYTES)]


def _evidence(parts: list[bytes]) -> int:
    """Zeros say nothing, and so at least one value must be a number, and half of them must have a status."""
    numbers = [abs(FLOAT.unpack_from(part)[0]) for part in parts]
    statuses = [part[-1] for part in parts]
    measured: int = sum(_SMALLEST <= number <= _LARGEST for number in numbers)
    missing = sum(
        number == 0 or (math.isnan(number) and decode_status(status).quality is Quality.BAD)
        for number, status in zip(numbers, statuses, strict=True)
    )
    if not measured or measured + missing < len(parts) or 2 * statuses.count(BAD) > len(parts):
        return 0
    repeated = sum(one == other and one not in (GOOD, BAD) for one, other in pairwise(statuses))
    return _FOR_A_NUMBER * measured + _FOR_GOOD * statuses.count(GOOD) + _FOR_A_REPEATED_STATUS * repeated
