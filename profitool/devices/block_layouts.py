"""Where a meter's blocks are by its manual, as read from its family's `parameter-layouts.toml`."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Self

from profitool.devices.data_file import Data, Ident, read_data_file
from profitool.devices.family import Family
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace

_FLOW_PARENT_CLASS = 3


class BlockType(StrEnum):
    """The values are the stems of the blocks' names."""

    PHYSICAL = "PB"
    ANALOG_INPUT = "AI"
    ANALOG_OUTPUT = "AO"
    DISCRETE_INPUT = "DI"
    DISCRETE_OUTPUT = "DO"
    TOTALIZER = "TOT"
    OTHER_FUNCTION = "FB"
    FLOW_TRANSDUCER = "FLOW"
    OTHER_TRANSDUCER = "TB"

    @property
    def kind(self) -> BlockKind:
        if self in (BlockType.FLOW_TRANSDUCER, BlockType.OTHER_TRANSDUCER):
            return BlockKind.TRANSDUCER
        return BlockKind.PHYSICAL if self is BlockType.PHYSICAL else BlockKind.FUNCTION


@dataclass(frozen=True, slots=True)
class Block:
    type: BlockType
    slot: int
    index: int  # of its first parameter
    name: str = ""
    rows: tuple[str, ...] = ()  # the family's tables that add to the profile's, or replace its rows
    without: tuple[str, ...] = ()  # the profile's parameters that this block lacks

    @classmethod
    def found(cls, place: BlockPlace, block_object: BlockObject | None) -> Self:
        """A block that a directory lists. Without its block object, only its standard parameters are known."""
        if place.kind is BlockKind.PHYSICAL:
            block_type = BlockType.PHYSICAL
        elif place.kind is BlockKind.FUNCTION:
            block_type = BlockType((block_object and block_object.function) or BlockType.OTHER_FUNCTION)
        elif block_object and block_object.parent_class == _FLOW_PARENT_CLASS:
            block_type = BlockType.FLOW_TRANSDUCER
        else:
            block_type = BlockType.OTHER_TRANSDUCER
        return cls(block_type, place.slot, place.index)

    @property
    def place(self) -> tuple[BlockKind, int, int]:
        return self.type.kind, self.slot, self.index


@dataclass(frozen=True, slots=True)
class FamilyLayouts:
    profile: int  # the major revision
    by_ident: Mapping[int, tuple[Block, ...]]
    channels: Mapping[int, str]  # the qualified name of the variable that a CHANNEL code stands for


class _Layout(Data, frozen=True):
    idents: tuple[Ident, ...]
    blocks: tuple[Block, ...]


class _LayoutsFile(Data, frozen=True):
    profile: int
    layouts: tuple[_Layout, ...]
    channels: Mapping[str, str] = {}


@cache
def family_layouts(family: Family) -> FamilyLayouts:
    file = read_data_file(family.folder / "parameter-layouts.toml", _LayoutsFile)
    by_ident = {ident: layout.blocks for layout in file.layouts for ident in layout.idents}
    return FamilyLayouts(file.profile, by_ident, {int(code, 0): name for code, name in file.channels.items()})
