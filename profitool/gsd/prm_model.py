"""What a GSD file says about user parameters."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, Self

from profitool.model.findings import Finding


@dataclass(frozen=True, slots=True)
class Allowed:
    """A set of numbers, kept as its spans so that a huge range costs nothing."""

    spans: tuple[tuple[int, int], ...]  # lowest and highest, both included; rising, with gaps between them

    @classmethod
    def of(cls, spans: Iterable[tuple[int, int]]) -> Self:
        merged: list[tuple[int, int]] = []
        for low, high in sorted(spans):
            if merged and low <= merged[-1][1] + 1:
                merged[-1] = merged[-1][0], max(high, merged[-1][1])
            else:
                merged.append((low, high))
        return cls(tuple(merged))

    def __contains__(self, number: int) -> bool:
        return self.covers(number, number)

    def covers(self, low: int, high: int) -> bool:
        after = bisect_right(self.spans, low, key=itemgetter(0))
        return after > 0 and high <= self.spans[after - 1][1]

    def __str__(self) -> str:
        return ", ".join(str(low) if low == high else f"{low} to {high}" for low, high in self.spans)


class DataType(NamedTuple):
    """A big-endian field of `size` bytes, or some bits of one byte."""

    name: str
    size: int
    first_bit: int
    bits: int
    signed: bool = False

    @property
    def lowest(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1

    @property
    def mask(self) -> int:
        return ((1 << self.bits) - 1) << self.first_bit

    def read(self, data: bytes | bytearray, offset: int) -> int:
        field = int.from_bytes(data[offset : offset + self.size], signed=self.signed)
        return field if self.signed else (field & self.mask) >> self.first_bit

    def write(self, data: bytearray, offset: int, value: int) -> None:
        others = int.from_bytes(data[offset : offset + self.size]) & ~self.mask
        data[offset : offset + self.size] = (others | (value << self.first_bit) & self.mask).to_bytes(self.size)


class Definition(NamedTuple):
    """An ExtUserPrmData block."""

    number: int
    name: str
    data_type: DataType
    default: int | None  # None leaves the constant underneath as it is
    allowed: Allowed
    texts: Mapping[int, str]  # the whole PrmText list; `choices` is what may be chosen
    changeable: bool
    visible: bool
    line: int

    def accepts(self, value: int) -> bool:
        return value in self.allowed and self.data_type.lowest <= value <= self.data_type.highest

    @property
    def choices(self) -> dict[int, str]:
        return {value: text for value, text in self.texts.items() if self.accepts(value)}


class Constant(NamedTuple):
    offset: int
    data: bytes
    line: int


class Reference(NamedTuple):
    """A parameter at its place."""

    offset: int
    definition: Definition
    line: int


class PrmLayout(NamedTuple):
    """The station's part of the user parameters, or one module's. Offsets count from the start of the part."""

    length: int = 0
    constants: tuple[Constant, ...] = ()
    references: tuple[Reference, ...] = ()
    faults: tuple[Finding, ...] = ()  # what stands in the way of configuring this station or module
