"""The user's own families: finding their folders, and keeping them from clashing with others."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.devices.data_file import read_tables
from profitool.devices.device import Device, built_in_devices, device_key, read_devices
from profitool.devices.family import GSD_FILES, Bus, Family, built_in_families, other_bus_family, user_device_folder
from profitool.devices.folder_check import as_finding, folder_errors, folder_warnings
from profitool.dp.services import PA_PROFILE_IDENTS
from profitool.gsd.files import skim_ident
from profitool.model.findings import Finding, Severity

REPLACING = ".replacing"  # holds a folder for the moment in which `device add` replaces it


class UserFolder:
    """Its `profibus.toml` is read at once, and the rest when `errors` is first asked for."""

    def __init__(self, path: Path, others: Sequence["UserFolder"]) -> None:
        """`others` keep their names and idents, if they are usable."""
        self.family = Family(path)
        self.devices: tuple[Device, ...] = ()
        self._others = tuple(others)
        self._unreadable: Finding | None = None
        try:
            self.devices = read_devices(self.family)
        except InputError as error:
            self._unreadable = as_finding(error)

    @cached_property
    def errors(self) -> list[Finding]:
        if self._unreadable:
            return [self._unreadable]
        return [*self._clashes(), *folder_errors(self.family, self.devices)]

    @cached_property
    def findings(self) -> list[Finding]:
        return self.errors or list(dict.fromkeys(folder_warnings(self.family, self.devices)))

    @property
    def problem(self) -> str | None:
        """Why it is not used."""
        if not self.errors:
            return None
        return " ".join(filter(None, (self.errors[0].message, self.errors[0].hint)))

    def seems_for(self, ident: int) -> bool:
        """If its `profibus.toml` cannot be read, its GSD files tell."""
        with suppress(InputError):
            idents = [each.ident for each in self.devices] or map(skim_ident, self.family.files(GSD_FILES))
            return ident in idents
        return False

    def _clashes(self) -> Iterator[Finding]:
        if self.family.is_built_in:
            return
        if self.family.name.casefold() in (family.name for family in built_in_families()):
            yield _clash("name", f"{self.family.folder} has the name of a built-in family.", "Rename the folder.")
        path = self.family.folder / "profibus.toml"
        for number, device in enumerate(self.devices, 1):
            place = f"{path}, device {number}"
            rivals = [*built_in_devices(), *self.devices[: number - 1], *self._rivals_of(device)]
            named = next((each.family for each in rivals if _same_name(each, device)), other_bus_family(device.name))
            if named:
                yield _clash("name", f"{place}, name: {device.name} is {_owner(named)}.", "Choose another name.")
            if rival := next((each for each in rivals if _same_ident(each, device)), None):
                yield _clash(
                    "ident",
                    f"{place}, idents: {format_ident(device.ident)} belongs to {rival.name}, {_owner(rival.family)}.",
                    "An ident leads to one device only. To give it another GSD file, run `profitool gsd add`.",
                )

    def _rivals_of(self, device: Device) -> Iterator[Device]:
        for other in self._others:
            yield from (each for each in other.devices if are_alike(each, device) and not other.errors)


def _same_name(one: Device, other: Device) -> bool:
    return device_key(one.name) == device_key(other.name)


def _same_ident(one: Device, other: Device) -> bool:
    return one.ident == other.ident and one.ident not in PA_PROFILE_IDENTS


def are_alike(one: Device, other: Device) -> bool:
    return _same_name(one, other) or _same_ident(one, other)


def _owner(family: Family) -> str:
    return "a built-in device" if family.is_built_in else f"a device in {family.folder}"


def _clash(what: str, message: str, hint: str) -> Finding:
    return Finding(Severity.ERROR, f"{what}_clash", message, hint)


def user_folders() -> tuple[UserFolder, ...]:
    """In the order of their names. Of two that clash, the first is used."""
    root = user_device_folder()
    by_name = {path.name: path for parent in (root / REPLACING, root) for path in _folders_in(parent)}
    return _loaded(tuple((path, _version_of(path)) for _, path in sorted(by_name.items())))


def _folders_in(parent: Path) -> list[Path]:
    with suppress(OSError):
        return [path for path in parent.iterdir() if not path.name.startswith((".", "__")) and path.is_dir()]
    return []


def _version_of(folder: Path) -> frozenset[object]:
    """It changes with any of the files, so a program that runs for days reads a mended folder again."""
    with suppress(OSError), os.scandir(folder) as entries:
        statuses = ((entry.name, entry.stat(follow_symlinks=False)) for entry in entries)
        return frozenset((name, status.st_ino, status.st_mtime_ns, status.st_size) for name, status in statuses)
    return frozenset()


@lru_cache(maxsize=1)
def _loaded(versions: tuple[tuple[Path, object], ...]) -> tuple[UserFolder, ...]:
    folders: list[UserFolder] = []
    for path, _ in versions:
        folders.append(UserFolder(path, folders))
    return tuple(folders)


class ListedDevice(NamedTuple):
    name: str
    model: str
    idents: tuple[int, ...]
    family: Family


class DeviceListing(NamedTuple):
    folder: Path
    devices: list[ListedDevice]
    unusable: list[UserFolder]


def list_devices() -> DeviceListing:
    """Everything that `--device` can name, on any bus."""
    folders = user_folders()
    profibus = (*built_in_devices(), *(device for each in folders if not each.errors for device in each.devices))
    devices = [ListedDevice(each.name, each.model, each.idents, each.family) for each in profibus]
    for family in built_in_families():
        if family.bus is not Bus.PROFIBUS:
            model = read_tables(family.folder / family.bus.file_name)["model"]
            devices.append(ListedDevice(family.name, model, (), family))
    devices.sort(key=lambda device: not device.family.is_built_in)
    return DeviceListing(user_device_folder(), devices, [each for each in folders if each.errors])


def check_folder(path: Path) -> UserFolder:
    """The folder as it would be among the user's others, in place of the one with its name."""
    if not os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name too long
        cause = "is a file" if os.path.lexists(path) else "does not exist"
        raise InputError(f"The device folder {path} {cause}.", "Give the folder that holds profibus.toml.")
    if path.name in ("", ".."):
        path = path.resolve()
    return UserFolder(path, [each for each in user_folders() if each.family.name != path.name])
