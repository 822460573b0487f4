"""One GSD file as text."""

from collections.abc import Sequence

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, one_line
from profitool.fdl.rates import format_rate
from profitool.gsd.model import Gsd, Module, PrmLayout
from profitool.gsd.user_prm import default_bytes, named_parameters, place
from profitool.report.text_layout import labelled, paragraph, table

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
