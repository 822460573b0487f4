"""Parameter tables, readings and writes, as text and as JSON."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import groupby

from profitool.base.hexbytes import format_hex
from profitool.base.text import one_line
from profitool.parameters.access import Reading, WriteResult
from profitool.parameters.codec import range_text, value_text
from profitool.parameters.definition import Field, Parameter, Role
from profitool.report.plant_json import Json, hex_json, number_json
from profitool.report.text_layout import labelled, paragraph, spaced, table

_LABEL_WIDTH = 9
_ROLE_WORDS = {
    Role.SETTING: "a setting; a restore carries it over",
    Role.READING: "measured or constant; not in a backup",
    Role.COMMAND: "a command; not in a backup",
    Role.SENSOR: "belongs to one sensor; restored only on request",
    Role.TOTAL: "a total; restored only on request",
    Role.LINE: "an address, ident or line setting; never restored",
    Role.STATE: "a passing state; never restored",
    Role.HOST: "read and written in a Fieldbus host system only",
}


def parameter_list_lines(parameters: Iterable[Parameter], details: bool = False, choices: bool = False) -> list[str]:
    """One table a block, with `choices` under their rows; with `details`, all that is known of each parameter."""
    if details:
        return spaced(parameter_detail_lines(parameter) for parameter in parameters)
    blocks = groupby(parameters, lambda parameter: parameter.block)
    return spaced(_block_lines(list(of_block), choices) for _, of_block in blocks)


def _block_lines(parameters: list[Parameter], choices: bool) -> list[str]:
    header, *rows = table(["Parameter", "Address", "Type", "Access", "Description"], map(_list_row, parameters))
    lines = [header]
    for parameter, row in zip(parameters, rows, strict=True):
        lines += [row, *(paragraph(_choices(parameter), 4) if choices else [])]
    return lines


def _choices(parameter: Parameter) -> str:
    return ", ".join(f"{name} ({code})" for code, name in parameter.choices.items())


def _list_row(parameter: Parameter) -> list[object]:
    takes = ", ".join(filter(None, [_ranges(parameter), parameter.unit]))
    description = f"{parameter.description} [{takes}]" if takes else parameter.description
    return [parameter.qualified_name, parameter.location, parameter.type, parameter.access, description]


def parameter_detail_lines(parameter: Parameter) -> list[str]:
    facts = {
        "Address": f"{parameter.location}; type {parameter.type}; access {parameter.access}",
        "Also": parameter.also and f"the manual gives this address to {parameter.also} too",
        "Fields": ", ".join(field.name for field in parameter.fields),
        "Range": _ranges(parameter),
        "Choices": _choices(parameter),
        "Unit": parameter.unit or (parameter.unit_from and f"as in {parameter.unit_from}"),
        "Default": parameter.default,
        "Role": _ROLE_WORDS[parameter.role],
    }
    lines = paragraph(parameter.description, label=f"{parameter.qualified_name}: ")
    cautions = (hazard if value is None else f"On {value}: {hazard}" for value, hazard in parameter.hazards.items())
    return lines + labelled([*facts.items(), *(("Caution", each) for each in cautions)], _LABEL_WIDTH, 2)


def _ranges(parameter: Parameter) -> str | None:
    # A unit's range only says that codes without a name are allowed too.
    field = next((each for each in parameter.fields if each.range and not each.is_unit), None)
    return f"{range_text(field)}{' characters' if field.kind.is_string else ''}" if field else None


def reading_lines(readings: Iterable[Reading]) -> list[str]:
    return table([], ([_names(reading.parameter), reading.text] for reading in readings))


def _names(parameter: Parameter) -> str:
    return f"{parameter.qualified_name} or {parameter.also}" if parameter.also else parameter.qualified_name


def write_lines(result: WriteResult) -> list[str]:
    return [one_line(line) for line in _write_lines(result)]


def _write_lines(result: WriteResult) -> Iterator[str]:
    write = result.write
    location = write.parameter.location
    yield f"{write.parameter.qualified_name} ({location})" if write.parameter.name else str(location)
    if write.old and write.parameter.role is not Role.COMMAND:
        yield f"  Old        {write.old.text}"
    yield f"  Written    {write.new.text}  [{format_hex(write.raw)}]"
    if result.read_back:
        yield f"  Read back  {result.read_back.text}"
    elif write.parameter.role is Role.COMMAND:
        yield "The device accepted the command."
    else:
        yield "The device accepted the write. It could not be read back with the old address and line settings."
    if not result.ok:
        yield "The device accepted the write, but holds another value."


def parameter_json(parameter: Parameter) -> Json:
    return {
        **_place_json(parameter),
        "description": parameter.description,
        "type": parameter.type,
        "size": parameter.size,
        "access": parameter.access,
        "role": parameter.role,
        "unit": parameter.unit,
        "unit_from": parameter.unit_from,
        "default": parameter.default,
        "fields": [_field_json(field) for field in parameter.fields],
    }


def _place_json(parameter: Parameter) -> Json:
    """With `slot` and `index`, with `register`, or with `index` alone."""
    location = {"register" if key == "address" else key: value for key, value in asdict(parameter.location).items()}
    name = parameter.qualified_name if parameter.name else None
    return {"name": name, "block": parameter.block or None, **location, "also": parameter.also}


def _field_json(field: Field) -> Json:
    return {
        "name": field.name or None,
        "type": field.kind,
        "size": field.size,
        "range": [number_json(limit) for limit in field.range] if field.range else None,
        "choices": [{"value": code, "text": text} for code, text in field.choices.items()],
    }


def reading_json(reading: Reading) -> Json:
    return {
        **_place_json(reading.parameter),
        "raw": hex_json(reading.raw),
        "value": _value_json(reading.value),
        "text": None if reading.raw is None else value_text(reading.parameter, reading.raw),
        "unit": reading.unit,
        "unit_code": reading.unit_code,
        "refusal": reading.refusal,
    }


def _value_json(value: object) -> object:
    if isinstance(value, dict):
        return {name: _value_json(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_value_json(each) for each in value]
    if isinstance(value, float):
        return number_json(value)
    return format_hex(value) if isinstance(value, bytes) else value


def write_json(result: WriteResult) -> Json:
    write = result.write
    return {
        "ok": result.ok,
        "name": write.parameter.qualified_name,
        "old": reading_json(write.old) if write.old else None,
        "written": reading_json(write.new),
        "read_back": reading_json(result.read_back) if result.read_back else None,
    }
