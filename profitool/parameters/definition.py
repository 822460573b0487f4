"""What a table says about one parameter: where it is, its type, and what writing it means."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from typing import Any

from msgspec import Struct


class Kind(StrEnum):
    U8 = "u8"
    U16 = "u16"
    U32 = "u32"
    I8 = "i8"
    I16 = "i16"
    I32 = "i32"
    FLOAT = "float"
    DOUBLE = "double"
    TEXT = "text"
    OCTETS = "octets"

    @property
    def is_integer(self) -> bool:
        return self[1:].isdigit()

    @property
    def is_real(self) -> bool:
        return self in (Kind.FLOAT, Kind.DOUBLE)

    @property
    def is_string(self) -> bool:
        return self in (Kind.TEXT, Kind.OCTETS)

    @property
    def signed(self) -> bool:
        return self.startswith("i")

    @property
    def width(self) -> int:
        if self.is_integer:
            return int(self[1:]) // 8
        return {Kind.FLOAT: 4, Kind.DOUBLE: 8}.get(self, 1)


@dataclass(frozen=True, slots=True)
class Field:
    """A number, an array of numbers, or a string. Choices are the only values allowed, unless there is a range too."""

    name: str
    kind: Kind
    size: int | None  # in bytes; None where the manual gives none
    is_array: bool = False
    range: tuple[float, float] | None = None  # of a text: its length
    choices: Mapping[int, str] = field(default_factory=dict, hash=False)
    is_unit: bool = False
    padding: bytes = b" "  # what fills up a text


_RECORDS = {
    "DS-32": "reserved:u8 kind:u8 parent_class:u8 class:u8 dd_reference:u32 dd_revision:u16 profile:octets[2] "
    "profile_revision:octets[2] execution_time:u8 parameters:u16 view_1:octets[2] views:u8",
    "DS-33": "value:float status:octets[1]",
    "DS-36": "at_100:float at_0:float unit:u16 decimals:i8",
    "DS-37": "actual:u8 permitted:octets[1] normal:u8",
    "DS-39": "unacknowledged:u8 state:u8 time:octets[8] subcode:u16 value:float",
    "DS-42": "current:octets[2] unacknowledged:octets[2] unreported:octets[2] disabled:octets[2]",
    "DS-50": "status:octets[1] value:float enabled:u8",
    "DS-51": "status:octets[1] value:u8 enabled:u8",
    "DS-60": "value:float status:octets[1] time:octets[7]",
    "DS-61": "begin:float end:float",
    "DS-62": "status_class:u16 logbook_entry:u8 output:u8 supervision:u8 text:text[16]",
    "DS-63": "channel:u16 time_ms:u32",
    "DS-64": "type:u8 value:u16 active:u8 time:octets[7]",
    "DS-65": "function_type:u8 subtype:u8 choice:u8",
    "DS-66": "time:octets[7] cycle_ms:u32 command:u16 active:u8",
    "DS-67": "batch_id:u32 rup:u16 operation:u16 phase:u16",
    "DS-68": "supported:octets[4] enabled:octets[4]",
    "DS-101": "value:float status:octets[1]",
    "DS-102": "value:u8 status:octets[1]",
    "scale": "at_100:float at_0:float",
}
_TYPE = re.compile(rf"({'|'.join(Kind)})(?:\[([1-9][0-9]{{0,2}})\])?")


def fields_of(type_name: str, records: Mapping[str, str] | None = None) -> tuple[Field, ...]:
    """The fields of `u16`, `text[32]`, `float[10]` or a record. Raises ValueError for an unknown type."""
    layout = {**_RECORDS, **(records or {})}.get(type_name)
    if layout is None:
        return (_field("", type_name),)
    parts = [part.partition(":") for part in layout.split()]
    if not parts or not all(name and colon for name, colon, _ in parts):
        raise ValueError(f"the record {type_name} must list its fields as name:type")
    return tuple(_field(name, field_type) for name, _, field_type in parts)


def _field(name: str, type_name: str) -> Field:
    match = _TYPE.fullmatch(type_name)
    if match is None:
        raise ValueError(f"{type_name[:100]!r} is not a type. Use one such as u16, float, text[32] or DS-101")
    kind = Kind(match[1])
    if match[2] is None:
        return Field(name, kind, None if kind.is_string else kind.width)
    return Field(name, kind, kind.width * int(match[2]), is_array=not kind.is_string)


def fitted(fields: tuple[Field, ...], size: int) -> tuple[Field, ...]:
    """The fields of a value of `size` bytes. Manuals misprint sizes, so the length that a device returns decides."""
    if sum(each.size or 0 for each in fields) == size:
        return fields
    if len(fields) == 1:
        only = fields[0]
        whole_elements = only.is_array and size % only.kind.width == 0
        other_width = only.kind.is_integer and not only.is_array and 0 < size <= 8
        if only.kind.is_string or whole_elements or other_width:
            return (replace(only, size=size),)
        if only.kind is Kind.FLOAT and not only.is_array and size == 5:
            return replace(only, name="value"), Field("status", Kind.OCTETS, 1)
    return (Field("", Kind.OCTETS, size),)


@dataclass(frozen=True, slots=True)
class SlotIndex:
    """A PROFIBUS DP-V1 address. The index is absolute."""

    slot: int
    index: int

    def __str__(self) -> str:
        return f"slot {self.slot}, index {self.index}"


@dataclass(frozen=True, slots=True)
class Register:
    """A Modbus register, counted from 1 as the manual counts it."""

    address: int

    def __str__(self) -> str:
        return f"register {self.address}"


@dataclass(frozen=True, slots=True)
class BlockIndex:
    """An index relative to a block whose own place is not known."""

    index: int

    def __str__(self) -> str:
        return f"index {self.index}"


Location = SlotIndex | Register | BlockIndex


class Access(StrEnum):
    READ = "r"
    WRITE = "w"
    READ_WRITE = "rw"


class Role(StrEnum):
    """What a parameter is to a backup. Only a setting is restored unasked."""

    SETTING = "setting"
    READING = "reading"  # measured or constant; not kept
    COMMAND = "command"  # a write starts something; neither kept nor read back
    SENSOR = "sensor"  # belongs to one sensor or one transmitter: calibration, zero, trim, feature codes
    TOTAL = "total"
    LINE = "line"  # address, ident or line settings; never restored
    STATE = "state"  # belongs to the moment, as a simulation does; never restored
    HOST = "host"  # on a bus that we cannot reach


class Stage(IntEnum):
    """The order of a restore: each stage gives meaning to the values of the next."""

    DEFINITION = 1  # a custom unit's factor, reference conditions
    SELECTION = 2  # a channel, an application, an output's function
    UNIT = 3
    VALUE = 4
    MODE = 5
    LOCK = 6


class Lock(Struct, frozen=True, forbid_unknown_fields=True):
    """While the parameter holds `value`, or without one anything but 0, the device refuses writes."""

    advice: str
    value: int | None = None

    def is_on(self, held: object) -> bool:
        return bool(held) if self.value is None else held == self.value


class Preset(Struct, frozen=True, forbid_unknown_fields=True):
    """A total is not written itself: `value`, a parameter of its block, takes the number."""

    value: str
    trigger: str | None = None  # where needed, the level that takes the number over: `on`, then `off`
    on: int = 1
    off: int = 0


class WhileOff(Struct, frozen=True, forbid_unknown_fields=True):
    """A change would set off the function that `switch` selects, so a restore first writes `off` to that."""

    switch: str
    off: int = 0


class Rule(Struct, frozen=True, forbid_unknown_fields=True):
    """One condition on a value, which `text` says in words."""

    text: str
    only_warns: bool = False  # the manual implies it, but does not state it
    values: tuple[int, ...] = ()  # it applies only to a write of these
    sum: float | None = None  # of an array's elements, unless all are 0
    only_first: int | None = None  # a value that no later element of an array may have
    above: str | None = None
    below: str | None = None
    needs: str | None = None  # a parameter that must hold one of `among`
    among: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if [self.sum, self.only_first, self.above, self.below, self.needs].count(None) != 4:
            raise ValueError("a rule has exactly one of sum, only_first, above, below and needs")
        if bool(self.needs) != bool(self.among):
            raise ValueError("needs and among go together")

    @property
    def other(self) -> str | None:
        return self.above or self.below or self.needs


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    block: str
    location: Location
    type: str  # as the table writes it: "u16", "text[32]", "float[10]", "DS-36"
    fields: tuple[Field, ...]  # one without a name, unless the type is a record
    access: Access
    role: Role
    description: str
    stage: Stage = Stage.VALUE
    unit: str | None = None
    unit_from: str | None = None  # the parameter that holds the unit; a bare name is one of this block
    default: str | None = None  # as a user would type it
    hazards: Mapping[int | None, str] = field(default_factory=dict, hash=False)  # by value written; None is any
    advice: str | None = None  # what the user must know once it is written
    lock: Lock | None = None
    preset: Preset | None = None
    while_off: WhileOff | None = None
    rules: tuple[Rule, ...] = ()
    also: str | None = None  # another meaning that the manual gives this address; it bars a write by name
    alias: str | None = None  # another spelling of its name, which a backup may have too
    restored_while: Mapping[str, int] = field(default_factory=dict, hash=False)  # what others in its block must hold
    bits: Mapping[int, str] = field(default_factory=dict, hash=False)  # 0 is the lowest of a number, or of octet 1
    explain: Callable[[Any], Iterable[str]] | None = field(default=None, compare=False)  # takes the decoded value
    after: str | None = None  # a restore writes it straight after this parameter of its block, whatever its stage

    @property
    def qualified_name(self) -> str:
        """Its address, for bytes that no table names."""
        return f"{self.block}.{self.name}" if self.name else str(self.location)

    @property
    def readable(self) -> bool:
        return self.access is not Access.WRITE

    @property
    def writable(self) -> bool:
        return self.access is not Access.READ

    @property
    def size(self) -> int | None:
        """In bytes, by the table; None where the manual gives none. A device's own answer counts for more."""
        sizes = [each.size for each in self.fields]
        return None if None in sizes else sum(filter(None, sizes))

    @property
    def choices(self) -> Mapping[int, str]:
        return next((each.choices for each in self.fields if each.choices), {})

    @property
    def unit_field(self) -> Field | None:
        """The part that holds a unit code, if this parameter selects a unit."""
        return next((each for each in self.fields if each.is_unit), None)
