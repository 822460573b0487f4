"""Bytes that no profile describes: the signals that the user has named in them, and the rest as words and bits."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import or_
from typing import NamedTuple

from profitool.base.floats import shortest_float
from profitool.dp.identifiers import slot_identifiers
from profitool.model.signals import Signal, SignalType, bits_of_bytes
from profitool.model.values import Slot, Value

_MOST_DIGITAL_BYTES = 4


class NamedData(NamedTuple):
    slot: int
    signal: Signal

    @property
    def start(self) -> int:
        return self.signal.offset

    def value(self, raw: bytes) -> Value:
        signal = self.signal
        data = raw[signal.offset : signal.end]
        return Value(
            *(self.slot, signal.name, signal_number(signal, data), signal.unit, None, data, signal.offset),
            data_type=signal.type,
            bit=signal.bit,
            is_output=signal.is_output,
        )


class PlainData(NamedTuple):
    slot: int
    name: str
    start: int
    end: int
    word_bytes: int
    is_output: bool
    unit: str | None = None
    assumed: bool = False
    unit_code: int | None = None

    def value(self, raw: bytes) -> Value:
        data, size = raw[self.start : self.end], self.word_bytes
        return Value(
            *(self.slot, self.name, None, self.unit, None, data, self.start, self.assumed, self.unit_code),
            words=tuple(int.from_bytes(data[at : at + size]) for at in range(0, len(data), size)),
            is_output=self.is_output,
        )

    def without(self, named_bits: int) -> Iterator["PlainData"]:
        """The runs of words in which some bit has no name."""
        size = self.word_bytes
        starts = range(self.start, self.end, size)
        for is_named, run in groupby(starts, lambda at: not bits_of_bytes(at, at + size) & ~named_bits):
            if not is_named:
                kept = list(run)
                yield self._replace(start=kept[0], end=kept[-1] + size)


def signal_number(signal: Signal, data: bytes) -> float | int:
    """`data` are the signal's own bytes."""
    if signal.bit is not None:
        return data[0] >> signal.bit & 1
    is_float = signal.type is SignalType.F32
    scaled = (shortest_float(data) if is_float else int.from_bytes(data, signed=signal.type.is_signed)) * signal.scale
    return scaled if isinstance(scaled, int) else float(f"{scaled:.15g}")  # 0.35, not 0.35000000000000003


def named_data(slots: Sequence[Slot], is_output: bool) -> list[NamedData]:
    return [NamedData(slot.number, each) for slot in slots for each in slot.signals if each.is_output is is_output]


def named_bits(named: Sequence[NamedData]) -> int:
    return reduce(or_, (each.signal.bits for each in named), 0)


def word_bytes(slot: Slot, size: int, is_output: bool) -> int:
    """2 where the identifiers count in words, and for a block that is longer than a digital module. Else 1."""
    identifiers = (each for each in slot_identifiers(slot.config) if (each.input_bytes, each.output_bytes)[is_output])
    return 2 if size % 2 == 0 and (size > _MOST_DIGITAL_BYTES or all(each.counts_words for each in identifiers)) else 1
