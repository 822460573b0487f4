"""CSV that a spreadsheet opens as it was meant: numbers as numbers, and text as text, never as a formula or a date."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from profitool.base.text import one_line
from profitool.model.plant import Origin, Station
from profitool.model.values import Value
from profitool.report.plant_words import time_zone
from profitool.report.values_text import status_text

Cell = str | int | float | bool | datetime | None
Row = Mapping[str, Cell]

ORIGIN_COLUMNS = ("time", "time_zone", "version", "port", "simulated")
VALUE_COLUMNS = ("slot", "name", "value", "unit", "quality", "status", "status_byte", "namur", "stale", "assumed")

# A spreadsheet set to the other separator cuts a text at it, so a formula could start there as well.
_FORMULA_START = re.compile(r"^(?=[\s\"]*[=+\-@])|(?<=[,;])(?=\"*[=+\-@])")
# 007 would lose its zeros, a long serial number its last digits, and 1.2.3, 4-20 or 12E3 its meaning.
_LOOKS_NUMERIC = re.compile(r"\d[\d.,:/\-eE]*\d")
_HARMLESS_NUMBER = re.compile(r"[1-9]\d{0,10}")


def csv_document(columns: Sequence[str], rows: Iterable[Row], decimal_comma: bool) -> bytes:
    return csv_header(columns, decimal_comma) + csv_rows(columns, rows, decimal_comma)


def csv_header(columns: Sequence[str], decimal_comma: bool) -> bytes:
    """Without the byte order mark, Excel takes the file for the local code page and spoils m³ and °C."""
    return codecs.BOM_UTF8 + csv_rows(columns, [{name: name for name in columns}], decimal_comma)


def csv_rows(columns: Sequence[str], rows: Iterable[Row], decimal_comma: bool) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerows([_cell(row.get(name), decimal_comma) for name in columns] for row in rows)
    return text.getvalue().encode()


def _cell(cell: Cell, decimal_comma: bool) -> str:
    match cell:
        case None:
            return ""
        case bool():
            return "yes" if cell else "no"
        case datetime():
            return cell.replace(tzinfo=None).isoformat(" ", "seconds")
        case str():
            return _as_text(one_line(cell))
        case float() if not math.isfinite(cell):
            return "not a number" if math.isnan(cell) else "infinite" if cell > 0 else "minus infinite"
        case _:
            return repr(cell).replace(".", ",") if decimal_comma else repr(cell)


def _as_text(text: str) -> str:
    if _LOOKS_NUMERIC.fullmatch(text) and not _HARMLESS_NUMBER.fullmatch(text):
        return f"'{text}"
    return _FORMULA_START.sub("'", text)


def origin_cells(origin: Origin) -> Row:
    return {
        "time": origin.time,
        "time_zone": origin.time and time_zone(origin.time),
        "version": f"profitool {origin.version}",
        "port": origin.port,
        "simulated": origin.simulated,
    }


def station_cells(station: Station) -> Row:
    return {"address": station.address, "tag": station.tag, "state": station.state, "health": station.health}


def value_cells(value: Value) -> Row:
    cells = {name: getattr(value, name) for name in ("slot", "name", "value", "unit", "stale", "assumed")}
    if status := value.status:
        cells |= {"quality": status.quality, "status": status_text(status), "namur": status.namur}
        cells["status_byte"] = f"0x{status.raw:02X}"
    return cells
