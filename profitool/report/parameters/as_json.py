"""Parameters, writes, backups, comparisons and restores as JSON. Keys are only ever added."""

from dataclasses import asdict
from pathlib import Path

from profitool.base.hexbytes import format_hex
from profitool.parameters.access import Reading, WriteResult
from profitool.parameters.backup import Backup
from profitool.parameters.codec import value_text
from profitool.parameters.definition import Field, Parameter
from profitool.parameters.diff import Comparison
from profitool.parameters.restore import RestorePlan, RestoreReport, Step
from profitool.report.json_documents import Json, hex_json, number_json


def parameter_json(parameter: Parameter) -> Json:
    return {
        **_place_json(parameter),
        "description": parameter.description,
        "type": parameter.type,
        "size": parameter.size,
        "access": parameter.access,
        "role": parameter.role,
        "unit": parameter.unit,
        "unit_from": parameter.unit_from,
        "default": parameter.default,
        "fields": [_field_json(field) for field in parameter.fields],
    }


def _place_json(parameter: Parameter) -> Json:
    """With `slot` and `index`, with `register`, or with `index` alone."""
    location = {"register" if key == "address" else key: value for key, value in asdict(parameter.location).items()}
    name = parameter.qualified_name if parameter.name else None
    return {"name": name, "block": parameter.block or None, **location, "also": parameter.also}


def _field_json(field: Field) -> Json:
    return {
        "name": field.name or None,
        "type": field.kind,
        "size": field.size,
        "range": [number_json(limit) for limit in field.range] if field.range else None,
        "choices": [{"value": code, "text": text} for code, text in field.choices.items()],
    }


def reading_json(reading: Reading) -> Json:
    return {
        **_place_json(reading.parameter),
        "raw": hex_json(reading.raw),
        "value": _value_json(reading.value),
        "text": None if reading.raw is None else value_text(reading.parameter, reading.raw),
        "unit": reading.unit,
        "unit_code": reading.unit_code,
        "refusal": reading.refusal,
    }


def _value_json(value: object) -> object:
    if isinstance(value, dict):
        return {name: _value_json(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_value_json(each) for each in value]
    if isinstance(value, float):
        return number_json(value)
    return format_hex(value) if isinstance(value, bytes) else value


def write_json(result: WriteResult) -> Json:
    write = result.write
    return {
        "ok": result.ok,
        "name": write.parameter.qualified_name,
        "old": reading_json(write.old) if write.old else None,
        "written": reading_json(write.new),
        "read_back": reading_json(result.read_back) if result.read_back else None,
    }


def backup_json(backup: Backup, path: Path) -> Json:
    return {
        "path": str(path),
        "identity": asdict(backup.identity),
        "time": backup.time.isoformat(),
        "parameters": len(backup.entries),
        "unread": [{"name": name, "reason": reason} for name, reason in backup.unread.items()],
    }


def comparison_json(comparison: Comparison) -> Json:
    return {
        "ok": comparison.same,
        "first": asdict(comparison.first),
        "second": asdict(comparison.second),
        "compared": comparison.compared,
        "differences": [
            {
                "name": each.name,
                "role": each.role,
                "first": each.first,
                "second": each.second,
                "expected": each.expected,
            }
            for each in comparison.differences
        ],
    }


def restore_plan_json(plan: RestorePlan) -> Json:
    return {
        "backup": asdict(plan.backup.identity),
        "device": asdict(plan.before.identity),
        "changes": [_step_json(step) for step in plan.changes],
        "left_out": [asdict(result) for result in plan.left_out],
    }


def _step_json(step: Step) -> Json:
    old, new = (value_text(step.parameter, raw) for raw in (step.found, step.wanted))
    return {"name": step.parameter.qualified_name, "old": old, "new": new, "hazard": step.hazard}


def restore_report_json(report: RestoreReport) -> Json:
    return {
        "ok": report.ok,
        "interrupted": report.stopped_by is not None,
        "saved_to": str(report.saved_to) if report.saved_to else None,
        "results": [asdict(result) for result in report.results],
    }
