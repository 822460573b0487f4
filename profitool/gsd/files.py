"""Telling GSD files by their names, and by a quick look that does not parse them."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, unreadable
from profitool.gsd import syntax

MAX_GSD_MB = 16

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# The last letter is the language: default, English, German, French, Italian, Spanish, Portuguese and so on.
_GSD_NAME = re.compile(r".*\.gs[a-z]", re.I | re.S)
_HEAD_BYTES = 8192
_IDENT = re.compile(r'\n[ \t]*ident[_ ]?number[ \t]*=?[ \t]*"?(\w+)[^\n]*\n', re.I)
_LABEL_KEYWORDS = ("vendor_name", "model_name", "gsd_revision", "revision", "software_release")
_LABEL_FIELD = re.compile(rf'\n[ \t]*({"|".join(_LABEL_KEYWORDS)})[ \t]*=[ \t]*("[^"\n]*|\w*)', re.I)


class Label(NamedTuple):
    """What tells one GSD file from another."""

    path: Path
    ident: int
    vendor: str
    model: str
    gsd_revision: str  # of the format
    revision: str
    software_release: str


def has_gsd_name(name: str) -> bool:
    return _GSD_NAME.fullmatch(name) is not None


def language_rank(path: Path) -> int:
    """English first, like everything around the file's texts; then the vendor's default language."""
    return {".gse": 0, ".gsd": 1}.get(path.suffix.lower(), 2)


def is_zip(path: Path) -> bool:
    try:
        if not path.is_file():
            return False  # a look into a pipe would use up its first bytes
        with path.open("rb") as file:
            return file.read(4) in _ZIP_MARKS
    except (OSError, ValueError) as error:
        raise unreadable(path, "GSD file", error) from error


def files_under(folder: Path, enter: Callable[[str], bool] = lambda name: True) -> Iterator[Path]:
    """The GSD files and zips in a folder and its subfolders, in a fixed order. Hidden ones are left out."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and enter(name))
        for name in sorted(names):
            wanted = (has_gsd_name(name) or name.lower().endswith(".zip")) and not name.startswith(".")
            if wanted and (path := Path(parent, name)).is_file():
                yield path


def skim_ident(path: Path) -> int | None:
    """The ident number, which nearly every file states in its first few kilobytes. None if there is none to read."""
    with suppress(OSError, InputError):
        with path.open("rb") as file:
            ident = _ident_in(decode_text(file.read(_HEAD_BYTES)))
        return _ident_in(_text_of(path) + "\n") if ident is None else ident
    return None


def skim_label(path: Path) -> Label:
    text = _text_of(path)
    ident = _ident_in(text + "\n")
    if ident is None:
        raise InputError(f"{path} has no Ident_Number.", "profitool gsd check says what is wrong with it.")
    fields = {keyword.lower(): value.lstrip('"').strip() for keyword, value in _LABEL_FIELD.findall("\n" + text)}
    return Label(path, ident, *(fields.get(keyword, "") for keyword in _LABEL_KEYWORDS))


def _text_of(path: Path) -> str:
    return decode_text(read_bytes(path, "GSD file", MAX_GSD_MB))


def _ident_in(text: str) -> int | None:
    if match := _IDENT.search("\n" + text):
        with suppress(syntax.UnreadableError):
            return syntax.unsigned(match[1])
    return None
