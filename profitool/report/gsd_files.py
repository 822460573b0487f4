"""GSD files, their checks and differences, and the GSD folder, as text and as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, one_line
from profitool.fdl.rates import format_rate
from profitool.gsd.adding import Addition, Outcome, Refusal
from profitool.gsd.diff import Change
from profitool.gsd.library import Listing
from profitool.gsd.model import DiagTexts, Gsd, Module, PrmLayout, Reference, SlotDefinition
from profitool.gsd.user_prm import default_bytes, named_parameters, place
from profitool.model.findings import Finding, Severity, has_errors
from profitool.report.plant_json import Json, finding_json
from profitool.report.text_layout import finding_lines, labelled, paragraph, table

_LABEL_WIDTH = 12
_SERVICES = {
    "Auto_Baud_supp": "baud search",
    "Set_Slave_Add_supp": "Set_Slave_Add",
    "Freeze_Mode_supp": "Freeze",
    "Sync_Mode_supp": "Sync",
    "Fail_Safe": "fail-safe",
    "C1_Read_Write_supp": "acyclic class 1",
    "C2_Read_Write_supp": "acyclic class 2",
    "Ident_Maintenance_supp": "I&M",
}
_OUTCOMES = {Outcome.ADDED: "added", Outcome.RENAMED: "added, renamed", Outcome.PRESENT: "already there"}


def gsd_lines(gsd: Gsd) -> list[str]:
    lines = _summary_lines(gsd)
    if gsd.slots:
        rows = [(slot.number, slot.name, slot.default, slot.allowed) for slot in gsd.slots]
        lines += ["", "Slots", *table(("Slot", "Name", "Default", "Takes modules"), rows, indent=2)]
    if gsd.modules:
        header = "No.", "Name", "In", "Out", "Notes", "Chk_Cfg"
        lines += ["", "Modules", *table(header, map(_module_row, gsd.modules), indent=2)]
    lines += _prm_lines("Station parameters", gsd.prm)
    further = []
    if any(module.prm.references or module.f_prm for module in gsd.modules):
        further.append("--module NAME shows a module's parameters.")
    if texts := sum(1 for each in (gsd.diag, *(module.diag for module in gsd.modules)) for _ in each.entries()):
        further.append(f"--diagnosis shows the file's {count_of(texts, 'diagnosis text')}.")
    return [*lines, "", *further] if further else lines


def _summary_lines(gsd: Gsd) -> list[str]:
    releases = {"GSD": "revision", "hardware": "hardware_release", "software": "software_release"}
    limits = {
        "modules": gsd.max_modules,
        "input bytes": gsd.max_input_bytes,
        "output bytes": gsd.max_output_bytes,
        "bytes in all": gsd.max_data_bytes,
        "parameter bytes": gsd.max_user_prm_bytes,
    }
    facts = {
        "Ident": format_ident(gsd.ident),
        "Vendor": gsd.vendor,
        "Model": gsd.model,
        "Order no.": gsd.strings.get("ordernumber"),
        "Revision": ", ".join(f"{name} {gsd.strings[key]}" for name, key in releases.items() if gsd.strings.get(key)),
        "Kind": _kind(gsd),
        "Rates": ", ".join(map(format_rate, gsd.rates)),
        "At most": ", ".join(f"{limit} {what}" for what, limit in limits.items() if limit is not None),
        "Supports": ", ".join(name for keyword, name in _SERVICES.items() if gsd.supports(keyword)),
        "About": gsd.strings.get("info_text"),
        "File": str(gsd.path or ""),
    }
    return labelled(facts.items(), _LABEL_WIDTH)


def _kind(gsd: Gsd) -> str:
    if gsd.is_master:
        return "master; it takes no modules or parameters"
    form = "modular" if gsd.is_modular else "compact"
    return f"{form} {'DP-V1' if gsd.is_dpv1 else 'DP-V0'} slave{', PA profile' if gsd.is_pa else ''}"


def _module_row(module: Module) -> tuple[object, ...]:
    notes = {
        "preset": module.preset,
        "PROFIsafe": module.is_profisafe,
        count_of(len(module.prm.references), "parameter"): module.prm.references,
    }
    note = ", ".join(name for name, applies in notes.items() if applies)
    return module.reference, module.name, module.input_bytes, module.output_bytes, note, format_hex(module.config)


def module_lines(modules: Sequence[Module]) -> list[str]:
    lines: list[str] = []
    for module in modules:
        number = "" if module.reference is None else f" {module.reference}"
        lines += ["", f"Module{number}: {one_line(module.name)}", *paragraph(module.info or "", 2)]
        sizes = f"{count_of(module.input_bytes, 'byte')} in, {module.output_bytes} out"
        lines.append(f"  Chk_Cfg {format_hex(module.config)}: {sizes}")
        lines += _prm_lines("  Parameters", module.prm, indent=4)
        if module.f_prm:
            lines += _prm_lines("  PROFIsafe parameters, which profitool does not set", module.f_prm, indent=4)
    return lines[1:]


def _prm_lines(title: str, layout: PrmLayout, indent: int = 2) -> list[str]:
    if not layout.length:
        return []
    data = default_bytes(layout)
    defaults = format_hex(bytes(data)) if len(data) == layout.length else f"{layout.length}, too many for Set_Prm"
    lines = ["", title, *paragraph(defaults, indent, "Default bytes: ")]
    for name, reference in named_parameters(layout).items():
        definition = reference.definition
        facts = [f"byte {place(reference)}", definition.data_type.name, str(definition.allowed)]
        if definition.default is not None:
            facts.append(f"{'default' if definition.changeable else 'fixed at'} {definition.default}")
        lines.append(f"{' ' * indent}{one_line(name)}  ({'; '.join(facts)})")
        lines += table((), definition.choices.items(), indent + 4)
    return lines


def diag_texts_lines(gsd: Gsd) -> list[str]:
    lines: list[str] = []
    owners = [("Station", gsd.diag), *((f"Module {one_line(module.name)}", module.diag) for module in gsd.modules)]
    for title, texts in owners:
        entries = list(texts.entries())
        if entries:
            lines.append(title)
        width = max((len(entry.place) for entry in entries), default=0) + 2
        for entry in entries:
            lines += paragraph(entry.text or "(no text)", 2, entry.place.ljust(width))
            lines += paragraph(entry.help or "", width + 4)
    return lines or ["The file has no diagnosis texts."]


def check_lines(path: Path, findings: Sequence[Finding]) -> list[str]:
    errors = sum(finding.severity is Severity.ERROR for finding in findings)
    verdict = f"{count_of(errors, 'error')}, {count_of(len(findings) - errors, 'warning')}" if findings else "ok"
    return [f"{one_line(str(path))}: {verdict}", *finding_lines(findings, indent=2)]


def diff_lines(changes: Sequence[Change]) -> list[str]:
    if not changes:
        return ["The files describe the same station."]
    lines = []
    for title, breaking in (("Breaking changes", True), ("Other changes", False)):
        if chosen := [change for change in changes if change.breaking is breaking]:
            lines.append(title)
            for change in chosen:
                lines += paragraph(f"{change.subject}: {change.message}", 2, "- ")
            lines.append("")
    if count := sum(change.breaking for change in changes):
        return [*lines, f"{count_of(count, 'change')} can break a configuration made for the old file."]
    return [*lines, "Nothing breaks: a configuration made for the old file gives the same bytes."]


def listing_lines(listing: Listing) -> list[str]:
    rows = [
        (
            format_ident(label.ident),
            label.vendor,
            label.model,
            label.revision,
            "yes" if in_use else "no",
            f"(built in) {label.path.name}" if shipped else _from_folder(label.path, listing.folder),
        )
        for label, shipped, in_use in listing.entries
    ]
    header = "Ident", "Vendor", "Model", "Revision", "In use", "File"
    return [*table(header, rows), "", f"Your GSD folder: {listing.folder}"]


def _from_folder(path: Path, folder: Path) -> Path:
    return path.relative_to(folder) if path.is_relative_to(folder) else path


def addition_lines(additions: Sequence[Addition], in_use: Mapping[int, Path | None], folder: Path) -> list[str]:
    rows = [
        (_OUTCOMES[each.outcome], format_ident(each.ident), each.model, each.stored.relative_to(folder))
        for each in additions
    ]
    notes = [
        f"A different {each.source.name} is already there and stays; this one is kept as {each.stored.name}."
        for each in additions
        if each.outcome is Outcome.RENAMED
    ]
    outranked = {each.ident for each in additions if in_use[each.ident] != each.stored}
    notes += [f"{format_ident(ident)} has several files. In use: {in_use[ident]}" for ident in sorted(outranked)]
    return [*table((), rows), "", *map(one_line, notes), f"Your GSD folder: {folder}"]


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
