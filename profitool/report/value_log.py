"""A CSV file that grows by one row a value and sample. What it already holds is never touched."""

import codecs
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.model.plant import Plant
from profitool.report.spreadsheet import (
    VALUE_COLUMNS,
    Row,
    csv_header,
    csv_rows,
    origin_cells,
    station_cells,
    value_cells,
)
from profitool.report.value_text import marked_output

_COLUMNS = (
    *("time", "elapsed_s", "address", "tag"),
    *VALUE_COLUMNS,
    *("raw", "state", "health", "time_zone", "version", "port", "simulated"),
)
_GAP = "Gap: the log could not be written from here to the next row"
_LONGEST_ROW = 65_536


class ValueLog:
    """The file is open only while rows are added, so it may be copied or moved away at any time."""

    def __init__(self, path: Path, decimal_comma: bool = False) -> None:
        self._path = path
        self._decimal_comma = decimal_comma
        self.lost_samples = 0
        self._gap: list[Row] = []  # the first lost sample, until the file shows it
        self._append(b"")

    def add(self, plant: Plant, elapsed_s: float) -> None:
        """Raises InputError if the file cannot be written. A later call may succeed."""
        shared = {**origin_cells(plant.origin), "elapsed_s": round(elapsed_s, 3)}
        rows = ({**shared, **row} for row in self._rows(plant))
        try:
            self._append(csv_rows(_COLUMNS, (*self._gap, *rows), self._decimal_comma))
        except InputError:
            self.lost_samples += 1
            self._gap = self._gap or [{**shared, "name": _GAP, "stale": True, "state": "gap"}]
            raise
        self._gap = []

    def _rows(self, plant: Plant) -> Iterator[Row]:
        """A station without values gets a row too, so that a gap shows."""
        for station in plant.stations:
            cells = station_cells(station)
            for value in (*station.values, *map(marked_output, station.output_signals)):
                yield {**cells, **value_cells(value), "raw": format_hex(value.raw)}
            if not station.values:
                yield {**cells, "raw": format_hex(station.inputs or b"")}

    def _append(self, rows: bytes) -> None:
        try:
            if self._path.exists() and not self._path.is_file():
                raise InputError(f"The log {self._path} is not a plain file.")
            with self._path.open("a+b") as file:
                rows, size = self._lead_in(file) + rows, file.seek(0, os.SEEK_END)
            try:
                with self._path.open("ab") as file:
                    file.write(rows)
            except OSError:
                os.truncate(self._path, size)  # half a row could pass for another value
                raise
        except OSError as error:
            raise InputError(f"The log {self._path} cannot be written: {error.strerror or error}.") from error

    def _lead_in(self, file: BinaryIO) -> bytes:
        """The header of a new file, or the end of a row that a crash has cut."""
        size = file.seek(0, os.SEEK_END)
        if not size:
            return csv_header(_COLUMNS, self._decimal_comma)
        file.seek(0)
        self._require_our_header(file.readline(_LONGEST_ROW))
        file.seek(max(0, size - _LONGEST_ROW))
        cut_row = file.read().rpartition(b"\n")[2]
        return b'"' * (cut_row.count(b'"') % 2) + b"\r\n" if cut_row else b""

    def _require_our_header(self, found: bytes) -> None:
        if _bare(found) == _bare(csv_header(_COLUMNS, self._decimal_comma)):
            return
        if _bare(found) == _bare(csv_header(_COLUMNS, not self._decimal_comma)):
            hint = f"{'Leave out' if self._decimal_comma else 'Add'} --decimal-comma, or name another file."
            raise InputError(f"The log {self._path} uses another decimal separator.", hint)
        raise InputError(f"{self._path} exists, and is not a log that can be continued.", "Name another file.")


def _bare(header: bytes) -> bytes:
    return header.removeprefix(codecs.BOM_UTF8).rstrip()
