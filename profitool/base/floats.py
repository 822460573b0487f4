"""The 32-bit big-endian float of cyclic values and parameters."""

import math
import struct

FLOAT = struct.Struct(">f")
_FLOAT32_OVERFLOW = 2.0**128 - 2.0**103  # from here on a number rounds to infinity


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
