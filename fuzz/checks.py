"""What several targets ask of a result."""

from contextlib import contextmanager
from datetime import UTC, datetime

from profitool.base.errors import ProfitoolError
from profitool.report.formats import Format, json_document, plant_document, text_document
from profitool.report.io_map import IoMap, io_map_document

SOME_TIME = datetime(2026, 3, 2, tzinfo=UTC)


@contextmanager
def no_error():
    """For code that has to go on whatever it is given, such as a listener."""
    try:
        yield
    except ProfitoolError as error:
        raise AssertionError(f"Not even this error is allowed here: {error}") from error


def render(lines, document):
    text_document(lines)
    json_document(document)


def render_plant(plant):
    for document_format in Format:
        plant_document(plant, document_format)


def render_io_map(plan):
    for document_format in (Format.HTML, Format.XML, Format.CSV, Format.JUNIT):
        io_map_document(IoMap(plan, "fuzz", SOME_TIME), document_format)
