"""A simulated pressure transmitter that has only what the PA profile defines."""

import math

from profitool.devices.parameter_tables import Block, BlockType
from profitool.pa.status import GOOD
from profitool.parameters.definition import Parameter, SlotIndex
from profitool.sim.pa_memory import OwnSettings
from profitool.sim.pa_meter import FIRST_INDEX, TRANSDUCER_INDEX, PaMeter
from profitool.sim.process import Quantity, in_unit, pack_float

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
    **dict.fromkeys(("SENSOR_VALUE", "TRIMMED_VALUE", "PRIMARY_VALUE", "SECONDARY_VALUE_1"), Quantity.PRESSURE),
    "TEMPERATURE": Quantity.TEMPERATURE,
}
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
        index = TRANSDUCER_INDEX + self.memory[f"{block}.CHANNEL"] % 256
        chosen = self.memory.table.at(SlotIndex(1, index))
        return next((self._variable(each, now) for each in chosen if each.name in _QUANTITIES), math.nan)

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        if parameter.name not in _QUANTITIES:
            return super().live_value(parameter, now)
        return pack_float(self._variable(parameter, now)) + (b"" if parameter.type == "float" else bytes([GOOD]))

    def _variable(self, parameter: Parameter, now: float) -> float:
        unit = self.memory.unit_of(parameter.qualified_name)
        return in_unit(self.process.measure(_QUANTITIES[parameter.name], now), unit)
