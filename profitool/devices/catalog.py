"""Which device a name, a GSD file or an ident number stands for."""

import re
from dataclasses import dataclass
from functools import cache

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import listed, name_key, near_names
from profitool.devices.alarms import AlarmTable
from profitool.devices.device import Assumption, Device, Variable, read_devices
from profitool.devices.family import Bus, built_in_families, other_bus_family
from profitool.dp.services import PA_PROFILE_IDENTS
from profitool.gsd.library import find_gsd
from profitool.gsd.model import Gsd
from profitool.model.values import StatusMode

_IDENT = re.compile(r"(?:0x|16#|w#16#)?([0-9a-f]{4})h?|0x([0-9a-f]{1,3})")
# A profile file stands for many devices, and each has rates and delays of its own.
_ASSUMED_OF_ANY_DEVICE = (Assumption.RATES, Assumption.MAX_TSDR)
_OUR_VENDOR_NAME = "profitool (unofficial)"


@dataclass(frozen=True, slots=True)
class Description:
    """All that is known of one kind of station. A GSD gives its modules; our data gives a meter's meaning."""

    ident: int
    device: Device | None = None
    gsd: Gsd | None = None

    @property
    def name(self) -> str | None:
        return self.device.name if self.device else None

    @property
    def model(self) -> str | None:
        if self.device:
            return self.device.model
        if self.gsd is None:
            return None
        return self.gsd.model if self._has_our_gsd else f"{self.gsd.vendor} {self.gsd.model}".strip()

    @property
    def _has_our_gsd(self) -> bool:
        return self.gsd is not None and self.gsd.vendor == _OUR_VENDOR_NAME

    @property
    def is_pa(self) -> bool:
        return bool(self.device or self.ident in PA_PROFILE_IDENTS or (self.gsd and self.gsd.is_pa))

    @property
    def alarms(self) -> AlarmTable:
        return self.device.alarms if self.device else AlarmTable()

    @property
    def fixed_status_mode(self) -> StatusMode | None:
        """The mode of a device that has no choice under this ident."""
        return self.device.fixed_status_mode(self.ident) if self.device else None

    def assumes(self, fact: Assumption) -> bool:
        """Whether that fact in the GSD is borrowed from the profile. A vendor's own file assumes nothing."""
        return self._has_our_gsd and fact in (self.device.assumed if self.device else _ASSUMED_OF_ANY_DEVICE)

    @property
    def unknown_modules(self) -> tuple[str, ...]:
        """The meter's modules that our GSD lacks. The vendor's file has them."""
        if self.device and self._has_our_gsd and self.ident == self.device.ident:
            return self.device.unknown_modules
        return ()

    def variable(self, slot: int) -> Variable | None:
        return self.device.variables[self.ident].get(slot) if self.device else None

    def accepts(self, ident: int) -> bool:
        """Whether a station that shows this ident can be this device, perhaps in adaptation mode."""
        return ident == self.ident or (self.device is not None and ident in self.device.idents)

    def for_ident(self, ident: int) -> "Description":
        """The description of a station that was expected to be this one, and shows `ident`."""
        if ident == self.ident:
            return self
        return Description(ident, self.device, find_gsd(ident)) if self.accepts(ident) else describe(ident=ident)


@cache
def all_devices() -> tuple[Device, ...]:
    return tuple(device for family in built_in_families(Bus.PROFIBUS) for device in read_devices(family))


def describe(device: str | None = None, gsd: Gsd | None = None, ident: int | None = None) -> Description:
    """Join what the user named with what we know. `device` is a name or an ident number.

    A GSD that is given wins over the library's. `ident` is what a station shows: the result always has it,
    and keeps `device` and `gsd` only as far as they fit it.
    """
    meter, named_ident = _named(device) if device is not None else (None, None)
    if gsd is not None:
        if named_ident is not None and gsd.ident not in (meter.idents if meter else (named_ident,)):
            raise InputError(
                f"The GSD file is for ident {format_ident(gsd.ident)}, which {device} does not have.",
                "Give the device or the GSD file, not both.",
            )
        expected = Description(gsd.ident, meter or _owner_of(gsd.ident), gsd)
    elif named_ident is not None:
        expected = Description(named_ident, meter, find_gsd(named_ident))
    elif ident is not None:
        expected = Description(ident, _owner_of(ident), find_gsd(ident))
    else:
        raise InputError("No device was given.", f"Name a GSD file, or one of {_known_names()}.")
    return expected if ident is None else expected.for_ident(ident)


def _owner_of(ident: int) -> Device | None:
    """A profile ident belongs to no device: any vendor's meter can show it."""
    return next((device for device in all_devices() if device.ident == ident), None)


def _named(name: str) -> tuple[Device | None, int]:
    key = name_key(name)
    for device in all_devices():
        if key.replace("_", "-") == device.name:
            return device, device.ident
    if number := _IDENT.fullmatch(key):
        ident = int(number[1] or number[2], 16)
        return _owner_of(ident), ident
    if family := other_bus_family(name):
        from profitool.devices.offline import refuse_offline

        refuse_offline(name)
        raise InputError(f"The {family.name} is a Modbus RTU device, and this needs a PROFIBUS device.")
    near = near_names(name, (device.name for device in all_devices()), limit=1)
    suggestion = f"Did you mean {near[0]}? " if near else ""
    raise InputError(
        f"There is no device {name!r}.", f"{suggestion}Use {_known_names()}, an ident such as 0x9740, or a GSD file."
    )


def _known_names() -> str:
    return listed((device.name for device in all_devices()), "or")
