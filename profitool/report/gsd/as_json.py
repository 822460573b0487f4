"""GSD files, their differences and the library as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from profitool.base.hexbytes import format_hex, format_ident
from profitool.gsd.adding import Addition, Refusal
from profitool.gsd.diff import Change
from profitool.gsd.library import Listing
from profitool.gsd.model import DiagTexts, Gsd, Module, PrmLayout, Reference, SlotDefinition
from profitool.gsd.user_prm import default_bytes, named_parameters
from profitool.model.findings import Finding, has_errors
from profitool.report.json_documents import Json, finding_json


def gsd_json(gsd: Gsd) -> Json:
    return {
        "path": str(gsd.path) if gsd.path else None,
        "ident": format_ident(gsd.ident),
        "vendor": gsd.vendor,
        "model": gsd.model,
        "revision": gsd.revision,
        "kind": "master" if gsd.is_master else "slave",
        "modular": gsd.is_modular,
        "rates": [{"baud": rate, "max_tsdr": max_tsdr} for rate, max_tsdr in gsd.rates.items()],
        "keywords": {**gsd.numbers, **gsd.strings},
        "unknown_keywords": [{"line": each.line, "text": each.text} for each in gsd.unknown],
        **_prm_json(gsd.prm),
        "slots": [_slot_json(slot) for slot in gsd.slots],
        "modules": [_module_json(module) for module in gsd.modules],
        "diagnosis_texts": _diag_json(gsd.diag),
        "findings": [finding_json(finding) for finding in gsd.findings],
    }


def _slot_json(slot: SlotDefinition) -> Json:
    return {"slot": slot.number, "name": slot.name, "default": slot.default, "allowed": slot.allowed.spans}


def _module_json(module: Module) -> Json:
    return {
        "name": module.name,
        "reference": module.reference,
        "config": format_hex(module.config),
        "input_bytes": module.input_bytes,
        "output_bytes": module.output_bytes,
        "preset": module.preset,
        "info": module.info,
        **_prm_json(module.prm),
        "profisafe": _prm_json(module.f_prm) if module.f_prm else None,
        "diagnosis_texts": _diag_json(module.diag),
    }


def _prm_json(layout: PrmLayout) -> Json:
    data = default_bytes(layout)
    return {
        "user_prm": format_hex(bytes(data)) if len(data) == layout.length else None,
        "parameters": [_parameter_json(name, each) for name, each in named_parameters(layout).items()],
    }


def _parameter_json(name: str, reference: Reference) -> Json:
    definition = reference.definition
    return {
        "name": name,
        "offset": reference.offset,
        "type": definition.data_type.name,
        "default": definition.default,
        "allowed": definition.allowed.spans,
        "choices": [{"value": value, "text": text} for value, text in definition.choices.items()],
        "changeable": definition.changeable,
    }


def _diag_json(texts: DiagTexts) -> list[Json]:
    return [entry._asdict() for entry in texts.entries()]


def check_json(files: Sequence[tuple[Path, Sequence[Finding]]]) -> Json:
    return {
        "ok": not any(has_errors(findings) for _, findings in files),
        "files": [{"path": str(path), "findings": list(map(finding_json, findings))} for path, findings in files],
    }


def diff_json(old: Gsd, new: Gsd, changes: Sequence[Change]) -> Json:
    return {
        "old": str(old.path),
        "new": str(new.path),
        "same": not changes,
        "breaking": any(change.breaking for change in changes),
        "changes": [change._asdict() for change in changes],
    }


def listing_json(listing: Listing) -> Json:
    files = [
        {
            **label._asdict(),
            "path": str(label.path),
            "ident": format_ident(label.ident),
            "shipped": ours,
            "in_use": used,
        }
        for label, ours, used in listing.entries
    ]
    return {"folder": str(listing.folder), "files": files, "problems": [str(each) for each in listing.problems]}


def additions_json(
    additions: Sequence[Addition], refusals: Sequence[Refusal], in_use: Mapping[int, Path | None]
) -> Json:
    files = [
        {
            "source": str(each.source),
            "path": str(each.stored),
            "outcome": each.outcome,
            "ident": format_ident(each.ident),
            "model": each.model,
            "in_use": in_use[each.ident] == each.stored,
        }
        for each in additions
    ]
    refused = [{"source": str(source), "message": error.message, "hint": error.hint} for source, error in refusals]
    return {"ok": not refusals, "files": files, "refused": refused}
