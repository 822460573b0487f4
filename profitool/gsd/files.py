"""Opens a GSD file or a zip of them, and says what a file is when it is something else.

A search through many files only skims each one, without parsing it.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import MEGABYTE, decode_text, is_in_code_page, read_bytes, unreadable
from profitool.base.text import some_of
from profitool.gsd import syntax
from profitool.gsd.model import Gsd
from profitool.gsd.parser import CUT_OFF, FETCH_AGAIN, Parser

_GSD_MARK = re.compile(r"^[ \t]*(?:#profibus_dp|(?:ident_number|gsd_revision|vendor_name)[ \t]*=)", re.I | re.M)
_SNIFF_CHARACTERS = 4096
_GET_THE_GSD = "The vendor's PROFIBUS file ends in .gsd, .gse or .gsg."
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich text document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"Rar!": "a RAR archive, which must be unpacked first",
    b"7z\xbc\xaf": "a 7-Zip archive, which must be unpacked first",
    b"\x1f\x8b": "a gzip archive, which must be unpacked first",
}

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


def read_gsd(path: Path) -> Gsd:
    """Read a GSD file, a zip that holds one device's file, or `ARCHIVE.zip/NAME` for one file of several."""
    return require_whole(read_even_if_cut_off(path))


def require_whole(gsd: Gsd) -> Gsd:
    for fault in gsd.findings:
        if fault.code == CUT_OFF:
            raise InputError(f"{gsd.path}: {fault.message}", fault.hint)
    return gsd


def read_even_if_cut_off(path: Path) -> Gsd:
    if is_zip(path):
        return _read_from_zip(path, wanted=None)
    archive = next((parent for parent in path.parents if parent.suffix.lower() == ".zip" and is_zip(parent)), None)
    if archive:
        return _read_from_zip(archive, wanted=path)
    return gsd_from_bytes(read_bytes(path, "GSD file", MAX_GSD_MB), path)


def gsd_from_bytes(data: bytes, path: Path) -> Gsd:
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path} is not a GSD file: it is {kind}.", _GET_THE_GSD)
    return parse_gsd(decode_text(data), path, is_in_code_page(data))


def parse_gsd(text: str, path: Path | None = None, code_page_is_assumed: bool = False) -> Gsd:
    """Faults come back as the model's findings. Text that is no GSD, or has no ident number, raises InputError."""
    name = path or "The text"
    if len(text) > MAX_GSD_MB * MEGABYTE:
        raise InputError(f"{name} is larger than {MAX_GSD_MB} MB, the limit for a GSD file.")
    if "\r" in text or text.startswith("\ufeff"):
        text = decode_text(text.encode(errors="replace"))
    _refuse_other_text(text, name)
    return Parser().parse(text, path, code_page_is_assumed)


def _refuse_other_text(text: str, name: object) -> None:
    head = text.lstrip()[:_SNIFF_CHARACTERS].lower()
    if not head:
        raise InputError(f"{name} is empty.", FETCH_AGAIN)
    if head.startswith("<"):
        if "iso15745profile" in head or "gsdml" in head:
            raise InputError(f"{name} is a GSDML file, which describes a PROFINET device.", _GET_THE_GSD)
        if "<html" in head or "<!doctype html" in head or "<body" in head:
            raise InputError(f"{name} is a web page (HTML), not a GSD file.", "Download the file itself, not its page.")
    if _GSD_MARK.search(text):
        return
    if "\x00" in head or "\ufffd" in head:
        raise InputError(f"{name} is a binary file, not a GSD file.", _GET_THE_GSD)
    if head.startswith("<"):
        raise InputError(f"{name} is an XML file, not a GSD file.", _GET_THE_GSD)
    raise InputError(f"{name} is not a GSD file, or is cut off: it has no #Profibus_DP line.", _GET_THE_GSD)


def _read_from_zip(archive: Path, wanted: Path | None) -> Gsd:
    from profitool.gsd.archive import zipped_gsd_files  # zipfile is slow to import

    with zipped_gsd_files(archive) as files:
        candidates = [file for file in files if wanted in (None, file.path)]
        # One file in several languages is still one file.
        if len({str(file.path.with_suffix("")).lower() for file in candidates}) == 1:
            chosen = min(candidates, key=lambda file: language_rank(file.path))
            return gsd_from_bytes(chosen.read(), chosen.path)
    content = some_of(files, lambda file: file.path.relative_to(archive).as_posix())
    problem = f"{wanted} does not exist." if wanted else f"{archive} is a zip of several GSD files."
    hint = f"Name one, as in {files[0].path}, or keep them all with: profitool gsd add {archive}"
    raise InputError(f"{problem} The zip holds {content}.", hint)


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
