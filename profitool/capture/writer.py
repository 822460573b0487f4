"""Write a recording as pcapng: one packet for each telegram, and one for each stretch of damaged bytes."""

import math
import struct
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from io import FileIO
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.version import __version__
from profitool.capture import ring
from profitool.capture.pcap import (
    BYTE_ORDER_MAGIC,
    CRC_ERROR,
    END_KEPT,
    END_LOST,
    LOST_BEFORE,
    Block,
    InterfaceOption,
    PacketOption,
    SectionOption,
)
from profitool.capture.records import LINK_TYPE, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram, build

_SNAP_LENGTH = 0xFFFF
_END_OF_OPTIONS = bytes(4)
_PACKET_HEADER = struct.Struct("<5I")
_END_OFFSET = 28  # of the text of the section header's first option
_NO_GAP = Gap(0, is_chosen=True)


class PcapngWriter:
    """Nothing is buffered, so a killed process leaves all that it had heard. An earlier recording is never replaced.

    With `ring_bytes` it writes a ring of files, which together never hold more than that.
    """

    def __init__(self, path: Path, ring_bytes: int | None = None) -> None:
        self.packets = 0
        self.lost = 0  # telegrams that could not be written
        self._name = path
        self._file_bytes = ring_bytes // ring.FILES if ring_bytes else math.inf
        self._number = 1 if ring_bytes else None
        self._gap = _NO_GAP  # before the next packet
        self._interface: tuple[str, int] | None = None
        self._file: FileIO | None = None
        try:
            if (path.is_file() and (ring_bytes or path.stat().st_size)) or (ring_bytes and ring.members(path)):
                raise InputError(
                    f"{path} already exists.", "Choose another name for the recording, or delete that file first."
                )
            self._begin_file()
        except OSError as error:
            self.close()
            raise self._unwritable(error) from error

    @property
    def path(self) -> Path:
        """The file that is being written."""
        return self._name if self._number is None else ring.member(self._name, self._number)

    def set_interface(self, port: str, baud: int) -> None:
        """Name where the packets that follow were heard. Call it before the first `write`."""
        self._interface = port, baud

    def write(self, records: Iterable[Record]) -> None:
        """Raises `InputError` if they cannot be written. A later call may succeed, and then marks the gap."""
        waiting = deque(records)
        while True:
            gap, batch = self._gap, tuple(waiting)
            try:
                self._fill_file(waiting)
            except OSError as error:
                lost = sum(item.telegrams if isinstance(item, Gap) else 1 for _, item in batch)
                self.lost += sum(not isinstance(item, Gap) for _, item in batch)
                self._gap = gap.joined(Gap(lost)) if batch else gap
                self._mark_end()
                raise self._unwritable(error) from error
            if not waiting:
                return
            self._turn_ring()

    def close(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):  # every write has been checked already
            if file:
                file.close()

    def _begin_file(self) -> FileIO:
        self._file = file = self.path.open("wb", buffering=0)
        self._size, self._interface_id, self._has_packets = 0, -1, False
        self._named: tuple[str, int] | None = None
        self._end = END_KEPT
        options = _option(SectionOption.COMMENT, END_KEPT)
        options += _option(SectionOption.APPLICATION, f"profitool {__version__}".encode())
        try:
            self._append(file, _block(Block.SECTION, struct.pack("<IHHq", BYTE_ORDER_MAGIC, 1, 0, -1), options))
        except OSError:
            self.close()
            raise
        return file

    def _fill_file(self, waiting: deque[Record]) -> None:
        """Write as many as it has room for."""
        file = self._file or self._begin_file()
        if self._interface and self._interface != self._named:
            self._append(file, _interface_block(*self._interface))
            self._named, self._interface_id = self._interface, self._interface_id + 1
        packets: list[bytes] = []
        room = self._file_bytes - self._size
        while waiting:
            time, item = waiting[0]
            if isinstance(item, Gap):
                self._gap = self._gap.joined(item)
            else:
                packet = self._packet(time, item)
                if (room := room - len(packet)) < 0 and (packets or self._has_packets):
                    break
                packets.append(packet)
                self._gap = _NO_GAP
            waiting.popleft()
        self._append(file, b"".join(packets))
        self.packets += len(packets)
        self._has_packets |= bool(packets)
        self._mark_end()

    def _turn_ring(self) -> None:
        """The oldest goes before the next is begun. On Windows, one that is being read stays until a later turn."""
        assert self._number is not None
        self.close()
        self._number += 1
        for number, path in ring.members(self._name).items():
            if number <= self._number - ring.FILES:
                with suppress(OSError):
                    path.unlink()

    def _mark_end(self) -> None:
        """No packet follows a gap at the end, so the header says it. Overwriting that needs no room on the disk."""
        end = END_KEPT if self._gap.is_chosen else END_LOST
        if self._file and end != self._end:
            self._end = end
            with suppress(OSError):
                self._file.seek(_END_OFFSET)
                try:
                    self._file.write(end)
                finally:
                    self._file.seek(self._size)

    def _packet(self, time: float, item: Telegram | Damaged) -> bytes:
        options = b""
        if isinstance(item, Damaged):
            raw = item.raw
            options = _option(PacketOption.FLAGS, struct.pack("<I", CRC_ERROR))
            options += _option(PacketOption.COMMENT, b"damaged")
        else:
            raw = build(item)
        if self._gap.telegrams:
            options += _option(PacketOption.DROP_COUNT, struct.pack("<Q", self._gap.telegrams))
            options += b"" if self._gap.is_chosen else _option(PacketOption.COMMENT, LOST_BEFORE)
        high, low = divmod(round(time * 1e6), 1 << 32)
        header = _PACKET_HEADER.pack(self._interface_id, high, low, len(raw), len(raw))
        return _block(Block.PACKET, header + _padded(raw), options)

    def _append(self, file: FileIO, blocks: bytes) -> None:
        rest = memoryview(blocks)
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            with suppress(OSError):
                file.truncate(file.seek(self._size))  # other programs complain of half a block
            raise
        self._size += len(blocks)

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"The recording {self._name} cannot be written: {error.strerror or error}.")


def _interface_block(port: str, baud: int) -> bytes:
    options = _option(InterfaceOption.NAME, port.encode(errors="replace")[:1024])
    options += _option(InterfaceOption.SPEED, struct.pack("<Q", baud))
    return _block(Block.INTERFACE, struct.pack("<HHI", LINK_TYPE, 0, _SNAP_LENGTH), options)


def _block(kind: Block, body: bytes, options: bytes) -> bytes:
    if options:
        body += options + _END_OF_OPTIONS
    length = (len(body) + 12).to_bytes(4, "little")
    return kind.to_bytes(4, "little") + length + body + length


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
