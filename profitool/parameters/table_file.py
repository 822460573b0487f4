"""Reads the TOML files that hold parameter tables, and checks them: a mistake in one raises ValueError.

    padding = 0x00                  # what fills up a text; a space unless given
    [records]                       # types beyond those of `datatypes`
    history = "count:u16 days:u16"
    [choices.switch]
    0 = "off"
    1 = "on"
    [blocks.FLOW]
    CUT_OFF = { at = 9, type = "float", access = "rw", range = [0, 10], unit = "%", text = "Low flow cut-off" }
    "NAME_#" = { at = 99, repeat = 8, type = "text[32]", access = "rw", text = "Name of application #" }

A row needs `at`, `type`, `access` (r, w, rw) and `text`. It may have:

    repeat, step    rows for # = 1..repeat, `step` addresses apart (1 unless given)
    range           [lowest, highest]; of a text, its length
    choices         a table, or the name of one; with a range too, they only name some of the values
    units           as `choices`, for a parameter that selects a unit
    unit            a fixed unit; or `unit_from`, the parameter that selects it
    default         the factory value
    role, stage     of `Role` and `Stage`, in lower case; r is a reading, w a command, rw a setting unless given
    hazard          what a write does, as a sentence; or a table of sentences by the value written
    lock, preset    the fields of `Lock` and of `Preset`
    also            the other meaning that the manual gives this address
"""

import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from profitool.base.errors import InputError
from profitool.parameters.codec import encode, value_text
from profitool.parameters.definition import (
    Access,
    BlockIndex,
    Field,
    Location,
    Lock,
    Parameter,
    Preset,
    Role,
    Stage,
    fields_of,
)

Choices = Mapping[int, str]
Row = dict[str, Any]

_ROW_KEYS = {"at", "type", "access", "text", "repeat", "step", "range", "choices", "units", "unit", "unit_from"}
_ROW_KEYS |= {"default", "role", "stage", "hazard", "lock", "preset", "also"}
_USUAL_ROLES = {Access.READ: Role.READING, Access.WRITE: Role.COMMAND, Access.READ_WRITE: Role.SETTING}
_CHOSEN_FIELDS = ("", "value", "unit", "actual", "normal")  # where a row's range and choices apply in a record


def read_table_file(
    path: Path,
    locate: Callable[[int], Location] = BlockIndex,
    choices: Mapping[str, Choices] | None = None,
    records: Mapping[str, str] | None = None,
) -> dict[str, tuple[Parameter, ...]]:
    """Each block's parameters. `locate` makes a row's `at` a location; `choices` and `records` add to the file's."""
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    if unknown := set(document) - {"padding", "records", "choices", "blocks"}:
        raise ValueError(f"{path.name}: unknown keys {sorted(unknown)}")
    own_choices = {name: _by_number(table) for name, table in document.get("choices", {}).items()}
    padding = bytes([document.get("padding", ord(" "))])
    all_records = {**(records or {}), **document.get("records", {})}
    reader = _RowReader(path.name, locate, {**(choices or {}), **own_choices}, all_records, padding)
    return {block: tuple(reader.block(block, rows)) for block, rows in document["blocks"].items()}


@dataclass(frozen=True)
class _RowReader:
    file_name: str
    locate: Callable[[int], Location]
    choices: Mapping[str, Choices]
    records: Mapping[str, str]
    padding: bytes

    def block(self, block: str, rows: Mapping[str, Row]) -> Iterator[Parameter]:
        for name, row in rows.items():
            try:
                yield from self._repeated(self._parameter(block, name, row), row)
            except (KeyError, TypeError, ValueError, InputError) as error:
                raise ValueError(f"{self.file_name}: {block}.{name}: {error!r}") from error

    def _repeated(self, first: Parameter, row: Row) -> Iterator[Parameter]:
        if "repeat" not in row:
            yield first
        for number in range(1, row.get("repeat", 0) + 1):
            yield replace(
                first,
                name=first.name.replace("#", str(number)),
                description=first.description.replace("#", str(number)),
                location=self.locate(row["at"] + (number - 1) * row.get("step", 1)),
            )

    def _parameter(self, block: str, name: str, row: Row) -> Parameter:
        if unknown := set(row) - _ROW_KEYS:
            raise ValueError(f"unknown keys {sorted(unknown)}")
        access = Access(row["access"])
        role = Role(row.get("role", _USUAL_ROLES[access]))
        if role not in (Role.READING, Role.COMMAND) and access is Access.WRITE:
            raise ValueError("what cannot be read cannot be kept in a backup")
        hazard = row.get("hazard", {})
        parameter = Parameter(
            name=name,
            block=block,
            location=self.locate(row["at"]),
            type=row["type"],
            fields=tuple(self._constrained(each, row) for each in fields_of(row["type"], self.records)),
            access=access,
            role=role,
            description=row["text"],
            stage=Stage[row.get("stage", "unit" if "units" in row else "lock" if "lock" in row else "value").upper()],
            unit=row.get("unit"),
            unit_from=row.get("unit_from"),
            hazards={None: hazard} if isinstance(hazard, str) else {int(key, 0): hazard[key] for key in hazard},
            lock=Lock(**row["lock"]) if "lock" in row else None,
            preset=Preset(**row["preset"]) if "preset" in row else None,
            also=row.get("also"),
        )
        if "default" in row:
            return replace(parameter, default=value_text(parameter, encode(parameter, row["default"])))
        return parameter

    def _constrained(self, field: Field, row: Row) -> Field:
        if field.name not in _CHOSEN_FIELDS:
            return field
        choices = row.get("units") or row.get("choices") or {}
        limits = row.get("range")
        if limits and limits[0] > limits[1]:
            raise ValueError("its range is upside down")
        return replace(
            field,
            range=(limits[0], limits[1]) if limits else None,
            choices=self.choices[choices] if isinstance(choices, str) else _by_number(choices),
            is_unit="units" in row,
            padding=self.padding,
        )


def _by_number(table: Mapping[str, str]) -> dict[int, str]:
    return {int(number, 0): text for number, text in table.items()}
