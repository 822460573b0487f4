"""Which of a GSD file's texts apply to a device block or to a channel error."""

from typing import NamedTuple

from profitool.dp.slave_diag import MODULE_STATUS
from profitool.gsd.model import BlockTexts, DiagArea, Gsd, Module

DPV1_HEAD_BITS = 24  # a block's type, slot and specifier
_STATUS_MESSAGE = 0x81
_STATUS_FIXED_BY_THE_STANDARD = (MODULE_STATUS, 0x83, 0x9E, 0x9F)


class DiagText(NamedTuple):
    bit: int | None  # an area's first bit; None for a channel error
    text: str
    help: str | None
    value: int = 1  # 0 for a bit or area that is all clear, whose text may well say that nothing is wrong


class BlockReading(NamedTuple):
    texts: tuple[DiagText, ...]
    unexplained_bits: tuple[int, ...]  # set, but with no text


def block_texts(gsd: Gsd, data: bytes, module: Module | None = None) -> BlockReading:
    """Read a device block, given without its header byte. `module` is the one in the slot that the block names."""
    return _read(texts_for(gsd, data, module), data)


def counts_from_data(gsd: Gsd, block_type: int) -> bool:
    """Some drives' files number only the first byte of a status message's data, as bits 0 to 7."""
    unit = gsd.diag.unit
    is_first_byte = bool(unit.bits) and not unit.areas and all(each.bit < 8 for each in unit.bits)
    is_plain_status = block_type == _STATUS_MESSAGE and block_type not in gsd.diag.by_type
    return gsd.is_dpv1 and is_plain_status and is_first_byte and not _names_type(unit, block_type)


def status_data_texts(gsd: Gsd, data: bytes) -> BlockReading:
    """Where `counts_from_data` holds. The texts keep the file's numbers; other bits count from the type byte."""
    texts, unexplained = _read(gsd.diag.unit, data[DPV1_HEAD_BITS // 8 :])
    return BlockReading(texts, tuple(bit + DPV1_HEAD_BITS for bit in unexplained))


def _read(texts: BlockTexts, data: bytes) -> BlockReading:
    size = 8 * len(data)
    bits = unexplained = int.from_bytes(data, "little")
    found = []
    for bit, when_set, text, help_text in texts.bits:
        if bit < size and bits >> bit & 1 == when_set:
            found.append(DiagText(bit, text, help_text, int(when_set)))
        if bit < size:
            unexplained &= ~(1 << bit)
    for first, last, values, helps in texts.areas:
        if last < size:
            mask = (1 << last - first + 1) - 1
            if (value := bits >> first & mask) in values:
                found.append(DiagText(first, values[value], helps.get(value) or None, value))
                unexplained &= ~(mask << first)
    found.sort(key=lambda each: each.bit or 0)
    return BlockReading(tuple(found), tuple(bit for bit in range(size) if unexplained >> bit & 1))


def texts_for(gsd: Gsd, data: bytes, module: Module | None) -> BlockTexts:
    owners = [module.diag, gsd.diag] if module else [gsd.diag]
    has_header = 8 * len(data) >= DPV1_HEAD_BITS
    if has_header and (typed := [owner.by_type[data[0]] for owner in owners if data[0] in owner.by_type]):
        return _merged(typed)
    plain = _merged([owner.unit for owner in owners])
    if not (has_header and gsd.is_dpv1):
        return plain
    # Plain texts do not say which DP-V1 block they mean. A table of slot states is told by its shape and fits only
    # the module status; no other text fits a block whose layout the standard fixes.
    has_slot_table = any(area.first_bit == DPV1_HEAD_BITS and _is_slot_state(area) for area in plain.areas)
    if data[0] == MODULE_STATUS and has_slot_table:
        return BlockTexts(areas=tuple(filter(_is_slot_state, plain.areas)))
    if data[0] in _STATUS_FIXED_BY_THE_STANDARD and not _names_type(plain, data[0]):
        return BlockTexts()
    if data[0] == _STATUS_MESSAGE and not _names_type(plain, data[0]):
        plain = plain._replace(bits=tuple(each for each in plain.bits if each.bit >= 8))  # those are for DP-V0 mode
    if has_slot_table:
        plain = plain._replace(areas=tuple(area for area in plain.areas if not _is_slot_state(area)))
    return plain


def _is_slot_state(area: DiagArea) -> bool:
    return area.last_bit == area.first_bit + 1 and area.first_bit >= DPV1_HEAD_BITS and area.texts.keys() >= {1, 2, 3}


def _names_type(texts: BlockTexts, block_type: int) -> bool:
    """Texts for the first byte show that the file expects this value there, as a DP-V0 layout would."""
    named_bits = sum({1 << each.bit for each in texts.bits if each.bit < 8})
    return not block_type & ~named_bits or any(
        (area.first_bit, area.last_bit) == (0, 7) and block_type in area.texts for area in texts.areas
    )


def _merged(layers: list[BlockTexts]) -> BlockTexts:
    """A module's text for a bit or area takes the place of the station's."""
    if len(layers) == 1:
        return layers[0]
    module, station = layers
    bits = {each.bit for each in module.bits}
    areas = {(each.first_bit, each.last_bit) for each in module.areas}
    return BlockTexts(
        (*module.bits, *(each for each in station.bits if each.bit not in bits)),
        (*module.areas, *(each for each in station.areas if (each.first_bit, each.last_bit) not in areas)),
    )


def channel_text(gsd: Gsd, error: int, module: Module | None = None) -> DiagText | None:
    """The file's text for a channel block's error number. A module's own wins over the station's."""
    for owner in (module, gsd):
        if owner and error in owner.diag.channel:
            return DiagText(None, owner.diag.channel[error], owner.diag.channel_helps.get(error) or None, error)
    return None
