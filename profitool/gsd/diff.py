"""What changed between two revisions of a GSD file, and whether a configuration made for the old one still holds."""

from collections.abc import Iterator

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, name_key
from profitool.fdl.rates import format_rate
from profitool.gsd.changes import Change, change_of, paired
from profitool.gsd.diff_prm import prm_changes
from profitool.gsd.keywords import NUMBER_KEYWORDS, RATE_NAMES, STRING_KEYWORDS
from profitool.gsd.model import DiagTexts, Gsd, Module, SlotDefinition
from profitool.gsd.wording import quoted, some_of

_STATION = "station"
_LIMITS = ("Max_Module", "Max_Input_Len", "Max_Output_Len", "Max_Data_Len", "Max_User_Prm_Data_Len")
_FUNDAMENTALS = ("Station_Type", "Modular_Station", "DPV1_Slave", "FixPresetModules")
_TOLD_IN_OTHER_WORDS = {"Ident_Number", *(f"{name}_supp" for name in RATE_NAMES.values())}


def diff_gsd(old: Gsd, new: Gsd) -> tuple[Change, ...]:
    modules = paired(
        old.modules,
        new.modules,
        lambda module: (name_key(module.name), module.config),
        lambda module: name_key(module.name),
        lambda module: (module.config, module.reference),
    )
    changes = [*_station_changes(old, new), *prm_changes(_STATION, old.prm, new.prm)]
    changes += _diag_changes(_STATION, old.diag, new.diag)
    for before, after in modules:
        changes += _module_changes(before, after)
    for old_slot, new_slot in paired(old.slots, new.slots, lambda slot: slot.number):
        changes += _slot_changes(old, old_slot, new_slot, modules)
    return tuple(changes)


def _station_changes(old: Gsd, new: Gsd) -> Iterator[Change]:
    yield from change_of(_STATION, "Ident_Number", format_ident(old.ident), format_ident(new.ident), breaking=True)
    for keyword in (*STRING_KEYWORDS, "Slave_Family", "Info_Text"):
        yield from change_of(_STATION, keyword, old.strings.get(keyword.lower()), new.strings.get(keyword.lower()))
    for rate in sorted(old.rates.keys() ^ new.rates.keys()):
        gone = rate in old.rates
        yield Change(_STATION, f"{format_rate(rate)} is {'no longer' if gone else 'now'} supported.", breaking=gone)
    for keyword in NUMBER_KEYWORDS:
        before, after = old.number(keyword), new.number(keyword)
        if keyword not in _TOLD_IN_OTHER_WORDS and (before or after or keyword in _LIMITS):  # a flag left out is 0
            yield from change_of(_STATION, keyword, before, after, _narrows(keyword, before, after))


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
        yield from change_of(subject, "The name", old.name, new.name, name_key(old.name) != name_key(new.name))
        yield from change_of(subject, "Chk_Cfg", format_hex(old.config), format_hex(new.config), breaking=True)
        yield from change_of(subject, "The reference number", old.reference, new.reference, old.reference is not None)
        yield from change_of(subject, "Preset", int(old.preset), int(new.preset), breaking=True)
        yield from change_of(subject, "PROFIsafe", int(old.is_profisafe), int(new.is_profisafe), breaking=True)
        yield from change_of(subject, "Info_Text", old.info, new.info)
        yield from prm_changes(subject, old.prm, new.prm)
        if old.f_prm and new.f_prm:
            yield from prm_changes(f"{subject}, PROFIsafe", old.f_prm, new.f_prm)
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
        yield from change_of(subject, "The name", old.name, new.name)
        kept = [(before, after) for before, after in modules if before and after]
        if lost := [before.name for before, after in kept if _fits(before, old) and not _fits(after, new)]:
            yield Change(subject, f"No longer takes {some_of(lost, quoted)}.", breaking=True)
        if won := [after.name for before, after in modules if after and _fits(after, new) and not _fits(before, old)]:
            yield Change(subject, f"Now takes {some_of(won, quoted)}.", breaking=False)
        if not any((before.reference, after.reference) == (old.default, new.default) for before, after in kept):
            yield from change_of(subject, "The default module", old.default, new.default, breaking=True)
    elif old:
        yield Change(f"slot {old.number}", "Removed.", breaking=True)
    elif new:
        # Where any module could go anywhere, a first slot definition takes freedom away.
        yield Change(f"slot {new.number}", "Added.", breaking=not old_gsd.slots)


def _fits(module: Module | None, slot: SlotDefinition) -> bool:
    return module is not None and module.reference is not None and module.reference in slot.allowed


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
