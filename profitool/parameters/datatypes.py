"""The types of parameters. Every one is a row of fields, big-endian whatever the bus."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum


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
    "DS-68": "supported:octets[4] enabled:octets[4]",
    "DS-101": "value:float status:octets[1]",
    "DS-102": "value:u8 status:octets[1]",
    "scale": "at_100:float at_0:float",
}
_TYPE = re.compile(r"(\w+)(?:\[(\d+)\])?")


def fields_of(type_name: str, records: Mapping[str, str] | None = None) -> tuple[Field, ...]:
    """The fields of `u16`, `text[32]`, `float[10]` or a record. Raises ValueError for an unknown type."""
    layout = {**_RECORDS, **(records or {})}.get(type_name)
    if layout is None:
        return (_field("", type_name),)
    return tuple(_field(*part.split(":")) for part in layout.split())


def _field(name: str, type_name: str) -> Field:
    match = _TYPE.fullmatch(type_name)
    if match is None:
        raise ValueError(f"{type_name!r} is not a type")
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
