"""One station's part of the hand-over document."""

from collections.abc import Iterator, Mapping

from profitool.base.hexbytes import format_hex
from profitool.model.diagnosis import Event
from profitool.model.health import Health, Namur
from profitool.model.plant import Station, StationState
from profitool.model.values import Slot, Value
from profitool.report.diagnosis_text import event_references
from profitool.report.documents.html_page import (
    byte_facts,
    facts,
    findings_table,
    notes,
    station_section,
    symbol,
    table,
    unbroken,
)
from profitool.report.documents.markup import Content, Element, element
from profitool.report.json_documents import ident_json
from profitool.report.plant_words import empty_slots_note, is_empty, raw_bytes
from profitool.report.values_text import byte_span, number_text, status_text, unit_text

# Each key is also the name of a symbol.
CONDITIONS = {**{str(health): health.label for health in Health}, "absent": "No answer", "unknown": "Not known"}
_COLUMN_CHARACTERS = 30  # a longer fact gets a line of its own
_DATA_COLUMNS = {
    "Slot": "number",
    "Module": None,
    "In bytes": "tight",
    "Out bytes": "tight",
    "Variable": "word",
    "Value": "number",
    "Unit": "tight",
    "Status": "word",
    "Raw": "raw",
}


def condition_of(station: Station) -> str:
    return station.health or ("unknown" if station.present else "absent")


def state_text(station: Station) -> str:
    return "waiting for a master" if station.state is StationState.WAITING else station.state.label


def badge(condition: str) -> Content:
    return symbol(condition), CONDITIONS[condition]


def station_html(station: Station) -> Element:
    events = station.diagnosis.events if station.diagnosis else ()
    known = [(label, text) for label, text in _facts(station) if text]
    return station_section(
        station.address,
        station.tag,
        station.model,
        badge(condition_of(station)),
        facts((label, text) for label, text in known if len(text) <= _COLUMN_CHARACTERS),
        facts(((label, text) for label, text in known if len(text) > _COLUMN_CHARACTERS), "lines"),
        table(_DATA_COLUMNS, _data_rows(station)),
        notes(_notes(station)),
        table({"NE 107": "class", "Event": None, "Remedy": "remedy"}, [_event_row(event) for event in events]),
        findings_table(station.findings),
        byte_facts(raw_bytes(station)),
    )


def _facts(station: Station) -> Iterator[tuple[str, str | None]]:
    yield "Ident", ident_json(station.ident)
    yield "State", state_text(station) if station.present else None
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
    for value in station.values:
        slot = None if value.slot is None else slots.pop(value.slot, None)
        rows.append((value.slot or 0, {**(_slot_cells(slot) if slot else {}), **_value_cells(value)}))
    rows += [(slot.number, _slot_cells(slot)) for slot in slots.values()]
    return [row for _, row in sorted(rows, key=lambda row: row[0])]


def _slot_cells(slot: Slot) -> Mapping[str, Content]:
    return {
        "Slot": slot.number,
        "Module": unbroken(slot.module),
        "In bytes": byte_span(slot.input_offset, slot.input_bytes),
        "Out bytes": byte_span(slot.output_offset, slot.output_bytes),
    }


def _value_cells(value: Value) -> Mapping[str, Content]:
    status: list[Content] = [element("span", "STALE ", class_="bad")] if value.stale else []
    if value.status:
        status.append(element("span", status_text(value.status), class_=value.status.quality))
    return {
        "Slot": value.slot,
        **({} if value.offset is None else {"In bytes": byte_span(value.offset, len(value.raw))}),
        "Variable": unbroken(value.name + "*" * value.assumed),
        "Value": element("b", number_text(value.value)),
        "Unit": unit_text(value) or None,
        "Status": status or None,
        "Raw": unbroken(format_hex(value.raw)),
    }


def _notes(station: Station) -> Iterator[str | None]:
    yield empty_slots_note(station.slots)
    statuses = {value.status.raw: value.status for value in station.values if value.status}
    yield from (f"Status {raw:02X}: {note}" for raw, status in statuses.items() for note in status.notes)
    yield from station.diagnosis.notes if station.diagnosis else ()


def _event_row(event: Event) -> Mapping[str, Content]:
    if event.namur is Namur.INFORMATION:
        kind: Content = symbol("information"), "Information"
    else:
        kind = badge(event.health if event.namur else "unknown")
    references = event_references(event)
    details = " ".join([*event.notes, *([f"Raw: {format_hex(event.raw)}"] if event.raw else [])])
    text = event.text, element("span", f" ({references})", class_="note") if references else None
    return {"NE 107": kind, "Event": (text, notes([details])), "Remedy": event.remedy}
