"""A decoded bit register as text."""

from collections.abc import Sequence

from profitool.model.diagnosis import Event
from profitool.model.health import worst_health
from profitool.report.diagnosis_text import event_lines
from profitool.report.text_layout import paragraph


def register_lines(events: Sequence[Event], notes: Sequence[str]) -> list[str]:
    health = worst_health(event.namur for event in events)
    lines = [f"{health.symbol} {health.label}", "", *(event_lines(events) or ["No bit is set."])]
    return lines + [line for note in notes for line in ("", *paragraph(note, label="Note: "))]
