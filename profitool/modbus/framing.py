"""Finds the answer to a request among the bytes that came back, with pymodbus's RTU framer. No I/O."""

from collections.abc import Collection

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU

from profitool.base.hexbytes import format_hex

LONGEST_FRAME_BYTES = 256
_SHORTEST_ANSWER_BYTES = 5
_EXCEPTION_FLAG = 0x80
_SHOWN_BYTES = 24
_FRAMER = FramerRTU(DecodePDU(is_server=False))
_REQUESTS = DecodePDU(is_server=True)
_REGISTER_READS = (0x03, 0x04)
_ANSWERED_TO_US = (0x02, *_REGISTER_READS, 0x10, 0x11)


def build_frame(pdu: ModbusPDU) -> bytes:
    return _FRAMER.buildFrame(pdu)


def has_sound_crc(frame: bytes) -> bool:
    return len(frame) >= FramerRTU.MIN_SIZE and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def without_echo(request: bytes, received: bytes) -> bytes:
    return received.replace(request, b"", 1)


def find_answer(request: bytes, received: bytes) -> ModbusPDU | None:
    """The first sound frame from the slave that was asked, for the function that was asked. Noise may precede it."""
    for start in range(len(received) - _SHORTEST_ANSWER_BYTES + 1):
        frame = _whole_frame(request, received[start:])
        if frame and has_sound_crc(frame):
            try:
                return _FRAMER.decoder.decode(frame[1:-2])
            except ModbusException:
                continue
    return None


def fault_in(request: bytes, received: bytes) -> str:
    """Why these bytes are no answer."""
    if has_sound_crc(received):
        fault = f"a frame from address {received[0]} with function {received[1]}, which is not what was asked"
    elif _whole_frame(request, received):
        fault = "an answer with a bad CRC"
    elif _begins_answer(request, received):
        fault = "an answer that breaks off"
    else:
        fault = "bytes that are no Modbus frame"
    return f"{fault} ({format_hex(received[:_SHOWN_BYTES])}{' ...' * (len(received) > _SHOWN_BYTES)})"


def foreign_request(heard: bytes, ours: Collection[bytes]) -> bytes | None:
    """The first request that is no echo of ours. Answers are stepped over: their data can look like a request."""
    start = 0
    while len(rest := heard[start : start + LONGEST_FRAME_BYTES]) >= FramerRTU.MIN_SIZE:
        harmless = next((each for each in ours if rest.startswith(each)), None) or _possible_answer(rest)
        if not harmless and not rest[1] & _EXCEPTION_FLAG and (request := _sound_frame(_REQUESTS, rest)):
            return request
        start += len(harmless) if harmless else 1
    return None


def _possible_answer(data: bytes) -> bytes | None:
    # A request for registers 769 to 1024 also reads as an answer of three bytes, which no registers can fill.
    is_odd = data[1] in _REGISTER_READS and data[2] % 2
    return None if is_odd or data[1] & ~_EXCEPTION_FLAG not in _ANSWERED_TO_US else _sound_frame(_FRAMER.decoder, data)


def _sound_frame(decoder: DecodePDU, data: bytes) -> bytes | None:
    try:
        size = decoder.calculateRtuFrameSize(data)
    except IndexError:  # the data ends before the frame's length field
        return None
    return data[:size] if size <= len(data) and has_sound_crc(data[:size]) else None


def _begins_answer(request: bytes, data: bytes) -> bool:
    return len(data) >= 2 and data[0] == request[0] and data[1] & ~_EXCEPTION_FLAG == request[1]


def _whole_frame(request: bytes, data: bytes) -> bytes | None:
    if len(data) < _SHORTEST_ANSWER_BYTES or not _begins_answer(request, data):
        return None
    size = _FRAMER.decoder.calculateRtuFrameSize(data)
    return data[:size] if size <= len(data) else None
