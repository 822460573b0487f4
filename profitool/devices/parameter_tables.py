"""A PROFIBUS device's parameters at their slots and indexes: its profile's tables, and what its manual adds."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import count

from profitool.devices.alarms import alarm_table
from profitool.devices.block_layouts import Block, BlockType, family_layouts
from profitool.devices.device import Device
from profitool.devices.family import DEVICES_FOLDER, Family
from profitool.pa.units import PROFILE_2_UNITS, PROFILE_3_UNITS
from profitool.parameters.definition import BlockIndex, Parameter, SlotIndex
from profitool.parameters.table import ParameterTable
from profitool.parameters.table_file import read_table_file

_Rows = Mapping[str, tuple[Parameter, ...]]

_UNITS = {2: PROFILE_2_UNITS, 3: PROFILE_3_UNITS}
_LAST_INDEX = 254  # 255 is the I&M call
_USUALLY_ALONE = (BlockType.PHYSICAL, BlockType.FLOW_TRANSDUCER)


def parameters_for(
    device: Device | None, ident: int, profile: int = 3, found: Sequence[Block] | None = None
) -> ParameterTable:
    """The table for the blocks `found` in a directory, or else for the manual's layout under this ident.

    `profile` is the major revision in the physical block's object; one of our meters has that of its manual.
    The indexes of another profile than 2 or 3 are not known, so its table is empty.
    """
    if device:
        profile = family_layouts(device.family).profile
    if profile not in _UNITS:
        return ParameterTable(())
    added = _family_rows(device.family) if device else {}
    blocks = blocks_of(device, ident, found)
    return ParameterTable(each for block in blocks for each in _block_parameters(block, _profile_rows(profile), added))


def blocks_of(device: Device | None, ident: int, found: Sequence[Block] | None = None) -> tuple[Block, ...]:
    """The blocks with their names: the manual's where it has the block, else `AI1`, `TB2` in the order of slots."""
    layouts = family_layouts(device.family).by_ident if device else {}
    expected = layouts.get(ident, layouts[device.ident]) if device else ()
    if found is None:
        return expected
    # The directory outranks the ident: in adaptation mode the two can disagree, and slots then mean other blocks.
    places = {block.place for block in found}
    layout = min((expected, *layouts.values()), key=lambda blocks: len(places ^ {block.place for block in blocks}))
    documented = {block.place: block for block in layout}
    ordered = sorted(dict.fromkeys(found), key=lambda block: (block.slot, block.index))
    return tuple(_named([_documented(block, documented.get(block.place)) for block in ordered]))


def channel_variable(device: Device | None, parameters: ParameterTable, channel: int) -> Parameter | None:
    """The transducer variable that a CHANNEL code stands for; `unit_parameter` of the table gives its unit."""
    name = family_layouts(device.family).channels.get(channel) if device else None
    return parameters.get(name) if name else None


def _documented(found: Block, documented: Block | None) -> Block:
    """The manual's block at that place, unless the device says that another standard block is there."""
    if documented is None:
        return found
    vague = {BlockType.OTHER_FUNCTION, BlockType.OTHER_TRANSDUCER} & {found.type, documented.type}
    return documented if found.type is documented.type or vague else found


def _named(blocks: Sequence[Block]) -> Iterator[Block]:
    taken = {block.name for block in blocks}
    of_type = Counter(block.type for block in blocks)
    for block in blocks:
        alone = block.type in _USUALLY_ALONE and of_type[block.type] == 1
        names = (block.type.value if alone else f"{block.type}{number}" for number in count(1))
        name = block.name or next(name for name in names if name not in taken)
        taken.add(name)
        yield replace(block, name=name)


def _block_parameters(block: Block, profile: _Rows, added: _Rows) -> Iterator[Parameter]:
    rows = [*profile["standard"], *profile.get(block.type, ()), *(row for name in block.rows for row in added[name])]
    by_index = {row.location.index: row for row in rows if isinstance(row.location, BlockIndex)}
    for relative, row in sorted(by_index.items()):
        if row.name not in block.without and block.index + relative <= _LAST_INDEX:
            yield replace(row, block=block.name, location=SlotIndex(block.slot, block.index + relative))


@cache
def _profile_rows(profile: int) -> _Rows:
    return read_table_file(DEVICES_FOLDER / "profile" / f"parameters-{profile}.toml", choices={"unit": _UNITS[profile]})


@cache
def _family_rows(family: Family) -> _Rows:
    simulated = {alarm.simulation: alarm.code for alarm in alarm_table(family).alarms if alarm.simulation}
    choices = {
        "unit": _UNITS[family_layouts(family).profile],
        "alarm_simulation": {0: "off", **dict(sorted(simulated.items()))},
    }
    files = family.files("parameters*.toml")
    return {name: rows for path in files for name, rows in read_table_file(path, choices=choices).items()}
