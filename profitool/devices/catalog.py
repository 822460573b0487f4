"""Which device a name, a GSD file or an ident number stands for."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import listed, near_names
from profitool.devices.alarms import AlarmTable
from profitool.devices.device import Device, Variable, built_in_devices, device_key, folder_gsd, ident_in
from profitool.devices.family import (
    GSD_FILES,
    PROFILE,
    Assumption,
    Bus,
    built_in_families,
    other_bus_family,
    user_device_folder,
)
from profitool.dp.services import PA_PROFILE_IDENTS
from profitool.gsd.files import skim_ident
from profitool.gsd.library import Listing, find_user_gsd, list_library
from profitool.gsd.model import Gsd
from profitool.model.values import StatusMode

if TYPE_CHECKING:
    from profitool.devices.user_folders import UserFolder

# A profile file stands for many devices, and each has rates and delays of its own.
_ASSUMED_OF_ANY_DEVICE = (Assumption.RATES, Assumption.MAX_TSDR)
_OUR_VENDOR_NAME = "profitool (unofficial)"


@dataclass(frozen=True, slots=True)
class Description:
    """All that is known of one kind of station. A GSD gives its modules; our data gives a meter's meaning."""

    ident: int
    device: Device | None = None
    gsd: Gsd | None = None
    problem: str | None = None  # why the user's folder for this ident is not used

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
        has_profile = self.device and self.device.profile_revision
        return bool(has_profile or self.ident in PA_PROFILE_IDENTS or (self.gsd and self.gsd.is_pa))

    @property
    def is_profile_4(self) -> bool:
        return self.gsd is not None and "@profile4" in self.gsd.strings.get("slave_family", "").lower()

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
        if self.accepts(ident):
            return Description(ident, self.device, find_gsd(ident, self.device))
        return _by_ident(ident)


def all_devices() -> tuple[Device, ...]:
    """The PROFIBUS devices: ours, then the user's that can be used."""
    return (*built_in_devices(), *(device for each in _user_folders() if not each.errors for device in each.devices))


def find_gsd(ident: int, device: Device | None = None) -> Gsd | None:
    return find_user_gsd(ident) or folder_gsd(device, ident)


def gsd_listing() -> Listing:
    ours = (path for family in (*built_in_families(Bus.PROFIBUS), PROFILE) for path in family.files(GSD_FILES))
    devices = (device for device in all_devices() if not device.family.is_built_in)
    users = {path for each in devices for path in each.family.files(GSD_FILES) if skim_ident(path) == each.ident}
    return list_library(ours, sorted(users))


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
        expected = Description(gsd.ident, meter, gsd) if meter else _by_ident(gsd.ident, gsd)
    elif named_ident is not None:
        expected = Description(named_ident, meter, find_gsd(named_ident, meter))
    elif ident is not None:
        expected = _by_ident(ident)
    else:
        raise InputError("No device was given.", f"Name a GSD file, or one of {_known_names()}.")
    return expected if ident is None else expected.for_ident(ident)


def described_as(expected: Description | None, ident: int) -> Description:
    """The station that shows this ident, whatever it was taken for."""
    return expected.for_ident(ident) if expected else _by_ident(ident)


def _user_folders() -> tuple["UserFolder", ...]:
    if not os.path.isdir(user_device_folder()):  # noqa: PTH112 - Path.is_dir raises on a name too long
        return ()
    from profitool.devices.user_folders import user_folders  # few users have any

    return user_folders()


def _by_ident(ident: int, gsd: Gsd | None = None) -> Description:
    device, problem = _owner_of(ident)
    return Description(ident, device, gsd or find_gsd(ident, device), problem)


def _owner_of(ident: int) -> tuple[Device | None, str | None]:
    """The device, or else why the folder for it is not used. A profile ident belongs to none: any can show it."""
    if ident in PA_PROFILE_IDENTS:
        return None, None
    if ours := next((device for device in built_in_devices() if device.ident == ident), None):
        return ours, None
    folders = [folder for folder in _user_folders() if folder.seems_for(ident)]
    for folder in folders:
        if not folder.errors:
            return next(device for device in folder.devices if device.ident == ident), None
    if folders:
        return None, f"The device folder for {format_ident(ident)} cannot be used. {folders[0].problem}"
    return None, None


def _named(name: str) -> tuple[Device | None, int]:
    key = device_key(name)
    if ours := next((device for device in built_in_devices() if device.name == key), None):
        return ours, ours.ident
    if (ident := ident_in(name)) is not None:
        owner, problem = _owner_of(ident)
        if problem:
            raise InputError(problem)
        return owner, ident
    if family := other_bus_family(name):
        from profitool.devices.offline import refuse_offline

        refuse_offline(name)
        raise InputError(f"The {family.name} is a Modbus RTU device, and this needs a PROFIBUS device.")
    device = _users_device(name)
    return device, device.ident


def _users_device(name: str) -> Device:
    key, folders = device_key(name), _user_folders()
    named = [(folder, device) for folder in folders for device in folder.devices if device_key(device.name) == key]
    if usable := next((device for folder, device in named if not folder.errors), None):
        return usable
    if named:
        raise InputError(f"The device {name} cannot be used. {named[0][0].problem}")
    near = near_names(name, (device.name for device in all_devices()), limit=1)
    suggestion = f"Did you mean {near[0]}? " if near else ""
    unread = [f"It may be in a folder that cannot be read: {each.problem}" for each in folders if not each.devices]
    raise InputError(
        " ".join([f"There is no device {name!r}.", *unread]),
        f"{suggestion}Use {_known_names()}, an ident such as 0x9740, or a GSD file.",
    )


def _known_names() -> str:
    return listed((device.name for device in all_devices()), "or")
