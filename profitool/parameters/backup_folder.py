"""A folder with a backup of each station: which file is whose, and where a new one goes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import unreadable
from profitool.parameters.backup import Backup, NoBackupError, read_backup

_SET_ASIDE = re.compile(r"\.(before-)?\d{8}-\d{6}(-\d+)?$")  # by a later backup, or by a restore
_OWN_NAME = re.compile(r"station-(\d{3})(\.incomplete)?")


class StoredBackup(NamedTuple):
    path: Path
    backup: Backup

    def rank(self) -> tuple[bool, float]:
        """A whole backup goes before an incomplete one, and then a newer before an older."""
        return not self.backup.gaps, self.backup.time.timestamp()


@dataclass(frozen=True, slots=True)
class BackupFolder:
    path: Path
    backups: Mapping[int, StoredBackup]  # by address
    damaged: Mapping[int, InputError]  # by the address in the file's name
    problems: tuple[str, ...]  # for each other backup that cannot be used

    @property
    def addresses(self) -> set[int]:
        return {*self.backups, *self.damaged}

    def path_for(self, address: int, backup: Backup) -> Path:
        """An incomplete backup never takes the place of a whole one."""
        return self.path / own_name(address, is_whole=not backup.gaps)


def own_name(address: int, is_whole: bool = True) -> str:
    return f"station-{address:03}{'' if is_whole else '.incomplete'}.toml"


def read_backup_folder(path: Path, read: Callable[[Path], Backup] = read_backup) -> BackupFolder:
    """A file of any name counts, by the address in it. Of several, the newest whole one is the station's."""
    try:
        files = sorted(each for each in path.iterdir() if each.suffix.lower() == ".toml" and each.is_file())
    except OSError as error:
        raise unreadable(path, "backup folder", error) from error
    found, damaged, problems = [], {}, []
    for file in (each for each in files if not _SET_ASIDE.search(each.stem)):
        try:
            found.append(StoredBackup(file, read(file)))
        except InputError as error:
            if (named := _OWN_NAME.fullmatch(file.stem)) and not named[2]:
                damaged[int(named[1])] = error
            elif not isinstance(error, NoBackupError):  # such as the bus file
                problems.append(error.message)
    backups = {}
    for stored in sorted(found, key=StoredBackup.rank):
        if (address := stored.backup.identity.address) is None:
            problems.append(f"The backup {stored.path} does not say which address its station has.")
        else:
            backups[address] = stored
    return BackupFolder(path, backups, damaged, tuple(problems))


def make_backup_folder(path: Path) -> BackupFolder:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise InputError(f"{path} is a file.", "Name a folder: each station gets a file in it.") from error
    except OSError as error:
        raise InputError(f"The folder {path} cannot be made: {error.strerror or error}.") from error
    return read_backup_folder(path)
