"""A plant and its parts as text: stations, diagnoses, values and status bytes. The other formats borrow its words."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed, one_line
from profitool.fdl.rates import format_rate
from profitool.model.diagnosis import Diagnosis, Event
from profitool.model.findings import has_errors
from profitool.model.health import worst_health
from profitool.model.plant import Origin, Plant, Station
from profitool.model.signals import SignalType
from profitool.model.values import Forcing, Limit, Slot, Status, Value
from profitool.model.verdict import Verdict, objections
from profitool.report.text_layout import fact_lines, finding_lines, labelled, paragraph, spaced, table

if TYPE_CHECKING:
    from profitool.devices.offline import FieldbusStatus


SIMULATED = "SIMULATED DATA"
_LABEL_WIDTH = 13
_COUNT_COLUMNS = {key: key.title() for key in ("exchanges", "replies", "retries", "losses", "damaged")}
COUNTER_COLUMNS = _COUNT_COLUMNS | {"reply_ms": "Reply ms", "slowest_reply_ms": "Slowest ms"}
_CLASS_WIDTH = 4
_TWO_MINUTES, _TWO_HOURS = 120, 7200
_PLC_WIDTHS = {1: "B", 2: "W", 4: "D"}
_LIMITS = {Limit.LOW: "low limited", Limit.HIGH: "high limited", Limit.CONSTANT: "constant"}
COUNTED = {  # one station, and several
    Verdict.FAULT: ("has a fault", "have a fault"),
    Verdict.ATTENTION: ("needs attention", "need attention"),
    Verdict.UNKNOWN: ("is unknown", "are unknown"),
    Verdict.OK: ("is OK", "are OK"),
}
_FORCINGS = {Forcing.SIMULATION: "FORCED", Forcing.MANUAL: "MANUAL", Forcing.HOLD: "HELD"}
_READ_FROM_BLOCKS = "These values were read from the meter's blocks. They are not what a master receives."
_GUESSED = "The modules are not known. These bytes only look like PA values, so this is a guess."
_IDENTIFIER_BYTES = re.compile(r"[0-9A-F]{2}( [0-9A-F]{2})*")  # the name of a module that no GSD file names
ASSUMED_NOTE = "* The name and the unit are assumed: the meter's channels and units can be changed."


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


def number_text(number: float | None) -> str:
    if number is None:
        return ""
    return "not a number" if math.isnan(number) else repr(number)


def unit_text(value: Value) -> str:
    """A unit that was read from a device comes with its code, because manuals disagree on the codes."""
    code = None if value.unit_code is None else f"(code {value.unit_code})"
    return " ".join(filter(None, (value.unit, code)))


def status_text(status: Status) -> str:
    """Such as `good, advisory alarm, low limited`."""
    substatus = None if status.substatus == "ok" else status.substatus
    return ", ".join(filter(None, (status.quality, substatus, _LIMITS.get(status.limit))))


def status_lines(status: "Status | FieldbusStatus") -> list[str]:
    namur = f"{status.namur} ({status.namur.health.label})" if status.namur else "none"
    rows = [
        ("Status", f"0x{status.raw:02X} = {status.raw >> 6:02b} {status.raw >> 2 & 0x0F:04b} {status.raw & 0x03:02b}"),
        ("Quality", status.quality),
        ("Substatus", status.substatus),
        ("Limit", _LIMITS.get(status.limit, "none")),
        ("NE 107", namur),
        ("Read as", status.mode),
    ]
    lines = table((), rows) + [line for note in status.notes for line in paragraph(note, label="Note       ")]
    remedy = status.remedy if isinstance(status, Status) else None
    return lines + (paragraph(remedy, label="Remedy     ") if remedy else [])


def value_lines(values: Sequence[Value], indent: int = 0, slots: Sequence[Slot] = ()) -> list[str]:
    if not values:
        return []
    rows = (
        (
            value.slot,
            value.name + "*" * value.assumed,
            number_text(value.value),
            unit_text(value),
            _value_status(value),
            value_place(value),
            value_plc_text(value, slots),
            format_hex(value.raw),
            bits_text(value),
        )
        for value in shown_values(values)
    )
    columns = zip(("Slot", "Name", "Value", "Unit", "Status", "Bytes", "PLC", "Raw", "Bits"), *rows, strict=True)
    header, *cells = zip(*(each for each in columns if any(cell not in (None, "") for cell in each[1:])), strict=True)
    lines = table(header, cells, indent)
    for label, note in _value_notes(values):
        lines += paragraph(note, indent, f"{label}: ")
    footnotes = filter(None, (source_note(values), assumed_note(values)))
    return lines + [line for footnote in footnotes for line in paragraph(footnote, indent)]


def shown_values(values: Iterable[Value]) -> list[Value]:
    """One for each row of a table: a plain module's data word by word, and an output with a name that says so."""
    return [row for value in values for row in (_word_by_word(value) if value.words else [marked_output(value)])]


def marked_output(value: Value) -> Value:
    return replace(value, name=f"{value.name} (output)") if value.is_output else value


def value_name(value: Value) -> str:
    """Beside the data, an identifier such as `71` would read as a part of it."""
    return f"Bytes {value_place(value)}" if value.words and _IDENTIFIER_BYTES.fullmatch(value.name) else value.name


def _word_by_word(value: Value) -> Iterable[Value]:
    size = len(value.raw) // len(value.words)
    kind = f"{'output' if value.is_output else 'input'} {'word' if size > 1 else 'byte'}"
    label = kind.capitalize() if _IDENTIFIER_BYTES.fullmatch(value.name) else f"{value.name}, {kind}"
    for position, word in enumerate(value.words):
        start, offset = position * size, (value.offset or 0) + position * size
        raw = value.raw[start : start + size]
        yield replace(value, name=f"{label} {offset}", value=word, unit=None, raw=raw, offset=offset, words=(word,))


def bits_text(value: Value) -> str | None:
    """Such as `0000 0100 0111 1110`, for a word that may be a set of flags. Bit 0 is at the right."""
    if value.words or (value.data_type in (SignalType.U8, SignalType.U16) and value.unit is None):
        return " ".join(f"{byte >> 4:04b} {byte & 0x0F:04b}" for byte in value.raw)
    return None


def unnamed_text(value: Value) -> str:
    """Bytes that are no one number, in one line: words in decimal, and single bytes as their bits."""
    if not value.words:
        return format_hex(value.raw)
    form = "08b" if len(value.words) == len(value.raw) else "d"
    return f"[{' '.join(format(word, form) for word in value.words)}]"


def value_place(value: Value) -> str | None:
    """Such as `5..9`, or `4.3` for a bit."""
    if value.offset is None:
        return None
    return byte_span(value.offset, len(value.raw)) if value.bit is None else f"{value.offset}.{value.bit}"


def _value_notes(values: Sequence[Value]) -> list[tuple[str, str]]:
    """What does not fit a table's row, each with its label: coded values in words, and what to do about a status."""
    notes = [(value.name, "; ".join(value.meanings)) for value in values if value.meanings]
    for raw, status in {value.status.raw: value.status for value in values if value.status}.items():
        notes += [(f"Status {raw:02X}", note) for note in (*status.notes, status.remedy) if note]
    return notes


def assumed_note(values: Sequence[Value]) -> str | None:
    assumed = [value for value in values if value.assumed]
    if assumed and all(value.unit_code is not None for value in assumed):
        return "* The unit was read from the meter. The name is assumed: its manual does not list the channel codes."
    return ASSUMED_NOTE if assumed else None


def source_note(values: Sequence[Value]) -> str | None:
    if any(value.guessed for value in values):
        return _GUESSED
    return _READ_FROM_BLOCKS if any(value.status and value.offset is None for value in values) else None


def value_mark(value: Value) -> str | None:
    """What a reader must know before the status, such as `STALE 12 s` or `FORCED`."""
    stale = " ".join(filter(None, ("STALE", age_text(value)))) if value.stale else None
    return ", ".join(filter(None, (stale, value.forced and _FORCINGS[value.forced]))) or None


def age_text(value: Value) -> str | None:
    """None below a second, and where the source has no times."""
    seconds = int(value.age_s or 0) if math.isfinite(value.age_s or 0) else 0
    if seconds < _TWO_MINUTES:
        return f"{seconds} s" if seconds else None
    return f"{seconds // 60} min" if seconds < _TWO_HOURS else f"{seconds // 3600} h"


def _value_status(value: Value) -> str:
    return ", ".join(filter(None, (value_mark(value), status_text(value.status) if value.status else None)))


def plc_text(area: str, address: int | None, size: int, has_status: bool = False, bit: int | None = None) -> str | None:
    """As STEP 7 writes it, such as `IW 272` for the area `I`. A status byte follows its value: `ID 272, IB 276`."""
    if address is None or not size:
        return None
    if bit is not None:
        return f"{area} {address}.{bit}"
    if has_status and size > 1:
        return f"{plc_text(area, address, size - 1)}, {area}B {address + size - 1}"
    return f"{area}{_PLC_WIDTHS[size]} {address}" if size in _PLC_WIDTHS else f"{area}B {byte_span(address, size)}"


def plc_address(slots: Sequence[Slot], offset: int, is_output: bool = False) -> int | None:
    """Of the station's byte at `offset`."""
    for slot in slots:
        start, size = (slot.output_offset, slot.output_bytes) if is_output else (slot.input_offset, slot.input_bytes)
        if start <= offset < start + size:
            address = slot.output_address if is_output else slot.input_address
            return None if address is None else address + offset - start
    return None


def value_offset(value: Value, slots: Sequence[Slot]) -> int | None:
    """A value that was read acyclically would lie where its slot does."""
    alone = (each.input_offset for each in slots if each.number == value.slot and each.input_bytes == len(value.raw))
    return next(alone, None) if value.offset is None else value.offset


def value_plc_text(value: Value, slots: Sequence[Slot]) -> str | None:
    offset = value_offset(value, slots)
    address = None if offset is None else plc_address(slots, offset, value.is_output)
    return plc_text("Q" if value.is_output else "I", address, len(value.raw), bool(value.status), value.bit)


def byte_span(offset: int, size: int) -> str | None:
    """Such as `5..9`."""
    return None if not size else str(offset) if size == 1 else f"{offset}..{offset + size - 1}"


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
