"""The stored parameters of a simulated PA device, by qualified name, and what they hold when it is new."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT
from profitool.base.hexbytes import format_ident
from profitool.devices.device import Device
from profitool.devices.parameter_tables import Block, family_layouts, parameters_in
from profitool.devices.profile_blocks import UNITS
from profitool.dp.dpv1 import ErrorCode
from profitool.pa.units import NO_UNIT
from profitool.parameters.codec import decode, default_bytes, encode
from profitool.parameters.definition import Field, Kind, Parameter, Role
from profitool.parameters.table import ParameterTable
from profitool.sim.dpv1_server import RecordError
from profitool.sim.process import convert, pack_float

_STATIC = (Role.SETTING, Role.SENSOR, Role.LINE)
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
    "FLOW.NOMINAL_SIZE": 50.0,
}
_UNIT_OF_SLOT = ("OUT_SCALE", "PV_SCALE", "UNIT_TOT", "TOT_UNITS")


class ParameterMemory:
    def __init__(self, table: ParameterTable, factory: Mapping[str, bytes]) -> None:
        self.table = table
        self._factory = factory
        self._changed: dict[str, bytes] = {}
        self._decoded: dict[str, Any] = {}  # the cyclic data asks for the same few values with every telegram
        self._units: dict[str, str | None] = {}

    def raw(self, name: str) -> bytes:
        return self._changed.get(name, self._factory[name])

    def __getitem__(self, name: str) -> Any:
        """The decoded value; None for a parameter that this device lacks."""
        if name not in self._decoded:
            self._decoded[name] = decode(self.table.find(name), self.raw(name)) if name in self._factory else None
        return self._decoded[name]

    def __setitem__(self, name: str, value: object) -> None:
        """As the device itself changes a value: unchecked by locks, and not counted in ST_REV."""
        if name in self._factory:
            self.store(name, encode(self.table.find(name), value, self.raw(name)))

    def store(self, name: str, raw: bytes) -> None:
        self._changed[name] = raw
        self._decoded.pop(name, None)
        self._units.clear()

    def unit(self, selector: Parameter | None) -> str | None:
        """The name of the unit that a parameter selects now."""
        if selector is None:
            return None
        value = self[selector.qualified_name]
        return selector.choices.get(value["unit"] if isinstance(value, dict) else value)

    def unit_of(self, name: str) -> str | None:
        """The name of the unit that a parameter is in now."""
        if name not in self._units:
            self._units[name] = self.unit(self.table.unit_parameter(self.table.find(name)))
        return self._units[name]

    @property
    def is_locked(self) -> bool:
        return bool(self["PB.WRITE_LOCKING"] == 0 or self["PB.HW_WRITE_PROTECTION"])

    def check(self, parameter: Parameter, raw: bytes) -> None:
        """Refuse a master's write as a device would."""
        unlocks = parameter.name == "WRITE_LOCKING" and not self["PB.HW_WRITE_PROTECTION"]
        if not parameter.writable or (self.is_locked and not unlocks):
            raise RecordError(ErrorCode.ACCESS_DENIED)
        if len(raw) != len(self.raw(parameter.qualified_name)):
            raise RecordError(ErrorCode.WRONG_WRITE_LENGTH)
        if not parameter.fields[0].kind.is_string:
            try:
                encode(parameter, decode(parameter, raw))
            except InputError:
                raise RecordError(ErrorCode.VALUE_OUT_OF_RANGE) from None

    def write(self, parameter: Parameter, raw: bytes) -> None:
        """Take a master's write. A transducer's ranges and limits follow it into a new unit."""
        old_unit = self.unit(parameter) if parameter.unit_field else None
        self.store(parameter.qualified_name, raw)
        if parameter.role in _STATIC:
            self[f"{parameter.block}.ST_REV"] = (self[f"{parameter.block}.ST_REV"] + 1) % 0x10000
        if old_unit and parameter.block == "FLOW":
            for follower in self.table:
                if follower.type == "float" and self.table.unit_parameter(follower) == parameter:
                    value = convert(self[follower.qualified_name], old_unit, self.unit(parameter))
                    self.store(follower.qualified_name, pack_float(value))

    def reset(self, *roles: Role) -> None:
        for name in [name for name in self._changed if self.table.find(name).role in roles]:
            self.store(name, self._factory[name])


@dataclass(frozen=True, eq=False)
class OwnSettings:
    """What a family adds to the made-up values, by the same patterns."""

    values: Mapping[str, object] = field(default_factory=dict)
    units: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by device name
    slot_units: tuple[str, ...] = ()  # further parameters that hold the unit of their slot's variable


@cache
def table_of(device: Device | None, blocks: tuple[Block, ...]) -> ParameterTable:
    """Cached, like the settings, because a simulated plant may have a hundred meters of one kind."""
    return parameters_in(blocks, device)


@cache
def factory_settings(device: Device | None, blocks: tuple[Block, ...], own: OwnSettings) -> Mapping[str, bytes]:
    """By qualified name. Where no manual gives a default, the value is made up."""
    slots = {block.name: block.slot for block in blocks}
    return {each.qualified_name: _setting(each, slots[each.block], device, own) for each in table_of(device, blocks)}


def _setting(parameter: Parameter, slot: int, device: Device | None, own: OwnSettings) -> bytes:
    raw = default_bytes(parameter)
    if raw is not None:
        return raw
    raw = b"".join(map(_blank, parameter.fields))
    exact = own.values.get(parameter.qualified_name)
    made_up = _matching({**_MADE_UP, **own.values}, parameter) if exact is None else exact
    for value in (made_up, _derived(parameter, slot, device, own)):
        if value is not None:
            raw = encode(parameter, _known_fields(parameter, value), raw)
    return raw


def _known_fields(parameter: Parameter, value: object) -> object:
    names = [each.name for each in parameter.fields]
    return {name: value[name] for name in names if name in value} if isinstance(value, dict) else value


def _derived(parameter: Parameter, slot: int, device: Device | None, own: OwnSettings) -> object:
    if parameter.name == "CHANNEL":
        return None if parameter.choices or _matching(own.values, parameter) else OWN_CHANNELS + slot
    if device is None:
        return NO_UNIT if parameter.name == "UNIT_TOT" else None
    if parameter.name == "DEVICE_ID":
        return format_ident(device.ident)
    unit = _matching(own.units.get(device.name, {}), parameter)
    if unit is None and parameter.name in _UNIT_OF_SLOT + own.slot_units and parameter.unit_field:
        variable = device.variables[device.ident].get(slot)
        unit = variable and variable.unit
    if unit is None:
        return None
    units = UNITS[family_layouts(device.family).profile]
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
