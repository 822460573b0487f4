"""A station's Get_Cfg against its plan, slot by slot: what lies behind a Cfg_Fault."""

from collections.abc import Iterator, Sequence
from itertools import takewhile, zip_longest

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.dp.identifiers import EMPTY
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot
from profitool.plan.config_match import place_rest
from profitool.plan.io_map import Placed, io_map
from profitool.plan.module_lookup import Choice, entry_for
from profitool.plan.plans import StationPlan
from profitool.plan.slot_rules import slot_rules

_Pair = tuple[Slot | None, Placed | None]  # one slot as planned, and as found


def compare_cfg(plan: StationPlan, found_cfg: bytes) -> tuple[Finding, ...]:
    """Warnings, since Get_Cfg is what a station has now, and it may accept other configurations too."""
    if found_cfg == plan.chk_cfg:
        return ()
    pairs = list(_pairs(plan, found_cfg))
    spare = list(takewhile(_is_empty_on_one_side_only, reversed(pairs)))[::-1]
    findings = [
        Finding(
            Severity.WARNING,
            "cfg_differs",
            f"Planned {_words(planned)}; the station has {_words(io_map([found])[0] if found else None)}.",
            _advice(plan, planned, found),
            plan.address,
            _number(planned, found),
        )
        for planned, found in pairs[: len(pairs) - len(spare)]
        if (planned and planned.config) != (found and found.config)
    ]
    return (*findings, _spare_slots(plan, spare)) if spare else tuple(findings)


def _is_empty_on_one_side_only(pair: _Pair) -> bool:
    return [side.config for side in pair if side] == [EMPTY]


def _spare_slots(plan: StationPlan, spare: Sequence[_Pair]) -> Finding:
    planned, found = spare[0]
    longer, shorter = ("The plan", "the station") if planned else ("The station", "the plan")
    message = f"{longer} ends with {count_of(len(spare), 'empty slot')} that {shorter} does not have."
    hint = "An empty slot at the end is unlikely to matter."
    return Finding(Severity.WARNING, "cfg_differs", message, hint, plan.address, _number(planned, found))


def _number(planned: Slot | None, found: Placed | None) -> int | None:
    return planned.number if planned else found.number if found else None


def _pairs(plan: StationPlan, found_cfg: bytes) -> Iterator[_Pair]:
    """Leading slots that agree are passed over first: equal bytes may divide into modules in several ways."""
    start = same = 0
    while same < len(plan.slots) and found_cfg.startswith(plan.slots[same].config, start):
        start += len(plan.slots[same].config)
        same += 1
    return zip_longest(plan.slots[same:], place_rest(found_cfg[start:], plan.description, same))


def _words(slot: Slot | None) -> str:
    if slot is None:
        return "nothing"
    config = format_hex(slot.config)
    name = "" if slot.module == config else f"{slot.module}, "
    return f"{config} ({name}{slot.input_bytes} in, {slot.output_bytes} out)"


def _advice(plan: StationPlan, planned: Slot | None, found: Placed | None) -> str:
    if found is None:
        if planned and planned.config == EMPTY:
            return "To match the station, end the list before this slot."
        return "To match the station, remove this module."
    if found.module is None:
        return "No module for this slot has those bytes. Is this the GSD file for the station's firmware?"
    rule = next(rule for rule in slot_rules(plan.description) if rule.number == found.number)
    entry = entry_for(Choice(found.module, found.config), rule, plan.description)
    if planned and planned.module == found.module.name:
        return f"Both forms mean the same module. To send the station's, write {entry!r}."
    return f"To match the station, {'use' if planned else 'add'} {entry!r}."
