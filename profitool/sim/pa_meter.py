"""A simulated PA device whose cyclic data follows its function blocks' parameters."""

from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from typing import ClassVar

from profitool.base.floats import FLOAT
from profitool.decode.startup_units import startup_units
from profitool.decode.values import slot_layout, slot_name
from profitool.devices.catalog import Description
from profitool.devices.parameter_tables import Block, BlockType, blocks_of, family_layouts
from profitool.dp.set_prm import SetPrm
from profitool.dp.slave_diag import DiagFlag
from profitool.model.values import Slot, StatusMode
from profitool.pa.blocks import PROFILE_2_HOLD, Mode
from profitool.pa.cyclic import MODE_TOT, SET_TOT, Field, Kind
from profitool.pa.diagnosis import EXTENSION_BYTES
from profitool.pa.status import GOOD
from profitool.parameters.definition import Parameter, Role
from profitool.sim.meter import Meter, diagnosis_parameters, value_status
from profitool.sim.pa_memory import OWN_CHANNELS, OwnSettings, ParameterMemory, factory_settings, table_of
from profitool.sim.process import Quantity, Totalizer, convert, in_unit, pack_float, quantity_of

FIRST_INDEX = 16
TRANSDUCER_INDEX = 80  # in a slot that it shares with a function block
_CONSTANT = 0x03
OUT_OF_SERVICE = {StatusMode.CLASSIC: 0x1F, StatusMode.CONDENSED: 0x23}
_LIMITS = (("HI_HI_LIM", 1, 0x8E), ("LO_LO_LIM", -1, 0x8D), ("HI_LIM", 1, 0x8A), ("LO_LIM", -1, 0x89))


Step = tuple[float, str, float]  # after so many seconds, a parameter takes a value
_ALL_MODES = Mode.AUTO | Mode.MANUAL | Mode.OUT_OF_SERVICE
_FEATURE_BITS = {StatusMode.CONDENSED: 0b01, StatusMode.CLASSIC: 0b10}


class Reset(IntEnum):
    """The values of FACTORY_RESET."""

    DEFAULTS = 1
    RESTART = 2506
    ADDRESS = 2712


class PaMeter(Meter):
    """It delivers each value in the unit of its own block. `held` is what a block in manual puts out."""

    CONNECTIONS: ClassVar[int] = 1  # of MS2, at a time
    SETTINGS: ClassVar[OwnSettings] = OwnSettings()
    RESETS: ClassVar[Mapping[str, Reset]] = {}  # its own commands that do what FACTORY_RESET does
    SCRIPTS: ClassVar[Mapping[str, Sequence[Step]]] = {}  # what its own commands set in motion

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        super().__init__(description, config, seed)
        device = description.device
        self.profile = family_layouts(device.family).profile if device else 3
        self._all_blocks = blocks_of(device, device.ident if device else 0) or blocks_of(None, 0, self.profile_blocks())
        settings = factory_settings(device, self._all_blocks, self.SETTINGS)
        self.memory = ParameterMemory(table_of(device, self._all_blocks), settings)
        self.memory["PB.DEVICE_SER_NUM"] = f"SIM-{seed:06}"
        self._user_prm: bytes | None = None
        self._startup_units: dict[str, str | None] = {}  # by block, under profile 4
        self.held: dict[str, tuple[float, int]] = {}
        self._quantities = {OWN_CHANNELS + block.slot: self._quantity(block.slot) for block in self._all_blocks}
        self.block_totals = {
            block.name: Totalizer.running_at(self.rate(block.name, 0.0))
            for block in self._all_blocks
            if block.type is BlockType.TOTALIZER
        }
        self._place_blocks()

    def take_parameters(self, parameters: SetPrm) -> DiagFlag:
        self._user_prm = parameters.user_prm
        return super().take_parameters(parameters)

    def take_config(self, config: bytes) -> bool:
        taken = super().take_config(config)
        self._place_blocks()
        return taken

    def take_ident(self, ident: int) -> None:
        super().take_ident(ident)
        self._place_blocks()

    def reading(self, slot: int, now: float) -> tuple[float, int]:
        block = self._by_slot.get(slot)
        return super().reading(slot, now) if block is None else self.output(block, now)

    def output(self, block: str, now: float) -> tuple[float, int]:
        """An analog input's OUT or a totalizer's TOTAL."""
        self.count(now)
        memory = self.memory
        if block in self.held:
            value, status = self.held[block]
            is_manual = memory[f"{block}.TARGET_MODE"] != Mode.OUT_OF_SERVICE
            return value, status if is_manual else OUT_OF_SERVICE[self.status_mode]
        status = value_status(self.shown_alarms(), self.status_mode)
        if block in self.block_totals:
            value = self.block_totals[block].total
        else:
            simulate = memory[f"{block}.SIMULATE"]
            value, status = (
                (simulate["value"], simulate["status"][0]) if simulate["enabled"] else (self.input(block, now), status)
            )
            value = scaled(value, memory[f"{block}.PV_SCALE"], memory[f"{block}.OUT_SCALE"])
        return value, self._limit_status(block, value) if status == GOOD else status

    def input(self, block: str, now: float) -> float:
        """What the channel hands to an analog input."""
        return in_unit(self.measure(block, now), self._startup_units.get(block) or self.memory.unit_of(f"{block}.OUT"))

    def rate(self, block: str, now: float) -> float:
        """What a totalizer adds in a second."""
        total = "OUT_TOTAL" if self.profile == 2 else "TOTAL"
        return in_unit(
            self.measure(block, now), self._startup_units.get(block) or self.memory.unit_of(f"{block}.{total}")
        )

    def measure(self, block: str, now: float) -> float:
        """In SI units."""
        return self.process.measure(self._quantities.get(self.memory[f"{block}.CHANNEL"], Quantity.SHARE), now)

    def live_value(self, parameter: Parameter, now: float) -> bytes | None:
        """A parameter that shows its state at the moment. None for one that is stored."""
        return _of_physical_block(self, parameter.qualified_name) or _of_any_block(self, parameter, now)

    def slot_of(self, block: str) -> int:
        return next(each.slot for each in self.blocks if each.name == block)

    def write(self, parameter: Parameter, raw: bytes, now: float) -> None:
        """Store a master's write, and carry out what follows from it."""
        block, memory = parameter.block, self.memory
        self.count(now)
        if parameter.name == "TARGET_MODE" and block in self._by_slot.values():
            self._hold(block, now, raw[0] != Mode.AUTO)
        old_unit = memory.unit(parameter) if parameter.unit_field else None
        memory.write(parameter, raw)
        if block in self.block_totals and parameter.unit_field:
            self.relabel_total(self.block_totals[block], old_unit, memory.unit(parameter))

    def restart(self, to_defaults: bool = False) -> None:
        self.memory.reset(Role.STATE, *([Role.SETTING] if to_defaults else []))
        for totalizer in self.block_totals.values():
            totalizer.take_set_tot(SET_TOT["totalize"])
            if to_defaults:
                totalizer.total, totalizer.preset, totalizer.mode_tot = 0.0, 0.0, MODE_TOT["net"]
        if to_defaults:
            self.held.clear()
            self.status_mode = self.description.fixed_status_mode or StatusMode.CONDENSED

    def relabel_total(self, totalizer: Totalizer, old_unit: str | None, new_unit: str | None) -> None:
        totalizer.total = convert(totalizer.total, old_unit, new_unit)

    def count_for(self, seconds: float, now: float) -> None:
        for block, totalizer in self.block_totals.items():
            totalizer.count(self.rate(block, now), seconds)

    def _hold(self, block: str, now: float, held: bool) -> None:
        if not held:
            self.held.pop(block, None)
        elif block not in self.held:
            value, status = self.output(block, now)
            self.held[block] = value, status | _CONSTANT

    def _limit_status(self, block: str, value: float) -> int:
        for name, sign, status in _LIMITS:
            limit = self.memory[f"{block}.{name}"]
            if limit is not None and sign * value > sign * limit:
                return status
        return GOOD

    def _place_blocks(self) -> None:
        self.blocks = blocks_of(self.description.device, self.ident) or self._all_blocks
        measuring = (BlockType.ANALOG_INPUT, BlockType.TOTALIZER)
        self._by_slot = {block.slot: block.name for block in self.blocks if block.type in measuring}
        if self.description.is_profile_4 and (gsd := self.description.gsd):
            units, applied = startup_units(gsd, self.slots, self._user_prm)
            units = units if applied else startup_units(gsd, self.slots, None)[0]
            self._startup_units = {name: units[slot][0] for slot, name in self._by_slot.items() if slot in units}
        self.totalizers = {
            slot: self.block_totals[name] for slot, name in self._by_slot.items() if name in self.block_totals
        }

    def _quantity(self, slot: int) -> Quantity:
        device = self.description.device
        if device and (variable := device.variables[device.ident].get(slot)):
            return quantity_of(variable.name, variable.unit)
        names = (slot_name(self.description, each) for each in self.slots if each.number == slot)
        return quantity_of(next(names, ""), None)

    def profile_blocks(self) -> list[Block]:
        """For a device without parameter tables: a block for each module that delivers one value."""
        types = {slot.number: _block_type(slot, self.totalizers) for slot in self.slots if self._is_analog(slot)}
        return [Block(kind, slot, FIRST_INDEX) for slot, kind in {**types, 0: BlockType.PHYSICAL}.items()]

    def _is_analog(self, slot: Slot) -> bool:
        return slot_layout(self.description, slot).inputs == (Field(Kind.ANALOG, FLOAT.size + 1),)


def _block_type(slot: Slot, totalizers: Collection[int]) -> BlockType:
    return BlockType.TOTALIZER if slot.number in totalizers else BlockType.ANALOG_INPUT


def scaled(value: float, source: dict[str, float], target: dict[str, float]) -> float:
    span = source["at_100"] - source["at_0"]
    share = (value - source["at_0"]) / span if span else 0.0
    return target["at_0"] + share * (target["at_100"] - target["at_0"])


def _of_any_block(meter: PaMeter, parameter: Parameter, now: float) -> bytes | None:
    block, totalizer = parameter.block, meter.block_totals.get(parameter.block)
    match parameter.name:
        case "OUT" | "TOTAL" | "OUT_TOTAL":
            value, status = meter.output(block, now)
            return pack_float(value) + bytes([status])
        case "OUT_D" if block.startswith(BlockType.DISCRETE_INPUT):
            return bytes([bool(meter.shown_alarms()), GOOD])
        case "MODE_BLK":
            return bytes([meter.memory[f"{block}.TARGET_MODE"], _ALL_MODES, Mode.AUTO])
        case "SET_TOT" if totalizer:
            return bytes([totalizer.set_tot])
        case "MODE_TOT" if totalizer and meter.profile == 2:
            return bytes([PROFILE_2_HOLD if totalizer.mode_tot == MODE_TOT["hold"] else 0])
        case "MODE_TOT" if totalizer:
            return bytes([totalizer.mode_tot])
    return None


def _of_physical_block(meter: PaMeter, name: str) -> bytes | None:
    device, mode = meter.description.device, meter.status_mode
    match name:
        case "PB.COND_STATUS_DIAG":
            return bytes([mode is StatusMode.CONDENSED])
        case "PB.FEATURE":
            return bytes([sum(_FEATURE_BITS.values()), 0, 0, 0, _FEATURE_BITS[mode], 0, 0, 0])
        case "PB.DIAGNOSIS" | "PB.DIAGNOSIS_EXTENSION" if device:
            diagnosis, extension = diagnosis_parameters(device.alarms, meter.shown_alarms(), mode)
            return diagnosis if name == "PB.DIAGNOSIS" else extension[:EXTENSION_BYTES]
    return None
