"""The hand-over document: a summary, the live list, then each station."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from profitool.base.hexbytes import format_hex
from profitool.base.text import listed
from profitool.model.diagnosis import Event
from profitool.model.health import Health, Namur
from profitool.model.plant import Plant, Station, StationState
from profitool.model.values import Slot, Value
from profitool.model.verdict import Verdict
from profitool.report.html_page import (
    byte_facts,
    facts,
    findings_table,
    notes,
    page,
    station_link,
    station_section,
    station_sections,
    symbol,
    table,
    unbroken,
)
from profitool.report.markup import Content, Element, element
from profitool.report.plant_text import (
    assumed_note,
    bits_text,
    byte_span,
    empty_slots_note,
    event_references,
    ident_text,
    is_empty,
    number_text,
    plc_text,
    rate_text,
    raw_bytes,
    shown_values,
    source_note,
    status_text,
    summary_text,
    time_text,
    unit_text,
    value_mark,
    value_notes,
    value_place,
    value_plc_text,
    verdict_reason,
)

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
    "Verdict": "tight",
}
_ATTENTION_COLUMNS = {"Address": "number", "Tag": None, "Verdict": "tight", "Why": "remark"}
_RARE_CONDITIONS = {"fault": "Bus fault", "attention": "Attention", "unknown": "Not known"}
# Each key is also the name of a symbol.
_CONDITIONS = {**{str(health): health.label for health in Health}, "absent": "No answer", **_RARE_CONDITIONS}
_VERDICT_CLASSES = {Verdict.FAULT: "error", Verdict.ATTENTION: "warning"}
_COLUMN_CHARACTERS = 30  # a longer fact gets a line of its own
_DATA_COLUMNS = {
    "Slot": "number",
    "Module": None,
    "In bytes": "tight",
    "Out bytes": "tight",
    "PLC input": "tight",
    "PLC output": "tight",
    "Variable": "word",
    "Value": "number",
    "Unit": "tight",
    "Status": "word",
    "Raw": "raw",
}


def plant_html(plant: Plant, stored: object) -> bytes:
    signatures = (element("span", f"{role}: name, date, signature") for role in ("Commissioned by", "Accepted by"))
    return page(
        "Fieldbus plant report",
        plant.origin.time,
        bool(plant.origin.simulated),
        _origin(plant),
        element("h2", "Summary"),
        element("p", summary_text(plant), class_="verdict" if plant.ok else "verdict error"),
        _tiles(plant),
        table(_ATTENTION_COLUMNS, _attention_rows(plant)),
        findings_table(plant.findings, show_station=True),
        element("div", signatures, class_="signatures"),
        element("h2", "Live list"),
        _address_grid(plant),
        table(_LIVE_COLUMNS, [_live_row(station) for station in plant.stations]),
        station_sections(_legend(plant), [_station_html(station) for station in plant.stations]),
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


def _tiles(plant: Plant) -> Element:
    counts = Counter(map(_condition_of, plant.stations))
    tiles = (
        element("li", element("b", symbol(name), counts[name]), label, class_=None if counts[name] else "none")
        for name, label in _CONDITIONS.items()
        if counts[name] or name not in _RARE_CONDITIONS
    )
    return element("ul", tiles, class_="tiles")


def _address_grid(plant: Plant) -> Element:
    """Only the rows in which an address is taken."""
    cells = {address: element("span", f"{address} M", class_="used", title="Master") for address in plant.masters}
    for station in plant.stations:
        link = cells[station.address] = station_link(station.address)
        link.set("class", "used")
        link.append(symbol(_condition_of(station)))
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
        "Ident": ident_text(station.ident),
        "Serial number": unbroken(station.fact("serial_number")),
        "State": unbroken(_state_text(station)),
        "NE 107": _badge(_health_of(station)),
        "Verdict": element("span", station.verdict.label, class_=_VERDICT_CLASSES.get(station.verdict)),
    }


def _attention_rows(plant: Plant) -> list[Mapping[str, Content]]:
    """Every station that is not OK, the worst first."""
    ailing = sorted(
        (each for each in plant.stations if each.verdict is not Verdict.OK), key=lambda each: -each.verdict.rank
    )
    return [
        {**_live_row(each), "Why": element("span", verdict_reason(each), class_=None if each.ok else "error")}
        for each in ailing
    ]


def _legend(plant: Plant) -> list[str]:
    has_offsets = any(station.slots for station in plant.stations)
    footnote = assumed_note([value for station in plant.stations for value in station.values])
    return [text for text in (_OFFSETS if has_offsets else None, footnote) if text]


def _condition_of(station: Station) -> str:
    """The device's own class, unless that would show a station as better than its verdict."""
    health, verdict = _health_of(station), station.verdict
    if verdict is Verdict.FAULT:
        return health if health in ("absent", Health.FAILURE) else "fault"
    return verdict if health in (Health.OK, "unknown") else health


def _health_of(station: Station) -> str:
    return station.health or ("unknown" if station.present else "absent")


def _state_text(station: Station) -> str:
    return "waiting for a master" if station.state is StationState.WAITING else station.state.label


def _badge(condition: str) -> Content:
    return symbol(condition), _CONDITIONS[condition]


def _station_html(station: Station) -> Element:
    events = station.diagnosis.events if station.diagnosis else ()
    known = [(label, text) for label, text in _facts(station) if text]
    return station_section(
        station.address,
        station.tag,
        station.model,
        _badge(_condition_of(station)),
        facts((label, text) for label, text in known if len(text) <= _COLUMN_CHARACTERS),
        facts(((label, text) for label, text in known if len(text) > _COLUMN_CHARACTERS), "lines"),
        table(_DATA_COLUMNS, _data_rows(station)),
        notes(_notes(station)),
        table({"NE 107": "class", "Event": None, "Remedy": "remedy"}, [_event_row(event) for event in events]),
        findings_table(station.findings),
        byte_facts(raw_bytes(station)),
    )


def _facts(station: Station) -> Iterator[tuple[str, str | None]]:
    yield "Ident", ident_text(station.ident)
    yield "State", _state_text(station) if station.present else None
    if diagnosis := station.diagnosis:
        yield "Master", None if diagnosis.master is None else str(diagnosis.master)
        yield "Status mode", diagnosis.status_mode
    yield from ((fact.label, fact.text) for fact in station.identity)
    if (counters := station.counters) and station.present and (counters.retries or counters.losses or counters.damaged):
        yield "Line", f"retries {counters.retries}, losses {counters.losses}, damaged {counters.damaged}"


def _data_rows(station: Station) -> list[Mapping[str, Content]]:
    """A slot shares its row with its first value."""
    slots = {slot.number: slot for slot in station.slots if not is_empty(slot)}
    rows: list[tuple[int, Mapping[str, Content]]] = []
    for value in shown_values((*station.values, *station.output_values)):
        slot = None if value.slot is None else slots.pop(value.slot, None)
        rows.append((value.slot or 0, {**(_slot_cells(slot) if slot else {}), **_value_cells(value, station.slots)}))
    rows += [(slot.number, _slot_cells(slot)) for slot in slots.values()]
    return [row for _, row in sorted(rows, key=lambda row: row[0])]


def _slot_cells(slot: Slot) -> Mapping[str, Content]:
    return {
        "Slot": slot.number,
        "Module": unbroken(slot.module),
        "In bytes": byte_span(slot.input_offset, slot.input_bytes),
        "Out bytes": byte_span(slot.output_offset, slot.output_bytes),
        "PLC input": plc_text("I", slot.input_address, slot.input_bytes),
        "PLC output": plc_text("Q", slot.output_address, slot.output_bytes),
    }


def _value_cells(value: Value, slots: Sequence[Slot]) -> Mapping[str, Content]:
    status: list[Content] = [element("span", f"{mark} ", class_="bad")] if (mark := value_mark(value)) else []
    if value.status:
        status.append(element("span", status_text(value.status), class_=value.status.quality))
    return {
        "Slot": value.slot,
        **({} if value.offset is None else {"Out bytes" if value.is_output else "In bytes": value_place(value)}),
        "PLC output" if value.is_output else "PLC input": value_plc_text(value, slots),
        "Variable": unbroken(value.name + "*" * value.assumed),
        "Value": element("b", number_text(value.value)),
        "Unit": unit_text(value) or None,
        "Status": status or bits_text(value),
        "Raw": unbroken(format_hex(value.raw)),
    }


def _notes(station: Station) -> Iterator[str | None]:
    yield empty_slots_note(station.slots)
    yield source_note(station.values)
    yield from (f"{label}: {note}" for label, note in value_notes(station.values))
    yield from station.diagnosis.notes if station.diagnosis else ()


def _event_row(event: Event) -> Mapping[str, Content]:
    if event.namur is Namur.INFORMATION:
        kind: Content = symbol("information"), "Information"
    else:
        kind = _badge(event.health if event.namur else "unknown")
    references = event_references(event)
    details = " ".join([*event.notes, *([f"Raw: {format_hex(event.raw)}"] if event.raw else [])])
    text = event.text, element("span", f" ({references})", class_="note") if references else None
    return {"NE 107": kind, "Event": (text, notes([details])), "Remedy": event.remedy}
