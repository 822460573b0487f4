"""Opens a stored dump, and says what is wrong with a file that is none."""

import json
import math
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes
from profitool.base.hexbytes import parse_hex
from profitool.base.version import __version__
from profitool.model.diagnosis import Diagnosis, Event, EventSource
from profitool.model.findings import Finding, Severity
from profitool.model.health import Namur
from profitool.model.plant import Counters, Fact, Origin, Plant, Station, StationState
from profitool.model.values import Limit, Quality, Slot, Status, StatusMode, Value
from profitool.report.plant_json import SCHEMA

LIMIT_MB = 50
_MAKE_ONE = "`profitool dump --output FILE.json` makes one."
# A key that gives away the stations of another command's document.
_OTHER_DOCUMENTS = {"user_prm": "validate", "kind": "scan"}


def read_dump(path: Path) -> Plant:
    """Also opens what `demo` and `analyze` print, whose stations are a dump's."""
    document = _parse(path, decode_text(read_bytes(path, "dump", LIMIT_MB)).strip(" \t\n\0"))
    _require_dump(path, document)
    try:
        return plant_from_json(document)
    except WrongValueError as error:
        raise InputError(f"The dump {path} is damaged: {error}.") from None


def _parse(path: Path, text: str) -> Any:
    if not text:
        raise InputError(f"{path} is empty.", f"The command that wrote it may have failed. {_MAKE_ONE}")
    if not text.startswith(("{", "[")):
        raise InputError(f"{path} is not a dump: it does not begin as JSON does.", _MAKE_ONE)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise _not_json(path, text, error) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a dump: its JSON nests too deep, or holds too long a number.") from None


def _not_json(path: Path, text: str, error: json.JSONDecodeError) -> InputError:
    if text.startswith("["):
        return InputError(f"{path} is not a dump: it does not hold a JSON object.", _MAKE_ONE)
    if error.msg == "Extra data":
        hint = "`run` and `monitor` print such lines, and >> adds a dump to an older one."
        return InputError(f"{path} is not one dump: more follows in line {error.lineno}.", f"{hint} {_MAKE_ONE}")
    rest = text[error.pos :]
    if error.msg.startswith("Unterminated string") or not any(mark in rest for mark in "]}\n"):
        return InputError(f"The dump {path} is cut off in line {error.lineno}.", "Copy it again, or make a new one.")
    return InputError(f"The dump {path} is damaged: line {error.lineno}, column {error.colno} is not valid JSON.")


def _require_dump(path: Path, document: Any) -> None:
    schema = document.get("schema") if isinstance(document, dict) else None
    if isinstance(schema, bool) or not isinstance(schema, int | float) or not schema >= 1:
        raise InputError(f'{path} is not a profitool dump: it has no "schema" number.', _MAKE_ONE)
    if schema > SCHEMA:
        raise InputError(
            f"{path} has schema {schema}, which is newer than the schema {SCHEMA} of profitool {__version__}.",
            "Upgrade profitool to open it.",
        )
    stations = document.get("stations")
    if stations is None:
        raise InputError(f'{path} is not a dump: it has no "stations".', _MAKE_ONE)
    first = stations[0] if isinstance(stations, list) and stations and isinstance(stations[0], dict) else {}
    for key, command in _OTHER_DOCUMENTS.items():
        if key in first:
            raise InputError(f"{path} is not a dump: it is what `profitool {command}` prints.", _MAKE_ONE)


_UNKNOWN = "unknown"
_INFINITIES = {bytes.fromhex("7F800000"): math.inf, bytes.fromhex("FF800000"): -math.inf}


def plant_from_json(document: Any) -> Plant:
    """Raises `WrongValueError`."""
    fields = Fields(document)
    origin = Origin(
        fields.get("port", text) or _UNKNOWN,
        fields.get("baud", count),
        fields.get("simulated", flag),
        fields.get("time", moment),
        fields.get("version", text) or _UNKNOWN,
    )
    stations = fields.each("stations", _station)
    for address, times in Counter(station.address for station in stations).items():
        if times > 1:
            raise WrongValueError(f"has address {address} more than once", "stations")
    # `analyze` lists the stations' findings among those of the bus as well.
    of_stations = {finding for station in stations for finding in station.findings}
    findings = tuple(finding for finding in fields.each("findings", _finding) if finding not in of_stations)
    return Plant(origin, stations, fields.each("masters", _address), findings, fields.get("cycle_ms", finite))


def _address(value: Any) -> int:
    return count(value, highest=255)


def _ident(value: Any) -> int:
    return int.from_bytes(hex_bytes(value, size=2))


def _station(value: Any) -> Station:
    fields = Fields(value)
    diagnosis = fields.get("diagnosis", _diagnosis)
    return Station(
        fields.need("address", _address),
        _state(fields),
        tag=fields.get("tag", text),
        ident=fields.get("ident", _ident),
        device=fields.get("device", text) or (diagnosis.device if diagnosis else None),
        model=fields.get("model", text),
        chk_cfg=fields.get("chk_cfg", hex_bytes),
        set_prm=fields.get("set_prm", hex_bytes),
        slots=fields.each("slots", _slot),
        inputs=fields.get("inputs", hex_bytes),
        outputs=fields.get("outputs", hex_bytes),
        diagnosis=diagnosis,
        values=fields.each("values", _value),
        identity=fields.each("identity", _fact),
        findings=fields.each("findings", _finding),
        counters=fields.get("counters", _counters),
    )


def _state(fields: "Fields") -> StationState:
    """`present` has the last word, since it is the key that scripts read and write."""
    state = fields.get("state", choice(StationState))
    if not fields.need("present", flag):
        return StationState.ABSENT
    return state if state and state is not StationState.ABSENT else StationState.PRESENT


def _slot(value: Any) -> Slot:
    fields = Fields(value)
    spans = (fields.need(key, count) for key in ("input_offset", "input_bytes", "output_offset", "output_bytes"))
    return Slot(fields.need("slot", count), fields.need("module", text), fields.get("config", hex_bytes) or b"", *spans)


def _diagnosis(value: Any) -> Diagnosis:
    fields = Fields(value)
    return Diagnosis(
        fields.need("raw", hex_bytes),
        fields.get("ident", _ident),
        fields.get("device", text),
        fields.get("master", _address),
        fields.each("flags", text),
        fields.each("events", _event),
        fields.get("status_mode", choice(StatusMode)),
        fields.get("status_mode_basis", text),
        fields.each("notes", text),
    )


def _event(value: Any) -> Event:
    fields = Fields(value)
    return Event(
        fields.need("source", choice(EventSource)),
        fields.need("text", text),
        namur=fields.get("namur", choice(Namur)),
        remedy=fields.get("remedy", text),
        code=fields.get("code", text),
        bit=fields.get("bit", count),
        slot=fields.get("slot", count),
        priority=fields.get("priority", count),
        notes=fields.each("notes", text),
        raw=fields.get("raw", hex_bytes),
    )


def _value(value: Any) -> Value:
    fields = Fields(value)
    slot, status = fields.get("slot", count), fields.get("status", _status)
    reading, raw = fields.get("value", number), fields.get("raw", hex_bytes) or b""
    if reading is None and raw and (status or slot is None):  # bytes of a known type, so JSON had no word for it
        reading = _INFINITIES.get(raw[:4], math.nan)
    return Value(
        slot,
        fields.need("name", text),
        reading,
        fields.get("unit", text),
        status,
        raw,
        offset=fields.get("offset", count),
        assumed=bool(fields.get("assumed", flag)),
        unit_code=fields.get("unit_code", count),
        stale=bool(fields.get("stale", flag)),
    )


def _status(value: Any) -> Status:
    fields = Fields(value)
    return Status(
        fields.need("raw", lambda raw: hex_bytes(raw, size=1))[0],
        fields.need("mode", choice(StatusMode)),
        fields.need("quality", choice(Quality)),
        fields.need("substatus", text),
        fields.need("limit", choice(Limit)),
        fields.get("namur", choice(Namur)),
        fields.each("notes", text),
    )


def _fact(value: Any) -> Fact:
    fields = Fields(value)
    return Fact(fields.need("key", text), fields.need("label", text), fields.need("text", text))


def _finding(value: Any) -> Finding:
    fields = Fields(value)
    return Finding(
        fields.need("severity", choice(Severity)),
        fields.need("code", text),
        fields.need("message", text),
        hint=fields.get("hint", text),
        station=fields.get("station", count),
        slot=fields.get("slot", count),
        line=fields.get("line", count),
        evidence=fields.each("evidence", text),
    )


def _counters(value: Any) -> Counters:
    fields = Fields(value)
    counts = {key: fields.get(key, count) or 0 for key in ("exchanges", "replies", "retries", "losses", "damaged")}
    return Counters(
        **counts, reply_ms=fields.get("reply_ms", finite), slowest_reply_ms=fields.get("slowest_reply_ms", finite)
    )


T = TypeVar("T")
Choice = TypeVar("Choice", bound=StrEnum)
Reader = Callable[[Any], T]

_LARGEST = 2**64


class WrongValueError(Exception):
    def __init__(self, complaint: str, place: str = "") -> None:
        self.complaint = complaint
        self.place = place

    def within(self, outer: str) -> "WrongValueError":
        return WrongValueError(self.complaint, outer + self.place)

    def __str__(self) -> str:
        return f"{self.place.lstrip('.')} {self.complaint}"


class Fields:
    """A key that is null counts as missing. Keys that nobody asks for may come from a later release."""

    def __init__(self, value: Any) -> None:
        self._values: dict[str, Any] = _typed(value, dict, "an object")

    def need(self, key: str, read: Reader[T]) -> T:
        value = self.get(key, read)
        if value is None:
            raise WrongValueError("is missing", f".{key}")
        return value

    def get(self, key: str, read: Reader[T]) -> T | None:
        value = self._values.get(key)
        return None if value is None else _at(f".{key}", read, value)

    def each(self, key: str, read: Reader[T]) -> tuple[T, ...]:
        items = self.get(key, lambda value: _typed(value, list, "a list")) or ()
        return tuple(_at(f".{key}[{index}]", read, item) for index, item in enumerate(items))


def _at(place: str, read: Reader[T], value: Any) -> T:
    try:
        return read(value)
    except WrongValueError as error:
        raise error.within(place) from None


def _wrong(value: Any, wanted: str) -> WrongValueError:
    found = {dict: "an object", list: "a list", type(None): "null"}.get(type(value)) or repr(value)[:40]
    return WrongValueError(f"is {found}, but must be {wanted}")


def _typed(value: Any, kind: type[T], wanted: str) -> T:
    if type(value) is not kind:
        raise _wrong(value, wanted)
    return value


def text(value: Any) -> str:
    return _typed(value, str, "text")


def flag(value: Any) -> bool:
    return _typed(value, bool, "true or false")


def count(value: Any, highest: int = _LARGEST) -> int:
    wanted = "a whole number from 0" + (f" to {highest}" if highest < _LARGEST else " up")
    if type(value) not in (int, float) or not 0 <= value <= highest or value % 1:
        raise _wrong(value, wanted)
    return int(value)


def number(value: Any) -> float:
    if type(value) is float or (type(value) is int and abs(value) <= _LARGEST):
        return value
    raise _wrong(value, "a number")


def finite(value: Any) -> float:
    if not math.isfinite(number(value)):
        raise _wrong(value, "a finite number")
    return number(value)


def hex_bytes(value: Any, size: int | None = None) -> bytes:
    wanted = {1: 'one byte, such as "80"', 2: 'an ident, such as "0x3435"', None: 'bytes, such as "42 84"'}[size]
    try:
        data = parse_hex(value) if _typed(value, str, wanted) else b""
    except InputError:
        raise _wrong(value, wanted) from None
    if size not in (None, len(data)):
        raise _wrong(value, wanted)
    return data


def moment(value: Any) -> datetime:
    wanted = 'a time, such as "2026-03-01T14:30:00+01:00"'
    try:
        return datetime.fromisoformat(_typed(value, str, wanted))
    except ValueError:
        raise _wrong(value, wanted) from None


def choice(choices: type[Choice]) -> Reader[Choice]:
    def read(value: Any) -> Choice:
        if value not in tuple(choices):
            raise _wrong(value, f"one of {', '.join(choices)}")
        return choices(value)

    return read
