"""A function block's values, read one by one in the form that its cyclic module would give them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from profitool.decode.values import InputDecoder, SlotLabel
from profitool.devices.catalog import Description
from profitool.devices.checklist import family_checklist
from profitool.dp.identifiers import data_lengths
from profitool.model.values import Slot, StatusMode, Value

if TYPE_CHECKING:
    from profitool.bus.pa_device import PaDevice

_ANALOG_INPUT = bytes.fromhex("42 84 08 05")
# The first row whose parameters the block has counts. An output block has OUT too, so those come first.
_MODULES = {
    ("READBACK", "POS_D", "CHECK_BACK"): bytes.fromhex("C2 84 89 82 B3"),
    ("READBACK_D", "CHECK_BACK"): bytes.fromhex("C2 81 84 84 93"),
    ("OUT_D",): bytes.fromhex("42 81 83 81"),
    ("OUT",): _ANALOG_INPUT,
    ("TOTAL",): _ANALOG_INPUT,
    ("OUT_TOTAL",): _ANALOG_INPUT,
}


class BlockBytes(NamedTuple):
    block: str
    config: bytes
    data: bytes
    asked_at: float


def read_block(device: PaDevice, block: str) -> BlockBytes | None:
    """None unless the device gives every part whole."""
    modules = {tuple(f"{block}.{name}" for name in names): config for names, config in _MODULES.items()}
    if meter := device.discovery.device:
        stand_ins = family_checklist(meter.family).stand_in
        modules |= {(each.value,): _ANALOG_INPUT for each in stand_ins if each.own_block == block}
    for names, config in modules.items():
        if all(map(device.parameters.get, names)):
            asked_at = min(map(device.asked_at, names))
            data = b"".join(device.raw(name) or b"" for name in names)
            return BlockBytes(block, config, data, asked_at) if len(data) == data_lengths(config)[0] else None
    return None


def block_values(
    read: Mapping[int, BlockBytes],
    description: Description | None,
    mode: StatusMode | None,
    labels: Mapping[int, SlotLabel],
) -> tuple[Value, ...]:
    """`read` is by slot. No value has a place in the cyclic data."""
    values: list[Value] = []
    for number, (block, config, data, _) in read.items():
        slot = Slot(number, block, config, 0, len(data), 0, 0)
        values += InputDecoder(description, [slot], mode, labels).decode(data)
    return tuple(replace(value, offset=None) for value in values)
