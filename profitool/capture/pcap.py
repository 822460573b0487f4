"""Read pcap files of either byte order, with times in microseconds or nanoseconds."""

import struct
from collections.abc import Iterator

from profitool.base.errors import InputError
from profitool.capture.records import LINK_TYPE, Record
from profitool.capture.source import MAX_PACKET_BYTES, Source

# magic: byte order, seconds in a unit of the fraction
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_FILE_HEADER_BYTES = 24
_PACKET_HEADER_BYTES = 16


class Pcap(Source):
    FORMAT = "pcap"

    def batches(self) -> Iterator[list[Record]]:
        data = next(self._chunks)
        if len(data) < _FILE_HEADER_BYTES:
            raise InputError(f"{self.name} is a pcap file that is cut off inside its header.")
        order, unit = MAGICS[data[:4]]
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
