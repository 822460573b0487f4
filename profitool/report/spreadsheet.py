"""CSV that a spreadsheet opens as it was meant: numbers as numbers, and text as text, never as a formula or a date."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex
from profitool.base.text import one_line
from profitool.model.findings import Finding
from profitool.model.plant import Origin, Plant, Station
from profitool.model.values import Value
from profitool.report.plant_text import ident_text, raw_bytes, time_zone
from profitool.report.value_text import plc_text, status_text, value_plc_text

if TYPE_CHECKING:
    from profitool.jobs.journal import Entry


Cell = str | int | float | bool | datetime | None
Row = Mapping[str, Cell]

_ORIGIN_COLUMNS = ("time", "time_zone", "version", "port", "simulated")
VALUE_COLUMNS = ("slot", "name", "value", "unit", "quality", "status", "status_byte", "namur", "stale", "assumed")

# A spreadsheet set to the other separator cuts a text at it, so a formula could start there as well.
_FORMULA_START = re.compile(r"^(?=[\s\"]*[=+\-@])|(?<=[,;])(?=\"*[=+\-@])")
# 007 would lose its zeros, a long serial number its last digits, and 1.2.3, 4-20 or 12E3 its meaning.
_LOOKS_NUMERIC = re.compile(r"\d[\d.,:/\-eE]*\d")
_HARMLESS_NUMBER = re.compile(r"[1-9]\d{0,10}")
_SLOT_COLUMNS = ("input_offset", "input_bytes", "output_offset", "output_bytes")
_PLANT_COLUMNS = (
    *("address", "tag", "kind"),
    *VALUE_COLUMNS,
    *("code", "text", "remedy"),
    *_SLOT_COLUMNS,
    *("raw", "ident", "model", "state", "health"),
    *_ORIGIN_COLUMNS,
    *("verdict", "forced", "plc_address"),
)
_JOURNAL_COLUMNS = (*_ORIGIN_COLUMNS, "address", "tag", "change", "namur", "code", "text", "remedy")


def csv_document(columns: Sequence[str], rows: Iterable[Row], decimal_comma: bool) -> bytes:
    return csv_header(columns, decimal_comma) + csv_rows(columns, rows, decimal_comma)


def csv_header(columns: Sequence[str], decimal_comma: bool) -> bytes:
    """Without the byte order mark, Excel takes the file for the local code page and spoils m³ and °C."""
    return codecs.BOM_UTF8 + csv_rows(columns, [{name: name for name in columns}], decimal_comma)


def csv_rows(columns: Sequence[str], rows: Iterable[Row], decimal_comma: bool) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerows([_cell(row.get(name), decimal_comma) for name in columns] for row in rows)
    return text.getvalue().encode()


def _cell(cell: Cell, decimal_comma: bool) -> str:
    match cell:
        case None:
            return ""
        case bool():
            return "yes" if cell else "no"
        case datetime():
            return cell.replace(tzinfo=None).isoformat(" ", "seconds")
        case str():
            return _as_text(one_line(cell))
        case float() if not math.isfinite(cell):
            return "not a number" if math.isnan(cell) else "infinite" if cell > 0 else "minus infinite"
        case _:
            return repr(cell).replace(".", ",") if decimal_comma else repr(cell)


def _as_text(text: str) -> str:
    if _LOOKS_NUMERIC.fullmatch(text) and not _HARMLESS_NUMBER.fullmatch(text):
        return f"'{text}"
    return _FORMULA_START.sub("'", text)


def origin_cells(origin: Origin) -> Row:
    return {
        "time": origin.time,
        "time_zone": origin.time and time_zone(origin.time),
        "version": f"profitool {origin.version}",
        "port": origin.port,
        "simulated": origin.simulated,
    }


def station_cells(station: Station) -> Row:
    return {"address": station.address, "tag": station.tag, "state": station.state, "health": station.health}


def value_cells(value: Value) -> Row:
    cells = {name: getattr(value, name) for name in ("slot", "name", "value", "unit", "stale", "assumed", "forced")}
    if status := value.status:
        cells |= {"quality": status.quality, "status": status_text(status), "namur": status.namur}
        cells["status_byte"] = f"0x{status.raw:02X}"
    return cells


def plant_csv(plant: Plant, decimal_comma: bool = False) -> bytes:
    """One table. The column `kind` says what a row is, so that a filter gives the values or the events."""
    origin = origin_cells(plant.origin)
    return csv_document(_PLANT_COLUMNS, ({**origin, **row} for row in _plant_rows(plant)), decimal_comma)


def _plant_rows(plant: Plant) -> Iterator[Row]:
    for address in plant.masters:
        yield {"kind": "master", "address": address}
    yield from map(finding_cells, plant.findings)
    for station in plant.stations:
        shared = {
            **station_cells(station),
            "ident": ident_text(station.ident),
            "model": station.model,
            "verdict": station.verdict,
        }
        yield from ({**row, **shared} for row in _station_rows(station))
    if not (plant.masters or plant.findings or plant.stations):
        yield {"kind": "bus", "text": "No stations."}


def _station_rows(station: Station) -> Iterator[Row]:
    diagnosis = station.diagnosis
    yield {"kind": "station", "name": station.model}
    for value in station.values:
        place = {"input_offset": value.offset, "plc_address": value_plc_text(value, station.slots)}
        yield {"kind": "value", **value_cells(value), **place, "raw": format_hex(value.raw)}
    for value in station.output_signals:
        place = {"output_offset": value.offset, "plc_address": value_plc_text(value, station.slots)}
        yield {"kind": "output", **value_cells(value), **place, "raw": format_hex(value.raw)}
    for event in diagnosis.events if diagnosis else ():
        cells = {name: getattr(event, name) for name in ("slot", "namur", "code", "text", "remedy")}
        yield {"kind": "event", **cells, "raw": format_hex(event.raw or b"")}
    yield from map(finding_cells, station.findings)
    for fact in station.identity:
        yield {"kind": "identity", "name": fact.label, "code": fact.key, "text": fact.text}
    for slot in station.slots:
        offsets = {name: getattr(slot, name) for name in _SLOT_COLUMNS}
        areas = ("I", slot.input_address, slot.input_bytes), ("Q", slot.output_address, slot.output_bytes)
        offsets["plc_address"] = ", ".join(filter(None, (plc_text(*area) for area in areas)))
        yield {"kind": "slot", "slot": slot.number, "name": slot.module, **offsets, "raw": format_hex(slot.config)}
    yield from ({"kind": "bytes", "name": name, "raw": format_hex(data)} for name, data in raw_bytes(station).items())


def finding_cells(finding: Finding) -> Row:
    return {
        "kind": finding.severity,
        "address": finding.station,
        "slot": finding.slot,
        "code": finding.code,
        "text": " ".join((finding.message, *finding.evidence)),
        "remedy": finding.hint,
    }


def journal_csv(entries: Iterable["Entry"], plant: Plant) -> bytes:
    tags: dict[int | None, str | None] = {station.address: station.tag for station in plant.stations}
    origin = origin_cells(plant.origin)

    def row(entry: "Entry") -> Row:
        cells = {name: getattr(entry, name) for name in ("time", "address", "namur", "code", "text", "remedy")}
        return {**origin, **cells, "tag": tags.get(entry.address), "change": entry.kind}

    return csv_document(_JOURNAL_COLUMNS, map(row, entries), decimal_comma=False)
