"""The identifiers of Chk_Cfg and Get_Cfg, which state how many bytes each module exchanges."""

from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex

EMPTY = b"\x00"

_CONSISTENT = 0x80
_WORDS = 0x40
_COMPACT_OUTPUT, _COMPACT_INPUT = 0x20, 0x10
_SPECIAL_OUTPUT, _SPECIAL_INPUT = 0x80, 0x40
_NO_VENDOR_BYTES = 15


class IdentifierError(InputError):
    """The bytes end inside an identifier."""


class Identifier(NamedTuple):
    """Input and output are named from the master's side."""

    raw: bytes
    input_bytes: int
    output_bytes: int
    consistent: bool
    vendor_data: bytes = b""

    @property
    def counts_words(self) -> bool:
        lengths = self.raw[1 : len(self.raw) - len(self.vendor_data)] or self.raw
        return all(length & _WORDS for length in lengths)


def parse_identifiers(config: bytes) -> tuple[Identifier, ...]:
    identifiers = []
    start = 0
    while start < len(config):
        identifier = identifier_at(config, start)
        identifiers.append(identifier)
        start += len(identifier.raw)
    return tuple(identifiers)


def slot_identifiers(config: bytes) -> tuple[Identifier, ...]:
    """A slot holds whatever a station or its master sent. If that is cut off, it has no identifier and no data."""
    try:
        return parse_identifiers(config)
    except IdentifierError:
        return ()


def identifier_at(config: bytes, start: int) -> Identifier:
    first = config[start]
    if first & (_COMPACT_OUTPUT | _COMPACT_INPUT):
        length = _length(first, count_mask=0x0F)
        return Identifier(
            config[start : start + 1],
            input_bytes=length if first & _COMPACT_INPUT else 0,
            output_bytes=length if first & _COMPACT_OUTPUT else 0,
            consistent=bool(first & _CONSISTENT),
        )
    return _special_identifier_at(config, start)


def _special_identifier_at(config: bytes, start: int) -> Identifier:
    first = config[start]
    has_output, has_input = bool(first & _SPECIAL_OUTPUT), bool(first & _SPECIAL_INPUT)
    vendor_count = 0 if first & 0x0F == _NO_VENDOR_BYTES else first & 0x0F
    vendor_start = 1 + has_output + has_input
    raw = config[start : start + vendor_start + vendor_count]
    if len(raw) < vendor_start + vendor_count:
        raise IdentifierError(
            f"The identifier {format_hex(raw)} at byte {start} is cut off: "
            f"it needs {vendor_start + vendor_count} bytes."
        )
    lengths = raw[1:vendor_start]  # the output's comes first
    return Identifier(
        raw,
        input_bytes=_length(lengths[-1], count_mask=0x3F) if has_input else 0,
        output_bytes=_length(lengths[0], count_mask=0x3F) if has_output else 0,
        consistent=bool(lengths) and all(length & _CONSISTENT for length in lengths),
        vendor_data=raw[vendor_start:],
    )


def _length(byte: int, count_mask: int) -> int:
    return ((byte & count_mask) + 1) * (2 if byte & _WORDS else 1)


def data_lengths(config: bytes) -> tuple[int, int]:
    """The input and output bytes of a whole configuration."""
    return lengths_of(parse_identifiers(config))


def lengths_of(identifiers: tuple[Identifier, ...]) -> tuple[int, int]:
    return sum(each.input_bytes for each in identifiers), sum(each.output_bytes for each in identifiers)
