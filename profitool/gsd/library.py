"""Finds the best GSD file for an ident number: in the user's GSD folder, or among a device family's files.

The folder holds plain files and no index, so nothing can go stale. `gsd add` puts each file in a subfolder named after
its ident, such as `0x3435`, which spares a lookup the other idents' files. A file dropped anywhere else counts as well.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import user_data_folder
from profitool.base.hexbytes import format_ident
from profitool.gsd.files import Label, files_under, has_gsd_name, language_rank, read_gsd, skim_ident, skim_label
from profitool.gsd.model import Gsd

FOLDER_VARIABLE = "PROFITOOL_GSD_DIR"

_DIGITS = re.compile(r"([0-9]{1,9})")
_IDENT_FOLDER = re.compile(r"0x[0-9A-F]{4}")


class Entry(NamedTuple):
    label: Label
    shipped: bool
    in_use: bool  # the file that its ident finds


class Listing(NamedTuple):
    folder: Path
    entries: tuple[Entry, ...]
    problems: tuple[InputError, ...]  # files in the folder that no ident can find


def user_folder() -> Path:
    return user_data_folder(FOLDER_VARIABLE, "gsd")


def find_user_gsd(ident: int) -> Gsd | None:
    own = format_ident(ident)
    paths = files_under(user_folder(), enter=lambda name: name == own or not _IDENT_FOLDER.fullmatch(name))
    return best_gsd(paths, ident)


def best_gsd(paths: Iterable[Path], ident: int) -> Gsd | None:
    labels = []
    for path in paths:
        if has_gsd_name(path.name) and skim_ident(path) == ident:
            with suppress(InputError):
                labels.append(skim_label(path))
    return _best_usable(labels)


def read_whole(path: Path) -> Gsd:
    """Raises InputError for a file that no ident can find."""
    return _read_whole(skim_label(path))


def _best_usable(labels: Iterable[Label]) -> Gsd | None:
    """A damaged file must not stop work on a bus. `list_library` is where it is reported."""
    for label in _best_first(labels):
        with suppress(InputError):
            return _read_whole(label)
    return None


def _best_first(labels: Iterable[Label]) -> list[Label]:
    """The newest, then the best language, then the last name: x_2.gsd before x.gsd.

    GSD_Revision leads, because vendors count Revision from 1 again when they move a device to a newer format.
    """
    return sorted(
        labels,
        key=lambda label: (
            _version(label.gsd_revision),
            _version(label.revision),
            _version(label.software_release),
            -language_rank(label.path),
            [(len(part), part) if part.isdigit() else (0, part) for part in _DIGITS.split(label.path.stem.lower())],
        ),
        reverse=True,
    )


def _version(text: str) -> tuple[list[int], str]:
    """V1.10 comes after 1.9, and B after A."""
    numbers = [int(digits) for digits in _DIGITS.findall(text)]
    return numbers, "" if numbers else text.casefold()


def _read_whole(label: Label) -> Gsd:
    try:
        status = label.path.stat()
    except OSError as error:
        raise InputError(f"{label.path} cannot be read: {error.strerror}.") from error
    gsd = _read_version(label.path, status.st_mtime_ns, status.st_size)
    if gsd.ident != label.ident:
        raise InputError(f"{label.path} states more than one Ident_Number.")
    return gsd


@lru_cache(maxsize=128)
def _read_version(path: Path, modified_ns: int, size: int) -> Gsd:
    """The time and size are in the cache's key, so a changed file is read again."""
    return read_gsd(path)


def list_library(shipped_files: Iterable[Path] = (), device_files: Iterable[Path] = ()) -> Listing:
    """Every file that an ident can find, the one in use first for each ident.

    After the user's GSD folder come our own files, and then those in the user's device folders.
    """
    problems: list[InputError] = []
    entries: list[Entry] = []
    served: set[int] = set()
    own = _labels_in(user_folder(), problems)
    for labels, shipped in (
        (own, False),
        (map(skim_label, shipped_files), True),
        (map(skim_label, device_files), False),
    ):
        for label in _best_first(labels):
            try:
                if label.ident not in served:
                    _read_whole(label)
            except InputError as error:
                problems.append(error)
            else:
                entries.append(Entry(label, shipped, in_use=label.ident not in served))
                served.add(label.ident)
    return Listing(user_folder(), tuple(sorted(entries, key=lambda entry: entry.label.ident)), tuple(problems))


def _labels_in(folder: Path, problems: list[InputError]) -> list[Label]:
    labels = []
    for path in files_under(folder):
        try:
            labels.append(_findable_label(folder, path))
        except InputError as error:
            problems.append(error)
    return labels


def _findable_label(folder: Path, path: Path) -> Label:
    hint = f"Run: profitool gsd add {path}"
    if not has_gsd_name(path.name):
        raise InputError(f"{path} is a zip, and zips in the GSD folder are not searched.", hint)
    label = skim_label(path)
    own = format_ident(label.ident)
    if any(_IDENT_FOLDER.fullmatch(name) and name != own for name in path.relative_to(folder).parent.parts):
        raise InputError(f"{path} is for ident {own}, but is in the folder of another ident.", hint)
    return label
