"""Simulated FCx400s on one cable: served to any master, or as a `Line` on a virtual clock."""

from collections.abc import Iterable

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from profitool.modbus.client import LONGEST_FRAME_BYTES, has_sound_crc
from profitool.modbus.family import BROADCAST, LineFormat
from profitool.sim.bus import SimBus
from profitool.sim.faults import Faults
from profitool.sim.fcx400.meter import Fcx400
from profitool.sim.fcx400.slave import answer, hear_broadcast
from profitool.sim.segment import Segment

_FRAMER = FramerRTU(DecodePDU(is_server=True))


def simulated_meters(addresses: Iterable[int], line_format: LineFormat) -> list[Fcx400]:
    """One at each address, or else one at address 1."""
    return [Fcx400(address, line_format) for address in sorted(set(addresses)) or [1]]


def deliver(meters: Iterable[Fcx400], frame: bytes, now: float) -> bytes:
    """The answer that one frame draws; empty for none. Two meters at one address spoil each other's."""
    if not has_sound_crc(frame):
        return b""
    address, request = frame[0], frame[1:-2]
    answers = []
    for meter in meters:
        meter.advance(now)
        if address == BROADCAST:
            hear_broadcast(meter, request)
        elif address == meter.address:
            answers.append(_FRAMER.encode(answer(meter, request), address, 0))
    return bytes(len(answers[0])) if len(answers) > 1 else b"".join(answers)


class ModbusResponder:
    """Neither a pseudo-terminal nor TCP keeps the gaps between frames, so a frame ends where its CRC is sound."""

    def __init__(self, meters: Iterable[Fcx400]) -> None:
        self._meters = list(meters)
        self._pending = b""

    def respond(self, received: bytes, now: float) -> bytes:
        self._pending = (self._pending + received)[-LONGEST_FRAME_BYTES:] if received else b""
        if not has_sound_crc(self._pending) or self._is_cut_off():
            return b""
        frame, self._pending = self._pending, b""
        return deliver(self._meters, frame, now)

    def _is_cut_off(self) -> bool:
        """A frame whose last byte is zero has a sound CRC without that byte too."""
        try:
            return len(self._pending) < _FRAMER.decoder.calculateRtuFrameSize(self._pending)
        except IndexError:
            return True


class ModbusSimBus(SimBus):
    """The clock, the adapter and the faults of the simulated PROFIBUS, with Modbus meters on the cable."""

    def __init__(self, meters: Iterable[Fcx400], line_format: LineFormat, faults: Faults | None = None) -> None:
        super().__init__(Segment(()), line_format.baud, faults)
        self.controls = None
        self.meters = list(meters)
        self.line_format = line_format
        self.requests: list[bytes] | None = None  # set it to a list to have every request kept

    def write(self, data: bytes) -> None:
        self._require_port()
        if self.requests is not None:
            self.requests.append(data)
        if self.faults.echo:
            self._carry(data, self.now())
        sent_at = self.now() + self._wire_s(len(data))
        listening = [meter for meter in self.meters if meter.line_format == self.line_format]
        if reply := deliver(listening, self.faults.spoil(data), sent_at):
            delay_s = max(meter.memory["RESPONSE_DELAY"] for meter in listening) / 1000
            self._carry(self.faults.spoil(reply), sent_at + delay_s + self.faults.delay_s)
