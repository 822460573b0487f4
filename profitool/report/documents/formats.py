"""The kinds of document that a result can be written as."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.text import listed, printable
from profitool.report.json_documents import Json, to_json


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"
    XML = "xml"
    CSV = "csv"
    JUNIT = "junit"

    @property
    def suffix(self) -> str:
        return {Format.TEXT: ".txt", Format.JUNIT: ".xml"}.get(self, f".{self}")


def format_of(path: Path, offered: Sequence[Format] = tuple(Format)) -> Format:
    """The first of the offered formats that the file's name stands for."""
    suffix = path.suffix.lower()
    for each in offered:
        if each.suffix == (".html" if suffix == ".htm" else suffix):
            return each
    suffixes = listed(dict.fromkeys(each.suffix for each in offered), "or")
    if suffix == ".pdf" and Format.HTML in offered:
        raise InputError("profitool writes no PDF.", f"Write {path.with_suffix('.html')}, and print it from a browser.")
    raise InputError(f"The name {path} does not say which format to write.", f"End it in {suffixes}, or name a format.")


def text_document(lines: Iterable[str]) -> bytes:
    return printable("".join(f"{line}\n" for line in lines)).encode()


def json_document(document: Json) -> bytes:
    return f"{to_json(document)}\n".encode()
