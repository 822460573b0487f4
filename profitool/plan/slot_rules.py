"""Which modules each slot of a station takes, whether its GSD file has slot definitions, presets or neither."""

from dataclasses import dataclass
from functools import cached_property

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import name_key
from profitool.devices.catalog import Description
from profitool.dp.services import MAX_DATA_BYTES
from profitool.gsd.model import Gsd, Module

_EMPTY_WORDS = ("empty", "leer", "notused", "unused", "freeplace", "notincyclic")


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


def required_gsd(description: Description) -> Gsd:
    if description.gsd is None:
        raise InputError(
            f"No GSD file is known for ident {format_ident(description.ident)}.",
            "Name the vendor's file, or keep it for good with: profitool gsd add FILE",
        )
    return description.gsd


def slot_rules(description: Description) -> tuple[SlotRule, ...]:
    """One rule for every slot that the station can have: presets, then defined slots, then free ones."""
    gsd = required_gsd(description)
    presets = [
        module
        for module in gsd.presets
        if module.reference is None or not any(module.reference in slot.allowed for slot in gsd.slots)
    ]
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
