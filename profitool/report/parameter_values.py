"""Parameter tables, readings and writes, as text and as JSON."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from profitool.base.floats import measured_text
from profitool.base.hexbytes import format_hex
from profitool.base.text import one_line
from profitool.pa.units import NO_UNIT
from profitool.parameters.access import Reading
from profitool.parameters.codec import range_text, value_text
from profitool.parameters.definition import Field, Parameter, Role
from profitool.parameters.writing import WriteResult
from profitool.report.declaration import Count, Document, Hex, inline, key
from profitool.report.plant_json import ChoiceJson
from profitool.report.text_layout import labelled, paragraph, spaced, table

_LABEL_WIDTH = 9
_ROLE_WORDS = {
    Role.SETTING: "a setting; a restore writes it",
    Role.READING: "measured or constant; not in a backup",
    Role.COMMAND: "a command; not in a backup",
    Role.SENSOR: "belongs to one sensor; restored only on request",
    Role.TOTAL: "a total; restored only on request",
    Role.LINE: "an address, ident or line setting; never restored",
    Role.STATE: "a temporary state; never restored",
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
    return paragraph(parameter.description, label=f"{parameter.qualified_name}: ") + parameter_fact_lines(parameter)


def parameter_fact_lines(parameter: Parameter) -> list[str]:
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
    cautions = (hazard if value is None else f"On {value}: {hazard}" for value, hazard in parameter.hazards.items())
    return labelled([*facts.items(), *(("Caution", each) for each in cautions)], _LABEL_WIDTH, 2)


def _ranges(parameter: Parameter) -> str | None:
    # A unit's range only says that codes without a name are allowed too.
    field = next((each for each in parameter.fields if each.range and not each.is_unit), None)
    return f"{range_text(field)}{' characters' if field.kind.is_string else ''}" if field else None


def reading_lines(readings: Iterable[Reading]) -> list[str]:
    rows = []
    for reading in readings:
        rows += [[_names(reading.parameter), reading.text], *(["", f"- {line}"] for line in reading.meanings)]
    return table([], rows)


def brief_reading(reading: Reading) -> str:
    """For a narrow column: without codes, a scale as a span, and a measured value with the digits that count."""
    parameter, value = reading.parameter, reading.value
    unit = "" if reading.unit_code == NO_UNIT else reading.unit or reading.unit_text
    fields = {field.name: field for field in parameter.fields}
    values = value if isinstance(value, dict) else {"": value}
    words = {name: _brief_field(fields.get(name), each, parameter.role) for name, each in values.items()}
    if "at_0" in words and "at_100" in words:
        own_unit = None if values.get("unit") in (None, 0, NO_UNIT) else words["unit"]
        return f"{words['at_0']} to {words['at_100']} {own_unit or unit}".strip()
    if words.keys() == {"value", "status"}:
        return f"{words['value']} {unit}".strip() + f", status {words['status']}"
    if "" in words:
        return f"{words['']} {unit}".strip()
    return ", ".join(f"{name} {each}" for name, each in words.items()) + (f", in {unit}" if unit else "")


def _brief_field(field: Field | None, value: object, role: Role) -> str:
    if isinstance(value, bytes):
        return format_hex(value)
    if isinstance(value, tuple):
        return "; ".join(_brief_field(field, item, role) for item in value)
    if isinstance(value, int) and field and value in field.choices:
        return field.choices[value]
    if isinstance(value, float) and (role in (Role.READING, Role.TOTAL) or (field and field.name == "value")):
        return measured_text(value)
    return one_line(str(value))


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


class PlaceJson(Document):
    """With slot and index, with register, or with index alone."""

    name: str | None = key(lambda parameter: parameter.qualified_name if parameter.name else None)
    block: str | None = key(lambda parameter: parameter.block or None)
    slot: Count = key("location.slot", optional=True)
    index: Count = key("location.index", optional=True)
    register: Count = key("location.address", optional=True)
    also: str | None


class FieldJson(Document):
    name: str | None = key(lambda field: field.name or None)
    type: str = key("kind")
    size: Count | None
    range: list[float | None] | None
    choices: list[ChoiceJson]


class ParameterJson(PlaceJson):
    description: str
    type: str
    size: Count | None
    access: str
    role: str
    unit: str | None
    unit_from: str | None
    default: object = key(about="As the table of the device gives it, or null.")
    fields: list[FieldJson]


class ParameterListJson(Document):
    parameters: list[ParameterJson]


class ReadingJson(Document):
    parameter: PlaceJson = inline()
    raw: Hex | None
    value: object = key(
        about="A number, text, hex bytes, a list, or an object with a key for each field; null if refused."
    )
    text: str | None = key(lambda reading: None if reading.raw is None else value_text(reading.parameter, reading.raw))
    unit: str | None
    unit_code: Count | None
    meanings: list[str] = key(about="What its set bits and coded fields say, a line each.")
    refusal: str | None


class ReadingsJson(Document):
    parameters: list[ReadingJson]


class WriteJson(Document):
    ok: bool
    name: str = key("write.parameter.qualified_name")
    old: ReadingJson | None = key("write.old")
    written: ReadingJson = key("write.new")
    read_back: ReadingJson | None
