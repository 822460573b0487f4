"""I&M0: the electronic name plate. A master writes `CALL` to `INDEX`, then reads the record from there."""

from dataclasses import dataclass
from typing import Self

from construct import Bytes, ConstructError, Default, Int16ub, OneOf, Padding, Struct

from profitool.base.errors import DeviceError
from profitool.base.text import one_line

SLOT = 0
INDEX = 255
CALL = bytes.fromhex("08 00 FD E8")  # function 8, record 65000
_SWAPPED_CALL = bytes.fromhex("08 00 E8 FD")  # as profichip's VPC3+ firmware repeats it

_ORDER_ID_BYTES, _SERIAL_NUMBER_BYTES = 20, 16
_LAYOUT = Struct(
    "call" / Default(OneOf(Bytes(len(CALL)), (CALL, _SWAPPED_CALL)), CALL),
    Padding(10),  # the vendor's header
    "manufacturer_id" / Int16ub,
    "order_id" / Bytes(_ORDER_ID_BYTES),
    "serial_number" / Bytes(_SERIAL_NUMBER_BYTES),
    "hardware_revision" / Int16ub,
    "software" / Bytes(4),
    "revision_counter" / Int16ub,
    "profile_id" / Int16ub,
    Padding(6),  # profile type, I&M version and the other records supported
)


@dataclass(frozen=True, slots=True)
class Identification:
    manufacturer_id: int
    order_id: str
    serial_number: str
    hardware_revision: int
    software: bytes  # a letter and three numbers
    revision_counter: int
    profile_id: int

    @classmethod
    def parse(cls, data: bytes) -> Self:
        try:
            fields = _LAYOUT.parse(data)
        except ConstructError as error:
            raise DeviceError(f"The {len(data)} bytes read at index {INDEX} are not an I&M0 record.") from error
        for name in ("order_id", "serial_number"):
            fields[name] = _text(fields[name])
        return cls(*(fields[name] for name in cls.__slots__))

    def build(self) -> bytes:
        fields = {name: getattr(self, name) for name in self.__slots__}
        fields["order_id"] = self.order_id.encode("ascii").ljust(_ORDER_ID_BYTES)
        fields["serial_number"] = self.serial_number.encode("ascii").ljust(_SERIAL_NUMBER_BYTES)
        return _LAYOUT.build(fields)

    @property
    def software_revision(self) -> str:
        """Such as `V1.2.0`."""
        return _text(self.software[:1]) + ".".join(map(str, self.software[1:]))


def _text(data: bytes) -> str:
    return one_line(data.decode("latin-1").strip(" \0"))
