"""What flows through a simulated meter: figures that are made up, but that move and agree with each other."""

import math
from enum import Enum


class Quantity(Enum):
    """Each is computed in the unit that is its value."""

    MASS_FLOW = "kg/s"
    VOLUME_FLOW = "m³/s"
    DENSITY = "kg/m³"
    TEMPERATURE = "°C"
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
            case Quantity.CURRENT:
                return 12 + 8 * swing
            case Quantity.SHARE:
                return 50 * (1 + swing)
