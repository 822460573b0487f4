"""The slots and indexes of a simulated PA device: directory, I&M0, parameters, and the commands among them."""

from collections import deque
from dataclasses import replace
from functools import cache

from profitool.base.floats import FLOAT
from profitool.devices.device import Device
from profitool.devices.parameter_tables import Block, BlockType
from profitool.dp.dpv1 import PA_PROFILE, ErrorCode
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.model.values import StatusMode
from profitool.pa import identification
from profitool.pa.blocks import (
    DIRECTORY_SLOT,
    FUNCTION_CLASSES,
    PROFILE_2_HOLD,
    BlockObject,
    BlockPlace,
    Mode,
    build_directory,
    view_sizes,
)
from profitool.pa.cyclic import MODE_TOT
from profitool.pa.identification import Identification
from profitool.parameters.definition import Parameter, SlotIndex
from profitool.parameters.table import ParameterTable
from profitool.sim.dpv1_server import RecordError, Sequel
from profitool.sim.pa_memory import table_of
from profitool.sim.pa_meter import PaMeter, Reset, Step
from profitool.sim.slave import Slave, SlaveState

_CLASSES = {**FUNCTION_CLASSES, BlockType.PHYSICAL: (1, 0), BlockType.FLOW_TRANSDUCER: (3, 0)}
_OWN_CLASSES = (128, 128)
_MINOR_REVISIONS = {2: 0, 3: 2}
_ADAPTATION, _MANUFACTURER, _SECOND_PROFILE = 127, 1, 128
_ONLY_WITHOUT_CYCLIC_DATA = ("IDENT_NUMBER_SELECTOR", "COND_STATUS_DIAG")


class PaRecords:
    def __init__(self, meter: PaMeter, slave: Slave) -> None:
        self._meter = meter
        self._slave = slave
        self._called = False
        self._script: deque[Step] = deque()

    def read(self, slot: int, index: int, now: float) -> bytes:
        meter = self._meter
        while self._script and self._script[0][0] <= now:
            _, name, value = self._script.popleft()
            meter.memory[name] = value
        if slot == DIRECTORY_SLOT and index <= 1:
            return build_directory(tuple(map(self._place, meter.blocks)))[index]
        if self._is_call(slot, index):
            return self._identification()
        if block := _views(meter.description.device, meter.blocks, meter.profile).get(SlotIndex(slot, index)):
            return self._view(block, now)
        parameter = self._parameter(slot, index)
        if not parameter.readable:
            raise RecordError(ErrorCode.ACCESS_DENIED)
        if parameter.name == "BLOCK_OBJECT":
            return self._block_object(next(block for block in meter.blocks if block.name == parameter.block))
        return self._held(parameter, now)

    def write(self, slot: int, index: int, data: bytes, now: float) -> Sequel | None:
        if self._is_call(slot, index):
            self._called = data == identification.CALL
            if not self._called:
                raise RecordError(ErrorCode.INVALID_PARAMETER)
            return None
        meter, parameter = self._meter, self._parameter(slot, index)
        meter.memory.check(parameter, data)
        if parameter.name in _ONLY_WITHOUT_CYCLIC_DATA and self._slave.state is SlaveState.DATA_EXCH:
            raise RecordError(ErrorCode.STATE_CONFLICT)
        if parameter.name == "OUT":
            if meter.memory[f"{parameter.block}.TARGET_MODE"] != Mode.MANUAL:
                raise RecordError(ErrorCode.STATE_CONFLICT)
            meter.held[parameter.block] = FLOAT.unpack_from(data)[0], data[-1]
        meter.write(parameter, data, now)
        if (script := meter.SCRIPTS.get(parameter.name)) and any(data):
            self._script = deque((now + delay_s, name, value) for delay_s, name, value in script)
        self._control_totalizer(parameter, data)
        return self._control_device(parameter.name, int.from_bytes(data))

    def _held(self, parameter: Parameter, now: float) -> bytes:
        self._meter.count(now)
        return self._meter.live_value(parameter, now) or self._meter.memory.raw(parameter.qualified_name)

    def _view(self, block: Block, now: float) -> bytes:
        """An optional parameter that the block lacks is zeros."""
        table = self._meter.memory.table
        parts = ((table.get(f"{block.name}.{name}"), size) for name, size in view_sizes(block.type).items())
        return b"".join(self._held(parameter, now) if parameter else bytes(size) for parameter, size in parts)

    def _control_totalizer(self, parameter: Parameter, data: bytes) -> None:
        totalizer = self._meter.block_totals.get(parameter.block)
        if totalizer is None:
            return
        match parameter.name:
            case "SET_TOT":
                totalizer.take_set_tot(data[0])
            case "PRESET_TOT":
                totalizer.preset = FLOAT.unpack(data)[0]
            case "MODE_TOT" if self._meter.profile == 2:
                totalizer.take_mode_tot(MODE_TOT["hold" if data[0] == PROFILE_2_HOLD else "net"])
            case "MODE_TOT":
                totalizer.take_mode_tot(data[0], parameter.choices)
            case "RESET_TOT" if data[0]:
                totalizer.total = 0.0

    def _control_device(self, name: str, value: int) -> Sequel | None:
        meter = self._meter
        reset = value if name == "FACTORY_RESET" else meter.RESETS.get(name)
        if name == "COND_STATUS_DIAG":
            meter.status_mode = StatusMode.CONDENSED if value else StatusMode.CLASSIC
        elif name == "IDENT_NUMBER_SELECTOR":
            self._select_ident(value)
        elif reset in (Reset.DEFAULTS, Reset.RESTART):
            meter.restart(to_defaults=reset == Reset.DEFAULTS)
            return self._slave.restart
        return self._reset_address if reset == Reset.ADDRESS else None

    def _select_ident(self, selector: int) -> None:
        meter, device = self._meter, self._meter.description.device
        meter.adapts = selector == _ADAPTATION
        if device and not meter.adapts:
            place = {_MANUFACTURER: 0, _SECOND_PROFILE: 2}.get(selector, 1)
            meter.take_ident(device.idents[min(place, len(device.idents) - 1)])  # a folder may list only its own

    def _reset_address(self) -> None:
        self._slave.address, self._slave.address_is_locked = FACTORY_ADDRESS, False
        self._slave.restart()

    def _parameter(self, slot: int, index: int) -> Parameter:
        meter = self._meter
        if found := table_of(meter.description.device, meter.blocks).at(SlotIndex(slot, index)):
            return found[0]
        has_slot = any(block.slot == slot for block in meter.blocks)
        raise RecordError(ErrorCode.INVALID_INDEX if has_slot else ErrorCode.INVALID_SLOT)

    def _is_call(self, slot: int, index: int) -> bool:
        return self._meter.profile == 3 and (slot, index) == (identification.SLOT, identification.INDEX)

    def _identification(self) -> bytes:
        if not self._called:
            raise RecordError(ErrorCode.STATE_CONFLICT)
        memory = self._meter.memory
        changes = sum(memory[f"{block.name}.ST_REV"] for block in self._meter.blocks) % 0x10000
        maker, serial_number = memory["PB.DEVICE_MAN_ID"], memory["PB.DEVICE_SER_NUM"]
        return Identification(maker, "SIMULATED", serial_number, 1, b"V\x01\x01\x00", changes, PA_PROFILE).build()

    def _place(self, block: Block) -> BlockPlace:
        ends = _last_indexes(table_of(self._meter.description.device, self._meter.blocks))
        return BlockPlace(*block.place, ends[block.name] - block.index + 1)

    def _block_object(self, block: Block) -> bytes:
        profile = 4 if self._meter.description.is_profile_4 else self._meter.profile
        classes = block.classes or _CLASSES.get(block.type, _OWN_CLASSES)
        count = self._place(block).parameter_count
        built = BlockObject(block.type.kind, *classes, profile, _MINOR_REVISIONS.get(profile, 0), count)
        for place, viewed in _views(self._meter.description.device, self._meter.blocks, profile).items():
            if viewed == block:
                built = replace(built, view_slot=place.slot, view_index=place.index)
        return built.build()


@cache
def _views(device: Device | None, blocks: tuple[Block, ...], profile: int) -> dict[SlotIndex, Block]:
    """No manual says where they lie. Here each follows its block, if that index is free."""
    table = table_of(device, blocks)
    places = {SlotIndex(block.slot, _last_indexes(table)[block.name] + 1): block for block in blocks if profile == 3}
    return {at: block for at, block in places.items() if not table.at(at) and at.index != identification.INDEX}


@cache
def _last_indexes(table: ParameterTable) -> dict[str, int]:
    return {each.block: each.location.index for each in table if isinstance(each.location, SlotIndex)}
