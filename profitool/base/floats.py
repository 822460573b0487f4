"""The 32-bit big-endian float of cyclic values and parameters, and the digits of it that a person reads."""

import math
import struct

FLOAT = struct.Struct(">f")
_FLOAT32_OVERFLOW = 2.0**128 - 2.0**103  # from here on a number rounds to infinity
_MEASURED_DIGITS = 5  # one part in 10,000 or finer, which is beyond the accuracy of a flowmeter
_TOTAL_DECIMALS = 2  # a total must be seen to count
_FLOAT32_DIGITS = 7
_PLAIN_EXPONENTS = range(-5, 12)


def shortest_float(raw: bytes) -> float:
    """The float32 in `raw` as the shortest decimal that gives the same bytes: 0.1, not 0.10000000149011612."""
    exact: float = FLOAT.unpack_from(raw)[0]
    if not math.isfinite(exact):
        return exact
    # %g drops trailing zeros, so six digits cover every shorter form of a normal number.
    for digits in range(6 if raw[0] & 0x7F else 1, 9):
        candidate = float(f"{exact:.{digits}g}")
        if abs(candidate) < _FLOAT32_OVERFLOW and FLOAT.pack(candidate) == raw[:4]:
            return candidate
    return float(f"{exact:.9g}")


def measured_text(number: float, *, keep_zeros: bool = False) -> str:
    """A measured number for people: 3.4333, 998.21, 12345.67, 1234568. What is stored or written keeps every digit.

    `keep_zeros` gives 3.4000 for 3.4, so that a live value keeps its width.
    """
    if isinstance(number, int):
        return str(number)
    if not math.isfinite(number):
        return "not a number" if math.isnan(number) else "infinite" if number > 0 else "-infinite"
    if number == 0:
        return "0"
    exponent = int(f"{number:.{_MEASURED_DIGITS - 1}e}".partition("e")[2])
    if exponent not in _PLAIN_EXPONENTS:
        return f"{number:.{_MEASURED_DIGITS}g}"
    is_double = float(f"{number:.9g}") != number  # nine digits tell any float32 from the next
    total_decimals = _TOTAL_DECIMALS if is_double else min(_TOTAL_DECIMALS, _FLOAT32_DIGITS - 1 - exponent)
    decimals = max(_MEASURED_DIGITS - 1 - exponent, total_decimals, 0)
    digits = f"{number:.{decimals}f}"
    return digits.rstrip("0").rstrip(".") if decimals and not keep_zeros else digits
