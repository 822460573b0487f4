"""What a simulated PA device holds when it is new. Where no manual gives a default, the value is made up."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache

from profitool.base.floats import FLOAT
from profitool.base.hexbytes import format_ident
from profitool.devices.device import Device
from profitool.devices.parameter_tables import Block, family_layouts, parameters_for
from profitool.pa.units import NO_UNIT, PROFILE_2_UNITS, PROFILE_3_UNITS
from profitool.parameters.codec import default_bytes, encode
from profitool.parameters.definition import Field, Kind, Parameter
from profitool.parameters.table import ParameterTable

OWN_CHANNELS = 0x0100  # plus the slot: the CHANNEL codes of a meter whose manual gives none

_FAR = 3e38
_UNSIZED_BYTES = 8
# By pattern of the qualified name; the first that fits counts.
_MADE_UP: Mapping[str, object] = {
    "PB.SOFTWARE_REVISION": "01.01.00",
    "PB.HARDWARE_REVISION": "1",
    "PB.WRITE_LOCKING": 2457,
    "PB.IDENT_NUMBER_SELECTOR": 127,
    "*.PV_SCALE": {"at_100": 100.0, "at_0": 0.0},
    "*.OUT_SCALE": {"at_100": 100.0, "at_0": 0.0, "unit": NO_UNIT, "decimals": 2},
    "*.HI_*LIM": _FAR,
    "*.LO_*LIM": -_FAR,
    "*.FSAFE_TYPE": 1,
    "FLOW.CALIBR*_FACTOR": 1.0,
    "APP.QM_USER_TRIM_FACTOR_*": 1.0,
    "APP.*_MAX_APP_?": 1000.0,
    "FLOW.*_RANGE_MAX": 1000.0,
    "FLOW.NOMINAL_SIZE": 50.0,
    "FLOW.GAS_SELECTION_?": 1,
    "FLOW.VERIMASS_ON_OFF": 1,
    "*.VERIMASS_STATE": 1,
    "SPECIAL.TOTALIZER_STARTFLAG_*": 1,
    "INFO.*_RUN_HOURS": 1234,
    "INFO.*_CAL_DATE": [1, 4, 19],
    "INFO.*_CAL_CERT_NR": "SIMULATED",
}
_UNITS = {
    "fmt4xx": {
        "FLOW.MASS_FLOW_UNITS": "kg/h",
        "FLOW.STANDARD_VOLUME_UNITS": "m³/h",
        "FLOW.TEMPERATURE_UNITS": "°C",
        "TOT1.UNIT_TOT": "kg",
        "TOT2.UNIT_TOT": "m³",
    },
    "mass6000": {
        "FLOW.MASS_FLOWRATE_UNIT": "kg/s",
        "FLOW.VOLUME_FLOW_UNITS": "m³/s",
        "FLOW.TEMPERATURE_UNITS": "°C",
        "FLOW.DENSITY_UNITS": "kg/m³",
        "BATCH*_UNITS": "kg",
    },
    "mag6000": {"BATCH*_UNITS": "m³"},
}
_FMT4XX_CHANNELS = {"AI1": 0x0115, "AI2": 0x0141, "AI3": 0x011D, "AI4": 0x042B, "AI5": 0x040E, "AI6": 0x040F}
_UNIT_OF_SLOT = ("OUT_SCALE", "PV_SCALE", "UNIT_TOT", "TOT_UNITS", "UNIT", "FLOWRATE_UNITS")


@cache
def table_of(device: Device | None, blocks: tuple[Block, ...]) -> ParameterTable:
    """Cached, like the settings, because a simulated plant may have a hundred meters of one kind."""
    return parameters_for(device, device.ident if device else 0, found=blocks)


@cache
def factory_settings(device: Device | None, blocks: tuple[Block, ...]) -> Mapping[str, bytes]:
    """By qualified name."""
    by_name = {block.name: block for block in blocks}
    return {each.qualified_name: _setting(each, by_name[each.block], device) for each in table_of(device, blocks)}


def _setting(parameter: Parameter, block: Block, device: Device | None) -> bytes:
    raw = default_bytes(parameter)
    if raw is not None:
        return raw
    raw = b"".join(map(_blank, parameter.fields))
    for value in (_matching(_MADE_UP, parameter), _own_value(parameter, block, device)):
        if value is not None:
            raw = encode(parameter, _known_fields(parameter, value), raw)
    return raw


def _known_fields(parameter: Parameter, value: object) -> object:
    names = [field.name for field in parameter.fields]
    return {name: value[name] for name in names if name in value} if isinstance(value, dict) else value


def _own_value(parameter: Parameter, block: Block, device: Device | None) -> object:
    if parameter.name == "CHANNEL":
        return _FMT4XX_CHANNELS[block.name] if parameter.choices else OWN_CHANNELS + block.slot
    if device is None:
        return None
    if parameter.name == "DEVICE_ID":
        return format_ident(device.ident)
    unit = _matching(_UNITS.get(device.name, {}), parameter)
    if unit is None and parameter.name in _UNIT_OF_SLOT and parameter.unit_field:
        variable = device.variables[device.ident].get(block.slot)
        unit = variable and variable.unit
    units = PROFILE_2_UNITS if family_layouts(device.family).profile == 2 else PROFILE_3_UNITS
    code = next((code for code, name in units.items() if name == unit), None)
    return {"unit": code} if code and len(parameter.fields) > 1 else code


def _matching(values: Mapping[str, object], parameter: Parameter) -> object:
    return next((value for pattern, value in values.items() if fnmatchcase(parameter.qualified_name, pattern)), None)


def _blank(field: Field) -> bytes:
    """Zero or empty, or else the first value that the field allows."""
    size = field.size or _UNSIZED_BYTES
    if field.kind.is_string:
        return (field.padding if field.kind is Kind.TEXT else b"\0") * size
    if field.choices and 0 not in field.choices and not field.is_array:
        return next(iter(field.choices)).to_bytes(size)
    if field.range and field.range[0] > 0 and not field.is_array:
        lowest = field.range[0]
        return FLOAT.pack(max(lowest, min(1.0, field.range[1]))) if field.kind.is_real else int(lowest).to_bytes(size)
    return bytes(size)
