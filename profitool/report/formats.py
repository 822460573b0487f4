"""The formats that a result can be written in, and writing it to a file without losing an earlier one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.files import decode_text, keep_earlier, write_atomically
from profitool.base.text import listed, printable
from profitool.model.hand_over import NO_TITLE, TitleBlock
from profitool.model.plant import Plant
from profitool.report.declaration import Json, to_json
from profitool.report.plant_json import PlantJson

_HEAD_BYTES = 262_144


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"
    XML = "xml"
    CSV = "csv"
    JUNIT = "junit"

    @property
    def keeps_earlier_reading(self) -> bool:
        """What was read from a bus cannot be read again. But a pipeline would collect earlier JUnit results too."""
        return self is not Format.JUNIT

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


def write_document(path: Path, document: bytes, keeps_earlier: bool) -> Path | None:
    """Returns the dated name under which an earlier file is kept. A stored dump is kept in any case."""
    kept = keep_earlier(path, document) if keeps_earlier or _holds_dump(path) else None
    write_atomically(path, document)
    return kept


def plant_document(plant: Plant, document_format: Format, decimal_comma: bool = False) -> bytes:
    from profitool.report import markup, plant_text  # every command names the formats

    match document_format:
        case Format.TEXT:
            return text_document(plant_text.plant_lines(plant))
        case Format.JSON:
            return json_document(PlantJson.of(plant))
        case Format.HTML:
            return plant_report(plant)
        case Format.XML:
            return markup.xml_document("dump", PlantJson.of(plant))
        case Format.CSV:
            from profitool.report.spreadsheet import plant_csv

            return plant_csv(plant, decimal_comma)
        case Format.JUNIT:
            return markup.plant_junit(plant)


def plant_report(plant: Plant, title: TitleBlock = NO_TITLE) -> bytes:
    """The page to sign, with the loop checks that are stored on this computer. `title` overrides the plant's own."""
    from profitool.report.loop_checks import stored_loop_checks
    from profitool.report.plant_html import plant_html

    return plant_html(replace(plant, title_block=title.over(plant.title_block)), stored_loop_checks())


def _holds_dump(path: Path) -> bool:
    """Judged by its first keys, since a dump that is damaged, or too new for this release, is worth keeping too."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = decode_text(file.read(_HEAD_BYTES))
    except OSError:
        return False
    return head.lstrip().startswith("{") and '"stations"' in head and '"present"' in head
