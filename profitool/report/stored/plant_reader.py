"""The plant model from its JSON. Nothing is decoded anew: a report says what was known when the dump was made."""

import math
from collections import Counter
from typing import Any

from profitool.model.diagnosis import Diagnosis, Event, EventSource
from profitool.model.findings import Finding, Severity
from profitool.model.health import Namur
from profitool.model.plant import Counters, Fact, Origin, Plant, Station, StationState
from profitool.model.values import Limit, Quality, Slot, Status, StatusMode, Value
from profitool.report.stored.stored_json import (
    Fields,
    WrongValueError,
    choice,
    count,
    finite,
    flag,
    hex_bytes,
    moment,
    number,
    text,
)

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


def _state(fields: Fields) -> StationState:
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
