"""Finds out which blocks a PA device has, and which profile revision's table fits them."""

from dataclasses import dataclass
from functools import cache

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.devices.block_layouts import Block, BlockType, family_layouts
from profitool.devices.catalog import Description, all_devices
from profitool.devices.device import Device
from profitool.devices.parameter_tables import blocks_of, parameters_for
from profitool.jobs.parameters.acyclic import Connection, RecordRefusedError
from profitool.pa.blocks import BlockObject
from profitool.pa.directory import BlockPlace, DirectoryError, read_directory
from profitool.parameters.codec import default_bytes
from profitool.parameters.definition import SlotIndex
from profitool.parameters.table import ParameterTable

_KNOWN_PROFILES = (2, 3)


@dataclass(frozen=True, slots=True)
class Discovery:
    ident: int
    device: Device | None  # the meter whose manual applies
    physical: BlockObject | None  # None unless it names a profile revision whose indexes we know
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()

    def table(self) -> ParameterTable:
        """Without a revision, only a meter's own manual names anything."""
        return parameters_for(self.device, self.ident, self.physical.major if self.physical else 0, self.blocks)


def discover(connection: Connection, description: Description) -> Discovery:
    """Only reads. `description` has the ident that the station shows, and the meter that it is taken for."""
    ident, device = description.ident, description.device
    places, physical = _listed_places(connection)
    if not places and device and ident == device.ident:
        places = tuple(BlockPlace(*block.place, 0) for block in blocks_of(device, ident))
        physical = _block_object(connection, places[0])
    if physical is None or physical.major not in _KNOWN_PROFILES:
        certain = device if device and ident == device.ident else None
        return Discovery(ident, certain, None, blocks_of(certain, ident), (_no_revision(physical),))

    found = [Block.found(place, _block_object(connection, place)) for place in places]
    generic = Discovery(ident, None, physical, blocks_of(None, ident, found))
    if device is None:
        device = _recognised(connection, generic)
    elif doubt := _doubt(connection, generic, device, physical):
        return Discovery(ident, None, physical, generic.blocks, (f"{doubt}, so only the profile's names apply.",))
    return Discovery(ident, device, physical, blocks_of(device, ident, found))


def _listed_places(connection: Connection) -> tuple[tuple[BlockPlace, ...], BlockObject | None]:
    """The directory and the physical block's object. Neither is believed without the other."""
    try:
        places = read_directory(connection.read)
    except (RecordRefusedError, DirectoryError):
        return (), None
    physical = _block_object(connection, places[0])
    return (places if physical else ()), physical


def _block_object(connection: Connection, place: BlockPlace) -> BlockObject | None:
    try:
        raw = connection.read(place.slot, place.index)
    except RecordRefusedError:
        return None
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
    if physical.major != family_layouts(device.family).profile:
        return f"The device has PA profile {physical.revision}, and the {device.model}'s manual is for another"
    expected = _maker_of(device)
    if generic.ident != device.ident and expected and _maker(connection, generic) != expected:
        return f"The device does not give the manufacturer's code of the {device.model}"
    return None


@cache
def _maker_of(device: Device) -> bytes | None:
    return default_bytes(parameters_for(device, device.ident).find("PB.DEVICE_MAN_ID"))


def _maker(connection: Connection, generic: Discovery) -> bytes | None:
    return _physical_bytes(connection, generic, "DEVICE_MAN_ID")


def _physical_bytes(connection: Connection, generic: Discovery, name: str) -> bytes | None:
    parameter = generic.table().get(f"{BlockType.PHYSICAL}.{name}")
    if parameter is None or not isinstance(parameter.location, SlotIndex):
        return None
    try:
        return connection.read(parameter.location.slot, parameter.location.index)
    except RecordRefusedError:
        return None
