"""The I/O map as a page for the PLC programmer."""

from collections.abc import Mapping

from profitool.base.text import count_of
from profitool.base.version import __version__
from profitool.plan.plans import StationPlan
from profitool.report.documents.html_page import (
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
from profitool.report.documents.io_map import IoMap, Signal, signals_of
from profitool.report.documents.markup import Content, Element, element
from profitool.report.json_documents import ident_json
from profitool.report.plan.as_text import assumed_text, verdict_text
from profitool.report.plant_words import empty_slots_note, rate_text, time_text
from profitool.report.values_text import ASSUMED_NOTE, byte_span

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
    "Bytes": "tight",
    "Type": "tight",
    "Slot": "number",
    "Module": "word",
    "Signal": "word",
    "Unit": "tight",
    "Note": "remedy",
}


def io_map_html(io_map: IoMap) -> bytes:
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
        "Ident": ident_json(plan.ident),
        "Input bytes": plan.input_bytes if plan.ok else None,
        "Output bytes": plan.output_bytes if plan.ok else None,
        "Check": _verdict(plan),
    }


def _station(address: int | None, plan: StationPlan) -> Element:
    body = _downloads(plan) if plan.ok else notes(["No offsets and no bytes to download until the errors are mended."])
    return station_section(
        address, plan.tag, plan.description.model, _verdict(plan), body, findings_table(plan.findings)
    )


def _downloads(plan: StationPlan) -> Content:
    settings = {
        "Ident": ident_json(plan.ident),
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


def _signal_row(signal: Signal) -> Mapping[str, Content]:
    return {
        "Direction": signal.direction,
        "Bytes": element("b", byte_span(signal.offset, signal.size)),
        "Type": signal.data_type.replace("+", " + "),
        "Slot": signal.slot,
        "Module": unbroken(signal.module),
        "Signal": unbroken(signal.name + "*" * signal.assumed),
        "Unit": signal.unit,
        "Note": signal.note,
    }
