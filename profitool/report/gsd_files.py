"""GSD files, their checks and differences, and the GSD folder, as text and as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, one_line
from profitool.fdl.rates import format_rate
from profitool.gsd.adding import Addition, Outcome, Refusal
from profitool.gsd.diff import Change
from profitool.gsd.library import Listing
from profitool.gsd.model import Gsd, Module, PrmLayout
from profitool.gsd.user_prm import default_bytes, named_parameters, place
from profitool.model.findings import Finding, Severity, has_errors
from profitool.report.declaration import Amended, Count, Document, Hex, Ident, Json, inline, itself, key
from profitool.report.plant_json import ChoiceJson, FindingJson
from profitool.report.text_layout import finding_lines, labelled, paragraph, table

_LABEL_WIDTH = 12
_SPANS = "Ranges, each from its first number to its last."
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
    data = _default_prm(layout)
    defaults = f"{layout.length}, too many for Set_Prm" if data is None else format_hex(data)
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
    return [*lines, "The new file is compatible: a configuration made for the old file gives the same bytes."]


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
        f"A different {each.source.name} is already there, and is not replaced. "
        f"The new file is kept as {each.stored.name}."
        for each in additions
        if each.outcome is Outcome.RENAMED
    ]
    outranked = {each.ident for each in additions if in_use[each.ident] != each.stored}
    notes += [f"{format_ident(ident)} has several files. In use: {in_use[ident]}" for ident in sorted(outranked)]
    return [*table((), rows), "", *map(one_line, notes), f"Your GSD folder: {folder}"]


class GsdParameterJson(Document):
    name: str
    offset: Count
    type: str = key("definition.data_type.name")
    default: int | None = key("definition.default")
    allowed: list[list[int]] = key("definition.allowed.spans", about=_SPANS)
    choices: list[ChoiceJson] = key("definition.choices")
    changeable: bool = key("definition.changeable")


def _default_prm(layout: PrmLayout) -> bytes | None:
    """None if there are too many for Set_Prm."""
    data = default_bytes(layout)
    return bytes(data) if len(data) == layout.length else None


class PrmLayoutJson(Document):
    user_prm: Hex | None = key(_default_prm)
    parameters: list[GsdParameterJson] = key(
        lambda layout: [Amended(each, name=name) for name, each in named_parameters(layout).items()]
    )


class DiagnosisTextJson(Document):
    place: str
    text: str
    help: str | None


class ModuleJson(Document):
    name: str
    reference: int | None
    config: Hex
    input_bytes: Count
    output_bytes: Count
    preset: bool
    info: str | None
    prm: PrmLayoutJson = inline()
    profisafe: PrmLayoutJson | None = key("f_prm")
    diagnosis_texts: list[DiagnosisTextJson] = key(lambda module: module.diag.entries())


class RateJson(Document):
    baud: Count
    max_tsdr: int | None


class UnknownKeywordJson(Document):
    line: Count
    text: str


class SlotDefinitionJson(Document):
    slot: int = key("number")
    name: str
    default: int | None
    allowed: list[list[int]] = key("allowed.spans", about=_SPANS)


class GsdJson(Document):
    path: str | None
    ident: Ident
    vendor: str
    model: str
    revision: str
    kind: Literal["master", "slave"] = key(lambda gsd: "master" if gsd.is_master else "slave")
    modular: bool = key("is_modular")
    rates: list[RateJson]
    keywords: dict[str, int | str] = key(lambda gsd: {**gsd.numbers, **gsd.strings})
    unknown_keywords: list[UnknownKeywordJson] = key("unknown")
    prm: PrmLayoutJson = inline()
    slots: list[SlotDefinitionJson]
    modules: list[ModuleJson]
    diagnosis_texts: list[DiagnosisTextJson] = key(lambda gsd: gsd.diag.entries())
    findings: list[FindingJson]


class CheckedFileJson(Document):
    path: str
    findings: list[FindingJson]


class GsdCheckJson(Document):
    ok: bool = key(lambda files: not any(has_errors(findings) for _, findings in files))
    files: list[CheckedFileJson] = key(itself)


class GsdChangeJson(Document):
    subject: str
    message: str
    breaking: bool


class GsdDiffJson(Document):
    old: str = key("old.path")
    new: str = key("new.path")
    same: bool = key(lambda diff: not diff.changes)
    breaking: bool = key(lambda diff: any(change.breaking for change in diff.changes))
    changes: list[GsdChangeJson]


class ListedFileJson(Document):
    path: str = key("label.path")
    ident: Ident = key("label.ident")
    vendor: str = key("label.vendor")
    model: str = key("label.model")
    gsd_revision: str = key("label.gsd_revision")
    revision: str = key("label.revision")
    software_release: str = key("label.software_release")
    shipped: bool
    in_use: bool


class GsdListJson(Document):
    folder: str
    files: list[ListedFileJson] = key("entries")
    problems: list[str]


class AddedFileJson(Document):
    source: str
    path: str = key("stored")
    outcome: Outcome
    ident: Ident
    model: str
    in_use: bool


class RefusedFileJson(Document):
    source: str
    message: str = key("error.message")
    hint: str | None = key("error.hint")


class GsdAddJson(Document):
    ok: bool
    files: list[AddedFileJson]
    refused: list[RefusedFileJson]


def diff_json(old: Gsd, new: Gsd, changes: Sequence[Change]) -> Json:
    return GsdDiffJson.of(old=old, new=new, changes=changes)


def additions_json(
    additions: Sequence[Addition], refusals: Sequence[Refusal], in_use: Mapping[int, Path | None]
) -> Json:
    files = [Amended(each, in_use=in_use[each.ident] == each.stored) for each in additions]
    return GsdAddJson.of(ok=not refusals, files=files, refused=refusals)
