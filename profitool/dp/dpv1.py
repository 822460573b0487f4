"""The data units of the DP-V1 acyclic services, in both directions: their bytes, and their meaning in words."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, ClassVar, TypeAlias

from construct import (
    Bytes,
    Construct,
    ConstructError,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Padding,
    Prefixed,
    Rebuild,
    Struct,
    this,
)
from construct import len_ as length_of

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of

MAX_RECORD_BYTES = 240
TIMEOUT_STEP_S = 0.010
PA_PROFILE = 0x9700
_DPV1_ERROR = 0x80  # the Error_Decode of DP-V1 itself; other values belong to other profiles

_NEGATIVE = 0x80
_READ_AND_WRITE = 0x0100
_PLAIN_ADDRESS = bytes(2)  # API 0, SCL 0
_USER_CLOSE = 0x20

_Layout: TypeAlias = "Construct[Any, Any]"
_PLACE = ("slot" / Int8ub, "index" / Int8ub)
_RECORD = Struct(*_PLACE, "data" / Prefixed(Int8ub, GreedyBytes))
_CONNECTION = (
    "features" / Int16ub,
    "profile_features" / Int16ub,
    "profile_ident" / Int16ub,
    "source_type" / Int8ub,
    "source_length" / Rebuild(Int8ub, length_of(this.source)),
    "destination_type" / Int8ub,
    "destination_length" / Rebuild(Int8ub, length_of(this.destination)),
    "source" / Bytes(this.source_length),
    "destination" / Bytes(this.destination_length),
)
_ERROR_CLASSES = {0xA: "an application error", 0xB: "an access error", 0xC: "a resource error"}
_VENDOR_CODES = frozenset([*range(0xAA, 0xB0), *range(0xBA, 0xC0), *range(0xC8, 0x100)])

_FDL, _MS2, _USER = range(3)
_ABORT_REASONS = {
    (_FDL, 1): "the data link reported a user error",
    (_FDL, 2): "the data link had no resource",
    (_FDL, 3): "the SAP is not active",
    (_FDL, 9): "the data link had no reply data",
    (_FDL, 10): "a reply came at high priority",
    (_FDL, 11): "the local data link had no resource",
    (_FDL, 12): "the data sent was not taken",
    (_FDL, 13): "the data sent was not taken, and the reply came at high priority",
    (_FDL, 14): "the master is not in the token ring",
    (_FDL, 15): "the other side did not answer",
    (_MS2, 1): "a service came out of sequence",
    (_MS2, 2): "a request was malformed",
    (_MS2, 3): "the connection timed out",
    (_MS2, 4): "a reply was malformed",
    (_MS2, 5): "the service is not valid",
    (_MS2, 6): "the Send_Timeout is too small",
    (_MS2, 7): "the address data is not valid",
    (_MS2, 8): "the data link was still busy",
    (_MS2, 15): "no resource is free",
    (_USER, 0): "a normal close",
}
_ABORT_ORIGINS = ("a data link reason", "an MS2 reason", "a reason of the application's own", "a reserved reason")


class Service(IntEnum):
    """A data unit's first byte."""

    IDLE = 0x48
    DATA_TRANSPORT = 0x51
    RESOURCE_MANAGER = 0x56
    INITIATE = 0x57
    ABORT = 0x58
    ALARM_ACK = 0x5C
    READ = 0x5E
    WRITE = 0x5F


class ErrorCode(IntEnum):
    """Error_Code_1. The last two of the access class are the PA profile's."""

    READ_ERROR = 0xA0
    WRITE_ERROR = 0xA1
    MODULE_FAILURE = 0xA2
    VERSION_CONFLICT = 0xA8
    FEATURE_NOT_SUPPORTED = 0xA9
    INVALID_INDEX = 0xB0
    WRONG_WRITE_LENGTH = 0xB1
    INVALID_SLOT = 0xB2
    TYPE_CONFLICT = 0xB3
    INVALID_AREA = 0xB4
    STATE_CONFLICT = 0xB5
    ACCESS_DENIED = 0xB6
    VALUE_OUT_OF_RANGE = 0xB7
    INVALID_PARAMETER = 0xB8
    INVALID_TYPE = 0xB9
    READ_ONLY = 0xBA
    NOT_POSSIBLE_AT_PRESENT = 0xBB
    READ_CONSTRAINT = 0xC0
    WRITE_CONSTRAINT = 0xC1
    RESOURCE_BUSY = 0xC2
    RESOURCE_UNAVAILABLE = 0xC3


_ERRORS = {code.value: code.name.lower().replace("_", " ") for code in ErrorCode} | {
    ErrorCode.READ_ONLY: "read-only, if this is a PA device",
    ErrorCode.NOT_POSSIBLE_AT_PRESENT: "not possible at present, if this is a PA device",
}


class PduError(InputError):
    """The bytes are not a whole DP-V1 data unit."""


@dataclass(frozen=True)
class Pdu:
    SERVICE: ClassVar[int]
    LAYOUT: ClassVar[_Layout]  # of what follows the first byte

    def build(self) -> bytes:
        return bytes([self.SERVICE]) + self.LAYOUT.build(vars(self))


@dataclass(frozen=True)
class Read(Pdu):
    SERVICE, LAYOUT = Service.READ, Struct(*_PLACE, "max_length" / Int8ub)
    slot: int
    index: int
    max_length: int = MAX_RECORD_BYTES


@dataclass(frozen=True)
class ReadReply(Pdu):
    SERVICE, LAYOUT = Service.READ, _RECORD
    slot: int
    index: int
    data: bytes


@dataclass(frozen=True)
class Write(Pdu):
    SERVICE, LAYOUT = Service.WRITE, _RECORD
    slot: int
    index: int
    data: bytes


@dataclass(frozen=True)
class WriteReply(Pdu):
    SERVICE, LAYOUT = Service.WRITE, Struct(*_PLACE, "length" / Int8ub)
    slot: int
    index: int
    length: int


@dataclass(frozen=True)
class DataTransport(Pdu):
    """Only ever decoded, in other masters' traffic."""

    SERVICE, LAYOUT = Service.DATA_TRANSPORT, _RECORD
    slot: int
    index: int
    data: bytes


@dataclass(frozen=True)
class AlarmAck(Pdu):
    """The slave answers with the same bytes."""

    SERVICE, LAYOUT = Service.ALARM_ACK, Struct("slot" / Int8ub, "alarm_type" / Int8ub, "specifier" / Int8ub)
    slot: int
    alarm_type: int
    specifier: int


@dataclass(frozen=True, kw_only=True)
class _Connection(Pdu):
    features: int = _READ_AND_WRITE
    profile_features: int = 0
    profile_ident: int = PA_PROFILE
    source_type: int = 0
    source: bytes = _PLAIN_ADDRESS
    destination_type: int = 0
    destination: bytes = _PLAIN_ADDRESS


@dataclass(frozen=True)
class Initiate(_Connection):
    SERVICE, LAYOUT = Service.INITIATE, Struct(Padding(3), "send_timeout_steps" / Int16ub, *_CONNECTION)
    send_timeout_steps: int


@dataclass(frozen=True)
class InitiateReply(_Connection):
    SERVICE, LAYOUT = Service.INITIATE, Struct("max_length" / Int8ub, *_CONNECTION)
    max_length: int


@dataclass(frozen=True)
class ServerSap(Pdu):
    """The resource manager's answer to an Initiate: where the connection lives, and the slave's least timeout."""

    SERVICE, LAYOUT = Service.RESOURCE_MANAGER, Struct("sap" / Int8ub, "send_timeout_steps" / Int16ub)
    sap: int
    send_timeout_steps: int


@dataclass(frozen=True)
class Idle(Pdu):
    SERVICE, LAYOUT = Service.IDLE, Struct()


@dataclass(frozen=True)
class Abort(Pdu):
    SERVICE, LAYOUT = Service.ABORT, Struct("subnet" / Int8ub, "reason" / Int8ub)
    subnet: int = 0
    reason: int = _USER_CLOSE


@dataclass(frozen=True)
class Refusal(Pdu):
    """The negative reply to any service."""

    LAYOUT = Struct("error_decode" / Int8ub, "code_1" / Int8ub, "code_2" / Int8ub)
    service: Service
    code_1: int
    code_2: int = 0
    error_decode: int = _DPV1_ERROR

    def build(self) -> bytes:
        return bytes([self.service | _NEGATIVE]) + self.LAYOUT.build(vars(self))


_EITHER_WAY = (DataTransport, AlarmAck, Idle, Abort)
_REQUESTS: dict[int, type[Pdu]] = {kind.SERVICE: kind for kind in (Read, Write, Initiate, *_EITHER_WAY)}
_REPLIES: dict[int, type[Pdu]] = {
    kind.SERVICE: kind for kind in (ReadReply, WriteReply, InitiateReply, ServerSap, *_EITHER_WAY)
}


def parse_request(data: bytes) -> Pdu:
    """A master's data unit. Here and in a reply, bytes after its end are ignored."""
    return _parse(_REQUESTS.get(data[0]) if data else None, data)


def parse_reply(data: bytes) -> Pdu:
    if data and data[0] ^ _NEGATIVE in _REQUESTS:
        return _parse(Refusal, data, service=Service(data[0] ^ _NEGATIVE))
    return _parse(_REPLIES.get(data[0]) if data else None, data)


def _parse(kind: type[Pdu] | None, data: bytes, **known: Service) -> Pdu:
    if kind is None:
        raise PduError(f"{format_hex(data[:1]) or 'An empty data unit'} does not start a DP-V1 service.")
    try:
        values = {**kind.LAYOUT.parse(data[1:]), **known}
    except ConstructError as error:
        raise PduError(f"The DP-V1 data unit {format_hex(data)} is cut off.") from error
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def refusal_text(refusal: Refusal) -> str:
    """Such as `invalid index (error B0)`."""
    code = refusal.code_1
    if refusal.error_decode != _DPV1_ERROR:
        raw = format_hex(bytes([refusal.error_decode, code, refusal.code_2]))
        return f"an error of another profile than DP-V1 (error {raw})"
    whose = "that the vendor or the profile defines" if code in _VENDOR_CODES else "with a reserved code"
    words = _ERRORS.get(code) or f"{_ERROR_CLASSES.get(code >> 4, 'an error')} {whose}"
    detail = f", vendor's detail {refusal.code_2:02X}" if refusal.code_2 else ""
    return f"{words} (error {code:02X}{detail})"


def abort_text(abort: Abort) -> str:
    origin, code = abort.reason >> 4 & 0x03, abort.reason & 0x0F
    return f"{_ABORT_REASONS.get((origin, code), _ABORT_ORIGINS[origin])} (reason {abort.reason:02X})"


def pdu_text(pdu: Pdu) -> str:
    """One line for a telegram list."""
    match pdu:
        case Read(slot, index, length):
            return f"Read slot {slot} index {index}, up to {count_of(length, 'byte')}"
        case WriteReply(slot, index, length):
            return f"Write slot {slot} index {index}: {count_of(length, 'byte')} taken"
        case ReadReply() | Write() | DataTransport():
            return f"{_title(pdu.SERVICE)} slot {pdu.slot} index {pdu.index}: {format_hex(pdu.data) or 'no data'}"
        case AlarmAck(slot, alarm_type, specifier):
            return f"Alarm_Ack slot {slot}, type {alarm_type:02X}, specifier {specifier:02X}"
        case Initiate(steps):
            return f"Initiate, Send_Timeout {steps * TIMEOUT_STEP_S:g} s, profile {format_ident(pdu.profile_ident)}"
        case InitiateReply(length):
            return f"Initiate accepted, up to {count_of(length, 'byte')}, profile {format_ident(pdu.profile_ident)}"
        case ServerSap(sap, steps):
            return f"Connect on SAP {sap}, Send_Timeout at least {steps * TIMEOUT_STEP_S:g} s"
        case Abort():
            return f"Abort: {abort_text(pdu)}"
        case Refusal():
            return f"{_title(pdu.service)} refused: {refusal_text(pdu)}"
    return _title(pdu.SERVICE)


def _title(service: int) -> str:
    return Service(service).name.title()
