"""A plant and its parts as text: stations, diagnoses and events. The other formats borrow its words."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed, one_line
from profitool.fdl.rates import format_rate
from profitool.model.diagnosis import Diagnosis, Event
from profitool.model.findings import has_errors
from profitool.model.health import worst_health
from profitool.model.plant import Origin, Plant, Station
from profitool.model.values import Slot
from profitool.model.verdict import Verdict, objections
from profitool.report.text_layout import fact_lines, finding_lines, labelled, paragraph, spaced, table
from profitool.report.value_text import status_lines, value_lines

if TYPE_CHECKING:
    from profitool.devices.offline import FieldbusStatus


SIMULATED = "SIMULATED DATA"
_LABEL_WIDTH = 13
_COUNT_COLUMNS = {key: key.title() for key in ("exchanges", "replies", "retries", "losses", "damaged")}
COUNTER_COLUMNS = _COUNT_COLUMNS | {"reply_ms": "Reply ms", "slowest_reply_ms": "Slowest ms"}
_CLASS_WIDTH = 4
COUNTED = {  # one station, and several
    Verdict.FAULT: ("has a fault", "have a fault"),
    Verdict.ATTENTION: ("needs attention", "need attention"),
    Verdict.UNKNOWN: ("is unknown", "are unknown"),
    Verdict.OK: ("is OK", "are OK"),
}


def origin_line(origin: Origin) -> str:
    rate = f" at {format_rate(origin.baud)}" if origin.baud else ""
    label = f"{SIMULATED}: " if origin.simulated else ""
    return one_line(f"{label}{origin.port}{rate}, {time_text(origin.time)}, profitool {origin.version}")


def _health_text(station: Station) -> str:
    return f"{station.health.symbol} {station.health.label}" if station.health else ""


def plant_lines(plant: Plant) -> list[str]:
    """The overview, every station in full, and the summary."""
    return spaced([overview_lines(plant), *map(station_lines, plant.stations), paragraph(summary_text(plant))])


def summary_text(plant: Plant) -> str:
    """Such as `1 of 5 stations has a fault. 1 needs attention. 3 are OK.`"""
    counts = Counter(station.verdict for station in plant.stations)
    faults, total = counts[Verdict.FAULT], count_of(counts.total(), "station")
    bus = ["The bus has a fault."] * has_errors(plant.findings)
    if not counts:
        return " ".join(["No station was found.", *bus])
    if faults:
        head = f"{faults} of {total} {COUNTED[Verdict.FAULT][faults > 1]}."
    else:
        head = f"{total}." if bus else f"{total}, none missing or failed."
    rest = (each for each in COUNTED if counts[each] and each is not Verdict.FAULT)
    others = (f"{count_of(counts[each], *COUNTED[each])}." for each in rest)
    return " ".join([head, *bus, *others])


def unread_settings_lines(plant: Plant) -> list[str]:
    """What an OK leaves open if it rests on cyclic data alone."""
    text = "No settings were read, so a value that is forced with a good status is not seen. `profitool dump` shows it."
    return paragraph(text) if any(each.verdict is Verdict.OK for each in plant.stations) else []


def _verdict_reason(station: Station) -> str | None:
    """The one thing to know first."""
    return next((each.message for each in objections(station)), None)


def overview_lines(plant: Plant, with_findings: bool = True) -> list[str]:
    rows = (
        (each.address, each.tag, ident_text(each.ident), each.model, each.state.label, _health_text(each), each.verdict)
        for each in plant.stations
    )
    lines = [origin_line(plant.origin), ""]
    if plant.stations:
        lines += table(("Address", "Tag", "Ident", "Device", "State", "Health", "Verdict"), rows)
    if plant.masters:
        lines.append(f"{count_of(len(plant.masters), 'master')}: address {listed(plant.masters)}")
    return lines + finding_lines(plant.findings if with_findings else ())


def name_plate_lines(plant: Plant) -> list[str]:
    """For a scan that identified its stations: what each said, or why it did not."""
    facts = {each.address: {fact.key: fact.text for fact in each.identity} for each in plant.stations if each.identity}
    rows = [(address, known.get("serial_number"), known.get("software_revision")) for address, known in facts.items()]
    lines = ["", *table(("Address", "Serial number", "Software"), rows)] if rows else []
    return lines + finding_lines(finding for station in plant.stations for finding in station.findings)


def station_lines(station: Station, with_findings: bool = True) -> list[str]:
    lines = paragraph("  ".join(filter(None, (f"Station {station.address}", station.tag, station.model))))
    lines += labelled(_facts(station), _LABEL_WIDTH, 2)
    events = station.diagnosis.events if station.diagnosis else ()
    sections = (
        fact_lines(station.identity, 2),
        value_lines((*station.values, *station.output_values), 2, station.slots),
        event_lines(events, 2),
        finding_lines(station.findings if with_findings else (), 2, show_station=False),
    )
    return spaced([lines, *sections])


def _facts(station: Station) -> Iterable[tuple[str, str | None]]:
    yield "State", ", ".join(filter(None, (station.state.label, _health_text(station))))
    yield "Verdict", ". ".join(filter(None, (station.verdict.label, _verdict_reason(station))))
    if diagnosis := station.diagnosis:
        if station.ident is not None:
            yield "Master", _master_text(diagnosis)
        yield "Diagnosis", format_hex(diagnosis.raw)
        yield "Status mode", _status_mode_text(diagnosis)
        yield from (("Note", note) for note in diagnosis.notes)
    yield "Chk_Cfg", format_hex(station.chk_cfg or b"")
    yield "Inputs", None if station.values else format_hex(station.inputs or b"")
    yield "Outputs", format_hex(station.outputs or b"")


def counter_lines(plant: Plant) -> list[str]:
    """A listener cannot time replies, so those columns may be missing."""
    counters = {station.address: station.counters for station in plant.stations if station.counters}
    is_timed = any(each.reply_ms is not None for each in counters.values())
    columns = COUNTER_COLUMNS if is_timed else _COUNT_COLUMNS
    rows = [(address, *(getattr(each, key) for key in columns)) for address, each in counters.items()]
    lines = table(("Address", *columns.values()), rows) if rows else []
    return lines + ([f"Cycle time: {plant.cycle_ms:g} ms"] if plant.cycle_ms else [])


def diagnosis_lines(diagnosis: Diagnosis, model: str | None = None) -> list[str]:
    """The whole of it: the standard bytes, then the events."""
    ident = None if diagnosis.ident is None else format_ident(diagnosis.ident)
    facts = {
        "Health": f"{diagnosis.health.symbol} {diagnosis.health.label}",
        "Device": f"{model or diagnosis.device or 'unknown'}, ident {ident}" if ident else model,
        "Master": _master_text(diagnosis),
        "Flags": ", ".join(diagnosis.flags) or "none",
        "Status mode": _status_mode_text(diagnosis),
    }
    lines = labelled([*facts.items(), *(("Note", note) for note in diagnosis.notes)], _LABEL_WIDTH)
    return [*lines, "", *(event_lines(diagnosis.events) or paragraph("It reports no events."))]


def _master_text(diagnosis: Diagnosis) -> str:
    return "No master has parameterised it." if diagnosis.master is None else str(diagnosis.master)


def _status_mode_text(diagnosis: Diagnosis) -> str | None:
    return diagnosis.status_mode and f"{diagnosis.status_mode} ({diagnosis.status_mode_basis})"


def event_lines(events: Iterable[Event], indent: int = 0) -> list[str]:
    lines = []
    for event in events:
        lines += paragraph(event_headline(event), indent, f"[{event.namur or '?'}]".ljust(_CLASS_WIDTH))
        details = indent + _CLASS_WIDTH
        if event.raw:
            lines += paragraph(format_hex(event.raw), details, "Raw: ")
        for note in event.notes:
            lines += paragraph(note, details)
        if event.remedy:
            lines += paragraph(event.remedy, details, "Remedy: ")
    return lines


def event_headline(event: Event) -> str:
    references = _event_references(event)
    return f"{event.text} ({references})" if references else event.text


def _event_references(event: Event) -> str:
    """Where to look the event up, as far as its text does not say."""
    code = event.code if event.code and event.code not in event.text else None
    bit = None if event.bit is None or f"Bit {event.bit} " in event.text else f"bit {event.bit}"
    priority = None if event.priority is None else f"priority {event.priority}"
    return ", ".join(filter(None, (code, bit, priority)))


def register_lines(events: Sequence[Event], notes: Sequence[str]) -> list[str]:
    health = worst_health(event.namur for event in events)
    lines = [f"{health.symbol} {health.label}", "", *(event_lines(events) or ["No bit is set."])]
    return lines + [line for note in notes for line in ("", *paragraph(note, label="Note: "))]


def fieldbus_status_lines(status: "FieldbusStatus", model: str) -> list[str]:
    if not status.causes:
        return [*status_lines(status), "", f"None of the {model}'s errors and warnings gives this status."]
    heading = "Each of these gives this status. The `error` and `warning` registers say which is set."
    return [*status_lines(status), "", heading, "", *event_lines(status.causes)]


def time_zone(time: datetime) -> str | None:
    """Such as `UTC+01:00`."""
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}" if offset else None


def time_text(time: datetime | None) -> str:
    if time is None:
        return "time unknown"
    return " ".join(filter(None, (f"{time:%Y-%m-%d %H:%M:%S}", time_zone(time))))


def rate_text(baud: int) -> str:
    """Such as `93.75 kbit/s`."""
    rate = format_rate(baud)
    return f"{rate[:-1]} {rate[-1]}bit/s"


def is_empty(slot: Slot) -> bool:
    return not any(slot.config) and not (slot.input_bytes or slot.output_bytes)


def empty_slots_note(slots: Iterable[Slot]) -> str | None:
    empty = [slot.number for slot in slots if is_empty(slot)]
    return f"Empty slot{'s' * (len(empty) > 1)}: {listed(empty)}." if empty else None


def raw_bytes(station: Station) -> dict[str, bytes]:
    named = {
        "Diagnosis": station.diagnosis.raw if station.diagnosis else None,
        "Chk_Cfg": station.chk_cfg,
        "Set_Prm": station.set_prm,
        "Inputs": station.inputs,
        "Outputs": station.outputs,
    }
    return {name: data for name, data in named.items() if data}


def ident_text(ident: int | None) -> str | None:
    return None if ident is None else format_ident(ident)
