"""A value as text: its number, unit, status and age, and where it lies. The other formats borrow these words."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex
from profitool.model.plant import Station
from profitool.model.signals import SignalType
from profitool.model.values import Forcing, Limit, Slot, Status, Value
from profitool.report.text_layout import paragraph, table

if TYPE_CHECKING:
    from profitool.devices.offline import FieldbusStatus

_TWO_MINUTES, _TWO_HOURS = 120, 7200
_PLC_WIDTHS = {1: "B", 2: "W", 4: "D"}
_LIMITS = {Limit.LOW: "low limited", Limit.HIGH: "high limited", Limit.CONSTANT: "constant"}
_FORCINGS = {Forcing.SIMULATION: "FORCED", Forcing.MANUAL: "MANUAL", Forcing.HOLD: "HELD"}
_READ_FROM_BLOCKS = "These values were read from the meter's blocks. They are not what a master receives."
_GUESSED = "The modules are not known. These bytes only look like PA values, so this is a guess."
_IDENTIFIER_BYTES = re.compile(r"[0-9A-F]{2}( [0-9A-F]{2})*")  # the name of a module that no GSD file names
ASSUMED_NOTE = "* The name and the unit are assumed: the meter's channels and units can be changed."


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


def station_values(station: Station) -> list[Value]:
    """Its inputs and then its outputs, as `shown_values` gives them."""
    return shown_values((*station.values, *station.output_values))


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
