"""Conversions between the FCx400's units and kg, litres, seconds and °C. A density in kg/l is one in g/cm³."""

_US_GALLON = 3.785411784
_SIZES = {
    "g": 0.001,
    "kg": 1.0,
    "t": 1000.0,
    "lb": 0.45359237,
    "ml": 0.001,
    "cm³": 0.001,
    "l": 1.0,
    "hl": 100.0,
    "m³": 1000.0,
    "Ml": 1e6,
    "ft³": 28.316846592,
    "ugal": _US_GALLON,
    "Mugal": 1e6 * _US_GALLON,
    "igal": 4.54609,
    "bbl": 42 * _US_GALLON,
    "bls": 31 * _US_GALLON,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
}
_TEMPERATURES = {"°C": (1.0, 0.0), "K": (1.0, 273.15), "°F": (1.8, 32.0)}

# The parameter that names the user's own unit, by the parameter that can select it.
CUSTOM_UNIT = 254
CUSTOM_NAMES = {
    "UNIT_MASSFLOW_QM": "MASS_FLOW_QM_NAME",
    "UNIT_VOLUMEFLOW_QV": "VOLUMEFLOW_QV_NAME",
    "UNIT_MASS_TOTALIZER": "MASS_TOT_NAME",
    "UNIT_VOL_TOTALIZER": "VOLUME_TOT_NAME",
    "UNIT_DENSITY": "DENSITY_NAME",
    "UNIT_TEMPERATURE": "TEMPERATURE_NAME",
}


def scale_of(unit: str | None) -> tuple[float, float] | None:
    """Factor and offset that take a base value into this unit. None for a custom unit, SG, or an unknown one."""
    if unit in _TEMPERATURES:
        return _TEMPERATURES[unit]
    amount, _, per = (unit or "").partition("/")
    if amount not in _SIZES or (per and per not in _SIZES):
        return None
    return _SIZES.get(per, 1.0) / _SIZES[amount], 0.0
