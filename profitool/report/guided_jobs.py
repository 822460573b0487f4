"""A device's identity, a guided job's result, an alarm history and a scan register, as text and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from profitool.jobs.guided import JobResult, PastAlarm
from profitool.modbus.scan_registers import ScanEntry
from profitool.model.findings import Finding
from profitool.model.plant import Fact
from profitool.parameters.access import Identity
from profitool.report.backups import identity_text
from profitool.report.parameter_values import reading_json
from profitool.report.plant_json import Json, finding_json
from profitool.report.text_layout import fact_lines, finding_lines, paragraph, table


def identity_lines(identity: Identity, facts: Sequence[Fact], findings: Sequence[Finding]) -> list[str]:
    return [identity_text(identity), *fact_lines(facts, 2), *finding_lines(findings)]


def identity_json(identity: Identity, facts: Sequence[Fact], findings: Sequence[Finding]) -> Json:
    return {
        **asdict(identity),
        "identity": [asdict(fact) for fact in facts],
        "findings": [finding_json(finding) for finding in findings],
    }


def job_lines(result: JobResult) -> list[str]:
    rows = [[result.verdict.parameter.description, "", result.verdict.text]]
    rows += [
        [new.parameter.description, old.text, new.text] for old, new in zip(result.before, result.results, strict=True)
    ]
    rows.insert(0, ["", "Before", "Now"])
    header, *body = rows if result.job.start else [[name, now] for name, _, now in rows]
    return [result.summary, *table(header, body, 2), *paragraph(result.job.note or "")]


def job_json(result: JobResult) -> Json:
    return {
        "ok": result.ok,
        "job": result.job.name,
        "summary": result.summary,
        "verdict": reading_json(result.verdict),
        "before": [reading_json(reading) for reading in result.before],
        "results": [reading_json(reading) for reading in result.results],
    }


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


def history_json(history: Sequence[PastAlarm]) -> Json:
    return {"alarms": [_past_alarm_json(past) for past in history]}


def _past_alarm_json(past: PastAlarm) -> Json:
    names = {key: getattr(past.alarm, key, None) for key in ("code", "text", "namur")}
    figures = {"count": past.count, "active_s": past.active_s, "last_s": past.last_s}
    return {"id": past.id, **names, "active": past.active, **figures}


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


def scan_register_json(number: int, entries: Sequence[ScanEntry]) -> Json:
    rows = [
        {"register": each.register, "source": each.source, "parameter": each.reading and reading_json(each.reading)}
        for each in entries
    ]
    return {"scan_register": number, "entries": rows}
