"""Copies a device folder to the user's devices, so that being killed at any moment leaves a whole folder in use.

Only whole folders are moved. While one is replaced, the earlier one stays in use from `.replacing/`, and afterwards it
is kept in `.earlier/`.
"""

import os
import shutil
import tempfile
from contextlib import suppress
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import read_bytes, write_atomically
from profitool.devices.family import Family, user_device_folder
from profitool.devices.folder_check import data_files
from profitool.devices.user_folders import REPLACING, UserFolder, are_alike, user_folders
from profitool.gsd.files import MAX_GSD_MB

_EARLIER = ".earlier"


class Outcome(StrEnum):
    ADDED = "added"
    REPLACED = "replaced"
    PRESENT = "present"


class Addition(NamedTuple):
    outcome: Outcome
    stored: Path
    earlier: Path | None = None  # where the folder that it replaced is kept


def add_folder(folder: UserFolder) -> Addition:
    """Copy the data files of a folder without errors, byte for byte."""
    root, name = user_device_folder(), folder.family.name
    if folder.family.is_built_in or name.startswith((".", "__")):
        raise InputError(f"{folder.family.folder} is built in or hidden.", "Add a copy that has another name.")
    files = _contents(folder.family)
    if present := next((each for each in user_folders() if each.family.name.casefold() == name.casefold()), None):
        with suppress(InputError):
            if present.family.folder == root / name and _contents(present.family) == files:
                return Addition(Outcome.PRESENT, root / name)
        if present.devices and not any(are_alike(old, new) for old in present.devices for new in folder.devices):
            raise InputError(f"{present.family.folder} holds other devices.", "Give your folder another name.")
    try:
        earlier = _store(root, name, files)
    except OSError as error:
        raise InputError(f"{root / name} cannot be written: {error.strerror or error}.") from error
    return Addition(Outcome.REPLACED if earlier else Outcome.ADDED, root / name, earlier)


def _contents(family: Family) -> dict[str, bytes]:
    return {path.name: read_bytes(path, "device file", MAX_GSD_MB) for path in data_files(family)}


def _store(root: Path, name: str, files: dict[str, bytes]) -> Path | None:
    """Returns where the earlier folder is kept, if there was one."""
    stored, replacing = root / name, root / REPLACING / name
    root.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".adding-", dir=root))
    try:
        draft = scratch / name
        draft.mkdir()
        for file_name, data in files.items():
            write_atomically(draft / file_name, data)
        if stored.exists():
            _keep(replacing, root)  # left by a run that was killed
            replacing.parent.mkdir(exist_ok=True)
            stored.rename(replacing)
        draft.rename(stored)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return _keep(replacing, root)


def _keep(folder: Path, root: Path) -> Path | None:
    if not os.path.lexists(folder):
        return None
    places = (root / _EARLIER / str(number) / folder.name for number in count(1))
    place = next(each for each in places if not os.path.lexists(each))
    place.parent.mkdir(parents=True, exist_ok=True)
    folder.rename(place)
    with suppress(OSError):  # another folder is still in it
        folder.parent.rmdir()
    return place
