"""Reads the TOML files that hold parameter tables, on any bus. `docs/device-parameters.md` describes their keys."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, structs

from profitool.base.errors import InputError
from profitool.devices.data_file import Byte, Data, convert_data, data_error, read_data_file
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
    Rule,
    Stage,
    WhileOff,
    fields_of,
)

T = TypeVar("T")
Choices = Mapping[int, str]

_USUAL_ROLES = {Access.READ: Role.READING, Access.WRITE: Role.COMMAND, Access.READ_WRITE: Role.SETTING}
_CHOSEN_FIELDS = ("", "value", "unit", "actual", "normal")  # where a row's range and choices apply in a record


class _Row(Data, frozen=True):
    at: Annotated[int, Meta(ge=0, le=0x10000)]
    type: str
    access: Access
    text: str
    repeat: Annotated[int, Meta(ge=1, le=255)] | None = None
    step: Annotated[int, Meta(ge=1)] = 1
    range: tuple[int | float, int | float] | None = None
    choices: str | Mapping[str, str] = {}
    units: str | dict[str, str] | None = None
    unit: str | None = None
    unit_from: str | None = None
    default: Any = None
    role: Role | None = None
    stage: Literal["definition", "selection", "unit", "value", "mode", "lock"] | None = None
    after: str | None = None
    hazard: str | Mapping[str, str] = {}
    advice: str | None = None
    lock: Lock | None = None
    preset: Preset | None = None
    while_off: WhileOff | None = None
    rules: tuple[Rule, ...] = ()
    also: str | None = None
    alias: str | None = None
    bits: str | Mapping[str, str] = {}
    restored_while: Mapping[str, int] = {}

    def __post_init__(self) -> None:
        if self.access is Access.WRITE and self.role not in (None, Role.READING, Role.COMMAND):
            raise ValueError("what cannot be read cannot be kept in a backup, so its role must be command")
        if self.range and self.range[0] > self.range[1]:
            raise ValueError("its range must give the lowest value first")


class _TableFile(Data, frozen=True):
    blocks: dict[str, dict[str, Any]]  # each row is converted alone, so that an error can name it
    padding: Byte = ord(" ")
    records: Mapping[str, str] = {}
    choices: Mapping[str, Mapping[str, str]] = {}


class _ChoicesFile(Data, frozen=True):
    choices: Mapping[str, Mapping[str, str]]


def read_choices(path: Path) -> dict[str, Choices]:
    """Of a file that has only the `[choices]` that several tables share."""
    return _by_code(path, read_data_file(path, _ChoicesFile).choices)


def _by_code(path: Path, choices: Mapping[str, Mapping[str, str]]) -> dict[str, Choices]:
    return {name: by_number(path, f"choices.{name}", table) for name, table in choices.items()}


def read_table_file(
    path: Path,
    locate: Callable[[int], Location] = BlockIndex,
    choices: Mapping[str, Choices] | None = None,
    records: Mapping[str, str] | None = None,
) -> dict[str, tuple[Parameter, ...]]:
    """Each block's parameters. `locate` makes a row's `at` a location; `choices` and `records` add to the file's."""
    file = read_data_file(path, _TableFile)
    all_records = {**(records or {}), **file.records}
    all_choices = {**(choices or {}), **_by_code(path, file.choices)}

    def names(key: str, chosen: str | Mapping[str, str]) -> Choices:
        if isinstance(chosen, str) and chosen not in all_choices:
            raise data_error(path, key, f"the file has no table [choices.{chosen}]")
        return all_choices[chosen] if isinstance(chosen, str) else by_number(path, key, chosen)

    def parameters(block: str, name: str, written: object) -> Iterator[Parameter]:
        key = f"blocks.{block}.{name}"
        row = convert_data(path, written, _Row, key)
        named, bits = names(key, row.units or row.choices), names(key, row.bits)
        hazards = {None: row.hazard} if isinstance(row.hazard, str) else by_number(path, f"{key}, hazard", row.hazard)
        try:
            fields = tuple(_constrained(each, row, named, file.padding) for each in fields_of(row.type, all_records))
            first = _parameter(block, name, locate(row.at), row, fields, dict(hazards.items()))
        except (ValueError, InputError) as error:
            raise data_error(path, key, str(error).removeprefix(f"{block}.{name}: ")) from error
        first = replace(first, bits=bits) if bits else first
        if row.repeat is None:
            yield first
        for number in range(1, (row.repeat or 0) + 1):
            yield replace(
                first,
                name=name.replace("#", str(number)),
                description=row.text.replace("#", str(number)),
                location=locate(row.at + (number - 1) * row.step),
                rules=tuple(_numbered(rule, number) for rule in row.rules),
            )

    return {
        block: tuple(each for name, row in rows.items() for each in parameters(block, name, row))
        for block, rows in file.blocks.items()
    }


def by_number(path: Path, key: str, table: Mapping[str, T]) -> dict[int, T]:
    """A TOML key is always text, also where it reads `0x0115`."""
    numbered = {}
    for number, value in table.items():
        try:
            numbered[int(number, 0)] = value
        except ValueError as error:
            raise data_error(path, key, f"the key {number[:100]!r} is not a whole number") from error
    return numbered


def _numbered(rule: Rule, number: int) -> Rule:
    texts = {key: text for key, text in structs.asdict(rule).items() if isinstance(text, str)}
    return structs.replace(rule, **{key: text.replace("#", str(number)) for key, text in texts.items()})


def _parameter(
    block: str, name: str, location: Location, row: _Row, fields: tuple[Field, ...], hazards: Mapping[int | None, str]
) -> Parameter:
    stage = row.stage or ("unit" if row.units is not None else "lock" if row.lock else "value")
    parameter = Parameter(
        name=name,
        block=block,
        location=location,
        type=row.type,
        fields=fields,
        access=row.access,
        role=row.role or _USUAL_ROLES[row.access],
        description=row.text,
        stage=Stage[stage.upper()],
        after=row.after,
        unit=row.unit,
        unit_from=row.unit_from,
        hazards=hazards,
        advice=row.advice,
        lock=row.lock,
        preset=row.preset,
        while_off=row.while_off,
        rules=row.rules,
        also=row.also,
        alias=row.alias,
        restored_while=row.restored_while,
    )
    if row.default is None:
        return parameter
    return replace(parameter, default=value_text(parameter, encode(parameter, row.default)))


def _constrained(field: Field, row: _Row, choices: Choices, padding: int) -> Field:
    if field.name not in _CHOSEN_FIELDS:
        return field
    return replace(field, range=row.range, choices=choices, is_unit=row.units is not None, padding=bytes([padding]))
