"""A family of devices is a folder, ours or a user's. Every command may import this, so it reads no file."""

import importlib
from enum import StrEnum
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from types import ModuleType

from profitool.base.errors import InputError
from profitool.base.files import user_data_folder
from profitool.base.text import name_key

DEVICES_FOLDER = Path(__file__).parent
FOLDER_VARIABLE = "PROFITOOL_DEVICE_DIR"
GSD_FILES = "*.gs[a-z]"  # the last letter is the language


class DeviceDataError(InputError):
    """A file in a family's folder is wrong."""


class Bus(StrEnum):
    """What a family speaks. Its folder says so by having the file of this name, such as `profibus.toml`."""

    PROFIBUS = "profibus"
    MODBUS = "modbus"
    OFFLINE = "offline"  # no adapter of ours reaches it, but what a host system shows of it can be decoded

    @property
    def file_name(self) -> str:
        return f"{self}.toml"


class Assumption(StrEnum):
    """A fact in our GSD that the manual does not give. A finding that rests on one is only a warning."""

    RATES = "rates"
    MAX_TSDR = "max_tsdr"
    AI_BYTES = "ai_bytes"
    TOTALIZER_BYTES = "totalizer_bytes"  # of its modules in the identification format
    USER_PRM = "user_prm"


class Family:
    """Two families are equal only if they are one object, so what is cached for a folder ends with its family."""

    def __init__(self, folder: Path, bus: Bus = Bus.PROFIBUS) -> None:
        self.name = folder.name
        self.folder = folder
        self.bus = bus
        self.is_built_in = folder.parent == DEVICES_FOLDER

    def __repr__(self) -> str:
        return f"Family({self.name!r})"

    def files(self, pattern: str) -> list[Path]:
        """Its files whose names fit a lower-case pattern such as `parameters*.toml`, in any case and in name order."""
        try:
            found = [path for path in self.folder.iterdir() if fnmatch(path.name.lower(), pattern)]
        except OSError as error:
            raise DeviceDataError(f"The device folder {self.folder} cannot be read: {error.strerror}.") from error
        paths = sorted(path for path in found if not path.name.startswith("."))
        for path in paths if not self.is_built_in else ():
            if path.is_symlink() or not path.is_file():
                raise DeviceDataError(f"{path} is not a plain file.", "A device folder holds its files, and no links.")
        return paths

    def file(self, name: str) -> Path | None:
        paths = self.files(name)
        if len(paths) > 1:
            raise DeviceDataError(f"{self.folder} has {name} twice, in different spellings.", "Keep one of them.")
        return paths[0] if paths else None

    def code(self, module: str) -> ModuleType | None:
        """A module of a built-in family, for what data cannot say. A user's folder never runs as code."""
        if self.is_built_in and (self.folder / f"{module}.py").exists():
            return importlib.import_module(f"{__package__}.{self.name}.{module}")
        return None


PROFILE = Family(DEVICES_FOLDER / "profile")  # what the PA profile says of any device


def user_device_folder() -> Path:
    """It holds a folder for each of the user's own families."""
    return user_data_folder(FOLDER_VARIABLE, "devices")


def built_in_families(bus: Bus | None = None) -> tuple[Family, ...]:
    return tuple(family for family in _built_in() if bus in (None, family.bus))


def other_bus_family(device: str | None) -> Family | None:
    """The family that a `--device` name stands for, if it does not speak PROFIBUS. Its folder's name is that name."""
    key = name_key(device or "").replace("-", "")
    return next((each for each in _built_in() if each.name == key and each.bus is not Bus.PROFIBUS), None)


def bus_of(device: str | None) -> Bus:
    """A name that no family has counts as PROFIBUS, where `describe` refuses it."""
    family = other_bus_family(device)
    return family.bus if family else Bus.PROFIBUS


@cache
def _built_in() -> tuple[Family, ...]:
    folders = sorted(path for path in DEVICES_FOLDER.iterdir() if not path.suffix)
    return tuple(Family(folder, bus) for folder in folders for bus in Bus if (folder / bus.file_name).exists())
