"""The I/O map for the PLC programmer, with every signal's offset and data type, as HTML, XML, CSV or JUnit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, NamedTuple

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.base.version import __version__
from profitool.decode.values import InputDecoder, slot_layout
from profitool.model.findings import Finding
from profitool.model.signals import Signal
from profitool.model.values import Slot
from profitool.pa.cyclic import Kind
from profitool.plan.plans import BusPlan, StationPlan
from profitool.report.declaration import Count, Document, Time, inline, key
from profitool.report.formats import Format
from profitool.report.html_page import (
    byte_facts,
    facts,
    findings_table,
    notes,
    page,
    station_link,
    station_section,
    station_sections,
    table,
    unbroken,
)
from profitool.report.markup import Case, Content, Element, case_name, element, junit_document, xml_document
from profitool.report.plans import BusPlanJson, StationPlanJson, alone_on_a_bus, assumed_text, verdict_text
from profitool.report.plant_text import empty_slots_note, ident_text, rate_text, time_text, time_zone
from profitool.report.spreadsheet import Row, csv_document, finding_cells
from profitool.report.value_text import ASSUMED_NOTE, byte_span, plc_address, plc_text

_DATA_TYPES = {Kind.ANALOG: "float+status", Kind.DISCRETE: "byte+status", Kind.BITS: "bytes+status"}
_COLUMNS = (
    *("address", "tag", "kind", "slot", "module", "offset", "size", "data_type", "name", "unit", "assumed"),
    *("code", "text", "remedy", "ident", "model", "time", "time_zone", "version", "source", "plc_address"),
    *("bit", "scale"),
)
_LEGEND = (
    "Bytes count from the station's first input or output byte in the PLC. A float is IEEE 754, high byte first "
    "(REAL in a PLC); the PA status byte follows it."
)
_OVERVIEW_COLUMNS = {
    "Address": "number",
    "Tag": "word",
    "Device": "word",
    "Ident": "tight",
    "Input bytes": "number",
    "Output bytes": "number",
    "Check": None,
}
_SIGNAL_COLUMNS = {
    "Direction": "tight",
    "PLC address": "tight",
    "Bytes": "tight",
    "Type": "tight",
    "Slot": "number",
    "Module": "word",
    "Signal": "word",
    "Unit": "tight",
    "Note": "remedy",
}


@dataclass(frozen=True, slots=True)
class IoMap:
    plan: BusPlan | StationPlan
    source: str  # the bus file, device or GSD file that was checked
    time: datetime

    @property
    def bus(self) -> BusPlan | None:
        return self.plan if isinstance(self.plan, BusPlan) else None

    @property
    def bus_findings(self) -> list[Finding]:
        of_stations = {finding for _, station in self.stations for finding in station.findings}
        return [finding for finding in self.plan.findings if finding not in of_stations]

    @property
    def stations(self) -> list[tuple[int | None, StationPlan]]:
        """With their addresses. A station that was checked on its own has none."""
        if isinstance(self.plan, StationPlan):
            return [(None, self.plan)]
        return [(station.address, station) for station in self.plan.stations]


class MapEntry(NamedTuple):
    direction: str  # as the master sees it
    slot: int
    module: str
    offset: int
    size: int
    data_type: str
    name: str
    unit: str | None = None
    assumed: bool = False
    note: str | None = None
    plc_address: str | None = None  # as STEP 7 writes it
    bit: int | None = None
    scale: float | None = None


def signals_of(plan: StationPlan) -> list[MapEntry]:
    """Empty while the plan has an error: offsets with a slot missing must not find their way into a PLC."""
    return [_in_the_plc(each, plan.slots) for each in (*_inputs(plan), *_outputs(plan))] if plan.ok else []


def _in_the_plc(signal: MapEntry, slots: Sequence[Slot]) -> MapEntry:
    is_output = signal.direction == "output"
    address = plc_address(slots, signal.offset, is_output)
    text = plc_text("Q" if is_output else "I", address, signal.size, signal.data_type.endswith("+status"), signal.bit)
    return signal._replace(plc_address=text)


def _inputs(plan: StationPlan) -> Iterator[MapEntry]:
    """The modules' own fields, each followed by the signals that start in it."""
    slots = [replace(slot, signals=()) for slot in plan.slots]
    fields = [(slot, field) for slot in plan.slots for field in slot_layout(plan.description, slot, plan.slots).inputs]
    values = InputDecoder(plan.description, slots, user_prm=plan.set_prm.user_prm).decode(bytes(plan.input_bytes))
    offset = 0
    for (slot, field), value in zip(fields, values, strict=True):
        data_type = _data_type(field.kind, field.size)
        yield MapEntry(
            "input", slot.number, slot.module, offset, field.size, data_type, value.name, value.unit, value.assumed
        )
        for each in slot.signals:
            if not each.is_output and offset <= each.offset < offset + field.size:
                yield _named(each, slot.number, slot.module)
        offset += field.size


def _named(signal: Signal, slot: int, module: str) -> MapEntry:
    place = (slot, module, signal.offset, signal.type.size, signal.type)
    scale = None if signal.scale == 1 else signal.scale
    return MapEntry(
        "output" if signal.is_output else "input", *place, signal.name, signal.unit, bit=signal.bit, scale=scale
    )


def _outputs(plan: StationPlan) -> Iterator[MapEntry]:
    modules = {slot.number: slot.module for slot in plan.slots}
    layouts = [field for slot in plan.slots for field in slot_layout(plan.description, slot).outputs]
    kinds = {sum(each.size for each in layouts[:position]): field.kind for position, field in enumerate(layouts)}
    for field in plan.outputs.fields:
        size = len(field.data)
        note = " ".join(filter(None, (f"Planned {format_hex(field.data)}: {field.meaning}.", field.caution)))
        if field.signal:
            yield _named(field.signal, field.slot, modules[field.slot])._replace(note=note)
            continue
        data_type = _data_type(kinds.get(field.offset, Kind.RAW), size)
        yield MapEntry("output", field.slot, modules[field.slot], field.offset, size, data_type, field.name, note=note)


def _data_type(kind: Kind, size: int) -> str:
    return _DATA_TYPES.get(kind) or ("byte" if size == 1 else "bytes")


def io_map_document(io_map: IoMap, document_format: Format, decimal_comma: bool = False) -> bytes:
    match document_format:
        case Format.HTML:
            return _io_map_html(io_map)
        case Format.XML:
            bus = io_map.plan if isinstance(io_map.plan, BusPlan) else alone_on_a_bus(io_map.plan)
            return xml_document("io_map", IoMapJson.of(io_map, plan=bus, version=__version__))
        case Format.CSV:
            made = {"time": io_map.time, "time_zone": time_zone(io_map.time), "version": f"profitool {__version__}"}
            rows = ({**made, "source": io_map.source, **row} for row in _rows(io_map))
            return csv_document(_COLUMNS, rows, decimal_comma)
        case _:
            cases = [Case("bus", io_map.bus_findings)] if io_map.bus else []
            cases += [Case(case_name(address, plan.tag), plan.findings) for address, plan in io_map.stations]
            return junit_document("validate", cases, io_map.time, {"version": __version__, "source": io_map.source})


def _rows(io_map: IoMap) -> Iterator[Row]:
    yield from map(finding_cells, io_map.bus_findings)
    for address, plan in io_map.stations:
        station: Row = {
            "address": address,
            "tag": plan.tag,
            "ident": ident_text(plan.ident),
            "model": plan.description.model,
        }
        for signal in signals_of(plan):
            yield {**signal._asdict(), "kind": signal.direction, "text": signal.note, **station}
        for finding in plan.findings:
            yield {**finding_cells(finding), **station}


def _io_map_html(io_map: IoMap) -> bytes:
    bus, plan = io_map.bus, io_map.plan
    origin: dict[str, Content] = {
        "Made at": time_text(io_map.time),
        "From": io_map.source,
        "Bit rate": rate_text(bus.settings.baud) if bus else None,
        "Master": bus.settings.master if bus else None,
        "Cycle time": f"about {bus.cycle_ms:.0f} ms through an adapter" if bus else None,
        "Data": "planned; no port was opened",
        "Made with": f"profitool {__version__}",
    }
    has_assumed = any(signal.assumed for _, station in io_map.stations for signal in signals_of(station))
    return page(
        "PROFIBUS I/O map",
        io_map.time,
        False,
        facts(origin.items(), "origin"),
        element("h2", "Summary"),
        element("p", verdict_text(plan.findings), class_="verdict" if plan.ok else "verdict error"),
        findings_table(io_map.bus_findings, show_station=True),
        table(_OVERVIEW_COLUMNS, [_overview_row(station) for station in bus.stations] if bus else []),
        station_sections([_LEGEND] + [ASSUMED_NOTE] * has_assumed, [_station(*each) for each in io_map.stations]),
    )


def _verdict(plan: StationPlan) -> Element:
    return element("span", verdict_text(plan.findings).rstrip("."), class_=None if plan.ok else "error")


def _overview_row(plan: StationPlan) -> Mapping[str, Content]:
    return {
        "Address": station_link(plan.address),
        "Tag": plan.tag,
        "Device": plan.description.model,
        "Ident": ident_text(plan.ident),
        "Input bytes": plan.input_bytes if plan.ok else None,
        "Output bytes": plan.output_bytes if plan.ok else None,
        "Check": _verdict(plan),
    }


def _station(address: int | None, plan: StationPlan) -> Element:
    body = (
        _downloads(plan)
        if plan.ok
        else notes(["There are no offsets and no bytes to download until the errors are corrected."])
    )
    return station_section(
        address, plan.tag, plan.description.model, _verdict(plan), body, findings_table(plan.findings)
    )


def _downloads(plan: StationPlan) -> Content:
    settings = {
        "Ident": ident_text(plan.ident),
        "Data": f"{count_of(plan.input_bytes, 'byte')} in, {plan.output_bytes} out",
        "Watchdog": f"{plan.watchdog_ms} ms" if plan.watchdog_ms else "off",
        "Status mode": plan.status_mode,
    }
    assumed = assumed_text(plan.description)
    return (
        facts(settings.items()),
        table(_SIGNAL_COLUMNS, [_signal_row(signal) for signal in signals_of(plan)]),
        notes([empty_slots_note(plan.slots), assumed and f"Assumed: {assumed}."]),
        byte_facts({"Chk_Cfg": plan.chk_cfg, "Set_Prm": plan.set_prm.build(), "User prm": plan.set_prm.user_prm}),
    )


def _signal_row(signal: MapEntry) -> Mapping[str, Content]:
    span = byte_span(signal.offset, signal.size) if signal.bit is None else f"{signal.offset}.{signal.bit}"
    return {
        "Direction": signal.direction,
        "PLC address": signal.plc_address and element("b", signal.plc_address),
        "Bytes": element("b", span),
        "Type": signal.data_type.replace("+", " + ") + (f" × {signal.scale}" if signal.scale else ""),
        "Slot": signal.slot,
        "Module": unbroken(signal.module),
        "Signal": unbroken(signal.name + "*" * signal.assumed),
        "Unit": signal.unit,
        "Note": signal.note,
    }


class SignalJson(Document):
    direction: Literal["input", "output"]
    slot: Count
    module: str
    offset: Count
    size: Count
    data_type: str
    name: str
    unit: str | None
    assumed: bool
    note: str | None
    plc_address: str | None
    bit: Count | None = key(optional=True)
    scale: float | None = key(optional=True)


class MappedStationJson(StationPlanJson):
    signals: list[SignalJson] = key(signals_of)


class IoMapJson(Document):
    source: str
    time: Time
    version: str
    plan: BusPlanJson = inline()
    stations: list[MappedStationJson] = key("plan.stations")
