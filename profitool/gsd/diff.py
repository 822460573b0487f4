"""What changed between two revisions of a GSD file, and whether a configuration made for the old one still holds."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, name_key, quoted, some_of
from profitool.fdl.rates import format_rate
from profitool.gsd.keywords import NUMBER_KEYWORDS, RATE_NAMES, STRING_KEYWORDS
from profitool.gsd.model import Definition, DiagTexts, Gsd, Module, PrmLayout, Reference, SlotDefinition
from profitool.gsd.user_prm import default_bytes, named_parameters, place

_STATION = "station"
_LIMITS = ("Max_Module", "Max_Input_Len", "Max_Output_Len", "Max_Data_Len", "Max_User_Prm_Data_Len")
_FUNDAMENTALS = ("Station_Type", "Modular_Station", "DPV1_Slave", "FixPresetModules")
_TOLD_IN_OTHER_WORDS = {"Ident_Number", *(f"{name}_supp" for name in RATE_NAMES.values())}

_Item = TypeVar("_Item")


class Change(NamedTuple):
    subject: str
    message: str
    breaking: bool  # a configuration made for the old file would now be refused, or would send other bytes


def diff_gsd(old: Gsd, new: Gsd) -> tuple[Change, ...]:
    modules = _paired(
        old.modules,
        new.modules,
        lambda module: (name_key(module.name), module.config),
        lambda module: name_key(module.name),
        lambda module: (module.config, module.reference),
    )
    changes = [*_station_changes(old, new), *_prm_changes(_STATION, old.prm, new.prm)]
    changes += _diag_changes(_STATION, old.diag, new.diag)
    for before, after in modules:
        changes += _module_changes(before, after)
    for old_slot, new_slot in _paired(old.slots, new.slots, lambda slot: slot.number):
        changes += _slot_changes(old, old_slot, new_slot, modules)
    return tuple(changes)


def _station_changes(old: Gsd, new: Gsd) -> Iterator[Change]:
    yield from _change_of(_STATION, "Ident_Number", format_ident(old.ident), format_ident(new.ident), breaking=True)
    for keyword in (*STRING_KEYWORDS, "Slave_Family", "Info_Text"):
        yield from _change_of(_STATION, keyword, old.strings.get(keyword.lower()), new.strings.get(keyword.lower()))
    for rate in sorted(old.rates.keys() ^ new.rates.keys()):
        gone = rate in old.rates
        yield Change(_STATION, f"{format_rate(rate)} is {'no longer' if gone else 'now'} supported.", breaking=gone)
    for keyword in NUMBER_KEYWORDS:
        before, after = old.number(keyword), new.number(keyword)
        if keyword not in _TOLD_IN_OTHER_WORDS and (before or after or keyword in _LIMITS):  # a flag left out is 0
            yield from _change_of(_STATION, keyword, before, after, _narrows(keyword, before, after))


def _narrows(keyword: str, before: int | None, after: int | None) -> bool:
    if keyword in _LIMITS:
        return after is not None and (before is None or after < before)
    if keyword.endswith("_supp") or keyword == "Fail_Safe":
        return bool(before) and not after
    if keyword.endswith(("_required", "_req")):
        return bool(after) and not before
    return keyword in _FUNDAMENTALS and bool(before) != bool(after)


def _module_changes(old: Module | None, new: Module | None) -> Iterator[Change]:
    if old and new:
        subject = f"module '{old.name}'"
        yield from _change_of(subject, "The name", old.name, new.name, name_key(old.name) != name_key(new.name))
        yield from _change_of(subject, "Chk_Cfg", format_hex(old.config), format_hex(new.config), breaking=True)
        yield from _change_of(subject, "The reference number", old.reference, new.reference, old.reference is not None)
        yield from _change_of(subject, "Preset", int(old.preset), int(new.preset), breaking=True)
        yield from _change_of(subject, "PROFIsafe", int(old.is_profisafe), int(new.is_profisafe), breaking=True)
        yield from _change_of(subject, "Info_Text", old.info, new.info)
        yield from _prm_changes(subject, old.prm, new.prm)
        if old.f_prm and new.f_prm:
            yield from _prm_changes(f"{subject}, PROFIsafe", old.f_prm, new.f_prm)
        yield from _diag_changes(subject, old.diag, new.diag)
    elif old:
        yield Change(f"module '{old.name}'", "Removed.", breaking=True)
    elif new:
        yield Change(f"module '{new.name}'", "Added as a preset." if new.preset else "Added.", breaking=new.preset)


def _slot_changes(
    old_gsd: Gsd,
    old: SlotDefinition | None,
    new: SlotDefinition | None,
    modules: list[tuple[Module | None, Module | None]],
) -> Iterator[Change]:
    if old and new:
        subject = f"slot {old.number}"
        yield from _change_of(subject, "The name", old.name, new.name)
        kept = [(before, after) for before, after in modules if before and after]
        if lost := [before.name for before, after in kept if old.takes(before) and not new.takes(after)]:
            yield Change(subject, f"No longer takes {some_of(lost, quoted)}.", breaking=True)
        if won := [after.name for before, after in modules if after and new.takes(after) and not old.takes(before)]:
            yield Change(subject, f"Now takes {some_of(won, quoted)}.", breaking=False)
        if not any((before.reference, after.reference) == (old.default, new.default) for before, after in kept):
            yield from _change_of(subject, "The default module", old.default, new.default, breaking=True)
    elif old:
        yield Change(f"slot {old.number}", "Removed.", breaking=True)
    elif new:
        # Where any module could go anywhere, a first slot definition takes freedom away.
        yield Change(f"slot {new.number}", "Added.", breaking=not old_gsd.slots)


def _diag_changes(subject: str, old: DiagTexts, new: DiagTexts) -> Iterator[Change]:
    before, after = ({entry.place: entry[1:] for entry in texts.entries()} for texts in (old, new))
    places = {
        "removed": before.keys() - after.keys(),
        "added": after.keys() - before.keys(),
        "reworded": {place for place in before.keys() & after.keys() if before[place] != after[place]},
    }
    for what, changed in places.items():
        if changed:
            yield Change(subject, f"{count_of(len(changed), 'diagnosis text')} {what}.", breaking=False)


def _prm_changes(owner: str, old: PrmLayout, new: PrmLayout) -> Iterator[Change]:
    before, after = (format_hex(bytes(default_bytes(layout))) or None for layout in (old, new))
    yield from _change_of(owner, "The default of the parameter bytes", before, after, breaking=True)
    for old_one, new_one in _paired(
        list(named_parameters(old).items()),
        list(named_parameters(new).items()),
        lambda named: name_key(named[0]),
        lambda named: (named[1].offset, named[1].definition.data_type),
    ):
        if old_one and new_one:
            subject = f"{owner}, parameter '{old_one[0]}'"
            yield from _change_of(
                subject, "The name", old_one[0], new_one[0], name_key(old_one[0]) != name_key(new_one[0])
            )
            yield from _parameter_changes(subject, old_one[1], new_one[1])
        elif old_one:
            yield Change(f"{owner}, parameter '{old_one[0]}'", "Removed.", breaking=True)
        elif new_one:
            yield Change(f"{owner}, parameter '{new_one[0]}'", "Added.", breaking=False)


def _parameter_changes(subject: str, old_reference: Reference, new_reference: Reference) -> Iterator[Change]:
    old, new = old_reference.definition, new_reference.definition
    narrower = not all(new.allowed.covers(low, high) for low, high in old.allowed.spans)
    yield from _change_of(subject, "The byte", place(old_reference), place(new_reference), breaking=True)
    yield from _change_of(subject, "The type", old.data_type.name, new.data_type.name, breaking=True)
    yield from _change_of(subject, "The default", old.default, new.default, breaking=True)
    yield from _change_of(subject, "The range", str(old.allowed), str(new.allowed), breaking=narrower)
    yield from _change_of(subject, "Changeable", int(old.changeable), int(new.changeable), breaking=old.changeable)
    yield from _choice_changes(subject, old, new)


def _choice_changes(subject: str, old: Definition, new: Definition) -> Iterator[Change]:
    before, after = old.choices, new.choices
    for value in sorted(before.keys() | after.keys()):
        breaking = value in before and name_key(before[value]) != name_key(after.get(value, ""))
        yield from _change_of(subject, f"Choice {value}", before.get(value), after.get(value), breaking)


def _change_of(subject: str, what: str, old: object, new: object, breaking: bool = False) -> Iterator[Change]:
    if old != new:
        yield Change(subject, f"{what} was {_shown(old)}, and is now {_shown(new)}.", breaking)


def _shown(value: object) -> str:
    return "absent" if value is None else f"'{value}'" if isinstance(value, str) else str(value)


def _paired(
    old: Sequence[_Item], new: Sequence[_Item], *keys: Callable[[_Item], Hashable]
) -> list[tuple[_Item | None, _Item | None]]:
    """Match items by the first key, what is left by the next, and so on. An item with no match gets None."""
    partners: dict[int, int] = {}
    unmatched = set(range(len(new)))
    for key in keys:
        waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
        for position in sorted(unmatched):
            waiting[key(new[position])].append(position)
        for position, item in enumerate(old):
            if position not in partners and (candidates := waiting.get(key(item))):
                partners[position] = candidates.popleft()
                unmatched.remove(partners[position])
    kept_or_removed = [(item, new[partners[at]] if at in partners else None) for at, item in enumerate(old)]
    return [*kept_or_removed, *((None, new[position]) for position in sorted(unmatched))]
