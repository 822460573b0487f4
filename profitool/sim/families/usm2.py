"""What the USM II adds to a simulated PA device: its transducer's variables and units, and the zero adjustment."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from profitool.devices.device import Role
from profitool.parameters.definition import Parameter
from profitool.sim.pa_memory import OwnSettings
from profitool.sim.pa_meter import PaMeter, Step
from profitool.sim.process import in_unit, pack_float

_SLOT_UNITS = ("UNIT", "FLOWRATE_UNITS")
_UNITS = {
    "mass6000": {
        "FLOW.MASS_FLOWRATE_UNIT": "kg/s",
        "FLOW.VOLUME_FLOW_UNITS": "m³/s",
        "FLOW.TEMPERATURE_UNITS": "°C",
        "FLOW.DENSITY_UNITS": "kg/m³",
        "BATCH*_UNITS": "kg",
    },
    "mag6000": {"BATCH*_UNITS": "m³"},
}
# The transducer's variables, by the analog input that measures the same.
_FLOW_BLOCK = {"FLOWRATE": "AI1", "MASS_FLOWRATE": "AI1", "VOLUME_FLOW": "AI2", "DENSITY": "AI3", "TEMPERATURE": "AI4"}


class Usm2(PaMeter):
    SETTINGS = OwnSettings(units=_UNITS, slot_units=_SLOT_UNITS)
    SCRIPTS: ClassVar[Mapping[str, Sequence[Step]]] = {
        "ZERO_POINT_ADJUST": ((30, "FLOW.ZERO_POINT", 0.0002), (30, "FLOW.ZERO_POINT_ADJUST", 0))
    }

    def take_outputs(self, outputs: bytes, now: float) -> None:
        super().take_outputs(outputs, now)
        bits = self.description.device.control_bits if self.description.device else None
        for slot in self.slots:
            variable = self.description.variable(slot.number)
            if bits and slot.output_bytes and variable and variable.role is Role.BATCH_CONTROL:
                control = outputs[slot.output_offset]
                if control & bits.batch_switch:
                    self.memory["BATCH.BATCH_ON_OFF"] = int(bool(control & bits.batch_on))

    def output(self, block: str, now: float) -> tuple[float, int]:
        """No batch ever runs here, so its progress stands at zero."""
        value, status = super().output(block, now)
        return 0.0 if block == "TOT2" and self.memory["BATCH.BATCH_ON_OFF"] else value, status

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        if parameter.name == "AMOUNT_DONE":
            return pack_float(0.0) + bytes([self.output("TOT2", now)[1]])
        if parameter.type == "float":
            slot = self.slot_of(parameter.block)
            if parameter.name == "OUT_VALUE" and slot in self.totalizers:
                return pack_float(self.totalizers[slot].total)
            if source := f"AI{slot}" if parameter.name == "VALUE" else _FLOW_BLOCK.get(parameter.name):
                return pack_float(in_unit(self.measure(source, now), self.memory.unit_of(parameter.qualified_name)))
        return super().live_value(parameter, now)

    def write(self, parameter: Parameter, raw: bytes, now: float) -> None:
        super().write(parameter, raw, now)
        if parameter.name in _SLOT_UNITS:
            block = self._by_slot[self.slot_of(parameter.block)]
            for scale in ("PV_SCALE", "OUT_SCALE"):
                self.memory[f"{block}.{scale}"] = {"unit": int.from_bytes(raw)}


METER = Usm2
