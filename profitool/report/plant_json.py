"""The plant model as JSON. Scripts and stored dumps rely on every key, so keys are only ever added."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from profitool.base.hexbytes import format_hex, format_ident
from profitool.model.diagnosis import Diagnosis, Event
from profitool.model.findings import Finding
from profitool.model.plant import Origin, Plant, Station
from profitool.model.values import Slot, Status, Value

SCHEMA = 1

Json = dict[str, Any]


def to_json(document: Json, indent: int | None = 2) -> str:
    """The text of one document, with its schema number. All ASCII, so that no console encoding can spoil it."""
    return json.dumps({"schema": SCHEMA, **document}, indent=indent, allow_nan=False)


def hex_json(data: bytes | None) -> str | None:
    return None if data is None else format_hex(data)


def ident_json(ident: int | None) -> str | None:
    return None if ident is None else format_ident(ident)


def number_json(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def finding_json(finding: Finding) -> Json:
    return {**asdict(finding), "evidence": list(finding.evidence)}


def status_json(status: Status) -> Json:
    return {**asdict(status), "raw": format_hex(bytes([status.raw])), "notes": list(status.notes)}


def event_json(event: Event) -> Json:
    return {**asdict(event), "raw": hex_json(event.raw), "notes": list(event.notes)}


def diagnosis_json(diagnosis: Diagnosis) -> Json:
    return {
        "raw": format_hex(diagnosis.raw),
        "ident": ident_json(diagnosis.ident),
        "device": diagnosis.device,
        "master": diagnosis.master,
        "flags": list(diagnosis.flags),
        "health": diagnosis.health,
        "events": [event_json(event) for event in diagnosis.events],
        "status_mode": diagnosis.status_mode,
        "status_mode_basis": diagnosis.status_mode_basis,
        "notes": list(diagnosis.notes),
    }


def value_json(value: Value) -> Json:
    return {
        "slot": value.slot,
        "name": value.name,
        "value": number_json(value.value),
        "unit": value.unit,
        "status": status_json(value.status) if value.status else None,
        "raw": format_hex(value.raw),
        "offset": value.offset,
        "assumed": value.assumed,
        "unit_code": value.unit_code,
        "stale": value.stale,
    }


def inputs_json(ident: int | None, device: str | None, values: Iterable[Value]) -> Json:
    return {"ident": ident_json(ident), "device": device, "values": [value_json(value) for value in values]}


def slot_json(slot: Slot) -> Json:
    return {
        "slot": slot.number,
        "module": slot.module,
        "config": format_hex(slot.config),
        "input_offset": slot.input_offset,
        "input_bytes": slot.input_bytes,
        "output_offset": slot.output_offset,
        "output_bytes": slot.output_bytes,
    }


def station_json(station: Station) -> Json:
    return {
        "address": station.address,
        "tag": station.tag,
        "present": station.present,
        "state": station.state,
        "ident": ident_json(station.ident),
        "device": station.device,
        "model": station.model,
        "chk_cfg": hex_json(station.chk_cfg),
        "set_prm": hex_json(station.set_prm),
        "slots": [slot_json(slot) for slot in station.slots],
        "inputs": hex_json(station.inputs),
        "outputs": hex_json(station.outputs),
        "diagnosis": diagnosis_json(station.diagnosis) if station.diagnosis else None,
        "values": [value_json(value) for value in station.values],
        "identity": [asdict(fact) for fact in station.identity],
        "findings": [finding_json(finding) for finding in station.findings],
        "counters": asdict(station.counters) if station.counters else None,
    }


def origin_json(origin: Origin) -> Json:
    return {**asdict(origin), "time": origin.time and origin.time.isoformat(timespec="seconds")}


def plant_json(plant: Plant) -> Json:
    return {
        **origin_json(plant.origin),
        "ok": plant.ok,
        "masters": list(plant.masters),
        "cycle_ms": plant.cycle_ms,
        "findings": [finding_json(finding) for finding in plant.findings],
        "stations": [station_json(station) for station in plant.stations],
    }


def scan_json(plant: Plant) -> Json:
    """Masters stand among the stations here, told apart by `kind`."""
    masters = [{"address": address, "kind": "master", "ident": None, "device": None} for address in plant.masters]
    slaves = [{**station_json(station), "kind": "slave"} for station in plant.stations]
    return {**plant_json(plant), "stations": sorted(masters + slaves, key=lambda station: station["address"])}


def fieldbus_status_json(status: Any) -> Json:
    causes = [event_json(cause) for cause in status.causes]
    return {**asdict(status), "raw": hex_json(bytes([status.raw])), "notes": list(status.notes), "causes": causes}
