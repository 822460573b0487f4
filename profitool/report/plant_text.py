"""The plant model as text: a dump, a scan, and the counters."""

from collections.abc import Iterable

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of, listed, one_line
from profitool.fdl.rates import format_rate
from profitool.model.plant import Origin, Plant, Station
from profitool.report.diagnosis_text import event_lines, master_text, status_mode_text
from profitool.report.json_documents import ident_json
from profitool.report.plant_words import time_text
from profitool.report.text_layout import fact_lines, finding_lines, labelled, paragraph, spaced, table
from profitool.report.values_text import value_lines

SIMULATED = "SIMULATED DATA"
_LABEL_WIDTH = 13
_COUNT_COLUMNS = {key: key.title() for key in ("exchanges", "replies", "retries", "losses", "damaged")}
_TIME_COLUMNS = {"reply_ms": "Reply ms", "slowest_reply_ms": "Slowest ms"}


def origin_line(origin: Origin) -> str:
    rate = f" at {format_rate(origin.baud)}" if origin.baud else ""
    label = f"{SIMULATED}: " if origin.simulated else ""
    return one_line(f"{label}{origin.port}{rate}, {time_text(origin.time)}, profitool {origin.version}")


def health_text(station: Station) -> str:
    return f"{station.health.symbol} {station.health.label}" if station.health else ""


def plant_lines(plant: Plant) -> list[str]:
    """The overview, then every station in full."""
    return spaced([overview_lines(plant), *map(station_lines, plant.stations)])


def overview_lines(plant: Plant) -> list[str]:
    rows = (
        (each.address, each.tag, ident_json(each.ident), each.model, each.state.label, health_text(each))
        for each in plant.stations
    )
    lines = [origin_line(plant.origin), ""]
    if plant.stations:
        lines += table(("Address", "Tag", "Ident", "Device", "State", "Health"), rows)
    if plant.masters:
        lines.append(f"{count_of(len(plant.masters), 'master')}: address {listed(plant.masters)}")
    return lines + finding_lines(plant.findings)


def name_plate_lines(plant: Plant) -> list[str]:
    """For a scan that identified its stations: what each said, or why it did not."""
    facts = {each.address: {fact.key: fact.text for fact in each.identity} for each in plant.stations if each.identity}
    rows = [(address, known.get("serial_number"), known.get("software_revision")) for address, known in facts.items()]
    lines = ["", *table(("Address", "Serial number", "Software"), rows)] if rows else []
    return lines + finding_lines(finding for station in plant.stations for finding in station.findings)


def station_lines(station: Station) -> list[str]:
    lines = paragraph("  ".join(filter(None, (f"Station {station.address}", station.tag, station.model))))
    lines += labelled(_facts(station), _LABEL_WIDTH, 2)
    events = station.diagnosis.events if station.diagnosis else ()
    sections = (
        fact_lines(station.identity, 2),
        value_lines(station.values, 2),
        event_lines(events, 2),
        finding_lines(station.findings, 2, show_station=False),
    )
    return spaced([lines, *sections])


def _facts(station: Station) -> Iterable[tuple[str, str | None]]:
    yield "State", ", ".join(filter(None, (station.state.label, health_text(station))))
    if diagnosis := station.diagnosis:
        if station.ident is not None:
            yield "Master", master_text(diagnosis)
        yield "Diagnosis", format_hex(diagnosis.raw)
        yield "Status mode", status_mode_text(diagnosis)
        yield from (("Note", note) for note in diagnosis.notes)
    yield "Chk_Cfg", format_hex(station.chk_cfg or b"")
    yield "Inputs", None if station.values else format_hex(station.inputs or b"")
    yield "Outputs", format_hex(station.outputs or b"")


def counter_lines(plant: Plant) -> list[str]:
    """A listener cannot time replies, so those columns may be missing."""
    counters = {station.address: station.counters for station in plant.stations if station.counters}
    is_timed = any(each.reply_ms is not None for each in counters.values())
    columns = _COUNT_COLUMNS | _TIME_COLUMNS if is_timed else _COUNT_COLUMNS
    rows = [(address, *(getattr(each, key) for key in columns)) for address, each in counters.items()]
    lines = table(("Address", *columns.values()), rows) if rows else []
    return lines + ([f"Cycle time: {plant.cycle_ms:g} ms"] if plant.cycle_ms else [])
