"""A decoded bit register as text."""

from collections.abc import Sequence

from profitool.model.diagnosis import Event
from profitool.model.health import Health, worst_health
from profitool.report.diagnosis_text import event_lines
from profitool.report.text_layout import paragraph


def register_lines(events: Sequence[Event], notes: Sequence[str]) -> list[str]:
    health = worst_health(event.namur for event in events)
    unclear = health is Health.OK and any(event.namur is None for event in events)
    verdict = "? Unknown" if unclear else f"{health.symbol} {health.label}"
    lines = [verdict, "", *(event_lines(events) or ["No bit is set."])]
    return lines + [line for note in notes for line in ("", *paragraph(note, label="Note: "))]
