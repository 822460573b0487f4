"""What flows through a simulated meter, its totals and its units. The figures are made up, but they agree."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Self

from profitool.base.floats import FLOAT
from profitool.pa.cyclic import MODE_TOT, SET_TOT

_COUNTED_BEFORE_S = 3 * 3600  # before the simulation starts, so that a reset shows
_COUNTED: dict[int, Callable[[float], float]] = {
    MODE_TOT["positive"]: lambda rate: max(rate, 0.0),
    MODE_TOT["negative"]: lambda rate: min(rate, 0.0),
    MODE_TOT["hold"]: lambda rate: 0.0,
}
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
    "hPa": 100.0, "MPa": 1e6, "torr": 133.3224, "kgf/cm²": 98066.5, "mmH2O at 4 °C": 9.80638, "inH2O at 4 °C": 249.082,
}
# fmt: on
_TEMPERATURES = {"K": (1.0, 273.15), "°F": (1.8, 32.0), "°R": (1.8, 491.67)}


class Quantity(Enum):
    """Each is computed in the unit that is its value."""

    MASS_FLOW = "kg/s"
    VOLUME_FLOW = "m³/s"
    DENSITY = "kg/m³"
    TEMPERATURE = "°C"
    PRESSURE = "Pa"
    CURRENT = "mA"
    SHARE = "%"


# The first of these found in a slot's name says what it measures, or what it totals.
_KEYWORDS = {
    "share": Quantity.SHARE,
    "volume": Quantity.VOLUME_FLOW,
    "mass": Quantity.MASS_FLOW,
    "fraction": Quantity.MASS_FLOW,
    "density": Quantity.DENSITY,
    "temp": Quantity.TEMPERATURE,
    "current": Quantity.CURRENT,
    "flow": Quantity.MASS_FLOW,
    "total": Quantity.MASS_FLOW,
}
_TOTAL_UNITS = {"kg": Quantity.MASS_FLOW, "m³": Quantity.VOLUME_FLOW}


def quantity_of(name: str, unit: str | None) -> Quantity:
    if unit in _TOTAL_UNITS:
        return _TOTAL_UNITS[unit]
    return next((quantity for word, quantity in _KEYWORDS.items() if word in name.lower()), Quantity.SHARE)


class Process:
    def __init__(self, seed: int, is_gas: bool = False) -> None:
        self._seed = seed
        self._density = 1.293 if is_gas else 998.2
        self._mass_flow = (0.05 if is_gas else 2.0) * (1 + seed % 7 / 10)

    def measure(self, quantity: Quantity, now: float) -> float:
        swing = 0.06 * math.sin(now / 7 + self._seed) + 0.015 * math.sin(now * 1.3 + self._seed)
        match quantity:
            case Quantity.MASS_FLOW:
                return self._mass_flow * (1 + swing)
            case Quantity.VOLUME_FLOW:
                return self._mass_flow * (1 + swing) / self._density
            case Quantity.DENSITY:
                return self._density * (1 - swing / 500)
            case Quantity.TEMPERATURE:
                return 21.5 + 0.8 * math.sin(now / 40 + self._seed)
            case Quantity.PRESSURE:
                return 2.5e5 * (1 + swing)
            case Quantity.CURRENT:
                return 12 + 8 * swing
            case Quantity.SHARE:
                return 50 * (1 + swing)


@dataclass(slots=True)
class Totalizer:
    """As the PA profile defines it. SET_TOT and MODE_TOT are levels, not edges."""

    total: float
    preset: float = 0.0
    set_tot: int = SET_TOT["totalize"]
    mode_tot: int = MODE_TOT["net"]

    @classmethod
    def running_at(cls, rate: float) -> Self:
        return cls(rate * _COUNTED_BEFORE_S)

    def take_set_tot(self, value: int) -> None:
        if value in SET_TOT.values():
            self.set_tot = value
            self.count(0.0, 0.0)

    def take_mode_tot(self, value: int, own_modes: Container[int] = ()) -> None:
        if value in MODE_TOT.values() or value in own_modes:
            self.mode_tot = value

    def count(self, rate: float, seconds: float) -> None:
        if self.set_tot == SET_TOT["totalize"]:
            counted = _COUNTED.get(self.mode_tot)  # "net" and a device's own modes count the rate as it is
            self.total += (counted(rate) if counted else rate) * seconds
        else:
            self.total = self.preset if self.set_tot == SET_TOT["preset"] else 0.0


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
    amount, _, per = (unit, "", "") if unit in _SIZES else unit.partition("/")
    return _TEMPERATURES.get(unit, (_SIZES.get(per, 1.0) / _SIZES.get(amount, 1.0), 0.0))
