"""The meaning of every bit of a diagnosis, set or not, for a display that lets the user point at one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from profitool.base.hexbytes import format_ident
from profitool.decode.diagnosis import FLAG_TEXTS
from profitool.decode.dp_blocks import Places, as_dpv1, block_events
from profitool.decode.meter_blocks import error_event, is_error_block, pa_parameters_in, summary_class
from profitool.devices.alarms import AlarmTable, ErrorBlock
from profitool.devices.catalog import Description, described_as
from profitool.dp.slave_diag import (
    ALWAYS_SET,
    MODULE_STATUS,
    STANDARD_BYTES,
    Block,
    BlockKind,
    DiagFlag,
    SlaveDiag,
    split_blocks,
)
from profitool.gsd.diag_texts import texts_for
from profitool.gsd.model import BlockTexts
from profitool.model.health import Namur
from profitool.model.values import Slot
from profitool.pa import diagnosis as pa

_UNKNOWN = "No known meaning"


class BitMeaning(NamedTuple):
    """A bit that is part of a number has that number's meaning."""

    text: str
    namur: Namur | None = None
    code: str | None = None
    number: int | None = None  # Unit_Diag_Bit
    remedy: str | None = None


class ByteMeaning(NamedTuple):
    offset: int
    value: int
    label: str
    bits: tuple[BitMeaning, ...]  # bit 0 first

    def is_set(self, bit: int) -> bool:
        return bool(self.value >> bit & 1)


_Byte = tuple[str, Sequence[BitMeaning]]


def bit_map(raw: bytes, description: Description | None = None, slots: Sequence[Slot] = ()) -> tuple[ByteMeaning, ...]:
    """One entry for each byte of a Slave_Diag reply."""
    diag = SlaveDiag.parse(raw)
    if description and description.ident != diag.ident:
        slots = ()
    description = described_as(description, diag.ident)
    places = Places(description, slots)
    meanings = list(_standard_bytes(diag))
    for block in split_blocks(diag.extended):
        meanings += [_header(block), *_block_bytes(block, description, places)]
    numbered = enumerate(zip(raw, meanings, strict=True))
    return tuple(ByteMeaning(offset, value, label, tuple(bits)) for offset, (value, (label, bits)) in numbered)


def _whole(label: str, text: str | None = None) -> _Byte:
    return label, [BitMeaning(text or label)] * 8


def _standard_bytes(diag: SlaveDiag) -> Iterator[_Byte]:
    flags = {int(flag): BitMeaning(FLAG_TEXTS[flag], code=str(flag.name).lower()) for flag in DiagFlag}
    flags[ALWAYS_SET] = BitMeaning("Always set")
    for byte in range(STANDARD_BYTES // 2):
        yield f"Station status {byte + 1}", [flags.get(1 << 8 * byte + bit, BitMeaning("Reserved")) for bit in range(8)]
    owner = "No master has parameterised it" if diag.master is None else f"Master {diag.master} has parameterised it"
    yield _whole("Master address", owner)
    for half in ("high", "low"):
        yield _whole(f"Ident, {half} byte", f"Ident number {format_ident(diag.ident)}")


def _header(block: Block) -> _Byte:
    kind = f"{block.kind.name.capitalize()} block"
    low_bits = {BlockKind.CHANNEL: "Identifier number, from 0", BlockKind.REVISION: "Revision number"}
    length = f"The block {block.fault}" if block.fault else f"Length: {len(block.raw)} bytes with this one"
    return f"{kind} header", [BitMeaning(low_bits.get(block.kind, length))] * 6 + [BitMeaning(f"Kind: {kind}")] * 2


def _block_bytes(block: Block, description: Description, places: Places) -> list[_Byte]:
    size = len(block.data)
    errors = description.alarms.error_block
    if errors and is_error_block(block, errors):
        return [_error_byte(index, value, errors, description.alarms) for index, value in enumerate(block.data, 1)]
    if not errors and pa_parameters_in(block, description) is not None:
        return _pa_bytes(block, description)
    if block.fault or errors:
        return [_whole("Not decoded", _UNKNOWN)] * size
    if block.kind is BlockKind.CHANNEL:
        text = block_events(block, places)[0].text
        return [_whole("Direction and channel", text), _whole("Channel type and error", text)]
    if block.kind is BlockKind.IDENTIFIER:
        names = (places.at_identifier(position)[1] for position in range(8 * size))
        return _in_bytes("Identifiers", [BitMeaning(f"{name} has something to report") for name in names])
    return _device_bytes(block, places)


def _in_bytes(label: str, bits: Sequence[BitMeaning]) -> list[_Byte]:
    return [(f"{label} {start // 8 + 1}", bits[start : start + 8]) for start in range(0, len(bits), 8)]


def _error_byte(index: int, value: int, layout: ErrorBlock, table: AlarmTable) -> _Byte:
    if index < layout.first_error_byte:
        return _whole("Reserved")
    label = f"Error pending {index - layout.first_error_byte + 1}"
    if value == layout.no_error:
        return _whole(label, "No error")
    event = error_event(value, layout, table)
    return label, [BitMeaning(event.text, event.namur, event.code, remedy=event.remedy)] * 8


def _dpv1_head(type_name: str | None) -> list[_Byte]:
    specifier = [BitMeaning("1: appears, 2: disappears, 3: disappears with the slot still faulty")] * 2
    alarm = [BitMeaning("In an alarm: needs an acknowledge"), *[BitMeaning("In an alarm: sequence number")] * 5]
    return [_whole("Type", f"Type: {type_name}"), _whole("Slot number"), ("Specifier", specifier + alarm)]


def _gsd_bits(block: Block, places: Places, slot: Slot | None = None) -> list[BitMeaning]:
    bits = [BitMeaning(_UNKNOWN, number=bit) for bit in range(8 * len(block.data))]
    texts = texts_for(places.gsd, block.data, places.module(slot)) if places.gsd else BlockTexts()
    for first, last, values, _ in texts.areas:
        if last < len(bits):
            value = int.from_bytes(block.data, "little") >> first & (1 << last - first + 1) - 1
            text = f"Bits {first} to {last} are {value}: {values.get(value, 'no known meaning')}"
            bits[first : last + 1] = [BitMeaning(text, number=bit) for bit in range(first, last + 1)]
    for bit, when_set, text, help_text in sorted(texts.bits, key=lambda each: each.when_set):
        if bit < len(bits):
            bits[bit] = BitMeaning(text if when_set else f"When clear: {text}", number=bit, remedy=help_text)
    return bits


def _pa_bytes(block: Block, description: Description) -> list[_Byte]:
    table = description.alarms
    bits = _gsd_bits(block, Places(description, ()))
    for bit in range(pa.FIRST_DIAGNOSIS_BIT, len(bits)):
        if alarm := table.at_bit(bit):
            bits[bit] = BitMeaning(alarm.text, alarm.namur, alarm.code, bit, alarm.remedy)
        elif meaning := pa.diagnosis_bits(description.is_profile_4).get(bit):
            bits[bit] = BitMeaning(meaning.text, summary_class(bit, table), meaning.code, bit, meaning.remedy)
    return [
        *_dpv1_head("PA profile status"),
        *_in_bytes("DIAGNOSIS", bits[pa.FIRST_DIAGNOSIS_BIT : pa.FIRST_EXTENSION_BIT]),
        *_in_bytes("DIAGNOSIS_EXTENSION", bits[pa.FIRST_EXTENSION_BIT :]),
    ]


def _device_bytes(block: Block, places: Places) -> list[_Byte]:
    dpv1 = as_dpv1(block, places.gsd)
    if dpv1 is None:
        return _in_bytes("Device data", _gsd_bits(block, places))
    if dpv1.type == MODULE_STATUS:
        names = (places.at_position(bit // 2)[1] for bit in range(8 * len(dpv1.data)))
        bits = [BitMeaning(f"{name}. 0: good, 1: fault, 2: wrong module, 3: no module") for name in names]
    else:
        bits = _gsd_bits(block, places, places.at_slot(dpv1.slot)[0])[-8 * len(dpv1.data) :] if dpv1.data else []
    return [*_dpv1_head(dpv1.type_name), *_in_bytes("Data", bits)]
