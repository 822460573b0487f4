"""What `validate` found, as HTML, XML, CSV or JUnit."""

from collections.abc import Iterator

from profitool.base.version import __version__
from profitool.plan.plans import BusPlan
from profitool.report.documents.formats import Format
from profitool.report.documents.io_map import IoMap, signals_of
from profitool.report.documents.io_map_html import io_map_html
from profitool.report.documents.junit import Case, case_name, junit_document
from profitool.report.documents.plant_csv import finding_cells
from profitool.report.documents.spreadsheet import Row, csv_document
from profitool.report.documents.xml_documents import xml_document
from profitool.report.json_documents import Json, ident_json
from profitool.report.plan.as_json import bus_plan_json, station_plan_json
from profitool.report.plant_words import time_zone

_COLUMNS = (
    *("address", "tag", "kind", "slot", "module", "offset", "size", "data_type", "name", "unit", "assumed"),
    *("code", "text", "remedy", "ident", "model", "time", "time_zone", "version", "source"),
)


def io_map_document(io_map: IoMap, document_format: Format, decimal_comma: bool = False) -> bytes:
    match document_format:
        case Format.HTML:
            return io_map_html(io_map)
        case Format.XML:
            return xml_document("io_map", _with_signals(io_map))
        case Format.CSV:
            made = {"time": io_map.time, "time_zone": time_zone(io_map.time), "version": f"profitool {__version__}"}
            rows = ({**made, "source": io_map.source, **row} for row in _rows(io_map))
            return csv_document(_COLUMNS, rows, decimal_comma)
        case _:
            cases = [Case("bus", io_map.bus_findings)] if io_map.bus else []
            cases += [Case(case_name(address, plan.tag), plan.findings) for address, plan in io_map.stations]
            return junit_document("validate", cases, io_map.time, {"version": __version__, "source": io_map.source})


def _with_signals(io_map: IoMap) -> Json:
    plan = io_map.plan
    document = bus_plan_json(plan) if isinstance(plan, BusPlan) else station_plan_json(plan)
    for station, (_, station_plan) in zip(document["stations"], io_map.stations, strict=True):
        station["signals"] = [signal._asdict() for signal in signals_of(station_plan)]
    made = {"source": io_map.source, "time": io_map.time.isoformat(timespec="seconds"), "version": __version__}
    return {**made, **document}


def _rows(io_map: IoMap) -> Iterator[Row]:
    yield from map(finding_cells, io_map.bus_findings)
    for address, plan in io_map.stations:
        station: Row = {
            "address": address,
            "tag": plan.tag,
            "ident": ident_json(plan.ident),
            "model": plan.description.model,
        }
        for signal in signals_of(plan):
            yield {**signal._asdict(), "kind": signal.direction, "text": signal.note, **station}
        for finding in plan.findings:
            yield {**finding_cells(finding), **station}
