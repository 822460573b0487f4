"""What the FMT4xx adds to a simulated PA device: channels, internal counters, masks, simulation and history."""

from collections.abc import Collection
from dataclasses import dataclass

from profitool.devices.alarms import Alarm
from profitool.devices.catalog import Description, all_devices
from profitool.devices.parameter_tables import BlockType, family_layouts
from profitool.model.health import Namur
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.pa.status import GOOD
from profitool.parameters.definition import Parameter
from profitool.sim.pa.meter import PaMeter
from profitool.sim.process import Quantity
from profitool.sim.totalizer import Totalizer
from profitool.sim.units import convert, in_unit

FAMILY = "fmt4xx"
_DEVICE = next(device for device in all_devices() if device.name == FAMILY)

_MASS, _VOLUME, _TEMPERATURE = "FLOW.MASS_FLOW", "FLOW.STANDARD_VOLUME_FLOW", "FLOW.TEMPERATURE"
_QUANTITIES = {
    _MASS: Quantity.MASS_FLOW,
    _VOLUME: Quantity.VOLUME_FLOW,
    _TEMPERATURE: Quantity.TEMPERATURE,
    "FLOW.ST_DENSITY": Quantity.DENSITY,
    "SPECIAL.CURR_OUT_31_32_OUTPUT_READING": Quantity.CURRENT,
}
_COUNTED_FLOWS = {"QM": _MASS, "ST_QV": _VOLUME}  # by the end of the internal counter's name
_COUNTER = "SPECIAL.TOTALIZER_"
# By the value of SIMULATION_SWITCH: the variable, and where its simulated value is.
_SIMULATED = {
    1: (_MASS, "DIAG.SIM_QM_MASSFLOW_UNIT"),
    2: (_TEMPERATURE, "DIAG.SIM_TEMPERATURE_UNIT"),
    3: (_VOLUME, "DIAG.SIM_QV_ST_VOLUMEFLOW_UNIT"),
    4: ("FLOW.ST_DENSITY", "DIAG.SIM_QM_ST_DENSITY_UNIT"),
}
_CLASS_MASKS = {
    Namur.MAINTENANCE: "PB.DIAG_MASK_MAINTENANCE",
    Namur.CHECK: "PB.DIAG_MASK_CHECK_FUNCTION",
    Namur.OUT_OF_SPEC: "PB.DIAG_MASK_OFF_SPECIFICATION",
}
_COUNTER_RESET, _FLOW_TO_ZERO, _COUNTER_STOP = 0x013A, 0x013B, 0x013C
_OUTPUT_ALARMS = {
    _COUNTER_RESET: "TOTALIZER_RESET_ALARM",
    _FLOW_TO_ZERO: "FLOWRATE_TO_ZERO",
    _COUNTER_STOP: "TOTALIZER_STOP_ALARM",
}


@dataclass(slots=True)
class Occurrences:
    count: int = 0
    active_s: float = 0.0
    last_at: float = 0.0


class Fmt4xx(PaMeter):
    """Its blocks take each variable in the transducer's unit. OUT_SCALE's unit and UNIT_TOT are only labels."""

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        self.history: dict[int, Occurrences] = {}  # by alarm ID
        self._driven: dict[str, int | None] = {}  # the function that each discrete output has switched on
        super().__init__(description, config, seed)
        self.counters = {end: Totalizer.running_at(self._flow_in_si(flow, 0.0)) for end, flow in _COUNTED_FLOWS.items()}

    def set_alarm(self, code: str, active: bool = True) -> None:
        is_new = active and code not in self.alarms
        super().set_alarm(code, active)
        if is_new:
            past = self.history.setdefault(alarm_id(self.alarms[code]), Occurrences())
            past.count, past.last_at = past.count + 1, self.counted_until or 0.0

    def shown_alarms(self) -> Collection[Alarm]:
        memory = self.memory
        codes = [*self.alarms, *(_OUTPUT_ALARMS[each] for each in self._driven.values() if each in _OUTPUT_ALARMS)]
        if simulated := memory["PB.DIAG_ALARM_SIMULATION"]:
            codes += [memory.table.find("PB.DIAG_ALARM_SIMULATION").choices[simulated], "ALARM_SIMULATION"]
        if memory["DIAG.SIMULATION_SWITCH"]:
            codes.append("SIMUALTION_ALARM")  # the manual's spelling
        return [alarm for alarm in map(_DEVICE.alarms.named, codes) if not self._is_masked(alarm)] if codes else ()

    def take_outputs(self, outputs: bytes, now: float) -> None:
        super().take_outputs(outputs, now)
        names = {block.slot: block.name for block in self.blocks if block.type is BlockType.DISCRETE_OUTPUT}
        for slot in self.slots:
            if slot.number in names and slot.output_bytes and outputs[slot.output_offset + 1] >= GOOD:
                name = names[slot.number]
                self._driven[name] = self.memory[f"{name}.OUT_CHANNEL"] if outputs[slot.output_offset] else None

    def variable(self, name: str, now: float) -> float | None:
        """A transducer variable in its own unit; None if `name` is not one."""
        if (end := name.removeprefix(_COUNTER)) in _COUNTED_FLOWS:
            return in_unit(self.counters[end].total, self.memory.unit_of(name))
        if name not in _QUANTITIES:
            return None
        simulated, source = _SIMULATED.get(self.memory["DIAG.SIMULATION_SWITCH"], ("", ""))
        if name == simulated:
            return float(self.memory[source])
        if name in (_MASS, _VOLUME) and _FLOW_TO_ZERO in self._driven.values():
            return 0.0
        return in_unit(self.process.measure(_QUANTITIES[name], now), self.memory.unit_of(name))

    def input(self, block: str, now: float) -> float:
        return self.variable(self._channel(block), now) or 0.0

    def rate(self, block: str, now: float) -> float:
        flow = self._channel(block)
        amount, _, _ = (self.memory.unit_of(flow) or "").partition("/")
        return in_unit(self._flow_in_si(flow, now), amount)

    def relabel_total(self, totalizer: Totalizer, old_unit: str | None, new_unit: str | None) -> None:
        """UNIT_TOT does not enter the calculation."""

    def count_for(self, seconds: float, now: float) -> None:
        super().count_for(seconds, now)
        driven = self._driven.values()
        for end, counter in self.counters.items():
            if _COUNTER_RESET in driven:
                counter.total = 0.0
            elif self.memory[f"{_COUNTER}STARTFLAG_{end}"] and _COUNTER_STOP not in driven:
                counter.count(self._flow_in_si(_COUNTED_FLOWS[end], now), seconds)
        for alarm in self.alarms.values():
            self.history.setdefault(alarm_id(alarm), Occurrences(1, 0.0, now)).active_s += seconds

    def write(self, parameter: Parameter, raw: bytes, now: float) -> None:
        super().write(parameter, raw, now)
        name = parameter.qualified_name
        if name == "PB.DIAG_CLEAR_ALARM_HISTORY":
            self.history.clear()
        for end, counter in self.counters.items():
            command = name.removeprefix(_COUNTER)
            if command in ("RESET_ALL", f"RESET_{end}"):
                counter.total = 0.0
            elif command in ("START_ALL", "STOP_ALL"):
                self.memory[f"{_COUNTER}STARTFLAG_{end}"] = int(command == "START_ALL")
            elif command == f"PRESET_{end}_FWD":
                counter.total = convert(self.memory[name], self.memory.unit_of(_COUNTER + end), None)

    def _is_masked(self, alarm: Alarm) -> bool:
        if alarm.namur not in _CLASS_MASKS:
            return False
        single_masks = int.from_bytes(self.memory["PB.DIAG_MASK_INDIVIDUAL_ALARM"], "little")
        return bool(self.memory[_CLASS_MASKS[alarm.namur]] or single_masks >> alarm_id(alarm) & 1)

    def _channel(self, block: str) -> str:
        return family_layouts(_DEVICE.family).channels[self.memory[f"{block}.CHANNEL"]]

    def _flow_in_si(self, flow: str, now: float) -> float:
        return convert(self.variable(flow, now) or 0.0, self.memory.unit_of(flow), None)


def alarm_id(alarm: Alarm) -> int:
    assert alarm.bit is not None
    return alarm.bit - FIRST_EXTENSION_BIT
