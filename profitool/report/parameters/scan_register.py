"""The content of a meter's scan register, as text and as JSON."""

from collections.abc import Sequence

from profitool.modbus.scan_registers import ScanEntry
from profitool.report.json_documents import Json
from profitool.report.parameters.as_json import reading_json
from profitool.report.text_layout import table


def scan_register_lines(number: int, entries: Sequence[ScanEntry]) -> list[str]:
    if not entries:
        return [f"Scan register {number} is empty."]
    rows = (
        (each.register, each.source, each.reading.parameter.qualified_name, each.reading.text)
        if each.reading
        else (None, each.source, None, "not decoded: it does not fit, or its place is not known")
        for each in entries
    )
    return table(("Register", "Copy of", "Parameter", "Value"), rows)


def scan_register_json(number: int, entries: Sequence[ScanEntry]) -> Json:
    rows = [
        {"register": each.register, "source": each.source, "parameter": each.reading and reading_json(each.reading)}
        for each in entries
    ]
    return {"scan_register": number, "entries": rows}
