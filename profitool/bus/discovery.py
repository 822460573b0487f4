"""Finding out over DP-V1 which blocks a station has, and whose manual names them. It only reads."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from msgspec import structs

from profitool.base.errors import DeviceError, InputError
from profitool.base.hexbytes import format_ident
from profitool.bus.acyclic import Connection, RecordRefusedError
from profitool.devices.catalog import Description, all_devices
from profitool.devices.device import Device
from profitool.devices.parameter_tables import (
    Block,
    BlockType,
    Place,
    blocks_of,
    family_layouts,
    parameters_for,
    parameters_in,
)
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace, DirectoryError, read_directory
from profitool.parameters.codec import default_bytes
from profitool.parameters.definition import SlotIndex
from profitool.parameters.table import Doubt, ParameterTable

_KNOWN_PROFILES = (2, 3)


@dataclass(frozen=True, slots=True)
class Discovery:
    ident: int
    device: Device | None  # the meter whose manual applies
    physical: BlockObject | None  # None unless it names a profile revision whose indexes we know
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()
    doubt: Doubt | None = None
    views: Mapping[Place, SlotIndex] = field(default_factory=dict)  # where each block has its View_1

    def table(self) -> ParameterTable:
        """Without a revision, only a meter's own manual names anything."""
        table = parameters_in(self.blocks, self.device, self.physical.major if self.physical else 0)
        return ParameterTable(table, self.doubt, table.is_foreign) if self.doubt else table


def discover(connection: Connection, description: Description, only: Collection[str] = ()) -> Discovery:
    """`description` has the ident that the station shows, and the meter that it is taken for.

    With `only`, the blocks that these parameters do not need may be left out.
    """
    try:
        return _identified(connection, description, only)
    except RecordRefusedError as error:
        doubt = Doubt(f"The device did not say what blocks it has. {error.message}")
        return Discovery(description.ident, _by_own_ident(description), None, (), (doubt.reason,), doubt)


def _by_own_ident(description: Description) -> Device | None:
    """The meter, if the ident leaves no doubt of it. Any device can show a profile's."""
    return description.device if description.device and description.ident == description.device.ident else None


def _identified(connection: Connection, description: Description, only: Collection[str]) -> Discovery:
    """Raises RecordRefusedError if the device withholds something that all names depend on, as when it is busy."""
    ident, device, certain = description.ident, description.device, _by_own_ident(description)
    places, physical = _listed_places(connection)
    if not places and (documented := blocks_of(certain, ident)):
        places = tuple(BlockPlace(*block.place, 0) for block in documented)
        physical = _physical_object(connection, places[0])
    if physical is None or physical.major not in _KNOWN_PROFILES:
        return Discovery(ident, certain, None, blocks_of(certain, ident), (_no_revision(physical),))

    listed = [Block.found(place, None) for place in places]
    generic = Discovery(ident, None, physical, blocks_of(None, ident, listed[:1]))
    if device is None:
        device = _recognised(connection, generic)
    elif doubt := _doubt(connection, generic, device, physical):
        device, generic = None, replace(generic, notes=(f"{doubt}, so only the profile's names apply.",))
    expected = replace(generic, device=device, blocks=blocks_of(device, ident, listed))
    if only and (needed := _blocks_needed(expected, only)):
        examined = _examined(connection, expected, places, needed)
        confirmed = tuple(block for block in examined.blocks if (block.place, block.name) in needed.items())
        if len(confirmed) == len(needed) and not examined.doubt:
            return replace(examined, blocks=confirmed)
    return _examined(connection, expected, places, None)


def _blocks_needed(expected: Discovery, names: Collection[str]) -> dict[Place, str] | None:
    """The names of the blocks that hold these parameters and their units. None if that takes all blocks to know."""
    table, documented = expected.table(), _documented(expected)
    # Any other block is named by counting those of its type, and only its block object tells the type.
    certain = {
        each.name: each.place for each in expected.blocks if each in documented or each.name == BlockType.PHYSICAL
    }
    if len(certain) < len(expected.blocks) and not all(map(table.get, names)):  # any block may have a bare name
        return None
    try:
        parameters = [table.find(name) for name in names]
    except InputError:
        return None
    units = [table.unit_parameter(each) for each in parameters if each.unit_from]
    blocks = {BlockType.PHYSICAL, *(each.block if each else None for each in (*parameters, *units))}
    return {place: name for name, place in certain.items() if name in blocks} if blocks <= certain.keys() else None


def _examined(
    connection: Connection, expected: Discovery, places: Sequence[BlockPlace], wanted: Collection[Place] | None
) -> Discovery:
    """Ask each block what it is. A block of the maker's own is not asked: its manual says more than it could."""
    own = {block.place for block in _documented(expected) if block.type.is_vague}
    found, refusals, views = [], {}, {}
    for place in places:
        block = Block.found(place, None)
        if block.place not in own and (wanted is None or block.place in wanted):
            try:
                block_object = expected.physical if place == places[0] else _block_object(connection, place)
                block = Block.found(place, block_object).with_list_read(partial(_read_unless_absent, connection))
            except RecordRefusedError as error:
                block_object, refusals[block.place] = None, error.message
            if block_object and block_object.major == 3 and (block_object.view_slot or block_object.view_index):
                views[block.place] = SlotIndex(block_object.view_slot, block_object.view_index)
        found.append(block)
    claims = Counter(views.values())
    views = {place: view for place, view in views.items() if claims[view] == 1}  # or it may hold the other's value
    blocks = blocks_of(expected.device, expected.ident, found)
    return _with_doubt(replace(expected, blocks=blocks, views=views), refusals)


def _documented(discovery: Discovery) -> list[Block]:
    """Those of its blocks that a manual names."""
    layouts = family_layouts(discovery.device.family).by_ident.values() if discovery.device else ()
    documented = {(block.place, block.name) for layout in layouts for block in layout}
    return [block for block in discovery.blocks if (block.place, block.name) in documented]


def _with_doubt(discovery: Discovery, refusals: Mapping[Place, str]) -> Discovery:
    """Blocks that no manual names are counted, so one of unknown type puts the numbers of others in doubt."""
    documented = _documented(discovery)
    counted = [block for block in discovery.blocks if block not in documented]
    unknown = [block.place for block in counted if block.place in refusals]
    # A transducer block has no number while it is the only one, so there a later block matters too.
    names = {
        block: f"{block.type}_AT_{block.slot}_{block.index}"
        for block in counted
        for place in unknown
        if block.type.kind is place[0] and (place <= block.place or place[0] is BlockKind.TRANSDUCER)
    }
    if not names:
        return discovery
    reason = f"The device did not say what one of its blocks is. {refusals[unknown[0]]}"
    blocks = tuple(structs.replace(block, name=names.get(block, block.name)) for block in discovery.blocks)
    doubt = Doubt(reason, frozenset(names.values()))
    return replace(discovery, blocks=blocks, notes=(*discovery.notes, reason), doubt=doubt)


def _listed_places(connection: Connection) -> tuple[tuple[BlockPlace, ...], BlockObject | None]:
    """The directory and the physical block's object. Neither is believed without the other."""
    try:
        places = read_directory(connection.read)
    except DirectoryError:
        return (), None
    except RecordRefusedError as error:
        if not error.absent:
            raise
        return (), None
    physical = _physical_object(connection, places[0])
    return (places if physical else ()), physical


def _physical_object(connection: Connection, place: BlockPlace) -> BlockObject | None:
    return _parsed_object(_read_unless_absent(connection, place.slot, place.index) or b"", place)


def _block_object(connection: Connection, place: BlockPlace) -> BlockObject | None:
    return _parsed_object(connection.read(place.slot, place.index), place)


def _parsed_object(raw: bytes, place: BlockPlace) -> BlockObject | None:
    try:
        block_object = BlockObject.parse(raw)
    except DeviceError:
        return None
    return block_object if block_object.kind == place.kind else None


def _no_revision(physical: BlockObject | None) -> str:
    if physical is None:
        return "The device gives no PA profile revision."
    return f"The device has PA profile {physical.revision}, whose indexes profitool does not know."


def _recognised(connection: Connection, generic: Discovery) -> Device | None:
    """Under a profile ident, a meter is known by its maker's code and by its own ident in DEVICE_ID."""
    for device in all_devices():
        if generic.ident in device.idents and (maker := _maker_of(device)) and _maker(connection, generic) == maker:
            name = _physical_bytes(connection, generic, "DEVICE_ID") or b""
            if name.strip(b" \0").decode("latin-1").lower() == format_ident(device.ident).lower():
                return device
    return None


def _doubt(connection: Connection, generic: Discovery, device: Device, physical: BlockObject) -> str | None:
    """Why this cannot be the meter of the manual."""
    layouts = family_layouts(device.family)
    if layouts.by_ident and physical.major != layouts.profile:
        return f"The device has PA profile {physical.revision}, and the {device.model}'s manual is for another"
    expected = _maker_of(device)
    if generic.ident != device.ident and expected and _maker(connection, generic) != expected:
        return f"The device does not give the manufacturer's code of the {device.model}"
    return None


@cache
def _maker_of(device: Device) -> bytes | None:
    maker = parameters_for(device, device.ident).get("PB.DEVICE_MAN_ID")
    return default_bytes(maker) if maker else None


def _maker(connection: Connection, generic: Discovery) -> bytes | None:
    return _physical_bytes(connection, generic, "DEVICE_MAN_ID")


def _physical_bytes(connection: Connection, generic: Discovery, name: str) -> bytes | None:
    parameter = generic.table().get(f"{BlockType.PHYSICAL}.{name}")
    if parameter is None or not isinstance(parameter.location, SlotIndex):
        return None
    return _read_unless_absent(connection, parameter.location.slot, parameter.location.index)


def _read_unless_absent(connection: Connection, slot: int, index: int) -> bytes | None:
    try:
        return connection.read(slot, index)
    except RecordRefusedError as error:
        if not error.absent:
            raise
        return None
