"""What came and went, for a spreadsheet."""

from collections.abc import Iterable

from profitool.jobs.live.journal import Entry
from profitool.model.plant import Plant
from profitool.report.documents.spreadsheet import ORIGIN_COLUMNS, Row, csv_document, origin_cells

_COLUMNS = (*ORIGIN_COLUMNS, "address", "tag", "change", "namur", "code", "text", "remedy")


def journal_csv(entries: Iterable[Entry], plant: Plant) -> bytes:
    tags: dict[int | None, str | None] = {station.address: station.tag for station in plant.stations}
    origin = origin_cells(plant.origin)

    def row(entry: Entry) -> Row:
        cells = {name: getattr(entry, name) for name in ("time", "address", "namur", "code", "text", "remedy")}
        return {**origin, **cells, "tag": tags.get(entry.address), "change": entry.kind}

    return csv_document(_COLUMNS, map(row, entries), decimal_comma=False)
