"""Puts a station's modules into its slots, says where each one's bytes lie, and checks them as a whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of, name_key
from profitool.devices.catalog import Description
from profitool.devices.family import Assumption
from profitool.dp.identifiers import lengths_of, slot_identifiers
from profitool.dp.services import MAX_DATA_BYTES
from profitool.gsd.model import Gsd, Module
from profitool.gsd.user_prm import SettingError, default_bytes
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import Settings, Slot
from profitool.pa.cyclic import names_its_block
from profitool.plan.slots import (
    EMPTY_ENTRY,
    Choice,
    SlotRule,
    entry_for,
    find_module,
    required_gsd,
    slot_rules,
    unlisted_modules,
    what_slot_takes,
)
from profitool.plan.specs import ModuleSpec


@dataclass(frozen=True, slots=True)
class Placed:
    number: int
    module: Module | None  # None for bytes read from a station that no known module has
    config: bytes
    parameters: Settings = field(default_factory=dict)
    twins: tuple[Module, ...] = ()  # when read from bytes that several modules have: all of them, `module` first
    listed: ModuleSpec | None = None  # its entry in the bus file


class Layout(NamedTuple):
    """A slot whose entry is at fault is missing from `placed`."""

    placed: tuple[Placed, ...]
    findings: tuple[Finding, ...]

    @property
    def slots(self) -> tuple[Slot, ...]:
        return io_map(self.placed)


def io_map(placed: Iterable[Placed]) -> tuple[Slot, ...]:
    slots = []
    input_offset = output_offset = 0
    for each in placed:
        if each.module:
            name, inputs, outputs = each.module.name, each.module.input_bytes, each.module.output_bytes
        else:
            name, (inputs, outputs) = format_hex(each.config), lengths_of(slot_identifiers(each.config))
        if each.listed and each.listed.config and (each.module is None or each.twins):
            name = str(each.listed.module)  # the project's label is better than a guess among twins
        slot = Slot(each.number, name, each.config, input_offset, inputs, output_offset, outputs)
        if listed := each.listed:
            slot = replace(slot, input_address=listed.input_address, output_address=listed.output_address)
        slots.append(slot)
        input_offset += inputs
        output_offset += outputs
    return tuple(slots)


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
                choice = Choice(rule.modules[0], rule.modules[0].config)
            elif listed or rule.defined:
                choice = find_module(spec.module, rule, description)
            else:
                continue
            placed.append(Placed(rule.number, *choice, spec.parameters, listed=listed))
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


def check_layout(description: Description, placed: Sequence[Placed], complete: bool) -> Iterator[Finding]:
    """While a slot is at fault the layout is not `complete`, and what follows only from that gap is left out."""
    slots = io_map(placed)
    yield from check_limits(description.gsd, slots)
    if description.device:
        rules = description.device.check_slots(description.ident, slots)
        known = {each.number for each in placed}
        for finding in rules:
            variable = description.variable(finding.slot or 0)
            if complete or not variable or variable.needs_slot in known:
                yield finding
    yield from _assumed_bytes(description, placed)
    if complete and placed:
        yield from _doubts(description, placed, slots)


def check_limits(gsd: Gsd | None, slots: Sequence[Slot]) -> Iterator[Finding]:
    inputs, outputs = [slot.input_bytes for slot in slots], [slot.output_bytes for slot in slots]
    both = [slot.input_bytes + slot.output_bytes for slot in slots]
    for code, what, sizes, keyword, most in (
        ("input_too_long", "input", inputs, "Max_Input_Len", MAX_DATA_BYTES),
        ("output_too_long", "output", outputs, "Max_Output_Len", MAX_DATA_BYTES),
        ("data_too_long", "input and output", both, "Max_Data_Len", 2 * MAX_DATA_BYTES),
        ("cfg_too_long", "identifier", [len(slot.config) for slot in slots], "", MAX_DATA_BYTES),
    ):
        stated = gsd.number(keyword) if gsd else None
        limit, source = (stated, keyword) if stated is not None and stated <= most else (most, "PROFIBUS DP's limit")
        if finding := over_limit(code, what, dict(zip((s.number for s in slots), sizes, strict=True)), limit, source):
            yield finding


def over_limit(code: str, what: str, sizes: dict[int | None, int], limit: int, source: str) -> Finding | None:
    """`sizes` is by slot. The finding names the first slot that passes the limit."""
    running = 0
    for number, size in sizes.items():
        running += size
        if running > limit:
            total = sum(sizes.values())
            message = f"The station has {total} {what} bytes, but {source} is {limit}."
            hint = f"Remove modules or choose smaller ones, to save {count_of(total - limit, 'byte')}."
            return Finding(Severity.ERROR, code, message, hint, slot=number)
    return None


def _assumed_bytes(description: Description, placed: Sequence[Placed]) -> Iterator[Finding]:
    if description.assumes(Assumption.TOTALIZER_BYTES):
        for each in placed:
            if each.module and names_its_block(each.config):
                message = f"The manual names this module, but its bytes {format_hex(each.config)} are assumed."
                hint = "They follow the PA profile. If the meter refuses them, use the vendor's GSD file."
                yield Finding(Severity.WARNING, "assumed_module_bytes", message, hint, slot=each.number)
    if description.device and Assumption.AI_BYTES in description.device.assumed:
        for each in placed:
            if each.module and each.config != each.module.config:
                message = f"The manual does not say that the meter takes {format_hex(each.config)} for this module."
                hint = f"The GSD file has {format_hex(each.module.config)}."
                yield Finding(Severity.WARNING, "assumed_module_bytes", message, hint, slot=each.number)


def _doubts(description: Description, placed: Sequence[Placed], slots: Sequence[Slot]) -> Iterator[Finding]:
    gsd = required_gsd(description)
    whole = () if gsd.is_modular or gsd.slots else unlisted_modules(gsd)
    if whole and whole != tuple(each.module for each in placed if each.module and not each.module.preset):
        message = "This is a compact station, which normally needs all of its modules, in the GSD file's order."
        yield Finding(
            Severity.WARNING,
            "compact_station_changed",
            message,
            "Leave out the list of modules, and profitool uses them all.",
        )
    if not any(slot.input_bytes or slot.output_bytes for slot in slots):
        message = "The station has no input and no output bytes."
        yield Finding(Severity.WARNING, "no_data", message, "Choose at least one module that carries data.")
