"""Faults of a GSD file that lie between its statements. They are sought only on request, to keep reading fast."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from difflib import get_close_matches

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of, name_key, quoted, some_of
from profitool.dp.services import MAX_USER_PRM_BYTES
from profitool.fdl.rates import format_rate
from profitool.gsd.keywords import MANDATORY_KEYWORDS, RATE_NAMES
from profitool.gsd.model import Definition, Gsd, Module, PrmLayout
from profitool.gsd.parser import Parser
from profitool.gsd.syntax import FindingLog
from profitool.gsd.user_prm import bad_default, constant_bytes
from profitool.model.findings import Finding

_MAX_SUGGESTIONS = 50  # each takes milliseconds


def check_gsd(gsd: Gsd) -> tuple[Finding, ...]:
    """The reader's findings and these checks' together, in the file's order."""
    log = FindingLog()
    _check_station(gsd, log)
    _check_modules(gsd, log)
    _check_slots(gsd, log)
    _check_parameters(gsd, log)
    return tuple(sorted([*_with_suggestions(gsd), *log.findings()], key=lambda finding: finding.line or 0))


def _with_suggestions(gsd: Gsd) -> list[Finding]:
    keywords = {keyword.lower(): keyword for keyword in Parser().keywords}
    hints = {}
    for statement in gsd.unknown[:_MAX_SUGGESTIONS]:
        if near := get_close_matches(statement.keyword[:60], keywords, n=1, cutoff=0.85):
            hints[statement.line, "unknown_keyword"] = f"It has no effect. Was {keywords[near[0]]} meant?"
    return [replace(each, hint=hints.get((each.line or 0, each.code), each.hint)) for each in gsd.findings]


def _check_station(gsd: Gsd, log: FindingLog) -> None:
    if "#profibus_dp" not in gsd.lines:
        log.warn("missing_keyword", 1, "The line #Profibus_DP is missing.", "Other tools will refuse the file.")
    for keyword in MANDATORY_KEYWORDS:
        if keyword.lower() not in gsd.lines:
            log.warn("missing_keyword", 1, f"{keyword} is missing.", "Other tools may refuse the file.")
    if not gsd.rates:
        log.warn("no_rates", 1, "No bit rate is marked as supported.", "Add a line such as 93.75_supp = 1.")
    for rate in (rate for rate, max_tsdr in gsd.rates.items() if max_tsdr is None):
        name = RATE_NAMES[rate]
        message = f"{format_rate(rate)} is supported, but has no MaxTsdr_{name}."
        log.warn("missing_keyword", gsd.lines[f"{name.lower()}_supp"], message, "Add the longest reply delay.")
    if gsd.is_master:
        message = "This file describes a master, which takes no modules or parameters."
        log.warn("master_file", gsd.lines["station_type"], message, "To configure a station, use the slave's file.")
    elif not gsd.modules:
        log.warn("no_modules", 1, "The file has no Module.", "It may be cut off. No Chk_Cfg can be made from it.")


def _check_modules(gsd: Gsd, log: FindingLog) -> None:
    by_name: dict[str, Module] = {}
    by_reference: dict[int, Module] = {}
    for module in gsd.modules:
        name = quoted(module.name)
        if (first := by_name.setdefault(name_key(module.name), module)) is not module:
            message = f"The module on line {first.line} is also named {name}."
            hint = f"Choose this one by its reference number or its bytes, {format_hex(module.config[:16])}."
            log.warn("duplicate_module_name", module.line, message, hint)
        if module.reference is not None and (first := by_reference.setdefault(module.reference, module)) is not module:
            message = f"{name} has the reference number {module.reference}, like the module on line {first.line}."
            log.warn("duplicate_reference", module.line, message, "Choose these modules by name.")
        if module.is_profisafe:
            hint = "profitool shows it, but does not configure it."
            log.warn("profisafe_module", module.line, f"{name} is a PROFIsafe module.", hint)
        for keyword, size in (("Max_Input_Len", module.input_bytes), ("Max_Output_Len", module.output_bytes)):
            if (limit := gsd.number(keyword)) is not None and size > limit:
                message = f"{name} alone has {size} bytes, but {keyword} is {limit}."
                log.warn("module_too_large", module.line, message, "No valid configuration can hold it.")


def _check_slots(gsd: Gsd, log: FindingLog) -> None:
    references = sorted({module.reference for module in gsd.modules if module.reference is not None})

    def existing(low: int, high: int) -> int:
        return bisect_left(references, high + 1) - bisect_left(references, low)

    for slot in gsd.slots:
        gaps = [(low, high) for low, high in slot.allowed.spans if existing(low, high) <= high - low]
        if gaps:
            spans = some_of(gaps, lambda gap: f"{gap[0]}" if gap[0] == gap[1] else f"some of {gap[0]} to {gap[1]}")
            message = f"Slot {slot.number} allows modules that do not exist: {spans}."
            log.warn("undefined_module", slot.line, message, "Only those that exist can be chosen.")
        if not existing(slot.default, slot.default) or slot.default not in slot.allowed:
            message = f"Slot {slot.number} has the default module {slot.default}, which is not among its modules."
            log.warn("bad_slot_default", slot.line, message, "Name this slot's module yourself.")
    if gsd.max_modules is not None and len(gsd.slots) > gsd.max_modules:
        message = f"There are {len(gsd.slots)} slots, but Max_Module is {gsd.max_modules}."
        log.warn("too_many_slots", gsd.lines["max_module"], message, "The last slots cannot be filled.")


def _check_parameters(gsd: Gsd, log: FindingLog) -> None:
    layouts = [(gsd.prm, gsd.lines.get("user_prm_data_len")), *((module.prm, module.line) for module in gsd.modules)]
    for layout, line in layouts:
        if _check_length(gsd, layout, line, log):
            _check_defaults_against_constants(layout, log)
            _check_overlaps(layout, log)
    used = {each.definition.number: each.definition for layout, _ in layouts for each in layout.references}
    text_lists = {id(definition.texts): definition.texts for definition in used.values()}  # many share one list
    sorted_values = {key: sorted(texts) for key, texts in text_lists.items()}
    for definition in used.values():
        if fault := bad_default(definition.name, definition):
            log.add(replace(fault, line=definition.line))
        _check_choices(definition, sorted_values[id(definition.texts)], log)


def _check_length(gsd: Gsd, layout: PrmLayout, line: int | None, log: FindingLog) -> bool:
    """Whether the part can be sent at all."""
    if placed := [(offset, at) for offset, _, at in (*layout.constants, *layout.references)]:
        line = max(placed)[1]
    if layout.length > MAX_USER_PRM_BYTES:
        message = f"The parameters take {layout.length} bytes; Set_Prm holds {MAX_USER_PRM_BYTES}."
        log.error("prm_too_long", line, message, "Look for a wrong offset or length.")
        return False
    if gsd.max_user_prm_bytes is not None and layout.length > gsd.max_user_prm_bytes:
        message = f"The parameters take {layout.length} bytes, but Max_User_Prm_Data_Len is {gsd.max_user_prm_bytes}."
        log.warn("prm_too_long", line, message, "No valid configuration can hold them.")
    return True


def _check_defaults_against_constants(layout: PrmLayout, log: FindingLog) -> None:
    if not layout.references:
        return
    data = constant_bytes(layout)
    covered = {at for offset, constant, _ in layout.constants for at in range(offset, offset + len(constant))}
    clashes = [
        (line, definition, definition.data_type.read(data, offset))
        for offset, definition, line in layout.references
        if offset in covered and definition.default not in (None, definition.data_type.read(data, offset))
    ]
    if clashes:
        line, definition, constant = clashes[0]
        message = f"{quoted(definition.name)} defaults to {definition.default}, but its constant says {constant}."
        if others := len(clashes) - 1:
            message += f" The same goes for {count_of(others, 'later parameter')}."
        log.warn("default_contradicts_constant", line, message, "The default is sent.")


def _check_overlaps(layout: PrmLayout, log: FindingLog) -> None:
    taken = 0
    for offset, definition, line in layout.references:
        data_type = definition.data_type
        if definition.allowed.spans == ((definition.default, definition.default),):
            continue  # vendors stack such one-valued parameters on a spare bit, to serve as headings
        bits = data_type.mask << 8 * offset
        if taken & bits:
            message = f"{quoted(definition.name)} shares bits of byte {offset} with an earlier parameter."
            log.warn("overlapping_parameters", line, message, "The later default is sent.")
        taken |= bits


def _check_choices(definition: Definition, values: list[int], log: FindingLog) -> None:
    """Goes by spans, not by values, so that a long list that many parameters share costs little."""
    data_type = definition.data_type
    offered = first_hidden = 0
    for low, high in definition.allowed.spans:
        start, stop = (
            bisect_left(values, max(low, data_type.lowest)),
            bisect_right(values, min(high, data_type.highest)),
        )
        offered += max(0, stop - start)
        if start == first_hidden:
            first_hidden = max(start, stop)
    if hidden := len(values) - offered:
        example = f"{quoted(definition.texts[values[first_hidden]])} ({values[first_hidden]})"
        message = f"{quoted(definition.name)} has {count_of(hidden, 'choice')} out of range, first {example}."
        log.warn("choice_out_of_range", definition.line, message, "Such a choice is hidden.")
