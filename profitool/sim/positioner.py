"""A simulated valve positioner that has only what the PA profile defines: its modes, cascade and fail-safe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from profitool.base.floats import FLOAT
from profitool.decode.values import slot_layout
from profitool.devices.catalog import Description
from profitool.devices.parameter_tables import Block, BlockType
from profitool.dp.set_prm import SetPrm
from profitool.dp.slave_diag import DiagFlag
from profitool.model.values import Slot
from profitool.pa.blocks import Mode
from profitool.pa.check_back import CHECK_BACK_AO, CHECK_BACK_BYTES, POS_D
from profitool.pa.cyclic import RCAS_IN, SP, Field
from profitool.pa.status import BAD, GOOD, LIMIT_BITS
from profitool.parameters.definition import Parameter
from profitool.sim.pa_memory import OwnSettings
from profitool.sim.pa_meter import FIRST_INDEX, OUT_OF_SERVICE, TRANSDUCER_INDEX, PaMeter, scaled
from profitool.sim.process import pack_float

_TRAVEL_PER_S = 25.0  # per cent
_PERCENT = {"at_100": 100.0, "at_0": 0.0}
_BITS = {meaning.code: 1 << bit for bit, meaning in CHECK_BACK_AO.items()}
_POSITIONS = {name: code for code, name in POS_D.items()}
_REPORTED = ("CB_FAIL_SAFE", "CB_ACT_OPEN", "CB_ACT_CLOSE", "CB_SIMULATE", "CB_CONTR_INACT")
_MADE_UP = {
    "PB.DEVICE_ID": "Positioner",
    "*.PV_SCALE": {**_PERCENT, "unit": "%", "decimals": 1},
    "*.OUT_SCALE": {**_PERCENT, "unit": "%", "decimals": 1},
    "AO1.IN_CHANNEL": 0x013A,  # FEEDBACK_VALUE of the first transducer block
    "AO1.OUT_CHANNEL": 0x0139,  # its POSITIONING_VALUE
    "AO1.CHECK_BACK_MASK": sum(_BITS[code] for code in _REPORTED).to_bytes(CHECK_BACK_BYTES, "little"),
    "TB1.ACTUATOR_ACTION": "closing",
    "TB1.ACT_STROKE_TIME_*": 100 / _TRAVEL_PER_S,
}
_ACTUATOR, _ELECTRO_PNEUMATIC = (2, 250), (5, 2)
_MODES = Mode.AUTO | Mode.MANUAL | Mode.OUT_OF_SERVICE | Mode.REMOTE_CASCADE
_CASCADE_OK, _ACKNOWLEDGED, _REQUEST, _NOT_INVITED = 0xC0, 0xC4, 0xC8, 0xCC
_INITIATE_FAIL_SAFE = (0xA0, 0xE0)
_UNCERTAIN = 0x40  # the lowest status that is not bad
_USE_VALUE, _USE_SPRING = 0, 2  # of FSAFE_TYPE; 1 keeps the last set-point
_SPRING_ENDS = {1: 100.0, 2: 0.0}  # by ACTUATOR_ACTION


class _SetPoint(NamedTuple):
    value: float = 0.0
    status: int = BAD


def positioner_slot(description: Description, slots: Sequence[Slot]) -> int | None:
    """The slot of the station's analog output, if it has exactly one."""
    found = [slot.number for slot in slots if {SP, RCAS_IN} & set(slot_layout(description, slot).outputs)]
    return found[0] if len(found) == 1 else None


class Positioner(PaMeter):
    """`position` and `target` are in per cent of the travel. It starts closed, and in fail-safe."""

    SETTINGS = OwnSettings(_MADE_UP)

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        self.position = self.target = 0.0
        self._set_points = {"SP": _SetPoint(), "RCAS_IN": _SetPoint()}
        self._in_cascade = False
        self._usable_at = -math.inf  # when it last had a set-point that it could use
        self._watchdog_s = self._expires_at = math.inf
        self._in_fail_safe = True
        super().__init__(description, config, seed)

    def profile_blocks(self) -> list[Block]:
        slot = positioner_slot(self.description, self.slots) or 1
        return [
            Block(BlockType.PHYSICAL, 0, FIRST_INDEX, classes=_ACTUATOR),
            Block(BlockType.ANALOG_OUTPUT, slot, FIRST_INDEX),
            Block(BlockType.OTHER_TRANSDUCER, slot, TRANSDUCER_INDEX, classes=_ELECTRO_PNEUMATIC),
        ]

    def take_parameters(self, parameters: SetPrm) -> DiagFlag:
        self._watchdog_s = (parameters.watchdog_ms(self.is_dpv1) or math.inf) / 1000
        return super().take_parameters(parameters)

    def take_outputs(self, outputs: bytes, now: float) -> None:
        self.count(now)
        self._expires_at = now + self._watchdog_s
        for slot in self.slots:
            offset = slot.output_offset
            for field in slot_layout(self.description, slot).outputs:
                if field.name in self._set_points:
                    self._take_set_point(field.name, outputs[offset : offset + field.size])
                offset += field.size
        self._choose_target(now)

    def write(self, parameter: Parameter, raw: bytes, now: float) -> None:
        super().write(parameter, raw, now)
        if parameter.name in self._set_points:
            self._expires_at = math.inf
            self._take_set_point(parameter.name, raw)
        elif parameter.qualified_name == "AO1.TARGET_MODE":
            self.held.clear()
            self._in_cascade = False
        self._choose_target(now)

    def count_for(self, seconds: float, now: float) -> None:
        if now > self._expires_at:
            self._usable_at = self._usable_at if self._usable() is None else self._expires_at
            self._set_points = {name: each._replace(status=BAD) for name, each in self._set_points.items()}
            self._in_cascade = False
        self._choose_target(now)
        step = _TRAVEL_PER_S * seconds
        self.position = min(max(self.target, self.position - step), self.position + step)

    def input_field(self, slot: int, field: Field, now: float) -> bytes:
        self.count(now)
        return self._reported(field.name) or super().input_field(slot, field, now)

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        if parameter.qualified_name == "AO1.MODE_BLK":
            wanted = self.memory["AO1.TARGET_MODE"]
            actual = Mode.AUTO if wanted == Mode.REMOTE_CASCADE and not self._in_cascade else wanted
            return bytes([actual, _MODES, Mode.AUTO])
        return self._reported(parameter.name) or super().live_value(parameter, now)

    def _take_set_point(self, name: str, raw: bytes) -> None:
        (value,), status = FLOAT.unpack_from(raw), raw[-1] & ~LIMIT_BITS
        self._set_points[name] = _SetPoint(value, status if math.isfinite(value) else BAD)
        if name == "RCAS_IN" and self.memory["AO1.TARGET_MODE"] == Mode.REMOTE_CASCADE:
            self._in_cascade = status == _ACKNOWLEDGED or (self._in_cascade and status >= _CASCADE_OK)

    @property
    def _set_point(self) -> _SetPoint:
        return self._set_points["RCAS_IN" if self._in_cascade else "SP"]

    def _usable(self) -> float | None:
        value, status = self._set_point
        return value if status >= _UNCERTAIN and status not in _INITIATE_FAIL_SAFE else None

    def _choose_target(self, now: float) -> None:
        memory, value = self.memory, self._usable()
        self._in_fail_safe = False
        if memory["AO1.TARGET_MODE"] in (Mode.MANUAL, Mode.OUT_OF_SERVICE):
            if "AO1" in self.held:
                self._aim_at(scaled(self.held["AO1"][0], memory["AO1.OUT_SCALE"], _PERCENT))
        elif value is not None:
            self._usable_at = now
            self._aim_at(self._as_travel(value))
        elif self._set_point.status in _INITIATE_FAIL_SAFE or now - self._usable_at >= memory["AO1.FSAFE_TIME"]:
            self._in_fail_safe = True
            if memory["AO1.FSAFE_TYPE"] == _USE_VALUE:
                self._aim_at(self._as_travel(memory["AO1.FSAFE_VALUE"]))
            elif memory["AO1.FSAFE_TYPE"] == _USE_SPRING:
                self.target = _SPRING_ENDS.get(memory["TB1.ACTUATOR_ACTION"], self.position)

    def _aim_at(self, percent: float) -> None:
        self.target = min(max(percent, self.memory["TB1.TRAVEL_LIMIT_LOW"]), self.memory["TB1.TRAVEL_LIMIT_UP"])

    def _as_travel(self, value: float) -> float:
        return self._directed(scaled(value, self.memory["AO1.PV_SCALE"], _PERCENT))

    def _as_set_point(self, percent: float) -> float:
        return scaled(self._directed(percent), _PERCENT, self.memory["AO1.PV_SCALE"])

    def _directed(self, percent: float) -> float:
        return 100 - percent if self.memory["AO1.INCREASE_CLOSE"] else percent

    def _reported(self, name: str | None) -> bytes | None:
        memory = self.memory
        mode, simulate = memory["AO1.TARGET_MODE"], memory["AO1.SIMULATE"]
        status = OUT_OF_SERVICE[self.status_mode] if mode == Mode.OUT_OF_SERVICE else GOOD
        match name:
            case "SP" | "RCAS_IN":
                return _with_status(*self._set_points[name])
            case "READBACK" if simulate["enabled"]:
                readback = scaled(simulate["value"], memory["AO1.OUT_SCALE"], memory["AO1.PV_SCALE"])
                return _with_status(readback, simulate["status"][0])
            case "READBACK":
                return _with_status(self._as_set_point(self.position), status)
            case "RCAS_OUT":
                cascade = _CASCADE_OK if self._in_cascade else _REQUEST if mode == Mode.REMOTE_CASCADE else _NOT_INVITED
                return _with_status(self._as_set_point(self.target), cascade if status == GOOD else status)
            case "OUT" | "POSITIONING_VALUE" | "FEEDBACK_VALUE":
                percent = self.position if name == "FEEDBACK_VALUE" else self.target
                return _with_status(scaled(percent, _PERCENT, memory["AO1.OUT_SCALE"]), status)
            case "SETP_DEVIATION":
                return pack_float(self.target - self.position)
            case "POS_D":
                word = "closed" if self.position <= 0 else "open" if self.position >= 100 else "intermediate"
                return bytes([_POSITIONS[word], status])
            case "CHECK_BACK":
                moves = self.target > self.position, self.target < self.position
                states = (self._in_fail_safe, *moves, simulate["enabled"], status != GOOD)
                bits = sum(_BITS[code] for code, is_set in zip(_REPORTED, states, strict=True) if is_set)
                return bits.to_bytes(CHECK_BACK_BYTES, "little")
        return None


def _with_status(value: float, status: int) -> bytes:
    return pack_float(value) + bytes([status])
