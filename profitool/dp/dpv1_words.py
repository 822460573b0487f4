"""DP-V1 error codes, abort reasons and whole data units in words."""

from enum import IntEnum

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of
from profitool.dp import dpv1
from profitool.dp.dpv1 import DPV1_ERROR, TIMEOUT_STEP_S, Abort, Pdu, Refusal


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


def refusal_text(refusal: Refusal) -> str:
    """Such as `invalid index (error B0)`."""
    code = refusal.code_1
    if refusal.error_decode != DPV1_ERROR:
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
        case dpv1.Read(slot, index, length):
            return f"Read slot {slot} index {index}, up to {count_of(length, 'byte')}"
        case dpv1.WriteReply(slot, index, length):
            return f"Write slot {slot} index {index}: {count_of(length, 'byte')} taken"
        case dpv1.ReadReply() | dpv1.Write() | dpv1.DataTransport():
            return f"{_title(pdu.SERVICE)} slot {pdu.slot} index {pdu.index}: {format_hex(pdu.data) or 'no data'}"
        case dpv1.AlarmAck(slot, alarm_type, specifier):
            return f"Alarm_Ack slot {slot}, type {alarm_type:02X}, specifier {specifier:02X}"
        case dpv1.Initiate(steps):
            return f"Initiate, Send_Timeout {steps * TIMEOUT_STEP_S:g} s, profile {format_ident(pdu.profile_ident)}"
        case dpv1.InitiateReply(length):
            return f"Initiate accepted, up to {count_of(length, 'byte')}, profile {format_ident(pdu.profile_ident)}"
        case dpv1.ServerSap(sap, steps):
            return f"Connect on SAP {sap}, Send_Timeout at least {steps * TIMEOUT_STEP_S:g} s"
        case Abort():
            return f"Abort: {abort_text(pdu)}"
        case Refusal():
            return f"{_title(pdu.service)} refused: {refusal_text(pdu)}"
    return _title(pdu.SERVICE)


def _title(service: int) -> str:
    return dpv1.Service(service).name.title()
