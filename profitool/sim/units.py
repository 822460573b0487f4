"""Converts the simulator's figures between units, by the units' names."""

import math
from functools import cache

from profitool.base.floats import FLOAT

LARGEST_FLOAT = 3.4e38
# In kg, m³, s, m and Pa.
# fmt: off
_SIZES = {
    "g": 1e-3, "t": 1e3, "lb": 0.45359237,
    "l": 1e-3, "ml": 1e-6, "cm³": 1e-6, "hl": 0.1, "Ml": 1e3, "ft³": 0.028316846592,
    "US gal": 3.785411784e-3, "million US gal": 3785.411784, "imp gal": 4.54609e-3, "bbl": 0.158987294928,
    "min": 60.0, "h": 3600.0, "d": 86400.0,
    "mm": 1e-3, "in": 0.0254,
    "kPa": 1e3, "bar": 1e5, "mbar": 100.0, "atm": 101325.0, "psi": 6894.757,
}
# fmt: on
_TEMPERATURES = {"K": (1.0, 273.15), "°F": (1.8, 32.0), "°R": (1.8, 491.67)}


def in_unit(value: float, unit: str | None) -> float:
    """From SI units, or from °C. A unit of unknown size leaves the figure as it is."""
    factor, offset = _conversion(unit or "")
    return value * factor + offset


def convert(value: float, old_unit: str | None, new_unit: str | None) -> float:
    factor, offset = _conversion(old_unit or "")
    return in_unit((value - offset) / factor, new_unit)


def pack_float(value: float) -> bytes:
    """A scale that a user wrote can drive a value beyond single precision."""
    return FLOAT.pack(math.copysign(math.inf, value) if abs(value) > LARGEST_FLOAT else value)


@cache
def _conversion(unit: str) -> tuple[float, float]:
    amount, _, per = unit.partition("/")
    return _TEMPERATURES.get(unit, (_SIZES.get(per, 1.0) / _SIZES.get(amount, 1.0), 0.0))
