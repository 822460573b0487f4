"""A PROFIBUS device's parameters at their slots and indexes: where its blocks are, and which rows each has."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cache, lru_cache, partial
from itertools import count
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from msgspec import Meta, structs

from profitool.base.text import listed, parameter_key
from profitool.devices.alarms import alarm_table
from profitool.devices.data_file import Byte, Data, Ident, data_error, read_data_file
from profitool.devices.device import Device
from profitool.devices.family import PROFILE, DeviceDataError, Family
from profitool.devices.profile_blocks import (
    FLOW_PARENT_CLASS,
    MANUFACTURERS_BITS,
    PARAMETER_SET_INDEX,
    UNITS,
    belongs_elsewhere,
    list_length_index,
    profile_2_rows,
    profile_3_rows,
    profile_choices,
    table_names,
)
from profitool.devices.profile_records import explained
from profitool.devices.table_file import by_number, read_table_file
from profitool.pa.blocks import FUNCTION_CLASSES, MANUFACTURERS_CLASSES, BlockKind, BlockObject, BlockPlace
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.parameters.definition import BlockIndex, Parameter, SlotIndex
from profitool.parameters.table import ParameterTable

LAYOUTS_FILE = "parameter-layouts.toml"

_LAST_INDEX = 254  # 255 is the I&M call
Place = tuple[BlockKind, int, int]  # of a block: its kind, its slot and its first index
_SlotOrIndex = Annotated[int, Meta(ge=0, le=_LAST_INDEX)]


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

    @property
    def is_vague(self) -> bool:
        """It says no more than the kind."""
        return self in (BlockType.OTHER_FUNCTION, BlockType.OTHER_TRANSDUCER)


_CLASSES_OF_TYPE: Mapping[str, tuple[int, int]] = {
    **FUNCTION_CLASSES,
    BlockType.FLOW_TRANSDUCER: (FLOW_PARENT_CLASS, 0),
}
# By the first three digits of a profile ident. Its last digit is the number of blocks, less one.
_IDENT_RANGES = {
    0x970: BlockType.ANALOG_INPUT,
    0x971: BlockType.ANALOG_OUTPUT,
    0x972: BlockType.DISCRETE_INPUT,
    0x973: BlockType.DISCRETE_OUTPUT,
}
_IDENTS_WITH_TOTALIZER = {0x9740: 1, 0x9741: 2, 0x9742: 3}  # the number of analog inputs before it


class Block(Data, frozen=True):
    type: BlockType
    slot: _SlotOrIndex
    index: _SlotOrIndex  # of its first parameter
    name: str = ""
    rows: tuple[str, ...] = ()  # the family's tables that add to the profile's, or replace its rows
    without: tuple[str, ...] = ()  # the profile's parameters that this block lacks
    classes: tuple[Byte, Byte] | None = None  # of its block object; they choose the profile's tables
    count: Annotated[int, Meta(ge=1)] | None = None  # it has the profile's rows only below this relative index
    parameter_set: Byte = 0  # of an analyser's control block
    number: Annotated[int, Meta(ge=1)] | None = None  # of a transducer block: the high byte of a CHANNEL code

    @classmethod
    def found(cls, place: BlockPlace, block_object: BlockObject | None) -> Self:
        """A block that a directory lists. Without its block object, only its standard parameters are known."""
        classes = block_object.classes if block_object else None
        if place.kind is BlockKind.PHYSICAL:
            block_type = BlockType.PHYSICAL
        elif place.kind is BlockKind.FUNCTION:
            block_type = BlockType((block_object and block_object.function) or BlockType.OTHER_FUNCTION)
        elif classes and classes[0] == FLOW_PARENT_CLASS and classes[1] not in MANUFACTURERS_CLASSES:
            block_type = BlockType.FLOW_TRANSDUCER
        else:
            block_type = BlockType.OTHER_TRANSDUCER
        number = place.number if place.kind is BlockKind.TRANSDUCER else None
        return cls(
            block_type, place.slot, place.index, classes=classes, count=place.parameter_count or None, number=number
        )

    def location(self, relative: int) -> SlotIndex | None:
        """A block that is too long for its slot goes on at index 0 of the next, as far as its count says."""
        further, index = divmod(self.index + relative, _LAST_INDEX + 1)
        if further and (relative >= (self.count or 0) or self.slot + further > _LAST_INDEX):
            return None
        return SlotIndex(self.slot + further, index)

    def with_list_read(self, read: Callable[[int, int], bytes | None]) -> Self:
        """An analyser's block ends in a list whose length only the device knows. `read` takes a slot and an index."""
        index = list_length_index(self.tables)
        if index is None:
            return self

        def number(relative: int) -> int:
            at = self.location(relative)
            return int.from_bytes((at and read(at.slot, at.index)) or b"")

        end = index + 1 + number(index)
        parameter_set = number(PARAMETER_SET_INDEX) if "control" in self.tables else 0
        return structs.replace(self, count=min(end, self.count or end), parameter_set=parameter_set)

    @property
    def tables(self) -> tuple[str, ...]:
        """Those of profile 3 that it has."""
        return table_names(self.type.kind, _CLASSES_OF_TYPE.get(self.type, self.classes), self.parameter_set)

    @property
    def place(self) -> Place:
        return self.type.kind, self.slot, self.index


class FamilyLayouts(NamedTuple):
    """Where a family's blocks are by its manual. Without layouts, only a device's directory says so."""

    profile: int = 3  # the major revision
    by_ident: Mapping[int, tuple[Block, ...]] = {}
    channels: Mapping[int, str] = {}  # the qualified name of the variable that a CHANNEL code stands for


class _Layout(Data, frozen=True):
    idents: tuple[Ident, ...]
    blocks: Annotated[tuple[Block, ...], Meta(min_length=1, max_length=255)]

    def __post_init__(self) -> None:
        if self.blocks[0].type is not BlockType.PHYSICAL:
            raise ValueError("its first block must be of type PB")
        names = {parameter_key(block.name) for block in self.blocks if block.name}
        if len(names) < len(self.blocks) or len({(block.slot, block.index) for block in self.blocks}) < len(names):
            raise ValueError("each of its blocks needs a name and a place of its own")


class _LayoutsFile(Data, frozen=True):
    profile: Literal[2, 3]
    layouts: tuple[_Layout, ...]
    channels: Mapping[str, str] = {}


@cache
def family_layouts(family: Family) -> FamilyLayouts:
    path = family.file(LAYOUTS_FILE)
    if path is None:
        return FamilyLayouts()
    file = read_data_file(path, _LayoutsFile)
    by_ident = {ident: layout.blocks for layout in file.layouts for ident in layout.idents}
    return FamilyLayouts(file.profile, by_ident, by_number(path, "channels", file.channels))


@cache
def family_rows(family: Family) -> Mapping[str, tuple[Path, tuple[Parameter, ...]]]:
    """The tables of its `parameters*.toml`, each with the file that has it."""
    simulated = {alarm.simulation: alarm.code for alarm in alarm_table(family).alarms if alarm.simulation}
    choices = {
        **profile_choices(family_layouts(family).profile),
        "alarm_simulation": {0: "off", **dict(sorted(simulated.items()))},
    }
    tables: dict[str, tuple[Path, tuple[Parameter, ...]]] = {}
    for path in family.files("parameters*.toml"):
        for name, rows in read_table_file(path, choices=choices).items():
            if tables.setdefault(name, (path, rows))[0] != path:
                raise data_error(path, f"blocks.{name}", f"{tables[name][0].name} has this table too")
    return tables


def parameters_for(
    device: Device | None, ident: int, profile: int = 3, found: Sequence[Block] | None = None
) -> ParameterTable:
    """The table for the blocks `found` in a directory, or else for the manual's layout under this ident."""
    return parameters_in(blocks_of(device, ident, found), device, profile)


def parameters_in(blocks: Sequence[Block], device: Device | None, profile: int = 3) -> ParameterTable:
    """The table for blocks that `blocks_of` has named, or for some of them.

    `profile` is the major revision in the physical block's object; one of our meters has that of its manual.
    The indexes of another profile than 2 or 3 are not known, so its table is empty.
    """
    if device and family_layouts(device.family).by_ident:
        profile = family_layouts(device.family).profile
    if profile not in UNITS:
        return ParameterTable(())
    family = device.family if device else PROFILE
    rows = [each for block in blocks for each in _block_parameters(block, profile, family)]
    if device or profile != 3:
        return ParameterTable(rows)
    explain = partial(_channel_meaning, blocks, rows)
    rows = [replace(row, explain=explain) if row.name.endswith("CHANNEL") else row for row in rows]
    return ParameterTable(rows, is_foreign=partial(_is_foreign, blocks))


def parameters_of_profile_ident(ident: int) -> ParameterTable | None:
    """The physical and function blocks that a profile 3 ident stands for, by relative index. None for another ident.

    Only the device knows where they are, and what transducer blocks it has.
    """
    stem, last_digit = divmod(ident, 16)
    if ident in _IDENTS_WITH_TOTALIZER:
        types = [BlockType.ANALOG_INPUT] * _IDENTS_WITH_TOTALIZER[ident] + [BlockType.TOTALIZER]
    elif stem in _IDENT_RANGES:
        types = [_IDENT_RANGES[stem]] * (last_digit + 1)
    else:
        return None
    blocks = [Block(each, slot, 0) for slot, each in enumerate([BlockType.PHYSICAL, *types])]
    placed = parameters_for(None, ident, 3, blocks)
    return ParameterTable(
        replace(each, location=BlockIndex(each.location.index))
        for each in placed
        if isinstance(each.location, SlotIndex)
    )


def blocks_of(device: Device | None, ident: int, found: Sequence[Block] | None = None) -> tuple[Block, ...]:
    """The blocks with their names: the manual's where it has the block, else `AI1`, `TB2` in the order of slots."""
    layouts = family_layouts(device.family).by_ident if device else {}
    expected = layouts.get(ident, layouts.get(device.ident, ())) if device else ()
    if found is None:
        return expected
    # The directory outranks the ident: in adaptation mode the two can disagree, and slots then mean other blocks.
    places = {block.place for block in found}
    layout = min((expected, *layouts.values()), key=lambda blocks: len(places ^ {block.place for block in blocks}))
    documented = {block.place: block for block in layout}
    by_place = {block.place: block for block in reversed(found)}  # a directory may list a block twice
    ordered = sorted(by_place.values(), key=lambda block: (block.slot, block.index))
    return tuple(_named([_documented(block, documented.get(block.place)) for block in ordered]))


def channel_variable(device: Device | None, parameters: ParameterTable, channel: int) -> Parameter | None:
    """The transducer variable that a CHANNEL code stands for; `unit_parameter` of the table gives its unit."""
    name = family_layouts(device.family).channels.get(channel) if device else None
    return parameters.get(name) if name else None


def channel_location(blocks: Sequence[Block], channel: int) -> SlotIndex | None:
    """By the profile, a CHANNEL code is a transducer block's number in the directory, then a relative index."""
    transducers = [block for block in blocks if block.type.kind is BlockKind.TRANSDUCER]
    numbered = {1: transducers[0]} if len(transducers) == 1 else {block.number or -1: block for block in transducers}
    number, relative = divmod(channel, 256)
    return numbered[number].location(relative) if number in numbered else None


def _channel_meaning(blocks: Sequence[Block], rows: Sequence[Parameter], channel: int) -> Iterator[str]:
    (number, relative), location = divmod(channel, 256), channel_location(blocks, channel)
    start = channel_location(blocks, channel - relative)
    block = next((block.name for block in blocks if block.location(0) == start), None)
    row = next((row for row in rows if (row.block, row.location) == (block, location)), None)
    if block is None:
        yield f"The device lists no transducer block {number}"
    elif row and relative:
        yield f"{row.qualified_name}: {row.description}"
    else:
        yield f"{block}, relative index {relative}" if relative else f"{block} as a whole"


def _is_foreign(blocks: Sequence[Block], block_name: str, name: str) -> bool:
    """Instruments of every kind share a profile ident, so only their transducer blocks tell them apart."""
    if not re.fullmatch(rf"({BlockType.FLOW_TRANSDUCER}|{BlockType.OTHER_TRANSDUCER})\d*", block_name.upper()):
        return False
    transducers = [block for block in blocks if block.type.kind is BlockKind.TRANSDUCER]
    namesakes = [block for block in transducers if block.name == block_name.upper()] or transducers
    return bool(namesakes) and all(belongs_elsewhere(name, block.tables) for block in namesakes)


def _documented(found: Block, documented: Block | None) -> Block:
    """The manual's block at that place, unless the device says that another standard block is there."""
    if documented is None:
        return found
    return documented if found.type is documented.type or found.type.is_vague or documented.type.is_vague else found


def _named(blocks: Sequence[Block]) -> Iterator[Block]:
    taken = {block.name for block in blocks}
    of_type = Counter(block.type for block in blocks)
    for block in blocks:
        is_the_flow = block.type is BlockType.FLOW_TRANSDUCER and of_type[block.type] == 1
        bare = is_the_flow or block.type is BlockType.PHYSICAL  # the first physical block is the device's own
        names = (block.type.value if bare and number == 1 else f"{block.type}{number}" for number in count(1))
        name = block.name or next(name for name in names if name not in taken)
        taken.add(name)
        yield structs.replace(block, name=name)


@lru_cache(maxsize=256)  # a table is made for each connection, between two cycles of a running master
def _block_parameters(block: Block, profile: int, family: Family) -> tuple[Parameter, ...]:
    return tuple(_placed_rows(block, profile, family))


def _placed_rows(block: Block, profile: int, family: Family) -> Iterator[Parameter]:
    def error(cause: str) -> DeviceDataError:
        return data_error(family.folder / LAYOUTS_FILE, f"block {block.name}", cause)

    rows = _profile_rows(block, profile)
    for name in block.rows:
        if name not in family_rows(family):
            raise error(f"rows names {name!r}, but no parameters*.toml has a table [blocks.{name}]")
        rows += family_rows(family)[name][1]
    if unknown := set(block.without) - {row.name for row in rows}:
        raise error(f"without names {listed(sorted(unknown))}, which the block does not have")
    by_index = {row.location.index: row for row in rows if isinstance(row.location, BlockIndex)}
    indexes: dict[str, int] = {}
    for relative, row in sorted(by_index.items()):
        if row.name not in block.without and (location := block.location(relative)):
            if (other := indexes.setdefault(parameter_key(row.name), relative)) != relative:
                raise error(f"its rows and the profile's have {row.name} both at {other} and at {relative}")
            yield replace(_with_meanings(row, family), block=block.name, location=location)


def _profile_rows(block: Block, profile: int) -> list[Parameter]:
    if profile == 2:
        rows = [*profile_2_rows()["standard"], *profile_2_rows().get(block.type, ())]
    else:
        rows = [row for name in block.tables for row in profile_3_rows(name)]
    list_length = list_length_index(block.tables)
    end = block.count or (list_length or _LAST_INDEX) + 1
    return [row for row in rows if isinstance(row.location, BlockIndex) and row.location.index < end]


def _with_meanings(row: Parameter, family: Family) -> Parameter:
    return replace(row, bits=_extension_bits(family)) if row.bits is MANUFACTURERS_BITS else explained(row)


@cache
def _extension_bits(family: Family) -> Mapping[int, str]:
    alarms = alarm_table(family).alarms
    named = {each.bit - FIRST_EXTENSION_BIT: f"{each.text} ({each.code})" for each in alarms if each.bit is not None}
    return {**MANUFACTURERS_BITS, **named}
