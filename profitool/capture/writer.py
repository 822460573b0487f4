"""Write a recording as pcapng: one packet for each telegram, and one for each stretch of damaged bytes."""

import contextlib
import struct
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.version import __version__
from profitool.capture.pcap import BYTE_ORDER_MAGIC, CRC_ERROR, Block, InterfaceOption, PacketOption, SectionOption
from profitool.capture.records import LINK_TYPE, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import build

_SNAP_LENGTH = 0xFFFF
_END_OF_OPTIONS = bytes(4)
_PACKET_HEADER = struct.Struct("<5I")

DEFAULT_AROUND = 1000
MAX_AROUND = 100_000


class PcapngWriter:
    """Nothing is buffered, so a killed process leaves all that it had heard. An earlier recording is never replaced."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.packets = 0
        self._size = 0
        self._left_out = 0
        self._interface: tuple[str, int] | None = None
        self._interface_id = -1
        try:
            if path.is_file() and path.stat().st_size:
                raise InputError(f"{path} already exists.", "Record to another name, or delete it first.")
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from error
        application = _option(SectionOption.APPLICATION, f"profitool {__version__}".encode())
        self._append(_block(Block.SECTION, struct.pack("<IHHq", BYTE_ORDER_MAGIC, 1, 0, -1), application))

    def set_interface(self, port: str, baud: int) -> None:
        """Name where the packets that follow were heard. Call it before the first `write`."""
        if (port, baud) == self._interface:
            return
        options = _option(InterfaceOption.NAME, port.encode(errors="replace")[:1024])
        options += _option(InterfaceOption.SPEED, struct.pack("<Q", baud))
        self._append(_block(Block.INTERFACE, struct.pack("<HHI", LINK_TYPE, 0, _SNAP_LENGTH), options))
        self._interface = port, baud
        self._interface_id += 1

    def write(self, records: Iterable[Record]) -> None:
        packets = []
        for time, item in records:
            if isinstance(item, Gap):
                self._left_out += item.telegrams
            elif isinstance(item, Damaged):
                options = _option(PacketOption.FLAGS, struct.pack("<I", CRC_ERROR))
                packets.append(self._packet(time, item.raw, options + _option(PacketOption.COMMENT, b"damaged")))
            else:
                packets.append(self._packet(time, build(item), b""))
        self._append(b"".join(packets))
        self.packets += len(packets)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # every write has been checked already
            self._file.close()

    def _packet(self, time: float, raw: bytes, options: bytes) -> bytes:
        if self._left_out:
            options += _option(PacketOption.DROP_COUNT, struct.pack("<Q", self._left_out))
            self._left_out = 0
        high, low = divmod(round(time * 1e6), 1 << 32)
        header = _PACKET_HEADER.pack(self._interface_id, high, low, len(raw), len(raw))
        return _block(Block.PACKET, header + _padded(raw), options)

    def _append(self, blocks: bytes) -> None:
        rest = memoryview(blocks)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)  # other programs complain of half a block
            self.close()
            raise self._unwritable(error) from error
        self._size += len(blocks)

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"The recording {self.path} cannot be written: {error.strerror or error}.")


def _block(kind: Block, body: bytes, options: bytes) -> bytes:
    if options:
        body += options + _END_OF_OPTIONS
    length = (len(body) + 12).to_bytes(4, "little")
    return kind.to_bytes(4, "little") + length + body + length


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


class Trigger:
    """Keeps a night's recording small: lets through only the `around` records before each event, and as many after."""

    def __init__(self, around: int) -> None:
        self._around = around
        self._ring: deque[Record] = deque(maxlen=around)
        self._left_out = 0
        self._still_wanted = 0

    def sift(self, record: Record, event: bool) -> list[Record]:
        """The records to store now."""
        if event:
            kept = [*self._ring, record]
            if self._left_out:
                kept.insert(0, (kept[0][0], Gap(self._left_out)))
            self._ring.clear()
            self._left_out = 0
            self._still_wanted = self._around
            return kept
        if self._still_wanted:
            self._still_wanted -= 1
            return [record]
        if len(self._ring) == self._around:
            self._left_out += 1
        self._ring.append(record)
        return []
