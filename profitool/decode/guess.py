"""Inputs of unknown layout that plainly are PA values: floats, each followed by its status byte."""

import math
from itertools import pairwise

from profitool.base.floats import FLOAT, shortest_float
from profitool.model.values import Quality, Value
from profitool.pa.status import BAD, GOOD, decode_status, is_defined_status

_VALUE_BYTES = FLOAT.size + 1
_SMALLEST, _LARGEST = 1e-7, 1e11  # of what a meter measures or counts; words and bits mostly read as floats far outside
# Each sign counts about the bits of chance that it takes to find it in other data.
_FOR_A_NUMBER, _FOR_GOOD, _FOR_A_REPEATED_STATUS, _FOR_ANOTHER_STATUS, _ENOUGH = 2, 8, 6, 4, 10
# A drive's status word can pass for the start of a float: 0x4337 reads as 183.
_DRIVE_STATUS_MASK, _DRIVE_IS_READY = 0x0279, 0x0231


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
        parts = _parts(inputs)
        # Once it is made, any number will do: when a flow stops, its filtered value dies away through tiny ones.
        fits = all(is_defined_status(part[-1]) and (self._is_made or _could_be_a_value(part)) for part in parts)
        self._is_refuted = not fits
        self._is_made = fits and (self._is_made or _evidence(parts) >= _ENOUGH)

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


def _is_measured(part: bytes) -> bool:
    return bool(_SMALLEST <= abs(FLOAT.unpack_from(part)[0]) <= _LARGEST)


def _could_be_a_value(part: bytes) -> bool:
    number = FLOAT.unpack_from(part)[0]
    return _is_measured(part) or number == 0 or (math.isnan(number) and decode_status(part[-1]).quality is Quality.BAD)


def _evidence(parts: list[bytes]) -> int:
    """Zeros say nothing, and so at least one value must be a number, and half of them must have a status."""
    statuses = [part[-1] for part in parts]
    measured = sum(map(_is_measured, parts))
    if not measured or 2 * statuses.count(BAD) > len(parts):
        return 0
    is_drive = int.from_bytes(parts[0][:2]) & _DRIVE_STATUS_MASK == _DRIVE_IS_READY
    repeated = sum(one == other and one not in (GOOD, BAD) for one, other in pairwise(statuses))
    return (
        _FOR_A_NUMBER * measured
        + _FOR_GOOD * (statuses.count(GOOD) - is_drive)
        + _FOR_A_REPEATED_STATUS * repeated
        - _FOR_ANOTHER_STATUS * (len(set(statuses)) - 1)
    )
