"""Cyclic values and status bytes as text."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex
from profitool.model.values import ASSUMED_UNIT_CODES, Limit, Status, Value
from profitool.report.text_layout import paragraph, table

if TYPE_CHECKING:
    from profitool.devices.fsm4000.status import FieldbusStatus

_LIMITS = {Limit.LOW: "low limited", Limit.HIGH: "high limited", Limit.CONSTANT: "constant"}
ASSUMED_NOTE = "* The name and the unit are assumed: the meter's channels and units can be changed."


def number_text(number: float | None) -> str:
    if number is None:
        return ""
    return "not a number" if math.isnan(number) else repr(number)


def unit_text(value: Value) -> str:
    """A unit that was read from a device comes with its code, because manuals disagree on the codes."""
    doubt = ", name assumed" if value.unit_code in ASSUMED_UNIT_CODES else ""
    code = None if value.unit_code is None else f"(code {value.unit_code}{doubt})"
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
    return table((), rows) + [line for note in status.notes for line in paragraph(note, label="Note       ")]


def value_lines(values: Sequence[Value], indent: int = 0) -> list[str]:
    if not values:
        return []
    rows = (
        (
            value.slot,
            value.name + "*" * value.assumed,
            number_text(value.value),
            unit_text(value),
            _value_status(value),
            None if value.offset is None else byte_span(value.offset, len(value.raw)),
            format_hex(value.raw),
        )
        for value in values
    )
    columns = zip(("Slot", "Name", "Value", "Unit", "Status", "Bytes", "Raw"), *rows, strict=True)
    header, *cells = zip(*(each for each in columns if any(cell not in (None, "") for cell in each[1:])), strict=True)
    lines = table(header, cells, indent)
    statuses = {value.status.raw: value.status for value in values if value.status}
    for raw, status in statuses.items():
        for note in status.notes:
            lines += paragraph(note, indent, f"Status {raw:02X}: ")
    return lines + (paragraph(footnote, indent) if (footnote := assumed_note(values)) else [])


def assumed_note(values: Sequence[Value]) -> str | None:
    assumed = [value for value in values if value.assumed]
    if assumed and all(value.unit_code is not None for value in assumed):
        return "* The unit was read from the meter. The name is assumed: its manual does not list the channel codes."
    return ASSUMED_NOTE if assumed else None


def _value_status(value: Value) -> str:
    words = ("STALE" if value.stale else None, status_text(value.status) if value.status else None)
    return ", ".join(filter(None, words))


def byte_span(offset: int, size: int) -> str | None:
    """Such as `5..9`."""
    return None if not size else str(offset) if size == 1 else f"{offset}..{offset + size - 1}"
