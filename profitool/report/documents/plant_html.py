"""The hand-over document: a summary, the live list, then each station."""

from collections import Counter
from collections.abc import Mapping

from profitool.base.text import count_of, listed
from profitool.model.findings import Severity
from profitool.model.health import Health
from profitool.model.plant import Plant, Station
from profitool.report.documents.html_page import (
    facts,
    findings_table,
    page,
    station_link,
    station_sections,
    symbol,
    table,
    unbroken,
)
from profitool.report.documents.markup import Content, Element, element
from profitool.report.documents.station_html import CONDITIONS, badge, condition_of, state_text, station_html
from profitool.report.json_documents import ident_json
from profitool.report.plant_words import rate_text, time_text
from profitool.report.values_text import assumed_note

_DP_ADDRESSES = 127
_GRID_WIDTH = 20
_OFFSETS = "Input and output bytes count from the station's first byte in the PLC."
_LIVE_COLUMNS = {
    "Address": "number",
    "Tag": None,
    "Device": None,
    "Ident": "tight",
    "Serial number": None,
    "State": None,
    "NE 107": "tight",
}
_ATTENTION_COLUMNS = {"Address": "number", "Tag": None, "NE 107": "tight", "Needs attention": "remark"}


def plant_html(plant: Plant) -> bytes:
    signatures = (element("span", f"{role}: name, date, signature") for role in ("Commissioned by", "Accepted by"))
    return page(
        "Fieldbus plant report",
        plant.origin.time,
        bool(plant.origin.simulated),
        _origin(plant),
        element("h2", "Summary"),
        element("p", _verdict(plant), class_="verdict" if plant.ok else "verdict error"),
        _tiles(plant),
        table(_ATTENTION_COLUMNS, _attention_rows(plant)),
        findings_table(plant.findings, show_station=True),
        element("div", signatures, class_="signatures"),
        element("h2", "Live list"),
        _address_grid(plant),
        table(_LIVE_COLUMNS, [_live_row(station) for station in plant.stations]),
        station_sections(_legend(plant), [station_html(station) for station in plant.stations]),
    )


def _origin(plant: Plant) -> Element | None:
    origin = plant.origin
    pairs = {
        "Read at": time_text(origin.time),
        "Port": origin.port,
        "Bit rate": rate_text(origin.baud) if origin.baud else None,
        "Cycle time": f"{plant.cycle_ms:g} ms" if plant.cycle_ms else None,
        "Masters": listed(plant.masters) or None,
        "Data": {True: "simulated", False: "not simulated", None: "not known if simulated"}[origin.simulated],
        "Read with": f"profitool {origin.version}",
    }
    return facts(pairs.items(), "origin")


def _verdict(plant: Plant) -> str:
    if not plant.stations:
        return "No station was found."
    total = count_of(len(plant.stations), "station")
    if faulty := sum(not station.ok for station in plant.stations):
        return f"{faulty} of {total} {'has' if faulty == 1 else 'have'} a fault."
    if not plant.ok:
        return f"{total}. The bus has a fault."
    ailing = sum(map(_needs_attention, plant.stations))
    attention = f" {ailing} {'needs' if ailing == 1 else 'need'} attention." if ailing else ""
    return f"{total}, none missing or failed.{attention}"


def _tiles(plant: Plant) -> Element:
    counts = Counter(map(condition_of, plant.stations))
    tiles = (
        element("li", element("b", symbol(name), counts[name]), label, class_=None if counts[name] else "none")
        for name, label in CONDITIONS.items()
        if counts[name] or name != "unknown"
    )
    return element("ul", tiles, class_="tiles")


def _address_grid(plant: Plant) -> Element:
    """Only the rows in which an address is taken."""
    cells = {address: element("span", f"{address} M", class_="used", title="Master") for address in plant.masters}
    for station in plant.stations:
        link = cells[station.address] = station_link(station.address)
        link.set("class", "used")
        link.append(symbol(condition_of(station)))
    rows = {address // _GRID_WIDTH for address in cells}
    addresses = (each for each in range(max([_DP_ADDRESSES - 1, *cells]) + 1) if each // _GRID_WIDTH in rows)
    return element(
        "nav", (cells[each] if each in cells else element("span", each) for each in addresses), class_="addresses"
    )


def _live_row(station: Station) -> Mapping[str, Content]:
    return {
        "Address": station_link(station.address),
        "Tag": unbroken(station.tag),
        "Device": unbroken(station.model),
        "Ident": ident_json(station.ident),
        "Serial number": unbroken(station.fact("serial_number")),
        "State": unbroken(state_text(station)),
        "NE 107": badge(condition_of(station)),
    }


def _attention_rows(plant: Plant) -> list[Mapping[str, Content]]:
    """Those with a fault come first."""
    ailing = sorted(filter(_needs_attention, plant.stations), key=lambda station: station.ok)
    return [{**_live_row(station), "Needs attention": _remark(station)} for station in ailing]


def _needs_attention(station: Station) -> bool:
    return not station.ok or station.health not in (None, Health.OK) or bool(station.findings)


def _remark(station: Station) -> Content:
    """The one thing to know first: an error, else the worst event, else a warning."""
    for finding in station.findings:
        if finding.severity is Severity.ERROR:
            return element("span", finding.message, class_="error")
    if station.diagnosis and station.health not in (None, Health.OK):
        return max(station.diagnosis.events, key=lambda event: event.health.rank).text
    return station.findings[0].message if station.findings else None


def _legend(plant: Plant) -> list[str]:
    has_offsets = any(station.slots for station in plant.stations)
    footnote = assumed_note([value for station in plant.stations for value in station.values])
    return [text for text in (_OFFSETS if has_offsets else None, footnote) if text]
