"""Where the symbols of an exported slave lie. The export gives only a number, whose unit depends on the module."""

from collections.abc import Iterator
from typing import NamedTuple

from profitool.base.text import one_line
from profitool.dp.identifiers import lengths_of, slot_identifiers
from profitool.model.signals import Signal, SignalType
from profitool.plan.bus_file_keys import is_settable
from profitool.plan.step7_export import Block, Slave, Symbol

_KIND_BITS, _BYTES_WITHOUT_CONSISTENCY = 0xC0, 0x00  # of a compact identifier
_WORDS = 0x40
_COMPACT = 0x30
_MOST_DIGITAL_BYTES = 4


class Place(NamedTuple):
    offset: int  # in the station's inputs or outputs
    bit: int | None  # None for a word
    plc_address: str | None


class PlacedSymbol(NamedTuple):
    symbol: Symbol
    slot: int
    place: Place | None  # None where the module does not show whether it is a bit or a word

    @property
    def text(self) -> str:
        symbol = self.symbol
        numbered = f"slot {self.slot}, {'output' if symbol.is_output else 'input'} {symbol.position}"
        where = (self.place and self.place.plc_address) or numbered
        return f"Symbol at {where}: {symbol.name}  {symbol.comment}".rstrip()

    @property
    def signal(self) -> Signal | None:
        """A word is unsigned, as STEP 7's WORD: the export does not say how the program reads it."""
        symbol, place, name = self.symbol, self.place, one_line(self.symbol.name).strip()
        if place is None or not name or (symbol.is_output and not is_settable(name)):
            return None
        kind = SignalType.U16 if place.bit is None else SignalType.BIT
        note = "  ".join(filter(None, (place.plc_address, symbol.comment)))
        return Signal(name, symbol.is_output, place.offset, kind, place.bit, note=note or None)


def placed_symbols(slave: Slave) -> Iterator[PlacedSymbol]:
    starts = [0, 0]  # of the next module's inputs and outputs
    for slot, block in slave.slots:
        config = block.data("SLAVE_CFG_DATA") or b""
        sizes = lengths_of(slot_identifiers(config))
        for symbol in block.symbols:
            side = int(symbol.is_output)
            yield PlacedSymbol(symbol, slot, _place(symbol, block, config, starts[side], sizes[side]))
        starts = [start + size for start, size in zip(starts, sizes, strict=True)]


def _place(symbol: Symbol, block: Block, config: bytes, start: int, size: int) -> Place | None:
    """A digital module's symbols count bits, and a word module's count bytes."""
    if len(config) != 1 or not config[0] & _COMPACT:
        return None
    letter, area = ("Q", block.outputs) if symbol.is_output else ("I", block.inputs)
    if config[0] & _WORDS and symbol.position % 2 == 0 and symbol.position < size:
        return Place(start + symbol.position, None, f"{letter}W {area.address + symbol.position}" if area else None)
    byte, bit = divmod(symbol.position, 8)
    if config[0] & _KIND_BITS == _BYTES_WITHOUT_CONSISTENCY and byte < size <= _MOST_DIGITAL_BYTES:
        return Place(start + byte, bit, f"{letter} {area.address + byte}.{bit}" if area else None)
    return None
