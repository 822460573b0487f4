"""The blocks of a PA device: the directory that says where each lies, the object that opens it, and its modes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

from construct import Default, GreedyRange, Int8ub, Int16ub, Padding, Sequence, Struct

from profitool.base.errors import DeviceError

PROFILE_2_HOLD = 2  # of a totalizer's MODE_TOT; in profile 3 it counts the negative flow

_BLOCK_OBJECT = Struct(
    Padding(1),
    "kind" / Int8ub,
    "parent_class" / Int8ub,
    "block_class" / Int8ub,
    Padding(6),  # device description
    "profile" / Default(Int8ub, 0x40),
    "structure" / Int8ub,
    "major" / Int8ub,
    "minor" / Int8ub,
    Padding(1),  # execution time
    "parameter_count" / Int16ub,
    "view_slot" / Int8ub,
    "view_index" / Int8ub,
    Padding(1),  # number of views
)

# A function block's parent class and class, by the profile's short name for it.
FUNCTION_CLASSES = {"AI": (1, 1), "DI": (1, 2), "AO": (2, 1), "DO": (2, 2), "TOT": (5, 8)}

# The parameters in a block's View_1, with their sizes. A transducer's goes on with values that depend on its kind.
_VIEW_START = {"ST_REV": 2, "MODE_BLK": 3, "ALARM_SUM": 8}
_VIEW_ENDS = {
    "PB": {"DIAGNOSIS": 4},
    "AI": {"OUT": 5},
    "TOT": {"TOTAL": 5},
    "DI": {"OUT_D": 2},
    "DO": {"SP_D": 2, "OUT_D": 2, "RCAS_IN_D": 2, "RCAS_OUT_D": 2, "CHECK_BACK": 3},
    "AO": {"READBACK": 5, "POS_D": 2, "CHECK_BACK": 3},
}

MANUFACTURERS_CLASSES = range(128, 250)
_CLASS_B, _OWN_STRUCTURE = 2, 253

DIRECTORY_SLOT = 1
_HEADER_INDEX = 0
_MAX_OBJECTS = 15  # the first function block starts at index 16
_DIRECTORY_HEADER = Struct(
    "directory_id" / Int16ub,
    "revision" / Int16ub,
    "objects" / Int16ub,
    "entries" / Int16ub,
    "first_list" / Int16ub,
    "lists" / Int16ub,
)
# A list entry and a block entry have one shape: directory index, entry number and count; or slot, index and count.
_ENTRIES = GreedyRange(Sequence(Int8ub, Int8ub, Int16ub))
_Entry = tuple[int, int, int]


class BlockKind(IntEnum):
    PHYSICAL = 1
    FUNCTION = 2
    TRANSDUCER = 3


_LISTED_KINDS = (BlockKind.PHYSICAL, BlockKind.TRANSDUCER, BlockKind.FUNCTION)  # link objects may follow

# fmt: off
_CLASS_NAMES: dict[int, dict[int, tuple[str, dict[int, str]]]] = {
    BlockKind.PHYSICAL: {
        1: ("transmitter", {}), 2: ("actuator", {}), 3: ("discrete I/O", {}), 4: ("controller", {}),
        5: ("analyser", {}), 6: ("laboratory device", {}), 127: ("multi-variable", {}),
    },
    BlockKind.FUNCTION: {
        1: ("input", {1: "analog", 2: "discrete"}),
        2: ("output", {1: "analog", 2: "discrete"}),
        3: ("control", {1: "PID", 2: "sample selector", 3: "laboratory device"}),
        4: ("advanced control", {1: "laboratory instrument"}),
        5: ("calculation", {8: "totalizer"}),
        6: ("auxiliary", {1: "ramp", 2: "logbook", 3: "sample"}),
        7: ("alert", {}),
    },
    BlockKind.TRANSDUCER: {
        1: ("pressure", {1: "differential", 2: "absolute", 3: "gauge", 4: "with level and flow", 5: "with level",
                         6: "with flow", 7: "absolute and differential"}),
        2: ("temperature", {1: "thermocouple", 2: "resistance thermometer", 3: "pyrometer",
                            16: "thermocouple and voltage", 17: "resistance thermometer and resistance",
                            18: "thermocouple, resistance thermometer, resistance and voltage"}),
        3: ("flow", {1: "electromagnetic", 2: "vortex", 3: "Coriolis", 4: "thermal mass", 5: "ultrasonic",
                     6: "variable area", 7: "differential pressure"}),
        4: ("level", {1: "hydrostatic", 2: "echo", 3: "radiometric", 4: "capacitive"}),
        5: ("actuator", {1: "electric", 2: "electro-pneumatic", 3: "electro-hydraulic"}),
        6: ("discrete I/O", {1: "sensor input", 2: "actuator"}),
        7: ("analyser", {1: "standard"}),
        8: ("auxiliary", {1: "transfer", 2: "control", 3: "limit"}),
        9: ("alarm", {1: "binary message"}),
    },
}
# fmt: on


class Mode(IntEnum):
    """The values of TARGET_MODE, and of the first byte of MODE_BLK."""

    REMOTE_CASCADE = 0x02
    AUTO = 0x08
    MANUAL = 0x10
    LOCAL_OVERRIDE = 0x20
    OUT_OF_SERVICE = 0x80


@dataclass(frozen=True, slots=True)
class BlockObject:
    """DS-32, as far as it says what a block is."""

    kind: int
    parent_class: int
    block_class: int
    major: int  # of the profile revision
    minor: int
    parameter_count: int
    structure: int = _CLASS_B
    view_slot: int = 0  # of View_1; 0 and 0 where there is none
    view_index: int = 0

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) < _BLOCK_OBJECT.sizeof():
            raise DeviceError(f"A block object has {_BLOCK_OBJECT.sizeof()} bytes, but this one has {len(data)}.")
        fields = _BLOCK_OBJECT.parse(data)
        return cls(*(fields[name] for name in cls.__slots__))

    def build(self) -> bytes:
        return _BLOCK_OBJECT.build({name: getattr(self, name) for name in self.__slots__})

    @property
    def revision(self) -> str:
        return revision_text(self.major, self.minor)

    @property
    def classes(self) -> tuple[int, int] | None:
        """None if the block says that its structure is the manufacturer's own."""
        return None if self.structure == _OWN_STRUCTURE else (self.parent_class, self.block_class)

    @property
    def function(self) -> str | None:
        """The short name of a standard function block, such as `AI`."""
        classes = self.classes if self.kind == BlockKind.FUNCTION else None
        return next((name for name, known in FUNCTION_CLASSES.items() if known == classes), None)


def view_sizes(function: str) -> dict[str, int]:
    """`function` is a short name, such as `AI`."""
    return _VIEW_START | _VIEW_ENDS.get(function, {})


def split_view(function: str, view: bytes) -> dict[str, bytes]:
    """The parameters in a View_1, by name. Empty unless it is laid out as profile 3 says."""
    parts, rest = {}, view
    for name, size in view_sizes(function).items():
        parts[name], rest = rest[:size], rest[size:]
        if len(parts[name]) < size:
            return {}
    is_too_long = rest and function in _VIEW_ENDS
    return {} if is_too_long or parts["MODE_BLK"][0] not in tuple(Mode) else parts


def revision_text(major: int, minor: int) -> str:
    """Such as `3.02` or `2.0`."""
    return f"{major}.{minor:02}" if minor else f"{major}.0"


def block_description(kind: int, parent_class: int, block_class: int) -> str:
    """Such as `Transducer block: pressure, absolute`."""
    if kind not in _CLASS_NAMES:
        return f"A block of the unknown kind {kind}"
    parent, classes = _CLASS_NAMES[kind].get(parent_class, (f"parent class {parent_class}", {}))
    own = [] if kind == BlockKind.PHYSICAL else [classes.get(block_class, f"class {block_class}")]
    return f"{BlockKind(kind).name.capitalize()} block: {', '.join([parent, *own])}"


class DirectoryError(DeviceError):
    """What lies at slot 1, index 0 and after is not a PA directory."""


@dataclass(frozen=True, slots=True)
class BlockPlace:
    kind: BlockKind
    slot: int
    index: int  # of its first parameter
    parameter_count: int
    number: int | None = field(default=None, compare=False)  # among its kind in the directory; CHANNEL refers to it


def read_directory(read: Callable[[int, int], bytes]) -> tuple[BlockPlace, ...]:
    """The blocks, the physical one first. `read` takes a slot and an index."""
    raw = read(DIRECTORY_SLOT, _HEADER_INDEX)
    if len(raw) < _DIRECTORY_HEADER.sizeof():
        raise DirectoryError(f"The directory's header has {len(raw)} bytes instead of {_DIRECTORY_HEADER.sizeof()}.")
    header = _DIRECTORY_HEADER.parse(raw)
    if not 1 <= header.objects <= _MAX_OBJECTS:
        raise DirectoryError(f"The directory's header announces {header.objects} directory objects.")
    objects = (read(DIRECTORY_SLOT, _HEADER_INDEX + number) for number in range(1, header.objects + 1))
    entries = [(high, low, count) for data in objects for high, low, count in _ENTRIES.parse(data)]
    lists = _entries_from(entries, header.first_list, header.lists)
    places = tuple(
        BlockPlace(kind, *entry, number)
        for kind, (_, first, count) in zip(_LISTED_KINDS, lists, strict=False)
        for number, entry in enumerate(_entries_from(entries, first, count), 1)
    )
    if not places or places[0].kind is not BlockKind.PHYSICAL:
        raise DirectoryError("The directory lists no physical block.")
    return places


def _entries_from(entries: list[_Entry], first: int, count: int) -> list[_Entry]:
    """Entries are numbered from 1, across all directory objects."""
    if count and not 1 <= first <= len(entries) - count + 1:
        raise DirectoryError(f"The directory refers to entries {first} to {first + count - 1}, but has {len(entries)}.")
    return entries[first - 1 : first - 1 + count]


def build_directory(places: tuple[BlockPlace, ...]) -> tuple[bytes, bytes]:
    """The header and the one directory object that lists these blocks."""
    lists: list[_Entry] = []
    blocks: list[_Entry] = []
    for kind in _LISTED_KINDS:
        listed = [(place.slot, place.index, place.parameter_count) for place in places if place.kind is kind]
        lists.append((_HEADER_INDEX + 1, len(_LISTED_KINDS) + len(blocks) + 1, len(listed)))
        blocks += listed
    entries = lists + blocks
    header = {"directory_id": 0, "revision": 1, "objects": 1, "entries": len(entries), "first_list": 1}
    return _DIRECTORY_HEADER.build({**header, "lists": len(lists)}), _ENTRIES.build(list(map(list, entries)))
