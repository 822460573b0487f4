"""The ranges that the manual gives in one unit, or as a share of the meter's size, for the meter as it is set now."""

from profitool.base.errors import InputError
from profitool.devices.fcx400.registers import named
from profitool.devices.fcx400.units import scale_of
from profitool.parameters.access import ParameterDevice, read_parameters
from profitool.parameters.codec import decode
from profitool.parameters.definition import Parameter

_SLACK = 1e-6  # a limit that is typed as printed must pass, also after rounding to a float

# In g/cm³ and °C. That a maximum stays above its minimum is left to the meter.
_IN_BASE_UNITS = {
    "DENSITY_MAX": (0.01, 3.5),
    "DENSITY_MIN": (0.0, 3.49),
    "DENSITY_MAX_AT_TREF": (0.01, 3.5),
    "DENSITY_AT_TREF_MIN": (0.0, 3.49),
    "DENSITY_FIXED_VALUE": (0.01, 3.5),
    "DENSITY_CUT_OFF": (0.0005, 0.5),
    "DENSITY_LOW_CHECK": (0.0, 3.5),
    "ALARM_DENSITY_MIN": (0.0, 3.5),
    "ALARM_DENSITY_MAX": (0.0, 3.5),
    "SIM_DENSITY": (0.0, 3.5),
    "TEMPERATURE_MAX": (-40.0, 205.0),
    "TEMPERATURE_MIN": (-50.0, 195.0),
    "REFERENCE_TEMP": (-100.0, 250.0),
    "ALARM_TEMPERATURE_MIN": (-100.0, 250.0),
    "ALARM_TEMPERATURE_MAX": (-100.0, 250.0),
    "SIM_TEMPERATURE": (-100.0, 250.0),
}
_SHARES = {
    "QM_MAX": ("QM_MAX_DN", 0.01, 2.0),
    "QM_MAX_2": ("QM_MAX_DN", 0.01, 2.0),
    "SIM_MASS_FLOW": ("QM_MAX_DN", 0.0, 2.0),
    "QV_MAX": ("QV_MAX_DN", 0.01, 2.0),
    "QV_MAX_2": ("QV_MAX_DN", 0.01, 2.0),
    "NET_QV_MAX": ("QV_MAX_DN", 0.01, 2.0),
    "QV_AT_TREF_MAX": ("QV_MAX_DN", 0.01, 2.0),
    "SIM_VOLUME_FLOW": ("QV_MAX_DN", 0.0, 2.0),
}


def check_limits(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    """Raises InputError for a value outside its range. In a unit that cannot be converted, the meter alone judges."""
    value = decode(parameter, raw)
    if not isinstance(value, float) or (limits := _limits(device, parameter)) is None:
        return
    low, high, unit = limits
    if not low - abs(low) * _SLACK <= value <= high + abs(high) * _SLACK:
        raise InputError(
            f"{parameter.qualified_name}: {value} is outside its range on this meter, {low:.7g} to {high:.7g} {unit}."
        )


def _limits(device: ParameterDevice, parameter: Parameter) -> tuple[float, float, str] | None:
    if parameter.name in _SHARES:
        size_name, low, high = _SHARES[parameter.name]
        (size,) = read_parameters(device, [named(size_name)])
        if isinstance(size.value, float) and size.value > 0:
            return low * size.value, high * size.value, f"{size.unit or ''} ({low:g} to {high:g} × {size_name})"
    elif parameter.name in _IN_BASE_UNITS:
        (now,) = read_parameters(device, [parameter])
        if now.unit and (scale := scale_of(now.unit)):
            low, high = (limit * scale[0] + scale[1] for limit in _IN_BASE_UNITS[parameter.name])
            return low, high, now.unit
    return None
