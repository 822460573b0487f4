"""A PROFIBUS station's parameters: which blocks it has, which table fits them, and reading and writing by it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from msgspec import structs

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.base.text import one_line
from profitool.bus.acyclic import Connection, RecordRefusedError
from profitool.bus.inspection import inspect, read_label
from profitool.devices.catalog import Description, all_devices
from profitool.devices.device import Device
from profitool.devices.parameter_tables import Block, BlockType, blocks_of, family_layouts, parameters_for
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace, DirectoryError, read_directory
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.parameters.access import Identity, OpenDevice, ParameterRefusedError, read_if_present
from profitool.parameters.codec import ParameterValue, decode, default_bytes
from profitool.parameters.definition import Parameter, Role, SlotIndex
from profitool.parameters.table import Doubt, ParameterTable

_SAME_IF_WRITTEN_TWICE = (Role.SETTING, Role.SENSOR, Role.STATE)
_KNOWN_PROFILES = (2, 3)
_DEFAULTS = (1).to_bytes(2)  # of FACTORY_RESET, in profiles 2 and 3


@contextmanager
def open_pa_device(connection: Connection, description: Description, simulated: bool) -> Iterator[OpenDevice]:
    """It hangs up however the block is left."""
    with connection:
        device = PaDevice(connection, description)
        meter = device.discovery.device
        yield OpenDevice(
            device,
            connection.channel.now,
            connection.wait,
            simulated,
            released=device.released,
            advice=lambda parameter, raw: _advice(meter, parameter, raw),
            label_of=lambda block: read_label(device, block),
            inspect=lambda: inspect(device),
            alarm_at=lambda bit: meter.alarms.at_bit(FIRST_EXTENSION_BIT + bit) if meter else None,
            notes=device.discovery.notes,
        )


@dataclass(frozen=True, slots=True)
class Discovery:
    ident: int
    device: Device | None  # the meter whose manual applies
    physical: BlockObject | None  # None unless it names a profile revision whose indexes we know
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()
    doubt: Doubt | None = None

    def table(self) -> ParameterTable:
        """Without a revision, only a meter's own manual names anything."""
        table = parameters_for(self.device, self.ident, self.physical.major if self.physical else 0, self.blocks)
        return ParameterTable(table, self.doubt, table.is_foreign) if self.doubt else table


class PaDevice:
    def __init__(self, connection: Connection, description: Description) -> None:
        self.connection = connection
        self.discovery = _discover(connection, description)
        self.parameters = self.discovery.table()
        self.withheld: dict[str, str] = {}  # the refusals of parameters that it may well have
        self._description = description

    @cached_property
    def identity(self) -> Identity:
        device = self.discovery.device
        return Identity(
            device.name if device else format_ident(self.discovery.ident),
            device.model if device else self.text("PB.DEVICE_ID"),
            self.text("PB.DEVICE_SER_NUM"),
            self.text("PB.SOFTWARE_REVISION"),
            self.text("PB.TAG_DESC"),
            self.connection.address,
        )

    def read(self, parameter: Parameter) -> bytes:
        try:
            return self.connection.read(*_place(parameter))
        except ParameterRefusedError as error:
            if not error.absent:
                self.withheld[parameter.qualified_name] = error.message
            raise

    def check(self, parameter: Parameter, raw: bytes) -> None:
        if (doubt := self.discovery.doubt) and parameter.block in doubt.blocks:
            raise doubt.error(f"{parameter.qualified_name} is not written by name.")
        if self.discovery.physical is None and parameter.name:
            raise DeviceError(
                f"{parameter.qualified_name} is not written by name. {self.discovery.notes[0]}",
                "An index means different things in profiles 2 and 3. If you are sure, use --slot and --index.",
            )

    def write(self, parameter: Parameter, raw: bytes) -> None:
        self.check(parameter, raw)
        repeatable = bool(parameter.name) and parameter.role in _SAME_IF_WRITTEN_TWICE
        try:
            self.connection.write(*_place(parameter), raw, repeatable)
        except RecordRefusedError as error:
            device = self.discovery.device
            if device and error.may_be_a_lock:
                raise ParameterRefusedError(error.message, device.hints.write_lock) from error
            raise

    def raw(self, name: str) -> bytes | None:
        return read_if_present(self, name)

    def value(self, name: str, field: str = "") -> ParameterValue | None:
        """None if the table lacks the parameter, or the device does. With `field`, that part of a record."""
        raw = self.raw(name)
        value = None if raw is None else decode(self.parameters.find(name), raw)
        if not field:
            return value
        return value.get(field) if isinstance(value, dict) else None

    def number(self, name: str, field: str = "") -> int | None:
        value = self.value(name, field)
        return value if isinstance(value, int) else None

    def text(self, name: str) -> str | None:
        value = self.value(name)
        return one_line(value).strip() or None if isinstance(value, str) else None

    @contextmanager
    def released(self) -> Iterator[None]:
        """Hang up for a wait of any length, and make sure afterwards that the same device has the same slots."""
        serial_number = self.identity.serial_number
        self.connection.hang_up()
        yield
        found = _discover(self.connection, self._description)
        if found != self.discovery and (doubt := found.doubt or self.discovery.doubt):
            raise doubt.error("Nothing was written.")
        if found != self.discovery or self.text("PB.DEVICE_SER_NUM") != serial_number:
            raise DeviceError(
                f"Station {self.connection.address} is another device now, or its blocks have moved.",
                "Nothing was written. Run the command again.",
            )


def _place(parameter: Parameter) -> tuple[int, int]:
    assert isinstance(parameter.location, SlotIndex)
    return parameter.location.slot, parameter.location.index


def _discover(connection: Connection, description: Description) -> Discovery:
    """Only reads. `description` has the ident that the station shows, and the meter that it is taken for."""
    try:
        return _identified(connection, description.ident, description.device)
    except RecordRefusedError as error:
        doubt = Doubt(f"The device did not say what blocks it has. {error.message}")
        certain = description.device if description.device and description.ident == description.device.ident else None
        return Discovery(description.ident, certain, None, (), (doubt.reason,), doubt)


def _identified(connection: Connection, ident: int, device: Device | None) -> Discovery:
    """Raises RecordRefusedError if the device withholds something that all names depend on, as when it is busy."""
    places, physical = _listed_places(connection)
    if not places and device and ident == device.ident and (documented := blocks_of(device, ident)):
        places = tuple(BlockPlace(*block.place, 0) for block in documented)
        physical = _physical_object(connection, places[0])
    if physical is None or physical.major not in _KNOWN_PROFILES:
        certain = device if device and ident == device.ident else None
        return Discovery(ident, certain, None, blocks_of(certain, ident), (_no_revision(physical),))

    found, refusals = [], {}
    for place in places:
        try:
            block_object = physical if place == places[0] else _block_object(connection, place)
            block = Block.found(place, block_object).with_list_read(partial(_read_unless_absent, connection))
        except RecordRefusedError as error:
            block, refusals[place.kind, place.slot, place.index] = Block.found(place, None), error.message
        found.append(block)
    generic = Discovery(ident, None, physical, blocks_of(None, ident, found))
    if device is None:
        device = _recognised(connection, generic)
    elif doubt := _doubt(connection, generic, device, physical):
        return _with_doubt(replace(generic, notes=(f"{doubt}, so only the profile's names apply.",)), refusals)
    return _with_doubt(Discovery(ident, device, physical, blocks_of(device, ident, found)), refusals)


def _with_doubt(discovery: Discovery, refusals: Mapping[tuple[BlockKind, int, int], str]) -> Discovery:
    """Blocks that no manual names are counted, so one of unknown type puts the numbers of others in doubt."""
    layouts = family_layouts(discovery.device.family).by_ident.values() if discovery.device else ()
    documented = {(block.place, block.name) for layout in layouts for block in layout}
    counted = [block for block in discovery.blocks if (block.place, block.name) not in documented]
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


def _advice(meter: Device | None, parameter: Parameter, raw: bytes) -> str | None:
    if meter is None:
        return None
    if parameter.name == "FACTORY_RESET" and raw == _DEFAULTS:
        return meter.hints.after_factory_reset
    return parameter.advice or meter.hints.after_download
