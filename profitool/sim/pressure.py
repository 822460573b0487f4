"""A simulated pressure transmitter that has only what the PA profile defines."""

import math

from profitool.base.floats import FLOAT
from profitool.devices.parameter_tables import Block, BlockType
from profitool.pa.status import GOOD
from profitool.parameters.definition import Parameter, SlotIndex
from profitool.sim.pa_memory import OwnSettings
from profitool.sim.pa_meter import FIRST_INDEX, TRANSDUCER_INDEX, PaMeter, scaled
from profitool.sim.process import Quantity, convert, in_unit, pack_float

IDENT = 0x9700

_RANGE = {"at_100": 10.0, "at_0": 0.0, "unit": "bar", "decimals": 3}
_MADE_UP = {
    "PB.DEVICE_ID": "Pressure",
    "*.PV_SCALE": _RANGE,
    "*.OUT_SCALE": _RANGE,
    "AI1.CHANNEL": 0x0112,  # PRIMARY_VALUE of the first transducer block
    "TB1.SENSOR_UNIT": "bar",
    "TB1.PRIMARY_VALUE_UNIT": "bar",
    "TB1.SECONDARY_VALUE_1_UNIT": "bar",
    "TB1.TEMPERATURE_UNIT": "°C",
    "TB1.SCALE_*": _RANGE,
    "TB1.SENSOR_HI_LIM": 16.0,
    "TB1.SENSOR_LO_LIM": -1.0,
    "TB1.CAL_POINT_HI": 10.0,
}
_QUANTITIES = {
    **dict.fromkeys(("SENSOR_VALUE", "TRIMMED_VALUE", "SECONDARY_VALUE_1"), Quantity.PRESSURE),
    "TEMPERATURE": Quantity.TEMPERATURE,
}
_VARIABLES = {*_QUANTITIES, "SECONDARY_VALUE_2", "PRIMARY_VALUE"}
_SHARE = {"at_100": 1.0, "at_0": 0.0}
_SQUARE_ROOT = 10  # of LIN_TYPE
_TRANSMITTER, _GAUGE_PRESSURE = (1, 250), (1, 3)


class PressureTransmitter(PaMeter):
    SETTINGS = OwnSettings(_MADE_UP)

    def profile_blocks(self) -> list[Block]:
        return [
            Block(BlockType.PHYSICAL, 0, FIRST_INDEX, classes=_TRANSMITTER),
            Block(BlockType.ANALOG_INPUT, 1, FIRST_INDEX),
            Block(BlockType.OTHER_TRANSDUCER, 1, TRANSDUCER_INDEX, classes=_GAUGE_PRESSURE),
        ]

    def input(self, block: str, now: float) -> float:
        source = self._source(block)
        return self._variable(source.name, now) if source else math.nan

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        if parameter.name not in _VARIABLES:
            return super().live_value(parameter, now)
        return pack_float(self._variable(parameter.name, now)) + (b"" if parameter.type == "float" else bytes([GOOD]))

    def write(self, parameter: Parameter, raw: bytes, now: float) -> None:
        """Ranges follow a new unit, and so does the input's PV_SCALE, so that its OUT does not jump (table 85)."""
        memory = self.memory
        old_unit = memory.unit(parameter) if parameter.unit_field and parameter.block == "TB1" else None
        super().write(parameter, raw, now)
        if old_unit is None:
            return
        followers = [each for each in memory.table if memory.table.unit_parameter(each) == parameter]
        if self._source("AI1") in followers:
            followers.append(memory.table.find("AI1.PV_SCALE"))
        for name in (each.qualified_name for each in followers if each.type in ("float", "scale")):
            numbers = (convert(old, old_unit, memory.unit(parameter)) for (old,) in FLOAT.iter_unpack(memory.raw(name)))
            memory.store(name, b"".join(map(pack_float, numbers)))

    def _source(self, block: str) -> Parameter | None:
        index = TRANSDUCER_INDEX + self.memory[f"{block}.CHANNEL"] % 256
        return next((each for each in self.memory.table.at(SlotIndex(1, index)) if each.name in _VARIABLES), None)

    def _variable(self, name: str, now: float) -> float:
        """The pressure goes through SCALE_IN, the linearisation and SCALE_OUT (figures 40 and 41)."""
        memory = self.memory
        if name == "SECONDARY_VALUE_2":
            return scaled(self._variable("SECONDARY_VALUE_1", now), memory["TB1.SCALE_IN"], _SHARE)
        if name == "PRIMARY_VALUE":
            share = self._variable("SECONDARY_VALUE_2", now)
            linear = math.sqrt(max(share, 0.0)) if memory["TB1.LIN_TYPE"] == _SQUARE_ROOT else share
            return scaled(linear, _SHARE, memory["TB1.SCALE_OUT"])
        return in_unit(self.process.measure(_QUANTITIES[name], now), memory.unit_of(f"TB1.{name}"))
