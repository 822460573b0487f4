"""A device's identity, a guided job's result, an alarm history and a scan register, as text and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.parameters.access import Identity
from profitool.report.backups import IdentityJson
from profitool.report.declaration import Count, Document, Json, itself, key
from profitool.report.parameter_values import ReadingJson
from profitool.report.plant_json import FactJson, FindingJson
from profitool.report.text_layout import fact_lines, finding_lines, paragraph, table

if TYPE_CHECKING:
    from profitool.jobs.guided import JobResult, PastAlarm
    from profitool.modbus.scan_registers import ScanEntry


def identity_lines(identity: Identity, facts: Sequence[Fact], findings: Sequence[Finding]) -> list[str]:
    return [identity.text, *fact_lines(facts, 2), *finding_lines(findings)]


def job_lines(result: JobResult) -> list[str]:
    rows = [[result.verdict.parameter.description, "", result.verdict.text]]
    rows += [
        [new.parameter.description, old.text, new.text] for old, new in zip(result.before, result.results, strict=True)
    ]
    rows.insert(0, ["", "Before", "Now"])
    header, *body = rows if result.job.start else [[name, now] for name, _, now in rows]
    return [result.summary, *table(header, body, 2), *paragraph(result.job.note or "")]


def history_lines(history: Sequence[PastAlarm]) -> list[str]:
    if not history:
        return ["The meter has had no alarm since its history was last cleared."]
    header = ["ID", "Class", "Alarm", "Code", "Now", "Times", "Active for", "Last (meter's clock)"]
    columns = len(header) if any(past.count is not None for past in history) else header.index("Times")
    return table(header[:columns], (_history_row(past)[:columns] for past in history))


def _history_row(past: PastAlarm) -> list[object]:
    alarm = past.alarm
    names = [alarm.namur, alarm.text, alarm.code] if alarm else [None, "A reserved bit", None]
    return [past.id, *names, "active" if past.active else "gone", past.count, _span(past.active_s), _span(past.last_s)]


def _span(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours // 24} d {hours % 24:02}:{minute:02}:{second:02}"


def scan_register_lines(number: int, entries: Sequence[ScanEntry]) -> list[str]:
    if not entries:
        return [f"Scan register {number} is empty."]
    rows = (
        (each.register, each.source, each.reading.parameter.qualified_name, each.reading.text)
        if each.reading
        else (None, each.source, None, "not decoded: it does not fit, or its place is not known")
        for each in entries
    )
    return table(("Register", "Copy of", "Parameter", "Value"), rows)


class IdentifiedJson(IdentityJson):
    identity: list[FactJson] = key("facts")
    findings: list[FindingJson]


class JobJson(Document):
    ok: bool
    job: str = key("job.name")
    summary: str
    verdict: ReadingJson
    before: list[ReadingJson]
    results: list[ReadingJson]


class PastAlarmJson(Document):
    id: Count
    code: str | None = key("alarm.code")
    text: str | None = key("alarm.text")
    namur: Namur | None = key("alarm.namur")
    active: bool
    count: Count | None
    active_s: float | None
    last_s: float | None


class HistoryJson(Document):
    alarms: list[PastAlarmJson] = key(itself)


class ScanEntryJson(Document):
    register: Count | None
    source: Count
    parameter: ReadingJson | None = key("reading")


class ScanRegisterJson(Document):
    scan_register: Count
    entries: list[ScanEntryJson]


def identity_json(identity: Identity, facts: Sequence[Fact], findings: Sequence[Finding]) -> Json:
    return IdentifiedJson.of(identity, facts=facts, findings=findings)


def scan_register_json(number: int, entries: Sequence[ScanEntry]) -> Json:
    return ScanRegisterJson.of(scan_register=number, entries=entries)
