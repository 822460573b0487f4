"""A diagnosis as text."""

from collections.abc import Iterable

from profitool.base.hexbytes import format_hex, format_ident
from profitool.model.diagnosis import Diagnosis, Event
from profitool.report.text_layout import labelled, paragraph

_LABEL_WIDTH = 13
_CLASS_WIDTH = 4


def diagnosis_lines(diagnosis: Diagnosis, model: str | None = None, indent: int = 0) -> list[str]:
    """The whole of it: the standard bytes, then the events."""
    ident = None if diagnosis.ident is None else format_ident(diagnosis.ident)
    facts = {
        "Health": f"{diagnosis.health.symbol} {diagnosis.health.label}",
        "Device": f"{model or diagnosis.device or 'unknown'}, ident {ident}" if ident else model,
        "Master": master_text(diagnosis),
        "Flags": ", ".join(diagnosis.flags) or "none",
        "Status mode": status_mode_text(diagnosis),
    }
    lines = labelled([*facts.items(), *(("Note", note) for note in diagnosis.notes)], _LABEL_WIDTH, indent)
    return [*lines, "", *(event_lines(diagnosis.events, indent) or paragraph("It reports no events.", indent))]


def master_text(diagnosis: Diagnosis) -> str:
    return "No master has parameterised it." if diagnosis.master is None else str(diagnosis.master)


def status_mode_text(diagnosis: Diagnosis) -> str | None:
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
    references = event_references(event)
    return f"{event.text} ({references})" if references else event.text


def event_references(event: Event) -> str:
    """Where to look the event up, as far as its text does not say."""
    code = event.code if event.code and event.code not in event.text else None
    bit = None if event.bit is None or f"Bit {event.bit} " in event.text else f"bit {event.bit}"
    priority = None if event.priority is None else f"priority {event.priority}"
    return ", ".join(filter(None, (code, bit, priority)))
