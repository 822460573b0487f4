"""What `run` and `monitor` print as things happen: text, or one JSON object a line."""

from collections.abc import Sequence

from profitool.base.hexbytes import format_hex
from profitool.model.changes import Change, DiagnosisChange, Notice, StateChange, ValuesChange
from profitool.model.values import Quality, Value
from profitool.report.plant_json import Json, diagnosis_json, finding_json, value_json
from profitool.report.plant_text import event_lines, status_text
from profitool.report.text_layout import finding_lines, paragraph

_INDENT = len("12:34:56.789  126  ")


def change_json(change: Change) -> Json:
    details: Json
    match change:
        case StateChange():
            kind, details = "state", {"state": change.state, "findings": list(map(finding_json, change.findings))}
        case ValuesChange():
            kind, details = "values", {"values": list(map(value_json, change.values))}
        case DiagnosisChange():
            kind, details = "diagnosis", {"diagnosis": diagnosis_json(change.diagnosis)}
        case Notice():
            kind, details = "notice", {"finding": finding_json(change.finding)}
    return {"time": change.time.isoformat(timespec="milliseconds"), "type": kind, "address": change.address, **details}


def change_summary(change: Change) -> str:
    match change:
        case StateChange():
            return change.state.label
        case ValuesChange():
            return _values_text(change.values)
        case DiagnosisChange():
            return f"diagnosis: {change.diagnosis.health.symbol} {change.diagnosis.health.label}"
        case Notice():
            return " ".join(filter(None, (change.finding.message, change.finding.hint)))


def change_lines(change: Change) -> list[str]:
    address = "" if change.address is None else change.address
    lines = paragraph(change_summary(change), label=f"{change.time.time().isoformat('milliseconds')}  {address:>3}  ")
    if isinstance(change, StateChange):
        return lines + finding_lines(change.findings, _INDENT, show_station=False)
    if isinstance(change, DiagnosisChange):
        return lines + event_lines(change.diagnosis.events, _INDENT)
    return lines


def _values_text(values: Sequence[Value]) -> str:
    """A remark that holds for all of several values is made once."""
    remarks = set(map(_remark, values))
    if len(values) > 1 and len(remarks) == 1 and (shared := remarks.pop()):
        return f"{'; '.join(_value_text(value, None) for value in values)} (all {shared})"
    return "; ".join(_value_text(value, _remark(value)) for value in values)


def _remark(value: Value) -> str | None:
    doubt = status_text(value.status) if value.status and value.status.quality is not Quality.GOOD else None
    return "STALE" if value.stale else doubt


def _value_text(value: Value, remark: str | None) -> str:
    number = format_hex(value.raw) if value.value is None else _brief(value.value)
    return " ".join(filter(None, (value.name, number, value.unit, remark and f"({remark})")))


def _brief(number: float) -> str:
    """Six digits, but all those of a large total, which would otherwise seem to stand still."""
    return f"{number:.1f}" if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"
