"""Modules in their slots, and where each one's bytes lie in the cyclic data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from profitool.base.hexbytes import format_hex
from profitool.dp.identifiers import IdentifierError, data_lengths
from profitool.gsd.model import Module
from profitool.model.values import Settings, Slot


@dataclass(frozen=True, slots=True)
class Placed:
    number: int
    module: Module | None  # None for bytes read from a station that no known module has
    config: bytes
    parameters: Settings = field(default_factory=dict)
    twins: tuple[Module, ...] = ()  # when read from bytes that several modules have: all of them, `module` first


def io_map(placed: Iterable[Placed]) -> tuple[Slot, ...]:
    slots = []
    input_offset = output_offset = 0
    for each in placed:
        if each.module:
            name, inputs, outputs = each.module.name, each.module.input_bytes, each.module.output_bytes
        else:
            name, (inputs, outputs) = format_hex(each.config), _lengths(each.config)
        slots.append(Slot(each.number, name, each.config, input_offset, inputs, output_offset, outputs))
        input_offset += inputs
        output_offset += outputs
    return tuple(slots)


def _lengths(config: bytes) -> tuple[int, int]:
    try:
        return data_lengths(config)
    except IdentifierError:
        return 0, 0
