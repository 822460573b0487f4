"""What `run` and `monitor` print as things happen: text, or one JSON object a line."""

from collections.abc import Sequence
from typing import Literal

from profitool.base.floats import measured_text
from profitool.model.changes import Change, DiagnosisChange, Notice, StateChange, ValuesChange
from profitool.model.plant import StationState
from profitool.model.values import Quality, Value
from profitool.report.declaration import Address, Document, Json, key
from profitool.report.plant_json import DiagnosisJson, FindingJson, LineJson, ValueJson
from profitool.report.plant_text import event_lines
from profitool.report.text_layout import finding_lines, paragraph
from profitool.report.value_text import marked_output, status_text, unnamed_text, value_mark, value_name

_INDENT = len("12:34:56.789  126  ")


def _change_summary(change: Change) -> str:
    match change:
        case StateChange():
            return change.state.label
        case ValuesChange():
            return _values_text([*change.values, *map(marked_output, change.output_values)])
        case DiagnosisChange():
            return f"diagnosis: {change.diagnosis.health.symbol} {change.diagnosis.health.label}"
        case Notice():
            return " ".join(filter(None, (change.finding.message, change.finding.hint)))


def change_lines(change: Change) -> list[str]:
    address = "" if change.address is None else change.address
    lines = paragraph(_change_summary(change), label=f"{change.time.time().isoformat('milliseconds')}  {address:>3}  ")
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
    return ", ".join(filter(None, (value_mark(value), None if value.stale else doubt))) or None


def _value_text(value: Value, remark: str | None) -> str:
    number = unnamed_text(value) if value.value is None else measured_text(value.value)
    meanings = f"[{', '.join(value.meanings)}]" if value.meanings else None
    return " ".join(filter(None, (value_name(value), number, value.unit, meanings, remark and f"({remark})")))


class StateLineJson(LineJson):
    type: Literal["state"]
    state: StationState
    findings: list[FindingJson]
    simulated: bool


class ValuesLineJson(LineJson):
    type: Literal["values"]
    values: list[ValueJson]
    simulated: bool
    output_values: list[ValueJson] = key(about="The output signals.", optional=True)


class DiagnosisLineJson(LineJson):
    type: Literal["diagnosis"]
    diagnosis: DiagnosisJson
    simulated: bool


class NoticeLineJson(LineJson):
    type: Literal["notice"]
    finding: FindingJson
    simulated: bool


class SummaryLineJson(Document):
    """The last line. The keys of the plant, or of what `analyze` prints, follow these."""

    type: Literal["summary"]
    address: Address | None


CHANGE_LINES: dict[type[Change], type[LineJson]] = {
    StateChange: StateLineJson,
    ValuesChange: ValuesLineJson,
    DiagnosisChange: DiagnosisLineJson,
    Notice: NoticeLineJson,
}


def change_json(change: Change, simulated: bool) -> Json:
    return CHANGE_LINES[type(change)].of(change, simulated=simulated)


def summary_json(document: Json) -> Json:
    return SummaryLineJson.of(address=None) | document
