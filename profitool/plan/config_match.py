"""From a configuration string, as a PLC sends it or Get_Cfg returns it, back to slots and modules.

Held against a station's plan, slot by slot, it shows what lies behind a Cfg_Fault.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.dp.identifiers import EMPTY, IdentifierError, identifier_at
from profitool.dp.services import MAX_DATA_BYTES
from profitool.gsd.model import Module
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import Slot
from profitool.plan.layout import Layout, Placed, check_layout, entries_for, io_map, too_many_modules
from profitool.plan.plans import StationPlan
from profitool.plan.slots import Choice, SlotRule, accepted_configs, entry_for, one_of, slot_rules, what_slot_takes
from profitool.plan.specs import ModuleSpec

_ByConfig = Mapping[bytes, Sequence[Module]]

_Pair = tuple[Slot | None, Placed | None]  # one slot as planned, and as found


class _Offer(NamedTuple):
    """A slot's modules by their bytes."""

    rule: SlotRule
    modules: _ByConfig
    lengths: Sequence[int]


def slots_from_cfg(cfg: bytes, description: Description | None) -> tuple[tuple[Slot, ...], tuple[Finding, ...]]:
    """Slots for any bytes. Where no module is known, each identifier is a slot, named by its bytes."""
    layout = match_cfg(cfg, description)
    return layout.slots, layout.findings


def match_cfg(cfg: bytes, description: Description | None, parts: Sequence[bytes] = ()) -> Layout:
    """`parts` are each slot's bytes, where the source says how `cfg` is divided."""
    if not cfg or len(cfg) > MAX_DATA_BYTES:
        code = "cfg_too_long" if cfg else "no_modules"
        message = f"A configuration has 1 to {MAX_DATA_BYTES} bytes, but this one has {len(cfg)}."
        return Layout((), (Finding(Severity.ERROR, code, message),))
    if description is None or description.gsd is None:
        placed = list(_one_identifier_each(cfg, 1, ()))
        return Layout(tuple(placed), tuple(_cut_off(placed[-1])))
    offers = _offers(description)
    if 0 < len(parts) <= len(offers) and all(part in each.modules for part, each in zip(parts, offers, strict=False)):
        matched, unmatched = list(map(_place, parts, offers)), list[Placed]()
    else:
        matched, unmatched = _divide(cfg, offers, 0)
    later = offers[len(matched) :]
    findings = [*_twins(matched), *(_misfits(unmatched, later, offers, description) if unmatched else _missing(later))]
    findings += check_layout(description, matched, complete=not has_errors(findings))
    return Layout((*matched, *unmatched), tuple(findings))


def modules_from_cfg(cfg: bytes, description: Description | None) -> tuple[ModuleSpec, ...]:
    """The `modules` entries of a bus file that give these bytes."""
    return entries_for(match_cfg(cfg, description).placed, description)


def _divide(cfg: bytes, offers: Sequence[_Offer], filled: int) -> tuple[list[Placed], list[Placed]]:
    """The slots that fit, and then those from the first misfit on."""
    configs = _longest_fit(cfg, offers[filled:])
    matched = [_place(config, offer) for config, offer in zip(configs, offers[filled:], strict=False)]
    later = offers[filled + len(matched) :]
    number = later[0].rule.number if later else offers[-1].rule.number + 1 if offers else 1
    return matched, list(_one_identifier_each(cfg[sum(map(len, configs)) :], number, later))


def _offers(description: Description) -> list[_Offer]:
    offers: list[_Offer] = []
    for rule in slot_rules(description):
        if offers and offers[-1].rule.modules is rule.modules:  # free slots share one list
            offers.append(offers[-1]._replace(rule=rule))
            continue
        by_config: dict[bytes, list[Module]] = {}
        for module in rule.modules:
            for config in filter(None, accepted_configs(module, description)):
                by_config.setdefault(config, []).append(module)
        offers.append(_Offer(rule, by_config, sorted({len(config) for config in by_config}, reverse=True)))
    return offers


def _longest_fit(cfg: bytes, offers: Sequence[_Offer]) -> list[bytes]:
    """Each slot's bytes, for as much of `cfg` as fits, in as few slots as possible.

    One module can be the start of another, so every division counts. Only one way to reach each byte is kept for
    each slot, which bounds the work by slots times bytes.
    """
    reached: dict[int, list[bytes]] = {0: []}
    furthest, best = 0, reached[0]
    for offer in offers:
        earlier, reached = reached, {}
        for start, configs in earlier.items():
            for length in offer.lengths:
                end = start + length
                if end <= len(cfg) and end not in reached and cfg[start:end] in offer.modules:
                    reached[end] = [*configs, cfg[start:end]]
        if reached and max(reached) > furthest:
            furthest, best = max(reached), reached[max(reached)]
        if not reached or furthest == len(cfg):
            break
    return best


def _place(config: bytes, offer: _Offer) -> Placed:
    modules = offer.modules[config]
    exact = [module for module in modules if module.config == config] or modules
    ranked = sorted(exact, key=lambda module: (module is not offer.rule.empty_module, module is not offer.rule.default))
    return Placed(offer.rule.number, ranked[0], config, twins=tuple(ranked) if len(ranked) > 1 else ())


def _twins(placed: Sequence[Placed]) -> Iterator[Finding]:
    for each in placed:
        if each.twins:
            message = (
                f"{len(each.twins)} modules have the bytes {format_hex(each.config)}. "
                "The one shown may be wrong, and so may its part of Set_Prm."
            )
            hint = f"It is {one_of([repr(module.name) for module in each.twins], most=3)}."
            yield Finding(Severity.WARNING, "ambiguous_module", message, hint, slot=each.number)


def _one_identifier_each(cfg: bytes, first_number: int, offers: Sequence[_Offer]) -> Iterator[Placed]:
    start = position = 0
    while start < len(cfg):
        try:
            config = identifier_at(cfg, start).raw
        except IdentifierError:
            config = cfg[start:]
        if position < len(offers) and config in offers[position].modules:
            yield _place(config, offers[position])
        else:
            yield Placed(first_number + position, None, config)
        start += len(config)
        position += 1


def _cut_off(last: Placed) -> Iterator[Finding]:
    try:
        identifier_at(last.config, 0)
    except IdentifierError:
        message = f"The bytes end inside the identifier {format_hex(last.config)}."
        yield Finding(Severity.ERROR, "cfg_cut_off", message, "Check that all were copied.", slot=last.number)


def _misfits(
    unmatched: Sequence[Placed], later: Sequence[_Offer], offers: Sequence[_Offer], description: Description
) -> Iterator[Finding]:
    """Only the first: once a slot is wrong, where the next one starts is not known."""
    first = unmatched[0]
    shown = format_hex(first.config)
    if cut_off := list(_cut_off(first)):
        yield from cut_off
    elif not later:
        yield too_many_modules([offer.rule for offer in offers], shown, len(unmatched))
    else:
        rule = later[0].rule
        hint = what_slot_takes(rule, with_bytes=True)
        elsewhere = {module.name for offer in offers for module in offer.modules.get(first.config, ())}
        if elsewhere:
            code, message = "module_not_allowed", f"{shown} ({one_of(sorted(elsewhere))}) does not fit this slot."
        else:
            code, message = "unknown_module", f"No module for this slot has the bytes {shown}."
            if description.device and description.unknown_modules:
                hint += f" {description.device.hints.unknown_modules}"
        yield Finding(Severity.ERROR, code, message, hint, slot=rule.number)


def _missing(offers: Sequence[_Offer]) -> Iterator[Finding]:
    for rule, _, _ in offers:
        if rule.preset or (rule.defined and rule.empty_module is None):
            message = "The bytes end before this slot, which cannot be empty."
            hint = what_slot_takes(rule, with_bytes=True)
            yield Finding(Severity.ERROR, "slot_cannot_be_empty", message, hint, slot=rule.number)


def compare_cfg(plan: StationPlan, found_cfg: bytes) -> tuple[Finding, ...]:
    """Warnings, since Get_Cfg is what a station has now, and it may accept other configurations too."""
    if found_cfg == plan.chk_cfg:
        return ()
    pairs = list(_planned_and_found(plan, found_cfg))
    spare = list(takewhile(_is_empty_on_one_side_only, reversed(pairs)))[::-1]
    findings = [
        Finding(
            Severity.WARNING,
            "cfg_differs",
            f"Planned {_slot_words(planned)}; the station has {_slot_words(io_map([found])[0] if found else None)}.",
            _advice(plan, planned, found),
            plan.address,
            _slot_number(planned, found),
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
    return Finding(Severity.WARNING, "cfg_differs", message, hint, plan.address, _slot_number(planned, found))


def _slot_number(planned: Slot | None, found: Placed | None) -> int | None:
    return planned.number if planned else found.number if found else None


def _planned_and_found(plan: StationPlan, found_cfg: bytes) -> Iterator[_Pair]:
    """Leading slots that agree are passed over first: equal bytes may divide into modules in several ways."""
    start = same = 0
    while same < len(plan.slots) and found_cfg.startswith(plan.slots[same].config, start):
        start += len(plan.slots[same].config)
        same += 1
    if plan.description.gsd is None:
        number = plan.slots[same - 1].number + 1 if same else plan.slots[0].number if plan.slots else 1
        return zip_longest(plan.slots[same:], _one_identifier_each(found_cfg[start:], number, ()))
    matched, unmatched = _divide(found_cfg[start:], _offers(plan.description), same)
    return zip_longest(plan.slots[same:], matched + unmatched)


def _slot_words(slot: Slot | None) -> str:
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
    if plan.description.gsd is None:
        return "To match the station, change chk_cfg."
    if found.module is None:
        return "No module for this slot has those bytes. Is this the GSD file for the station's firmware?"
    rule = next(rule for rule in slot_rules(plan.description) if rule.number == found.number)
    entry = entry_for(Choice(found.module, found.config), rule, plan.description)
    if planned and planned.module == found.module.name:
        return f"Both forms mean the same module. To send the station's, write {entry!r}."
    return f"To match the station, {'use' if planned else 'add'} {entry!r}."
