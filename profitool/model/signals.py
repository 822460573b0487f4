"""A name that the user gives to a bit, a word or a float in a station's inputs or outputs."""

from dataclasses import dataclass, field
from enum import StrEnum


class SignalType(StrEnum):
    """The high byte comes first, as everywhere on PROFIBUS."""

    BIT = "bit"
    U8 = "u8"
    I8 = "i8"
    U16 = "u16"
    I16 = "i16"
    U32 = "u32"
    I32 = "i32"
    F32 = "f32"

    @property
    def size(self) -> int:
        return 1 if self is SignalType.BIT else int(self[1:]) // 8

    @property
    def is_signed(self) -> bool:
        return self[0] == "i"


@dataclass(frozen=True, slots=True)
class Signal:
    name: str
    is_output: bool
    offset: int  # from the station's first input or output byte
    type: SignalType
    bit: int | None = None  # 0 is the lowest
    scale: float = 1  # the value of one count
    unit: str | None = None
    note: str | None = field(default=None, compare=False)  # a comment for a new file

    @property
    def end(self) -> int:
        return self.offset + self.type.size

    @property
    def place(self) -> str:
        """As a bus file has it: `2`, or `4.3`."""
        return str(self.offset) if self.bit is None else f"{self.offset}.{self.bit}"

    @property
    def bits(self) -> int:
        """The bits that it takes, as in `bits_of_bytes`."""
        return bits_of_bytes(self.offset, self.end) if self.bit is None else 1 << 8 * self.offset + self.bit


def bits_of_bytes(start: int, end: int) -> int:
    """A set of a station's bits, as a mask over its data when that is read low byte first."""
    return (1 << 8 * end) - (1 << 8 * start)
