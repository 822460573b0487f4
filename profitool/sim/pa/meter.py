"""A simulated PA device whose cyclic data follows its function blocks' parameters."""

from collections.abc import Collection

from profitool.decode.values import slot_name
from profitool.devices.catalog import Description
from profitool.devices.parameter_tables import Block, BlockType, blocks_of, family_layouts
from profitool.model.values import Slot, StatusMode
from profitool.pa.blocks import Mode
from profitool.pa.cyclic import MODE_TOT, SET_TOT, Kind
from profitool.pa.status import GOOD
from profitool.parameters.definition import Parameter, Role
from profitool.sim.alarm_effects import value_status
from profitool.sim.meter import Meter
from profitool.sim.pa.factory_settings import OWN_CHANNELS, factory_settings, table_of
from profitool.sim.pa.parameter_memory import ParameterMemory
from profitool.sim.process import Quantity, quantity_of
from profitool.sim.totalizer import Totalizer
from profitool.sim.units import convert, in_unit

_FIRST_INDEX = 16
_CONSTANT = 0x03
_OUT_OF_SERVICE = {StatusMode.CLASSIC: 0x1F, StatusMode.CONDENSED: 0x23}
_LIMITS = (("HI_HI_LIM", 1, 0x8E), ("LO_LO_LIM", -1, 0x8D), ("HI_LIM", 1, 0x8A), ("LO_LIM", -1, 0x89))


class PaMeter(Meter):
    """It delivers each value in the unit of its own block. `held` is what a block in manual puts out."""

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        super().__init__(description, config, seed)
        device = description.device
        self.profile = family_layouts(device.family).profile if device else 3
        self._all_blocks = blocks_of(device, device.ident) if device else blocks_of(None, 0, self._profile_blocks())
        self.memory = ParameterMemory(table_of(device, self._all_blocks), factory_settings(device, self._all_blocks))
        self.memory["PB.DEVICE_SER_NUM"] = f"SIM-{seed:06}"
        self.held: dict[str, tuple[float, int]] = {}
        self._quantities = {OWN_CHANNELS + block.slot: self._quantity(block.slot) for block in self._all_blocks}
        self.block_totals = {
            block.name: Totalizer.running_at(self.rate(block.name, 0.0))
            for block in self._all_blocks
            if block.type is BlockType.TOTALIZER
        }
        self._place_blocks()

    def take_config(self, config: bytes) -> bool:
        taken = super().take_config(config)
        self._place_blocks()
        return taken

    def take_ident(self, ident: int) -> None:
        super().take_ident(ident)
        self._place_blocks()

    def take_outputs(self, outputs: bytes, now: float) -> None:
        device = self.description.device
        if not (device and device.family.name == "mfc400" and self.memory.is_locked):
            super().take_outputs(outputs, now)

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
            return value, status if is_manual else _OUT_OF_SERVICE[self.status_mode]
        status = value_status(self.shown_alarms(), self.status_mode)
        if block in self.block_totals:
            value = self.block_totals[block].total
        else:
            simulate = memory[f"{block}.SIMULATE"]
            value, status = (
                (simulate["value"], simulate["status"][0]) if simulate["enabled"] else (self.input(block, now), status)
            )
            value = _scaled(value, memory[f"{block}.PV_SCALE"], memory[f"{block}.OUT_SCALE"])
        return value, self._limit_status(block, value) if status == GOOD else status

    def input(self, block: str, now: float) -> float:
        """What the channel hands to an analog input."""
        return in_unit(self.measure(block, now), self.memory.unit_of(f"{block}.OUT"))

    def rate(self, block: str, now: float) -> float:
        """What a totalizer adds in a second."""
        total = "OUT_TOTAL" if self.profile == 2 else "TOTAL"
        return in_unit(self.measure(block, now), self.memory.unit_of(f"{block}.{total}"))

    def measure(self, block: str, now: float) -> float:
        """In SI units."""
        return self.process.measure(self._quantities.get(self.memory[f"{block}.CHANNEL"], Quantity.SHARE), now)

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
        elif self.profile == 2 and parameter.name in ("UNIT", "FLOWRATE_UNITS"):
            slot = next(each.slot for each in self.blocks if each.name == block)
            for scale in ("PV_SCALE", "OUT_SCALE"):
                memory[f"{self._by_slot[slot]}.{scale}"] = {"unit": int.from_bytes(raw)}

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
        device = self.description.device
        self.blocks = blocks_of(device, self.ident) if device else self._all_blocks
        measuring = (BlockType.ANALOG_INPUT, BlockType.TOTALIZER)
        self._by_slot = {block.slot: block.name for block in self.blocks if block.type in measuring}
        self.totalizers = {
            slot: self.block_totals[name] for slot, name in self._by_slot.items() if name in self.block_totals
        }

    def _quantity(self, slot: int) -> Quantity:
        device = self.description.device
        if device and (variable := device.variables[device.ident].get(slot)):
            return quantity_of(variable.name, variable.unit)
        names = (slot_name(self.description, each) for each in self.slots if each.number == slot)
        return quantity_of(next(names, ""), None)

    def _profile_blocks(self) -> list[Block]:
        """For a device that only its GSD describes: a block for each module that delivers one value."""
        types = {slot.number: _block_type(slot, self.totalizers) for slot in self.slots if self._is_analog(slot)}
        return [Block(kind, slot, _FIRST_INDEX) for slot, kind in {**types, 0: BlockType.PHYSICAL}.items()]

    def _is_analog(self, slot: Slot) -> bool:
        return [field.kind for number, field in self._input_fields if number == slot.number] == [Kind.ANALOG]


def _block_type(slot: Slot, totalizers: Collection[int]) -> BlockType:
    return BlockType.TOTALIZER if slot.number in totalizers else BlockType.ANALOG_INPUT


def _scaled(value: float, source: dict[str, float], target: dict[str, float]) -> float:
    span = source["at_100"] - source["at_0"]
    share = (value - source["at_0"]) / span if span else 0.0
    return target["at_0"] + share * (target["at_100"] - target["at_0"])
