"""Which modules each slot of a station takes, and which of them an entry of `modules` means.

A GSD file may have slot definitions, presets or neither. A part of a name is never enough, and nothing is guessed.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident, parse_hex
from profitool.base.text import listed, name_key, near_names
from profitool.devices.catalog import Description, describe
from profitool.devices.family import DEVICES_FOLDER
from profitool.dp.services import MAX_DATA_BYTES
from profitool.gsd.files import read_gsd
from profitool.gsd.model import Gsd, Module
from profitool.gsd.user_prm import SettingError
from profitool.plan.specs import StationSpec

_EMPTY_WORDS = ("empty", "leer", "notused", "unused", "freeplace", "notincyclic")

EMPTY_ENTRY = "empty"
_REFERENCE = re.compile(r"0|[1-9][0-9]{0,8}")  # with a leading zero it is a byte

Describer = Callable[[str | None, Path | None, bool], Description]


@dataclass(frozen=True)
class SlotRule:
    number: int
    name: str | None
    modules: tuple[Module, ...]  # those that fit
    default: Module | None = None
    preset: bool = False  # its one module is always there, listed or not
    defined: bool = False  # the GSD file defines this slot, so Chk_Cfg has an identifier for it even when it is empty

    @cached_property
    def empty_module(self) -> Module | None:
        """A module with the identifier 00 and parameters may be real hardware, such as a power module."""
        blanks = [module for module in self.modules if module.is_empty]
        named = [module for module in blanks if any(word in name_key(module.name) for word in _EMPTY_WORDS)]
        return next(iter(named + [module for module in blanks if not module.prm.length]), None)


class Choice(NamedTuple):
    module: Module
    config: bytes  # the module's own bytes, or another form that the device takes for them


def describe_station(device: str | None, gsd_path: Path | None, needs_gsd: bool = True) -> Description:
    """Raises InputError if a GSD file is needed to plan from, and there is none."""
    description = describe(device, read_gsd(_present_place(gsd_path)) if gsd_path else None)
    if needs_gsd:
        required_gsd(description)
    return description


def describe_spec(spec: StationSpec, describer: Describer = describe_station) -> Description:
    """An `ident` beside a device or a GSD file must be one that the device has."""
    needs_gsd = spec.chk_cfg is None
    if spec.ident is None:
        return describer(spec.device, spec.gsd, needs_gsd)
    description = describer(spec.device or format_ident(spec.ident), spec.gsd, needs_gsd)
    if description.ident == spec.ident:
        return description
    if spec.gsd or not description.accepts(spec.ident):
        raise InputError(
            f"The ident is {format_ident(spec.ident)}, but {spec.gsd or spec.device} has "
            f"{format_ident(description.ident)}.",
            "Keep one of the two keys.",
        )
    return description.for_ident(spec.ident)


def _present_place(path: Path) -> Path:
    """Release 0.1.0 kept its own GSD files in one folder, and a stored bus file may still name one there."""
    if path.parent.name not in ("gsd", "shipped_gsd") or not path.name.startswith("profitool_") or path.exists():
        return path
    return next((each for each in DEVICES_FOLDER.glob("*/*.gsd") if each.name == path.name), path)


def required_gsd(description: Description) -> Gsd:
    if description.gsd is None:
        raise InputError(
            f"No GSD file is known for ident {format_ident(description.ident)}.",
            "Name the vendor's file, or add it to your GSD folder with: profitool gsd add FILE",
        )
    return description.gsd


def slot_rules(description: Description) -> tuple[SlotRule, ...]:
    """One rule for every slot that the station can have: presets, then defined slots, then free ones."""
    gsd = required_gsd(description)
    presets = [module for module in gsd.presets if not any(slot.takes(module) for slot in gsd.slots)]
    number = _first_number(description, gsd, len(presets))
    rules = [SlotRule(number + n, None, (module,), module, preset=True) for n, module in enumerate(presets)]
    number += len(presets)
    for slot in gsd.slots[:MAX_DATA_BYTES]:
        number = max(number, slot.number)
        modules, default = gsd.modules_for(slot), gsd.default_module(slot)
        if default and default not in modules:
            modules = (default, *modules)
        rules.append(SlotRule(number, slot.name or None, modules, default, defined=True))
        number += 1
    free = tuple(module for module in gsd.modules if not module.preset)
    defaults = dict(enumerate(() if gsd.slots else unlisted_modules(gsd)))
    spare = _capacity(gsd) - len(rules) if free else 0
    return (*rules, *(SlotRule(number + n, None, free, defaults.get(n)) for n in range(spare)))


def unlisted_modules(gsd: Gsd) -> tuple[Module, ...]:
    """What a station without slot definitions has when nothing is chosen, beside its presets.

    A compact station has all of its modules. Some files list alternatives instead, and their limits give that away.
    """
    free = tuple(module for module in gsd.modules if not module.preset)
    if gsd.is_modular or len(gsd.modules) == 1:
        return free if len(gsd.modules) == 1 else ()
    totals = (
        (len(gsd.modules), gsd.max_modules),
        (sum(module.input_bytes for module in gsd.modules), gsd.max_input_bytes),
        (sum(module.output_bytes for module in gsd.modules), gsd.max_output_bytes),
    )
    return free if all(total <= (limit or MAX_DATA_BYTES) for total, limit in totals) else ()


def _first_number(description: Description, gsd: Gsd, preset_count: int) -> int:
    if gsd.slots:
        return max(0, min(slot.number for slot in gsd.slots) - preset_count)
    offset = gsd.number("Modul_Offset")
    # Our meters' data counts slots as their manuals do, whatever a vendor's file starts from.
    return 1 if offset is None or description.device else offset


def _capacity(gsd: Gsd) -> int:
    stated = gsd.max_modules or MAX_DATA_BYTES
    return min(stated, MAX_DATA_BYTES, stated if gsd.is_modular else len(gsd.modules))


def find_module(entry: str | int, rule: SlotRule, description: Description) -> Choice:
    """By whole name, then by reference number, then by identifier bytes. Raises SettingError."""
    modules = required_gsd(description).modules
    key = name_key(str(entry))
    named = [module for module in modules if name_key(module.name) == key]
    if key == EMPTY_ENTRY and not any(module in rule.modules for module in named):
        return _empty(rule)
    if not named and _REFERENCE.fullmatch(key):
        named = [module for module in modules if module.reference == int(key)]
    config = None if named else _as_bytes(entry)
    meant = named or [module for module in modules if config in accepted_configs(module, description)]
    if not meant:
        raise _unknown(entry, rule, description)
    fitting = [module for module in meant if module in rule.modules]
    fitting = [module for module in fitting if module.config == config] or fitting
    if not fitting:
        shown = repr(meant[0].name) if len(meant) == 1 else repr(entry)
        hint = what_slot_takes(rule) + _later_slot(meant, rule, description)
        raise SettingError("module_not_allowed", f"{shown} does not fit {_slot_words(rule)}.", hint)
    if len(fitting) > 1:
        options = one_of([_told_apart(module) for module in fitting])
        raise SettingError("ambiguous_module", f"{entry!r} fits {len(fitting)} modules.", f"Choose {options}.")
    return Choice(fitting[0], config or fitting[0].config)


def entry_for(choice: Choice, rule: SlotRule, description: Description) -> str | int:
    """The most readable entry that `find_module` reads as this choice."""
    name = choice.module.name
    for entry in (EMPTY_ENTRY, name, choice.module.reference, format_hex(choice.config)):
        try:
            if entry is not None and find_module(entry, rule, description) == choice:
                return entry
        except SettingError:
            continue
    return name


def accepted_configs(module: Module, description: Description) -> tuple[bytes, ...]:
    return description.device.accepted_configs(module.config) if description.device else (module.config,)


def what_slot_takes(rule: SlotRule, with_bytes: bool = False) -> str:
    names = ["'empty'" if module is rule.empty_module else repr(module.name) for module in rule.modules]
    if with_bytes:
        names = [f"{name} ({format_hex(module.config)})" for name, module in zip(names, rule.modules, strict=True)]
    return f"Slot {rule.number} takes {one_of(names)}." if names else "The GSD file has no module for this slot."


def one_of(options: Sequence[str], most: int = 10) -> str:
    more = len(options) - most
    return listed([*options[:most], f"one of {more} more that gsd show lists"] if more > 1 else options, "or")


def _later_slot(modules: Sequence[Module], rule: SlotRule, description: Description) -> str:
    """The usual slip is to list only the modules that are wanted."""
    later = (each for each in slot_rules(description) if each.number > rule.number)
    fitting = next((each for each in later if any(module in each.modules for module in modules)), None)
    if fitting is None or rule.empty_module is None:
        return ""
    return f" This module fits slot {fitting.number}: write 'empty' for each unused slot before it."


def _empty(rule: SlotRule) -> Choice:
    if rule.empty_module is None:
        message = f"The GSD file has no empty module for {_slot_words(rule)}."
        raise SettingError("slot_cannot_be_empty", message, what_slot_takes(rule))
    return Choice(rule.empty_module, rule.empty_module.config)


def _as_bytes(entry: str | int) -> bytes | None:
    """A bare number is never bytes: TOML does not say whether it was written as 94 or as 0x5E."""
    try:
        return parse_hex(entry) if isinstance(entry, str) else None
    except InputError:
        return None


def _unknown(entry: str | int, rule: SlotRule, description: Description) -> SettingError:
    if isinstance(entry, int):
        hint = f'Identifier bytes need quotes, as in "94". {what_slot_takes(rule)}'
        return SettingError("unknown_module", f"No module has the reference number {entry}.", hint)
    names = [module.name for module in required_gsd(description).modules]
    begun = [name for name in names if name_key(name).startswith(name_key(entry))]  # as with an order number
    near = list(dict.fromkeys(begun + near_names(entry, names)))[:3]
    device = description.device
    if device and is_unknown_module(entry, description):
        hint = f"{device.hints.unknown_modules} {what_slot_takes(rule)}"
        return SettingError("module_bytes_unknown", f"The identifier bytes of {entry!r} are not known.", hint)
    suggestion = f"Near names: {', '.join(map(repr, near))}. " if near else ""
    return SettingError("unknown_module", f"There is no module {entry!r}.", suggestion + what_slot_takes(rule))


def is_unknown_module(name: str, description: Description) -> bool:
    """Whether the meter has this module, but our GSD file lacks it."""
    return _letters(name) in map(_letters, description.unknown_modules)


def _letters(name: str) -> str:
    """What `TOT (Id.F.): ModeTot + Total` in a manual shares with our `MODETOT_TOTAL`."""
    return re.sub("[^a-z]", "", name_key(name).rpartition(":")[2])


def _slot_words(rule: SlotRule) -> str:
    return f"this slot ({rule.name})" if rule.name else "this slot"


def _told_apart(module: Module) -> str:
    number = "" if module.reference is None else f"number {module.reference}, "
    return f"{module.name!r} ({number}bytes {format_hex(module.config)})"
