"""The stored parameters of a simulated PA device, by qualified name."""

from collections.abc import Mapping
from typing import Any

from profitool.base.errors import InputError
from profitool.dp.dpv1 import ErrorCode
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.table import ParameterTable
from profitool.sim.pa.dpv1_server import RecordError
from profitool.sim.units import convert, pack_float

_STATIC = (Role.SETTING, Role.SENSOR, Role.LINE)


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
