"""Reads pcap and pcapng files: any byte order and time unit, several sections and interfaces."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.capture.records import LINK_TYPE, MAX_PACKET_BYTES, UNTIMED, Gap, Record, Source
from profitool.fdl.reader import Damaged

BYTE_ORDER_MAGIC = 0x1A2B3C4D
CRC_ERROR = 1 << 24  # of a packet's flags; it marks damaged bytes, which might otherwise pass for a token
# Comments by which a recording shows what it has lost: the section's, which is rewritten in place, and a packet's.
END_KEPT, END_LOST = b"telegrams at the end: kept", b"telegrams at the end: lost"
LOST_BEFORE = b"telegrams before this one were lost"

# magic: byte order, seconds in a unit of the fraction
PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_FILE_HEADER_BYTES = 24
_PACKET_HEADER_BYTES = 16
_ORDERS = {BYTE_ORDER_MAGIC.to_bytes(4, "little"): "<", BYTE_ORDER_MAGIC.to_bytes(4, "big"): ">"}
_ENVELOPE_BYTES = 12  # a block's type, and its length before and after the body
_PACKET_DATA_OFFSET = 28
_PACKET_BYTES_AND_PADDING = _PACKET_DATA_OFFSET + 4 + 3  # the closing length, and up to a multiple of four


class Block(IntEnum):
    SECTION = 0x0A0D0D0A
    INTERFACE = 1
    SIMPLE_PACKET = 3
    PACKET = 6


class SectionOption(IntEnum):
    COMMENT = 1
    APPLICATION = 4


class InterfaceOption(IntEnum):
    NAME = 2
    SPEED = 8
    TIME_RESOLUTION = 9
    TIME_OFFSET = 14


class PacketOption(IntEnum):
    COMMENT = 1
    FLAGS = 2
    DROP_COUNT = 4


PCAPNG_MAGIC = Block.SECTION.to_bytes(4, "big")
_PACKET = int(Block.PACKET)


class Pcap(Source):
    FORMAT = "pcap"

    def batches(self) -> Iterator[list[Record]]:
        data = next(self._chunks)
        if len(data) < _FILE_HEADER_BYTES:
            raise InputError(f"{self.name} is a pcap file that is cut off inside its header.")
        order, unit = PCAP_MAGICS[data[:4]]
        link_type = struct.unpack_from(order + "I", data, 20)[0] & 0xFFFF
        if link_type != LINK_TYPE:
            raise self._not_profibus(link_type)
        data = data[_FILE_HEADER_BYTES:]
        while True:
            batch, data = self._packets(data, struct.Struct(order + "3I"), unit)
            yield batch
            if self.facts.broken or not (chunk := next(self._chunks, b"")):
                break
            data += chunk
        if data and not self.facts.broken:
            self.facts.broken = "it ends inside a packet"

    def _packets(self, data: bytes, header: struct.Struct, unit: float) -> tuple[list[Record], bytes]:
        """The whole packets in `data`, and the bytes left over."""
        batch: list[Record] = []
        unpack, whole = header.unpack_from, self._reader.whole
        position, size = 0, len(data)
        while (start := position + _PACKET_HEADER_BYTES) <= size:
            seconds, fraction, length = unpack(data, position)
            if (end := start + length) > size:
                if length > MAX_PACKET_BYTES:
                    self.facts.broken = f"a packet claims a length of {length} bytes"
                break
            if telegram := whole(data[start:end]):
                batch.append((seconds + fraction * unit, telegram))
            else:
                batch += self._framed(seconds + fraction * unit, data[start:end])
            position = end
        return batch, data[position:]


class _Interface(NamedTuple):
    link_type: int
    unit_s: float
    offset_s: int


class _BrokenError(Exception):
    """The file cannot be followed past this block."""


class Pcapng(Source):
    FORMAT = "pcapng"

    def __init__(self, name: str, chunks: Iterator[bytes]) -> None:
        super().__init__(name, chunks)
        self._order = "<"
        self._interfaces: list[_Interface] = []
        self._link_types: set[int] = set()

    def batches(self) -> Iterator[list[Record]]:
        data = b""
        for chunk in self._chunks:
            data += chunk
            batch: list[Record] = []
            try:
                data = data[self._blocks(data, batch) :]
            except _BrokenError as error:
                self.facts.broken = str(error)
            except (struct.error, IndexError):
                self.facts.broken = "a block is malformed"
            yield batch
            if self.facts.broken:
                break
        if self._link_types and LINK_TYPE not in self._link_types:
            raise self._not_profibus(min(self._link_types))
        if data and not self.facts.broken:
            self.facts.broken = "it ends inside a block"

    def _blocks(self, data: bytes, batch: list[Record]) -> int:
        """Read the whole blocks in `data`, and return their size."""
        position = 0
        while (position := self._plain_packets(data, position, batch)) + _ENVELOPE_BYTES <= len(data):
            if data.startswith(PCAPNG_MAGIC, position):
                self._open_section(data[position + 8 : position + 12])
            kind, length = struct.unpack_from(self._order + "2I", data, position)
            if not _ENVELOPE_BYTES <= length <= MAX_PACKET_BYTES or length % 4:
                raise _BrokenError(f"a block claims a length of {length} bytes")
            if (end := position + length) > len(data):
                break
            if data[end - 4 : end] != data[position + 4 : position + 8]:
                raise _BrokenError("a block's two lengths differ")
            batch += self._block(kind, data[position + 8 : end - 4])
            position = end
        return position

    def _plain_packets(self, data: bytes, position: int, batch: list[Record]) -> int:
        """The fast path: packets of the newest interface that are one good telegram each and have no options."""
        if not self._interfaces or self._interfaces[-1].link_type != LINK_TYPE:
            return position
        newest, (_, unit_s, offset_s) = len(self._interfaces) - 1, self._interfaces[-1]
        unpack, whole, size = struct.Struct(self._order + "6I").unpack_from, self._reader.whole, len(data)
        while (start := position + _PACKET_DATA_OFFSET) <= size:
            kind, length, interface, high, low, stored = unpack(data, position)
            has_options = length != (stored + _PACKET_BYTES_AND_PADDING) & ~3
            if kind != _PACKET or interface != newest or has_options or position + length > size:
                break
            if (telegram := whole(data[start : start + stored])) is None:
                break
            batch.append(((high * 2.0**32 + low) * unit_s + offset_s, telegram))
            position += length
        return position

    def _open_section(self, byte_order_magic: bytes) -> None:
        if byte_order_magic not in _ORDERS:
            raise _BrokenError("a section header states no byte order")
        self._order = _ORDERS[byte_order_magic]
        self._interfaces = []

    def _block(self, kind: int, body: bytes) -> list[Record]:
        if kind == Block.SECTION:
            self.facts.gaps += self.facts.lacks_its_end
            self.facts.lacks_its_end = END_LOST in body
        elif kind == Block.INTERFACE:
            self._add_interface(body)
        elif kind == Block.PACKET:
            number, high, low, stored = struct.unpack_from(self._order + "4I", body)
            if 20 + stored > len(body):
                raise _BrokenError(f"a packet claims a length of {stored} bytes")
            interface = self._interfaces[number]
            time = (high << 32 | low) * interface.unit_s + interface.offset_s
            return self._packet(
                interface, time, body[20 : 20 + stored], self._options(body[20 + stored + -stored % 4 :])
            )
        elif kind == Block.SIMPLE_PACKET:
            (length,) = struct.unpack_from(self._order + "I", body)
            return self._packet(self._interfaces[0], UNTIMED, body[4 : 4 + length], {})
        return []

    def _add_interface(self, body: bytes) -> None:
        (link_type,) = struct.unpack_from(self._order + "H", body)
        options = self._options(body[8:])
        resolution = self._number("B", options, InterfaceOption.TIME_RESOLUTION, default=6)
        unit_s = 2.0 ** -(resolution & 0x7F) if resolution & 0x80 else 10.0**-resolution
        self._interfaces.append(_Interface(link_type, unit_s, self._number("q", options, InterfaceOption.TIME_OFFSET)))
        self._link_types.add(link_type)
        if link_type == LINK_TYPE:
            self.facts.port = options.get(InterfaceOption.NAME, b"").decode(errors="replace").rstrip("\0") or None
            self.facts.baud = self._number("Q", options, InterfaceOption.SPEED) or None

    def _packet(self, interface: _Interface, time: float, packet: bytes, options: dict[int, bytes]) -> list[Record]:
        if interface.link_type != LINK_TYPE:
            self.facts.foreign_packets += 1
            return []
        left_out = self._number("Q", options, PacketOption.DROP_COUNT)
        were_lost = options.get(PacketOption.COMMENT) == LOST_BEFORE
        self.facts.gaps += were_lost
        records: list[Record] = [(time, Gap(left_out, is_chosen=not were_lost))] if left_out else []
        if packet and self._number("I", options, PacketOption.FLAGS) & CRC_ERROR:
            return [*records, (time, Damaged(packet))]
        return records + self._framed(time, packet)

    def _options(self, data: bytes) -> dict[int, bytes]:
        options = {}
        position = 0
        while position + 4 <= len(data):
            code, length = struct.unpack_from(self._order + "2H", data, position)
            options[code] = data[position + 4 : position + 4 + length]
            position += 4 + length + -length % 4
        return options

    def _number(self, layout: str, options: dict[int, bytes], code: int, default: int = 0) -> int:
        return int(struct.unpack(self._order + layout, options[code])[0]) if code in options else default
