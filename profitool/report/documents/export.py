"""A plant as a document, in any format."""

from pathlib import Path

from profitool.base.files import write_atomically
from profitool.model.plant import Plant
from profitool.report.documents.formats import Format, format_of, json_document, text_document
from profitool.report.documents.junit import plant_junit
from profitool.report.documents.plant_csv import plant_csv
from profitool.report.documents.plant_html import plant_html
from profitool.report.documents.xml_documents import xml_document
from profitool.report.json_documents import plant_json
from profitool.report.plant_text import plant_lines


def export_plant(plant: Plant, path: Path, document_format: Format | None = None, decimal_comma: bool = False) -> None:
    """Without a format, the file's suffix picks it."""
    write_atomically(path, plant_document(plant, document_format or format_of(path), decimal_comma))


def plant_document(plant: Plant, document_format: Format, decimal_comma: bool = False) -> bytes:
    match document_format:
        case Format.TEXT:
            return text_document(plant_lines(plant))
        case Format.JSON:
            return json_document(plant_json(plant))
        case Format.HTML:
            return plant_html(plant)
        case Format.XML:
            return xml_document("dump", plant_json(plant))
        case Format.CSV:
            return plant_csv(plant, decimal_comma)
        case Format.JUNIT:
            return plant_junit(plant)
