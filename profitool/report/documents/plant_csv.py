"""A dump as one table. The column `kind` says what a row is, so that a filter gives the values or the events."""

from collections.abc import Iterator

from profitool.model.findings import Finding
from profitool.model.plant import Plant, Station
from profitool.report.documents.spreadsheet import (
    ORIGIN_COLUMNS,
    VALUE_COLUMNS,
    Row,
    csv_document,
    origin_cells,
    station_cells,
    value_cells,
)
from profitool.report.json_documents import hex_json, ident_json
from profitool.report.plant_words import raw_bytes

_SLOT_COLUMNS = ("input_offset", "input_bytes", "output_offset", "output_bytes")
_COLUMNS = (
    *("address", "tag", "kind"),
    *VALUE_COLUMNS,
    *("code", "text", "remedy"),
    *_SLOT_COLUMNS,
    *("raw", "ident", "model", "state", "health"),
    *ORIGIN_COLUMNS,
)


def plant_csv(plant: Plant, decimal_comma: bool = False) -> bytes:
    origin = origin_cells(plant.origin)
    return csv_document(_COLUMNS, ({**origin, **row} for row in _plant_rows(plant)), decimal_comma)


def _plant_rows(plant: Plant) -> Iterator[Row]:
    for address in plant.masters:
        yield {"kind": "master", "address": address}
    yield from map(finding_cells, plant.findings)
    for station in plant.stations:
        shared = {**station_cells(station), "ident": ident_json(station.ident), "model": station.model}
        yield from ({**row, **shared} for row in _station_rows(station))
    if not (plant.masters or plant.findings or plant.stations):
        yield {"kind": "bus", "text": "No stations."}


def _station_rows(station: Station) -> Iterator[Row]:
    diagnosis = station.diagnosis
    yield {"kind": "station", "name": station.model}
    for value in station.values:
        yield {"kind": "value", **value_cells(value), "input_offset": value.offset, "raw": hex_json(value.raw)}
    for event in diagnosis.events if diagnosis else ():
        cells = {name: getattr(event, name) for name in ("slot", "namur", "code", "text", "remedy")}
        yield {"kind": "event", **cells, "raw": hex_json(event.raw)}
    yield from map(finding_cells, station.findings)
    for fact in station.identity:
        yield {"kind": "identity", "name": fact.label, "code": fact.key, "text": fact.text}
    for slot in station.slots:
        offsets = {name: getattr(slot, name) for name in _SLOT_COLUMNS}
        yield {"kind": "slot", "slot": slot.number, "name": slot.module, **offsets, "raw": hex_json(slot.config)}
    yield from ({"kind": "bytes", "name": name, "raw": hex_json(data)} for name, data in raw_bytes(station).items())


def finding_cells(finding: Finding) -> Row:
    return {
        "kind": finding.severity,
        "address": finding.station,
        "slot": finding.slot,
        "code": finding.code,
        "text": " ".join((finding.message, *finding.evidence)),
        "remedy": finding.hint,
    }
