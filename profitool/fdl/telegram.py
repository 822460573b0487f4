"""The five kinds of frame, and their bytes.

This is the per-telegram path, so it slices bytes instead of using construct. A property test holds it to the
declared layout.
"""

from enum import IntEnum
from typing import NamedTuple

from profitool.base.errors import InputError

FACTORY_ADDRESS = 126
BROADCAST = 127
USUAL_SLAVE_ADDRESSES = range(3, FACTORY_ADDRESS)  # those below are by custom the masters'
END_DELIMITER = 0x16
MAX_LE = 249
LONGEST_FRAME_BYTES = MAX_LE + 6

REQUEST_BIT = 0x40
FCB = 0x20
FCV = 0x10
_EXTENDED = 0x80
_SD3_DATA_BYTES = 8


class Kind(IntEnum):
    """A frame's first byte."""

    SD1 = 0x10
    SD2 = 0x68
    SD3 = 0xA2
    TOKEN = 0xDC
    SHORT_ACK = 0xE5


class Function(IntEnum):
    """What a request asks for."""

    TIME_EVENT = 0x0
    SDA_LOW = 0x3
    SDN_LOW = 0x4
    SDA_HIGH = 0x5
    SDN_HIGH = 0x6
    MSRD = 0x7
    FDL_STATUS = 0x9
    SRD_LOW = 0xC
    SRD_HIGH = 0xD
    IDENT = 0xE
    LSAP_STATUS = 0xF


class Result(IntEnum):
    """What a reply says about its request."""

    OK = 0x0
    USER_ERROR = 0x1
    NO_RESOURCE = 0x2
    NOT_ACTIVE = 0x3
    DATA_LOW = 0x8
    NO_DATA = 0x9
    DATA_HIGH = 0xA
    DATA_LOW_NOT_TAKEN = 0xC
    DATA_HIGH_NOT_TAKEN = 0xD


class StationType(IntEnum):
    SLAVE = 0
    MASTER_NOT_READY = 1
    MASTER_READY = 2
    MASTER_IN_RING = 3


_STATION_TYPES = tuple(StationType)


UNANSWERED = frozenset({Function.TIME_EVENT, Function.SDN_LOW, Function.SDN_HIGH})
SEND_AND_REQUEST = frozenset({Function.SRD_LOW, Function.SRD_HIGH, Function.MSRD})  # without SAPs, a Data_Exchange
_REFUSALS = frozenset({Result.USER_ERROR, Result.NO_RESOURCE, Result.NOT_ACTIVE})
FIXED_SIZES: dict[int, int] = {Kind.SD1: 6, Kind.SD3: 14, Kind.TOKEN: 3, Kind.SHORT_ACK: 1}
_SD1, _SD2, _SD3, _TOKEN, _SHORT_ACK = Kind  # module names load faster than enum members


class TelegramError(InputError):
    """The bytes are not one whole, undamaged telegram."""


class Telegram(NamedTuple):
    """One frame. A token has no FC, and a short acknowledge no addresses either: they read 0.

    A SAP is kept as its whole extension byte, so a segment address never passes for a DP service.
    """

    kind: Kind
    destination: int = 0
    source: int = 0
    fc: int = 0
    dsap: int | None = None
    ssap: int | None = None
    data: bytes = b""

    @property
    def is_request(self) -> bool:
        return bool(self.fc & REQUEST_BIT)

    @property
    def is_reply(self) -> bool:
        return not self.fc & REQUEST_BIT and self.kind is not _TOKEN

    @property
    def code(self) -> int:
        """A request's `Function` or a reply's `Result`; the wire may carry others."""
        return self.fc & 0x0F

    @property
    def is_refusal(self) -> bool:
        return self.fc & 0x0F in _REFUSALS and self.is_reply

    @property
    def station_type(self) -> StationType:
        return _STATION_TYPES[self.fc >> 4 & 0x03]


SHORT_ACK = Telegram(Kind.SHORT_ACK)


def token(destination: int, source: int) -> Telegram:
    return Telegram(_TOKEN, destination, source)


def frame(
    destination: int, source: int, fc: int, dsap: int | None = None, ssap: int | None = None, data: bytes = b""
) -> Telegram:
    """A request or a reply: SD1 if it carries nothing, else SD2, which every station accepts."""
    empty = not data and dsap is None and ssap is None
    return Telegram(_SD1 if empty else _SD2, destination, source, fc, dsap, ssap, data)


def reply_to(request: Telegram, result: Result, data: bytes = b"") -> Telegram:
    """A slave's reply. With data it carries the request's SAPs, swapped."""
    if not data:
        return frame(request.source, request.destination, result)
    return frame(request.source, request.destination, result, request.ssap, request.dsap, data)


def build(telegram: Telegram) -> bytes:
    kind, destination, source, fc, dsap, ssap, unit = telegram
    if kind is _SHORT_ACK:
        return bytes((kind,))
    if kind is _TOKEN:
        return bytes((kind, destination, source))
    if ssap is not None:
        source |= _EXTENDED
        unit = bytes((ssap,)) + unit
    if dsap is not None:
        destination |= _EXTENDED
        unit = bytes((dsap,)) + unit
    body = bytes((destination, source, fc)) + unit
    size = len(body)
    if kind is _SD2 and 3 < size <= MAX_LE:
        head = bytes((kind, size, size, kind))
    elif kind is not _SD2 and len(unit) == (_SD3_DATA_BYTES if kind is _SD3 else 0):
        head = bytes((kind,))
    else:
        raise ValueError(f"{len(unit)} data bytes do not fit an {kind.name} frame")
    return head + body + bytes((sum(body) & 0xFF, END_DELIMITER))


def frame_size(data: bytes, start: int = 0) -> int | None:
    """The size of the frame that starts here, or None if its header is not all there yet."""
    first = data[start]
    if first != _SD2:
        if size := FIXED_SIZES.get(first):
            return size
        raise TelegramError(f"{first:02X} is not a start delimiter.", "A telegram starts with 10, 68, A2, DC or E5.")
    if len(data) - start < 4:
        return None
    length = data[start + 1]
    if length != data[start + 2] or data[start + 3] != _SD2:
        raise TelegramError("The header of an SD2 telegram must read 68 LE LE 68, with the same length twice.")
    if not 3 < length <= MAX_LE:
        raise TelegramError(f"The length {length} is outside 4 to {MAX_LE}.")
    return length + 6


def parse(raw: bytes) -> Telegram:
    """Read exactly one telegram."""
    size = frame_size(raw) if raw else None
    if size is None:
        raise TelegramError("The telegram is cut off inside its header.")
    if size != len(raw):
        raise TelegramError(f"The telegram has {len(raw)} bytes, but its header calls for {size}.")
    first = raw[0]
    if first == _SD2:
        return _parse_checked(_SD2, raw, raw[4:-2])
    if first == _SHORT_ACK:
        return SHORT_ACK
    if first != _TOKEN:
        return _parse_checked(_SD1 if first == _SD1 else _SD3, raw, raw[1:-2])
    if max(raw[1], raw[2]) > FACTORY_ADDRESS:
        raise TelegramError(f"A token's addresses must be 0 to {FACTORY_ADDRESS}.")
    return Telegram(_TOKEN, raw[1], raw[2])


def _parse_checked(kind: Kind, raw: bytes, body: bytes) -> Telegram:
    if raw[-1] != END_DELIMITER:
        raise TelegramError(f"The telegram ends in {raw[-1]:02X}, not in the end delimiter 16.")
    if raw[-2] != sum(body) & 0xFF:
        raise TelegramError(f"The checksum is {raw[-2]:02X}, but the bytes add up to {sum(body) & 0xFF:02X}.")
    destination, source = body[0], body[1]
    if not (destination | source) & _EXTENDED:
        return Telegram(kind, destination, source, body[2], None, None, body[3:])
    data_start = 3 + (destination >> 7) + (source >> 7)
    if len(body) < data_start:
        raise TelegramError("An address announces a SAP, but the telegram does not carry it.")
    dsap = body[3] if destination & _EXTENDED else None
    ssap = body[data_start - 1] if source & _EXTENDED else None
    return Telegram(kind, destination & 0x7F, source & 0x7F, body[2], dsap, ssap, body[data_start:])
