"""The units that a device of profile 4 is given in Set_Prm, by the names of the parameters in its GSD file."""

import re
from collections.abc import Iterator, Sequence

from profitool.gsd.model import Gsd, PrmLayout
from profitool.gsd.user_prm import PrmValue, decode_prm, default_bytes
from profitool.model.values import Slot
from profitool.pa.units import unit_name

_UNIT_OF = re.compile(r"unit \((.+)\)")  # such as "Unit (Level, Distance)"
_SWITCH = "startup parameters"  # 0 is "Ignored", 1 is "Applied"


def startup_units(
    gsd: Gsd, slots: Sequence[Slot], user_prm: bytes | None
) -> tuple[dict[int, tuple[str | None, int]], bool]:
    """Each slot's unit with its code, and whether the device is told to apply them.

    Without `user_prm` they are the file's defaults. Bytes of another length than the file's give no unit.
    """
    modules = {(module.name, module.config): module.prm for module in gsd.modules}
    layouts = [gsd.prm, *(modules.get((slot.module, slot.config), PrmLayout()) for slot in slots)]
    defaults = b"".join(bytes(default_bytes(layout)) for layout in layouts)
    if user_prm is not None and len(user_prm) != len(defaults):
        return {}, False
    station, *of_modules = _parts(layouts, defaults if user_prm is None else user_prm)
    units = {}
    for slot, own in zip(slots, of_modules, strict=True):
        codes = [value.value for value in own if _quantities(value)]
        codes += [value.value for value in station if any(each in slot.module.lower() for each in _quantities(value))]
        if codes:
            units[slot.number] = unit_name(codes[0]), codes[0]
    return units, user_prm is not None and any(value.name.lower() == _SWITCH and value.value for value in station)


def _parts(layouts: Sequence[PrmLayout], user_prm: bytes) -> Iterator[tuple[PrmValue, ...]]:
    for layout in layouts:
        yield decode_prm(layout, user_prm).values
        user_prm = user_prm[layout.length :]


def _quantities(value: PrmValue) -> list[str]:
    named = _UNIT_OF.fullmatch(value.name.lower())
    return named[1].split(", ") if named else []
