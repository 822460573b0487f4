"""The directory of a PA device: where each of its blocks lies."""

from collections.abc import Callable
from dataclasses import dataclass

from construct import GreedyRange, Int8ub, Int16ub, Sequence, Struct

from profitool.base.errors import DeviceError
from profitool.pa.blocks import BlockKind

SLOT = 1
HEADER_INDEX = 0

_LISTED_KINDS = (BlockKind.PHYSICAL, BlockKind.TRANSDUCER, BlockKind.FUNCTION)  # link objects may follow
_MAX_OBJECTS = 15  # the first function block starts at index 16
_HEADER = Struct(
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
    raw = read(SLOT, HEADER_INDEX)
    if len(raw) < _HEADER.sizeof():
        raise DirectoryError(f"The directory's header has {len(raw)} bytes instead of {_HEADER.sizeof()}.")
    header = _HEADER.parse(raw)
    if not 1 <= header.objects <= _MAX_OBJECTS:
        raise DirectoryError(f"The directory's header announces {header.objects} directory objects.")
    objects = (read(SLOT, HEADER_INDEX + number) for number in range(1, header.objects + 1))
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
        lists.append((HEADER_INDEX + 1, len(_LISTED_KINDS) + len(blocks) + 1, len(listed)))
        blocks += listed
    entries = lists + blocks
    header = {"directory_id": 0, "revision": 1, "objects": 1, "first_list": 1, "lists": len(lists)}
    return _HEADER.build({**header, "entries": len(entries)}), _ENTRIES.build([list(each) for each in entries])
