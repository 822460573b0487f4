"""The report's appendix, for a specialist: the bus's figures, and each station's codes, counters and bytes."""

from collections.abc import Iterator, Mapping, Sequence

from profitool.base.hexbytes import format_hex
from profitool.base.text import listed
from profitool.model.plant import Plant, Station
from profitool.model.values import Slot, Value
from profitool.report.html_page import byte_facts, facts, findings_table, notes, station_heading, table, unbroken
from profitool.report.markup import Content, Element, element
from profitool.report.plant_text import (
    COUNTER_COLUMNS,
    empty_slots_note,
    event_headline,
    ident_text,
    is_empty,
    rate_text,
    raw_bytes,
)
from profitool.report.review import PlantReview
from profitool.report.station_sheet import is_for_the_sheet
from profitool.report.value_text import (
    bits_text,
    byte_span,
    number_text,
    plc_text,
    station_values,
    unit_text,
    value_place,
    value_plc_text,
)

_OFFSETS = "Input and output bytes count from the station's first byte in the PLC."
_BUS_COLUMNS = {
    "Address": "number",
    "Tag": None,
    "Ident": "tight",
    "State": None,
    "Master": "number",
    **dict.fromkeys(COUNTER_COLUMNS.values(), "number"),
}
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
    "Raw": "raw",
    "Bits": "raw",
}


def appendix(reviewed: PlantReview) -> Element:
    plant = reviewed.plant
    return element(
        "section",
        element("h2", "Appendix: counters, codes and raw bytes"),
        _origin(plant),
        table(_BUS_COLUMNS, [_bus_row(each) for each in plant.stations]),
        findings_table(plant.findings, show_station=True),
        notes([*reviewed.unreadable_checks, _OFFSETS * any(each.slots for each in plant.stations)]),
        (_station(each) for each in plant.stations),
        id="appendix",
    )


def _origin(plant: Plant) -> Element | None:
    origin = plant.origin
    pairs = {
        "Port": origin.port,
        "Bit rate": rate_text(origin.baud) if origin.baud else None,
        "Cycle time": f"{plant.cycle_ms:g} ms" if plant.cycle_ms else None,
        "Masters": listed(plant.masters) or None,
        "Data": {True: "simulated", False: "not simulated", None: "not known if simulated"}[origin.simulated],
    }
    return facts(pairs.items(), "origin")


def _bus_row(station: Station) -> Mapping[str, Content]:
    counts = {title: getattr(station.counters, name, None) for name, title in COUNTER_COLUMNS.items()}
    return {
        "Address": station.address,
        "Tag": unbroken(station.tag),
        "Ident": ident_text(station.ident),
        "State": station.state.label,
        "Master": station.diagnosis.master if station.diagnosis else None,
        **{title: None if count is None else str(count) for title, count in counts.items()},
    }


def _station(station: Station) -> Element:
    return element(
        "section",
        station_heading(station.address, station.tag, station.model, None),
        table(_DATA_COLUMNS, _data_rows(station)),
        notes([empty_slots_note(station.slots), *(station.diagnosis.notes if station.diagnosis else ())]),
        facts(_codes(station), "lines"),
        findings_table(station.findings),
        byte_facts(raw_bytes(station)),
        class_="station",
    )


def _codes(station: Station) -> Iterator[tuple[str, str | None]]:
    yield from ((fact.label, fact.text) for fact in station.identity if not is_for_the_sheet(fact))
    if diagnosis := station.diagnosis:
        yield "Status mode", diagnosis.status_mode
        for event in diagnosis.events:
            raw = [f"Raw: {format_hex(event.raw)}"] if event.raw else []
            yield "Event", " ".join([f"{event_headline(event)}.", *event.notes, *raw])


def _data_rows(station: Station) -> list[Mapping[str, Content]]:
    """A slot shares its row with its first value."""
    slots = {slot.number: slot for slot in station.slots if not is_empty(slot)}
    rows: list[tuple[int, Mapping[str, Content]]] = []
    for value in station_values(station):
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
    return {
        "Slot": value.slot,
        **({} if value.offset is None else {"Out bytes" if value.is_output else "In bytes": value_place(value)}),
        "PLC output" if value.is_output else "PLC input": value_plc_text(value, slots),
        "Variable": unbroken(value.name),
        "Value": number_text(value.value),
        "Unit": unit_text(value) or None,
        "Raw": unbroken(format_hex(value.raw)),
        "Bits": unbroken(bits_text(value)),
    }
