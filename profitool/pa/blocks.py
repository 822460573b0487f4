"""The blocks of a PA device: the directory that says where each lies, the object that opens it, and its modes."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from construct import GreedyRange, Int8ub, Int16ub, Padding, Sequence, Struct

from profitool.base.errors import DeviceError

PROFILE_2_HOLD = 2  # of a totalizer's MODE_TOT; in profile 3 it counts the negative flow

_BLOCK_OBJECT = Struct(
    Padding(1),
    "kind" / Int8ub,
    "parent_class" / Int8ub,
    "block_class" / Int8ub,
    Padding(8),  # device description and profile
    "major" / Int8ub,
    "minor" / Int8ub,
    Padding(1),  # execution time
    "parameter_count" / Int16ub,
    Padding(3),  # views
)

# A function block's parent class and class, by the profile's short name for it.
FUNCTION_CLASSES = {"AI": (1, 1), "DI": (1, 2), "AO": (2, 1), "DO": (2, 2), "TOT": (5, 8)}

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
        """Such as `3.02` or `2.0`."""
        return f"{self.major}.{self.minor:02}" if self.minor else f"{self.major}.0"

    @property
    def function(self) -> str | None:
        """The short name of a standard function block, such as `AI`."""
        classes = (self.parent_class, self.block_class) if self.kind == BlockKind.FUNCTION else None
        return next((name for name, known in FUNCTION_CLASSES.items() if known == classes), None)


class DirectoryError(DeviceError):
    """What lies at slot 1, index 0 and after is not a PA directory."""


@dataclass(frozen=True, slots=True)
class BlockPlace:
    kind: BlockKind
    slot: int
    index: int  # of its first parameter
    parameter_count: int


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
        BlockPlace(kind, *entry)
        for kind, (_, first, count) in zip(_LISTED_KINDS, lists, strict=False)
        for entry in _entries_from(entries, first, count)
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
    header = {"directory_id": 0, "revision": 1, "objects": 1, "first_list": 1, "lists": len(lists)}
    return _DIRECTORY_HEADER.build({**header, "entries": len(entries)}), _ENTRIES.build(
        [list(each) for each in entries]
    )
