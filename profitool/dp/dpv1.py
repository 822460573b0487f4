"""The data units of the DP-V1 acyclic services, in both directions."""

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
from profitool.base.hexbytes import format_hex

MAX_RECORD_BYTES = 240
TIMEOUT_STEP_S = 0.010
PA_PROFILE = 0x9700
DPV1_ERROR = 0x80  # the Error_Decode of DP-V1 itself; other values belong to other profiles

_NEGATIVE = 0x80
_READ_AND_WRITE = 0x0100
_PLAIN_ADDRESS = bytes(2)  # API 0, SCL 0
_USER_CLOSE = 0x20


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


class PduError(InputError):
    """The bytes are not a whole DP-V1 data unit."""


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
    error_decode: int = DPV1_ERROR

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
