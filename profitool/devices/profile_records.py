"""What the coded fields of the PA profile's records mean, in words. The table numbers are the specification's."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from profitool.pa.blocks import block_description, revision_text
from profitool.pa.check_back import readback_meanings
from profitool.pa.status import LIMIT_BITS, decode_status
from profitool.parameters.codec import bit_meanings
from profitool.parameters.definition import Parameter

_Record = Mapping[str, Any]
_Explain = Callable[[Any], Iterator[str]]

_MODE_BITS = {
    0: "remote output",
    1: "remote cascade",
    2: "cascade",
    3: "auto",
    4: "manual",
    5: "local override",
    6: "initialisation manual",
    7: "out of service",
}
_ALARM_BITS = {  # table 28
    0: "Discrete alarm",
    1: "Upper alarm (HI_HI)",
    2: "Upper warning (HI)",
    3: "Lower alarm (LO_LO)",
    4: "Lower warning (LO)",
    7: "Update event: a setting was changed",
}
_FEATURE_BITS = {  # tables 51 and 52
    0: "Condensed status",
    1: "Classic (expanded) status",
    2: "Data exchange broadcast (DxB)",
    3: "MS1 application relationship",
    4: "PROFIsafe",
}
_STATUS_CLASSES = {0: "Failure", 1: "Maintenance required", 2: "Function check", 3: "Limits"}  # tables 174 and 175
_CLASS_BITS = {
    2: (
        "standby",
        "power down",
        "hold",
        "measurement stopped",
        "maintenance by hand",
        "automatic maintenance",
        "calibration by hand",
        "automatic calibration",
    ),
    3: ("HI_HI_LIM", "HI_LIM", "LO_LIM", "LO_LO_LIM"),
}
_SUPERVISION = {0: "off, and the message is inactive", 1: "off, and the message is active", 2: "on"}  # table 39
_FUNCTIONS = {0: "none", 1: "filter", 2: "average", 3: "integrator", 4: "correction"}  # table 45
_SOURCES = {0: "inactive", 1: "the chain's result", 2: "a fixed value", 3: "a function block", 4: "a transducer block"}
_COMMANDS = {5: "start", 6: "stop", 7: "resume", 8: "cancel"}  # table 47
_BINARY_MESSAGE = 255  # table 43


def explained(parameter: Parameter) -> Parameter:
    """The same parameter, able to say what its fields mean if the profile defines its type."""
    explain = _BY_NAME.get((parameter.name, parameter.type)) or _BY_TYPE.get(parameter.type)
    return replace(parameter, explain=explain) if explain else parameter


def _coded(record: _Record, field: str, names: Mapping[int, str]) -> str:
    return f"{field}: {names.get(record[field], f'code {record[field]}, which the profile does not name')}"


def _switch(record: _Record, field: str) -> str:
    return f"{field}: {'yes' if record[field] else 'no'}"


def _block_object(record: _Record) -> Iterator[str]:
    yield block_description(record["kind"], record["parent_class"], record["class"])
    yield f"PA profile {revision_text(*record['profile_revision'])}"


def _status(record: _Record) -> Iterator[str]:
    status = decode_status(record["status"][0])
    limit = f", limit: {status.limit}" if status.raw & LIMIT_BITS else ""
    yield f"status: {status.quality}, {status.substatus}{limit}"


def _readback(record: _Record) -> Iterator[str]:
    yield from readback_meanings(record["value"])
    yield from _status(record)


def _simulation(record: _Record) -> Iterator[str]:
    yield f"Simulation is {'on' if record['enabled'] else 'off'}"
    if record["enabled"]:
        yield from _status(record)


def _modes(record: _Record) -> Iterator[str]:
    for field, held in record.items():
        bits = held[0] if isinstance(held, bytes) else held
        yield f"{field}: {', '.join(name for bit, name in _MODE_BITS.items() if bits >> bit & 1) or 'none'}"


def _alarm(record: _Record) -> Iterator[str]:
    yield "The alarm is active" if record["state"] else "No alarm"
    if record["unacknowledged"]:
        yield "It is unacknowledged"


def _bit_fields(names: Mapping[int, str], if_clear: str) -> _Explain:
    def explain(record: _Record) -> Iterator[str]:
        found = [f"{field}: {text}" for field, bits in record.items() for text in bit_meanings(names, bits)]
        yield from found or [if_clear]

    return explain


def _status_classes(words: tuple[int, ...]) -> Iterator[str]:
    if not any(words):
        yield "No message is active"
    for number, word in enumerate(words):
        names = {**dict(enumerate(_CLASS_BITS.get(number, ()))), 15: "a binary message is active"}
        name = _STATUS_CLASSES.get(number, f"Class {number + 1}")
        yield from (f"{name}: {text}" for text in bit_meanings(names, word))


def _active_messages(raw: bytes) -> Iterator[str]:
    active = bit_meanings({bit: f"BM_{bit + 1} is active" for bit in range(8 * len(raw))}, raw)
    yield from active or ["No message is active"]


def _message(record: _Record) -> Iterator[str]:
    yield from (f"status_class: {text}" for text in bit_meanings(_STATUS_CLASSES, record["status_class"]))
    yield _switch(record, "logbook_entry")
    yield _coded(record, "supervision", _SUPERVISION)


def _logbook_entry(record: _Record) -> Iterator[str]:
    if record["type"] == _BINARY_MESSAGE:
        yield f"Binary message {record['value']} became {'active' if record['active'] else 'inactive'}"
    else:
        yield f"State of status class {record['type']}" if record["type"] else "State of GLOBAL_STATUS"


def _calculation(record: _Record) -> Iterator[str]:
    yield _coded(record, "function_type", _FUNCTIONS)
    yield _coded(record, "choice", _SOURCES)


def _sequence(record: _Record) -> Iterator[str]:
    yield _coded(record, "command", _COMMANDS)
    yield _switch(record, "active")


_BY_TYPE: Mapping[str, _Explain] = {
    "DS-32": _block_object,
    "DS-37": _modes,
    "DS-39": _alarm,
    "DS-42": _bit_fields(_ALARM_BITS, "No alarm"),
    "DS-62": _message,
    "DS-64": _logbook_entry,
    "DS-65": _calculation,
    "DS-66": _sequence,
    "DS-68": _bit_fields(_FEATURE_BITS, "No optional feature"),
    **dict.fromkeys(("DS-50", "DS-51"), _simulation),
    **dict.fromkeys(("DS-33", "DS-60", "DS-101", "DS-102"), _status),
}
_BY_NAME: Mapping[tuple[str, str], _Explain] = {
    ("READBACK_D", "DS-102"): _readback,
    ("STATUS_CLASSES", "u16[16]"): _status_classes,
    ("ACTIVE_MESSAGES", "octets[32]"): _active_messages,
}
