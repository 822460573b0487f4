"""Faults in a GSD file's user parameters."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

from profitool.base.text import count_of
from profitool.dp.set_prm import MAX_USER_PRM_BYTES
from profitool.gsd.model import Gsd
from profitool.gsd.parse_state import FindingLog
from profitool.gsd.prm_model import Definition, PrmLayout
from profitool.gsd.user_prm import bad_default, constant_bytes
from profitool.gsd.wording import quoted


def check_parameters(gsd: Gsd, log: FindingLog) -> None:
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
