"""A simulated FCx400 with water flowing through it: its registers, values, alarms and commands."""

import math
import struct
from functools import cache

from profitool.base.errors import InputError
from profitool.devices.family import built_in_families
from profitool.devices.fcx400.bit_registers import HEALTH_BYTES
from profitool.modbus.family import LineFormat, Parity, read_modbus_family
from profitool.modbus.registers import WordOrder, register_of
from profitool.parameters.codec import decode, default_bytes, encode
from profitool.parameters.definition import Kind, Parameter, Role
from profitool.sim.process import LARGEST_FLOAT

FCX400 = next(read_modbus_family(each) for each in built_in_families() if each.name == "fcx400")
named = cache(FCX400.named)

_REAL_FORMATS = {Kind.FLOAT: ">f", Kind.DOUBLE: ">d"}

# A made-up meter as commissioned; the rest are factory values. Reals are in kg, litres, seconds and °C.
_START: dict[str, object] = {
    "SENSOR_TYPE": 1,
    "METER_SIZE": 1,
    "FEATURE_SERIES": 4,
    "TRANSMITTER_TYPE": 7,
    "MANUFACTURER": "ABB (simulated)",
    "FW_DEVICE_VER": (1, 11, 0),
    "SENSOR_RUN_HOURS": 8760,
    "TRANSM_RUN_HOURS": 8760,
    "SENSOR_TAG": "FT-401",
    "DENSIMASS": 1,
    "FILLMASS": 1,
    "VERIMASS": 1,
    "UNIT_MASSFLOW_QM": "kg/h",
    "UNIT_VOLUMEFLOW_QV": "l/h",
    "UNIT_MASS_TOTALIZER": "kg",
    "UNIT_VOL_TOTALIZER": "l",
    "UNIT_DENSITY": "g/cm³",
    "UNIT_TEMPERATURE": "°C",
    "UNIT_CONCENTRATION": "%",
    "COMPENSATION_UNIT": "%/bar",
    "FREQ_UNIT": "1/kg",
    "QM_MAX_DN": 8000 / 3600,
    "QV_MAX_DN": 16000 / 3600,
    **dict.fromkeys(("QM_MAX", "QM_MAX_2", "QV_MAX", "QV_MAX_2", "NET_QM_MAX", "NET_QV_MAX", "QV_AT_TREF_MAX"), 1.0),
    **dict.fromkeys(("DENSITY_MAX", "DENSITY_MAX_AT_TREF", "ALARM_DENSITY_MAX"), 3.5),
    **dict.fromkeys(("DENSITY_MIN", "DENSITY_AT_TREF_MIN", "DENSITY_LOW_CHECK"), 0.5),
    **dict.fromkeys(("TEMPERATURE_MAX", "ALARM_TEMPERATURE_MAX"), 200.0),
    **dict.fromkeys(("ALARM_MASS_FLOW_MAX", "ALARM_VOLUME_FLOW_MAX", "CONCENTRATION_MAX"), 100.0),
    **dict.fromkeys(("DAMPING_QM", "DAMPING_DENSITY", "DENSITY_FIXED_VALUE"), 1.0),
    **dict.fromkeys((name.replace("NAME", "FACTOR") for name in FCX400.units.custom_names.values()), 1.0),
    "DENSITY_MODE": "measured",
    "DENSITY_CUT_OFF": 0.2,
    "REFERENCE_TEMP": 20.0,
    "MASS_TOTAL_FWD": 1234567.891,
    "VOLUME_TOTAL_FWD": 1236794.12,
    "TUBE_FREQUENCY": 312.5,
    "DRIVER_OUTPUT": 4.2,
    "SENSOR_SIGNAL_SA": 30.1,
    "SENSOR_SIGNAL_SB": 29.9,
    "SENSOR_HOUSING_TEMP": 23.0,
    "ELECTR_FEB_TEMP": 34.0,
    "EROSION_ACTUAL_VALUE": 4.2,
    "ADJUSTED_LIMIT": 5.25,
    "CONTROL_TYPE": "automatic",
    "STATUS_ADJUST": "completed",
    "ZERO_PROGRESS": 100,
    "SCAN_1_CONFIG": (FCX400.scan.free_place,) * FCX400.scan.words,
    "SCAN_2_CONFIG": (FCX400.scan.free_place,) * FCX400.scan.words,
}
_ZERO_S = 60.0
_SELF_ADJUST_S = 120.0  # a real one takes days
_FIRST_SENSOR_ID = 24000
_MASKS = {"M": "MASK_MAINTENANCE_REQUIRED", "C": "MASK_FUNCTION_CHECK", "S": "MASK_OUT_OF_SPECIFICATION"}
_FLOWS = {
    "MASS": "MASS_FLOW",
    "VOLUME": "VOLUME_FLOW",
    "NET_MASS": "NET_MASS_FLOW",
    "NET_VOLUME": "NET_VOLUME_FLOW",
    "REFERENCE_VOLUME": "VOLUME_FLOW_AT_TREF",
}
# What the resets of several totals at once look for in a total's name.
_GROUP_RESETS = {
    "RESET_ALL_TOTALIZERS": "",
    "RESET_ALL_MASS_TOTALIZERS": "MASS",
    "RESET_ALL_VOLUME_TOTALIZERS": "VOLUME",
}
_TOTALS = tuple(f"{kind}_TOTAL_{direction}" for kind in _FLOWS for direction in ("FWD", "REV"))
_SIMULATED = {"MASS_FLOW": 1, "VOLUME_FLOW": 3, "DENSITY": 5, "TEMPERATURE": 7}  # the next value is the percentage
_RANGES = {
    "MASS_FLOW": (None, "QM_MAX"),
    "VOLUME_FLOW": (None, "QV_MAX"),
    "DENSITY": ("DENSITY_MIN", "DENSITY_MAX"),
    "TEMPERATURE": ("TEMPERATURE_MIN", "TEMPERATURE_MAX"),
}
_LIMIT_ALARMS = {
    "S046.000": ("MASS_FLOW_PERCENT", "ALARM_MASS_FLOW"),
    "S044.001": ("VOLUME_FLOW_PERCENT", "ALARM_VOLUME_FLOW"),
    "S043.036": ("DENSITY", "ALARM_DENSITY"),
    "S042.037": ("TEMPERATURE", "ALARM_TEMPERATURE"),
}


class Memory:
    """As in the meter, a value keeps its size when its unit is changed."""

    def __init__(self) -> None:
        self._bytes: dict[int, bytes] = {}
        self._reals: dict[int, float] = {}
        self.reset()

    def reset(self, only: frozenset[Parameter] | None = None) -> None:
        for parameter in FCX400.parameters:
            if only is None or parameter in only:
                self._hold(parameter, _START.get(parameter.name) or _lowest_value(parameter))

    def __getitem__(self, name: str) -> float:
        parameter = named(name)
        register = register_of(parameter)
        return self._reals[register] if _is_real(parameter) else int.from_bytes(self._bytes[register])

    def __setitem__(self, name: str, value: object) -> None:
        self._hold(named(name), value)

    def read(self, parameter: Parameter) -> bytes:
        register = register_of(parameter)
        if not _is_real(parameter):
            return self._bytes[register].rjust(parameter.size or 0, b"\x00")[-(parameter.size or 0) :]
        factor, offset = self._scale(parameter)
        shown = max(-LARGEST_FLOAT, min(self._reals[register] * factor + offset, LARGEST_FLOAT))
        return struct.pack(_REAL_FORMATS[parameter.fields[0].kind], shown)

    def write(self, parameter: Parameter, raw: bytes) -> None:
        if _is_real(parameter):
            factor, offset = self._scale(parameter)
            (shown,) = struct.unpack(_REAL_FORMATS[parameter.fields[0].kind], raw)
            self._reals[register_of(parameter)] = (shown - offset) / factor
        else:
            self._bytes[register_of(parameter)] = raw

    def _hold(self, parameter: Parameter, value: object) -> None:
        if _is_real(parameter):
            assert isinstance(value, int | float)
            self._reals[register_of(parameter)] = value
        else:
            self.write(parameter, value if isinstance(value, bytes) else encode(parameter, value))

    def _scale(self, parameter: Parameter) -> tuple[float, float]:
        selector = FCX400.parameters.unit_parameter(parameter)
        if selector is None:
            return 1.0, 0.0
        code = int(self[selector.name])
        if code == FCX400.units.custom_code:
            return 1 / self[FCX400.units.custom_names[selector.name].replace("NAME", "FACTOR")], 0.0
        return FCX400.units.scale_of(selector.choices.get(code)) or (1.0, 0.0)


def _is_real(parameter: Parameter) -> bool:
    return parameter.fields[0].kind.is_real


def _lowest_value(parameter: Parameter) -> object:
    """The factory value, or else the allowed value nearest to zero."""
    field = parameter.fields[0]
    if (default := default_bytes(parameter)) is not None:
        return decode(parameter, default)
    if field.choices:
        return min(field.choices)
    if field.kind.is_real:
        return float(max(field.range[0], 0)) if field.range else 0.0
    return bytes(parameter.size or 0)


class Fcx400:
    family = FCX400
    slave_id = bytes(FCX400.slave_id) + b"000000FCx4xx CoriolisMaster "

    def __init__(self, address: int = 1, line_format: LineFormat | None = None) -> None:
        line_format = line_format or FCX400.factory_format
        self.memory = memory = Memory()
        self.flow_kg_s = 0.5
        self.faults: set[str] = set()  # the codes of alarms that a real cause would raise
        self.zero_fails = False
        self._now: float | None = None
        self._counting = True
        self._zero_start: float | None = None
        self._adjust_start: float | None = None
        memory["ADDRESS"] = address
        memory["SENSOR_ID"] = _FIRST_SENSOR_ID + address
        memory["SENSOR_SERIAL_NO"] = memory["TRANSM_SERIAL_NO"] = f"SIM4000{address:03}"
        memory["BAUD_RATE"] = FCX400.line.rates.index(line_format.baud)
        memory["PARITY"] = list(Parity).index(line_format.parity)
        memory["STOP_BITS"] = line_format.stop_bits - 1

    @property
    def address(self) -> int:
        return int(self.memory["ADDRESS"])

    @address.setter
    def address(self, address: int) -> None:
        self.memory["ADDRESS"] = address

    @property
    def sensor_id(self) -> int:
        return int(self.memory["SENSOR_ID"])

    @property
    def response_delay_s(self) -> float:
        return self.memory["RESPONSE_DELAY"] / 1000

    @property
    def word_order(self) -> WordOrder:
        return WordOrder(int(self.memory["IEEE_FORMAT"]))

    @property
    def is_read_only(self) -> bool:
        return bool(self.memory["READ_ONLY_SWITCH"])

    @property
    def line_format(self) -> LineFormat:
        baud, parity, stop_bits = (int(self.memory[name]) for name in ("BAUD_RATE", "PARITY", "STOP_BITS"))
        return LineFormat(FCX400.line.rates[baud], list(Parity)[parity], stop_bits + 1)

    def advance(self, now: float) -> None:
        elapsed_s, self._now = 0.0 if self._now is None else now - self._now, now
        self._measure(now)
        for kind, flow in _FLOWS.items():
            self._count(kind, self.memory[flow] * elapsed_s * self._counting)
        self._follow_adjustments(now)
        self._raise_alarms()

    def discrete_inputs(self) -> bytes:
        return self.read(named("ACTIVE_ALARMS")) + self.read(named("DIAGNOSTIC_HISTORY"))

    def set_alarm(self, code: str) -> None:
        if code.upper() not in (alarm.code for alarm in FCX400.alarms.alarms):
            raise InputError(
                f"The FCx400 has no alarm {code.upper()!r}.", "Give a code as the meter prints it, such as S059.035."
            )
        self.faults.add(code.upper())

    def read(self, parameter: Parameter) -> bytes:
        return self.memory.read(parameter)

    def write(self, parameter: Parameter, raw: bytes) -> None:
        memory, name = self.memory, parameter.name
        memory.write(parameter, raw)
        if name in _GROUP_RESETS:
            for total in _TOTALS:
                memory[total] *= _GROUP_RESETS[name] not in total
        elif (total := name.partition("_")[2]) in _TOTALS:
            memory[total] = memory[name] if name.startswith("PRESET") else 0.0
        elif parameter.role is Role.COMMAND:
            self._carry_out(name)

    def _carry_out(self, command: str) -> None:
        memory = self.memory
        match command:
            case "START_ALL_TOTALIZERS" | "STOP_ALL_TOTALIZERS":
                self._counting = command.startswith("START")
            case "CLEAR_ALARM_HISTORY":
                memory["DIAGNOSTIC_HISTORY"] = bytes(HEALTH_BYTES)
            case "ZERO_AUTO_ADJUST":
                self._zero_start = self._now
            case "START_ADJUST":
                self._adjust_start = self._now
            case "START_MAINTENANCE_CYCLE":
                memory["MAINT_REMAIN_TIME"] = memory["PRESET_MAINT_CYCLE"]
            case "DEVICE_RESTART" | "DELAYED_DEV_RESTART":
                memory["SIMULATION_SWITCH"] = 0
                memory["TX_RESTART_COUNTER"] += 1
            case "RESTORE_SETTINGS":
                memory.reset(frozenset(each for each in FCX400.parameters if each.role in (Role.SETTING, Role.STATE)))

    def _measure(self, now: float) -> None:
        memory = self.memory
        self._show("TEMPERATURE", 21.5)
        self._show("DENSITY", 0.9982 if memory["DENSITY_MODE"] else memory["DENSITY_FIXED_VALUE"])
        self._show("MASS_FLOW", self.flow_kg_s * (1 + 0.01 * math.sin(now / 5)) * (1 - 2 * memory["FLOW_INDICATION"]))
        density = memory["DENSITY"] or 1.0
        self._show("VOLUME_FLOW", memory["MASS_FLOW"] / density)
        memory["PIPE_TEMPERATURE"] = memory["TEMPERATURE"]
        memory["DENSITY_AT_TREF"] = memory["SPECIFIC_GRAVITY"] = density
        memory["API_GRAVITY"] = 141.5 / density - 131.5
        memory["VOLUME_FLOW_AT_TREF"] = memory["VOLUME_FLOW"]

    def _show(self, name: str, measured: float) -> None:
        """Set a value and its percentage, unless a simulation takes the measurement's place."""
        memory = self.memory
        low, high = (memory[limit] if limit else 0.0 for limit in _RANGES[name])
        if memory["SIMULATION_SWITCH"] == _SIMULATED[name]:
            measured = memory[f"SIM_{name}"]
        elif memory["SIMULATION_SWITCH"] == _SIMULATED[name] + 1:
            measured = low + (high - low) * memory[f"SIM_{name}_PERCENT"] / 100
        memory[name] = measured
        memory[f"{name}_PERCENT"] = 100 * (measured - low) / (high - low) if high != low else 0.0

    def _count(self, kind: str, amount: float) -> None:
        memory, total = self.memory, f"{kind}_TOTAL"
        memory[f"{total}_{'FWD' if amount >= 0 else 'REV'}"] += abs(amount)
        forward, reverse = memory[f"{total}_FWD"], memory[f"{total}_REV"]
        memory[f"{total}_DIFF"] = forward - reverse
        memory[f"{total}_SUM"] = max(memory[f"{total}_SUM"] + abs(amount), forward + reverse)
        for direction in ("FWD", "REV", "DIFF", "SUM"):
            memory[f"{total}_{direction}_FLOAT"] = memory[f"{total}_{direction}"]

    def _follow_adjustments(self, now: float) -> None:
        memory = self.memory
        if self._zero_start is not None:
            memory["ZERO_PROGRESS"] = min(100, int(100 * (now - self._zero_start) / _ZERO_S))
            if memory["ZERO_PROGRESS"] == 100:
                self._zero_start = None
                memory["ZERO_STATUS"] = 15 * self.zero_fails
                memory["ZERO_MEAN"], memory["ZERO_DEVIATION"] = 0.002, 0.001
                memory["ZERO_MIN"], memory["ZERO_MAX"] = -0.001, 0.005
                if not self.zero_fails:
                    memory["ZERO_MANUAL"] = memory["ZERO_MEAN"]
        if self._adjust_start is not None:
            left_s = max(0, math.ceil(self._adjust_start + _SELF_ADJUST_S - now))
            memory["NEW_VALUE_LEFT_TIME"] = left_s
            memory["STATUS_ADJUST"] = "active" if left_s else "completed"
            if not left_s:
                self._adjust_start = None
                memory["ADJUSTED_LIMIT"] = 1.25 * memory["EROSION_ACTUAL_VALUE"]

    def _raise_alarms(self) -> None:
        memory = self.memory
        causes = {
            "C072.002": memory["SIMULATION_SWITCH"],
            "C070.026": memory["ALARM_SIMULATION"],
            "C076.005": not self._counting,
            **{
                code: not memory[f"{limit}_MIN"] <= abs(memory[value]) <= memory[f"{limit}_MAX"]
                for code, (value, limit) in _LIMIT_ALARMS.items()
            },
        }
        active = sum(
            1 << FCX400.alarms.bit_of(alarm)
            for alarm in FCX400.alarms.alarms
            if causes.get(alarm.code) or alarm.code in self.faults or alarm.simulation == memory["ALARM_SIMULATION"]
            if alarm.code[0] not in _MASKS or not memory[_MASKS[alarm.code[0]]]
        )
        history = active | int.from_bytes(memory.read(named("DIAGNOSTIC_HISTORY")), "little")
        memory["DIAGNOSTIC_HISTORY"] = history.to_bytes(HEALTH_BYTES, "little")
        memory["ACTIVE_ALARMS"] = raw = active.to_bytes(HEALTH_BYTES, "little")
        for number in range(HEALTH_BYTES // 2):
            memory[f"DIAGNOSIS_STATE_{number}"] = raw[2 * number : 2 * number + 2]


METER = Fcx400
