"""What the FMT4xx adds to a simulated PA device: channels, internal counters, masks, simulation and history."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from profitool.devices.alarms import Alarm
from profitool.devices.catalog import Description
from profitool.devices.parameter_tables import BlockType, family_layouts
from profitool.model.health import Namur
from profitool.pa.diagnosis import EXTENSION_BYTES, FIRST_EXTENSION_BIT
from profitool.pa.status import GOOD
from profitool.parameters.codec import encode
from profitool.parameters.definition import Parameter
from profitool.sim.meter import value_status
from profitool.sim.pa_memory import OwnSettings
from profitool.sim.pa_meter import PaMeter, Reset, Step
from profitool.sim.process import Quantity, Totalizer, convert, in_unit, pack_float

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
_DAY_MS = 86_400_000
_CHANNELS = {"AI1": 0x0115, "AI2": 0x0141, "AI3": 0x011D, "AI4": 0x042B, "AI5": 0x040E, "AI6": 0x040F}
_MADE_UP = {
    **{f"{block}.CHANNEL": code for block, code in _CHANNELS.items()},
    "APP.QM_USER_TRIM_FACTOR_*": 1.0,
    "APP.*_MAX_APP_?": 1000.0,
    "FLOW.*_RANGE_MAX": 1000.0,
    "FLOW.GAS_SELECTION_?": 1,
    "FLOW.VERIMASS_ON_OFF": 1,
    "*.VERIMASS_STATE": 1,
    "SPECIAL.TOTALIZER_STARTFLAG_*": 1,
    "INFO.*_RUN_HOURS": 1234,
    "INFO.*_CAL_DATE": [1, 4, 19],
    "INFO.*_CAL_CERT_NR": "SIMULATED",
}
_UNITS = {
    "FLOW.MASS_FLOW_UNITS": "kg/h",
    "FLOW.STANDARD_VOLUME_UNITS": "m³/h",
    "FLOW.TEMPERATURE_UNITS": "°C",
    "TOT1.UNIT_TOT": "kg",
    "TOT2.UNIT_TOT": "m³",
}
_RESULT = "DIAG.VERIMASS_RESULT"
_FINGERPRINT = ((0, _RESULT, 1), (360, _RESULT, 2), (720, _RESULT, 3))
_DEVIATIONS = ((720, "DIAG.VERIMASS_CUSTOM_RESULT_TDC1", 0.12), (720, "DIAG.VERIMASS_CUSTOM_RESULT_HDC1", -0.3))


@dataclass(slots=True)
class _Occurrences:
    count: int = 0
    active_s: float = 0.0
    last_at: float = 0.0

    def fields(self) -> dict[str, int]:
        (days, active_ms), (day, last_ms) = (divmod(round(1000 * s), _DAY_MS) for s in (self.active_s, self.last_at))
        return {"count": self.count, "active_ms": active_ms, "active_days": days, "last_ms": last_ms, "last_day": day}


class Fmt4xx(PaMeter):
    """Its blocks take each variable in the transducer's unit. OUT_SCALE's unit and UNIT_TOT are only labels."""

    MEASURES_GAS = True
    SETTINGS = OwnSettings(_MADE_UP, {"fmt4xx": _UNITS})
    RESETS: ClassVar[Mapping[str, Reset]] = {"RESTORE_FACTORY_DEFAULTS": Reset.DEFAULTS, "DEVICE_RESET": Reset.RESTART}
    SCRIPTS: ClassVar[Mapping[str, Sequence[Step]]] = {
        "VERIMASS_CUST_FINGERP_START": _FINGERPRINT,
        "VERIMASS_CUST_FINGERP_START_VERI": (*_FINGERPRINT, *_DEVIATIONS),
    }

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        assert description.device is not None
        self._device = description.device
        self.history: dict[int, _Occurrences] = {}  # by alarm ID
        self._driven: dict[str, int | None] = {}  # the function that each discrete output has switched on
        super().__init__(description, config, seed)
        self.counters = {end: Totalizer.running_at(self._flow_in_si(flow, 0.0)) for end, flow in _COUNTED_FLOWS.items()}

    def set_alarm(self, code: str, active: bool = True) -> None:
        is_new = active and code not in self.alarms
        super().set_alarm(code, active)
        if is_new:
            past = self.history.setdefault(_alarm_id(self.alarms[code]), _Occurrences())
            past.count, past.last_at = past.count + 1, self.counted_until or 0.0

    def shown_alarms(self) -> Collection[Alarm]:
        memory = self.memory
        codes = [*self.alarms, *(_OUTPUT_ALARMS[each] for each in self._driven.values() if each in _OUTPUT_ALARMS)]
        if simulated := memory["PB.DIAG_ALARM_SIMULATION"]:
            codes += [memory.table.find("PB.DIAG_ALARM_SIMULATION").choices[simulated], "ALARM_SIMULATION"]
        if memory["DIAG.SIMULATION_SWITCH"]:
            codes.append("SIMUALTION_ALARM")  # the manual's spelling
        return [alarm for alarm in map(self._device.alarms.named, codes) if not self._is_masked(alarm)] if codes else ()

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

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        if parameter.name == "DIAG_ALARM_HISTORY":
            return sum(1 << number for number in self.history).to_bytes(EXTENSION_BYTES, "little")
        if parameter.name == "DIAG_IDX_DETAILS_HISTORY":
            return encode(parameter, self.history.get(self.memory["PB.DIAG_CONDITION_IDX"], _Occurrences()).fields())
        if (value := self.variable(parameter.qualified_name, now)) is not None:
            return pack_float(value) + bytes([value_status(self.shown_alarms(), self.status_mode)])
        return super().live_value(parameter, now)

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
            self.history.setdefault(_alarm_id(alarm), _Occurrences(1, 0.0, now)).active_s += seconds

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
        return bool(self.memory[_CLASS_MASKS[alarm.namur]] or single_masks >> _alarm_id(alarm) & 1)

    def _channel(self, block: str) -> str:
        return family_layouts(self._device.family).channels[self.memory[f"{block}.CHANNEL"]]

    def _flow_in_si(self, flow: str, now: float) -> float:
        return convert(self.variable(flow, now) or 0.0, self.memory.unit_of(flow), None)


def _alarm_id(alarm: Alarm) -> int:
    assert alarm.bit is not None
    return alarm.bit - FIRST_EXTENSION_BIT


METER = Fmt4xx
