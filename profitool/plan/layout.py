"""Puts a station's modules into its slots."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of, name_key
from profitool.devices.catalog import Description
from profitool.gsd.user_prm import SettingError, default_bytes
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import Slot
from profitool.plan.io_map import Placed, io_map
from profitool.plan.layout_checks import check_layout
from profitool.plan.module_lookup import EMPTY_ENTRY, Choice, entry_for, find_module, what_slot_takes
from profitool.plan.slot_rules import SlotRule, required_gsd, slot_rules
from profitool.plan.specs import ModuleSpec


class Layout(NamedTuple):
    """A slot whose entry is at fault is missing from `placed`."""

    placed: tuple[Placed, ...]
    findings: tuple[Finding, ...]

    @property
    def slots(self) -> tuple[Slot, ...]:
        return io_map(self.placed)


def slots_for(description: Description, modules: Sequence[str]) -> tuple[Slot, ...]:
    """The I/O map for `--module` flags, or for the GSD's defaults without any. Raises InputError."""
    layout = lay_out(description, [ModuleSpec(module) for module in modules] or None)
    require_no_errors(layout.findings)
    return layout.slots


def require_no_errors(findings: Iterable[Finding]) -> None:
    faults = [
        ("" if each.slot is None else f"Slot {each.slot}: ") + " ".join(filter(None, [each.message, each.hint]))
        for each in findings
        if each.severity is Severity.ERROR
    ]
    if faults:
        raise InputError("\n".join(faults))


def lay_out(description: Description, modules: Sequence[ModuleSpec] | None) -> Layout:
    rules = slot_rules(description)
    if modules is None or (not modules and not required_gsd(description).is_modular):
        placed, findings = _defaults(rules)
    else:
        placed, findings = _chosen(rules, description, modules)
    complete = not has_errors(findings)
    if complete and not placed:
        findings.append(_no_modules(rules))
    findings += check_layout(description, placed, complete)
    return Layout(tuple(placed), tuple(findings))


def _defaults(rules: Sequence[SlotRule]) -> tuple[list[Placed], list[Finding]]:
    placed, findings = [], []
    for rule in rules:
        if module := rule.default or (rule.empty_module if rule.defined else None):
            placed.append(Placed(rule.number, module, module.config))
        elif rule.defined:
            message = "The GSD file's default for this slot does not exist."
            findings.append(
                Finding(Severity.ERROR, "no_default_module", message, what_slot_takes(rule), slot=rule.number)
            )
    return placed, findings


def _chosen(
    rules: Sequence[SlotRule], description: Description, modules: Sequence[ModuleSpec]
) -> tuple[list[Placed], list[Finding]]:
    placed, findings = [], []
    pairs = entries_by_slot(rules, description, modules)
    for rule, listed in pairs:
        spec = listed or ModuleSpec(EMPTY_ENTRY)
        try:
            if rule.preset:
                placed.append(Placed(rule.number, rule.modules[0], rule.modules[0].config, spec.parameters))
            elif listed or rule.defined:
                placed.append(Placed(rule.number, *find_module(spec.module, rule, description), spec.parameters))
        except SettingError as error:
            findings.append(Finding(Severity.ERROR, error.code, error.message, error.hint, slot=rule.number))
    if extra := modules[sum(listed is not None for _, listed in pairs) :]:
        findings.append(too_many_modules(rules, repr(extra[0].module), len(extra)))
    return placed, findings


def entries_by_slot(
    rules: Sequence[SlotRule], description: Description, modules: Sequence[ModuleSpec]
) -> list[tuple[SlotRule, ModuleSpec | None]]:
    """Each slot with its entry, if it has one. A preset slot takes the next entry only if that names its module."""
    waiting = list(reversed(modules))
    pairs = []
    for rule in rules:
        takes_next = waiting and (not rule.preset or _means_preset(waiting[-1].module, rule, rules[-1], description))
        pairs.append((rule, waiting.pop() if takes_next else None))
    return pairs


def entries_for(placed: Iterable[Placed], description: Description | None) -> tuple[ModuleSpec, ...]:
    """The `modules` entries that give these slots. Bytes that mean no module, or several, are kept as bytes."""
    rules = {rule.number: rule for rule in slot_rules(description)} if description and description.gsd else {}
    entries = []
    for each in placed:
        if description is None or each.module is None or _twins_differ(each):
            entries.append(ModuleSpec(format_hex(each.config)))
        elif each.parameters or not rules[each.number].preset:
            entry = entry_for(Choice(each.module, each.config), rules[each.number], description)
            entries.append(ModuleSpec(entry, each.parameters))
    return tuple(entries)


def _twins_differ(placed: Placed) -> bool:
    return len({bytes(default_bytes(module.prm)) for module in placed.twins}) > 1


def _means_preset(entry: str | int, preset: SlotRule, free: SlotRule, description: Description) -> bool:
    """A preset need not be listed, so bytes that a free module has too mean that module."""
    if name_key(str(entry)) == name_key(preset.modules[0].name):
        return True
    return _fits(entry, preset, description) and (free.preset or not _fits(entry, free, description))


def _fits(entry: str | int, rule: SlotRule, description: Description) -> bool:
    try:
        find_module(entry, rule, description)
    except SettingError as error:
        return error.code == "ambiguous_module"
    return True


def too_many_modules(rules: Sequence[SlotRule], first_extra: str, extra_count: int) -> Finding:
    presets = sum(rule.preset for rule in rules)
    room = count_of(len(rules), "slot") + (f", {presets} of them preset" if presets else "")
    return Finding(
        Severity.ERROR,
        "too_many_modules",
        f"There is no slot for {first_extra}: the station has {room}.",
        f"Remove {count_of(extra_count, 'module')}.",
        slot=rules[-1].number + 1 if rules else None,
    )


def _no_modules(rules: Sequence[SlotRule]) -> Finding:
    if not rules:
        return Finding(Severity.ERROR, "no_modules", "The GSD file defines no module, so there is no Chk_Cfg to send.")
    message = "No module is chosen, the GSD file has no defaults, and a station refuses an empty Chk_Cfg."
    return Finding(Severity.ERROR, "no_modules", message, f"List its modules. {what_slot_takes(rules[0])}")
