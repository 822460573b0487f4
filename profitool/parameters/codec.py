"""A parameter's bytes as a value and as text, and back again with every check that the table allows."""

import math
import re
import struct
import unicodedata
from collections.abc import Iterator, Mapping

from profitool.base.errors import InputError
from profitool.base.floats import shortest_float
from profitool.base.hexbytes import format_hex, parse_hex
from profitool.base.text import count_of, listed, name_key, near_names, one_line
from profitool.parameters.definition import Field, Kind, Parameter, fitted
from profitool.parameters.unit_names import units_named

FieldValue = int | float | str | bytes | tuple[int | float, ...]
ParameterValue = FieldValue | dict[str, FieldValue]

_REAL_FORMATS = {Kind.FLOAT: ">f", Kind.DOUBLE: ">d"}
_TEXT_ENCODING = "latin-1"  # every byte has a character, so no device text is lost
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}(?P<zero_fraction>[.,]0{1,2})?")
_HEX_INTEGER = re.compile(r"(?:0x|(?:b#|w#|dw#)?16#)([0-9a-f]{1,16})|([0-9a-f]{1,16})h", re.I)
_REAL = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_NAME_AND_CODE = re.compile(r"(.*\S) *\((\w+)\)")
_FIELD_NAME = re.compile(r"(?:^|[\s,;])(\w+) *=")
_LISTED_CHOICES = 20
_LONGEST_TEXT = 2000


def decode(parameter: Parameter, raw: bytes) -> ParameterValue:
    """A number, a text, bytes, a tuple for an array or a dict for a record. Bytes that fit no type stay bytes."""
    values = {field.name: _decode_field(field, part) for field, part in _parts(parameter, raw)}
    return values.get("", values)


def value_text(parameter: Parameter, raw: bytes) -> str:
    """The value for people, in a form that `encode` takes back. A choice comes with its code: `kg/h (1324)`."""
    texts = {field.name: _field_text(field, _decode_field(field, part)) for field, part in _parts(parameter, raw)}
    return texts[""] if "" in texts else " ".join(f"{name}={text}" for name, text in texts.items())


def meanings(parameter: Parameter, raw: bytes) -> tuple[str, ...]:
    """What its set bits and coded fields say, a line each. Bytes that do not fit the type have no known meaning."""
    value = decode(parameter, raw)
    if parameter.bits and isinstance(value, int | bytes):
        return tuple(bit_meanings(parameter.bits, value)) or ("No bit is set",)
    return tuple(parameter.explain(value)) if parameter.explain and len(raw) == parameter.size else ()


def bit_meanings(names: Mapping[int, str], held: int | bytes) -> list[str]:
    """A line for each set bit, also for one without a name."""
    number = held if isinstance(held, int) else int.from_bytes(held, "little")
    lines = []
    for bit in (bit for bit in range(number.bit_length()) if number >> bit & 1):
        place = f"Bit {bit}" if isinstance(held, int) else f"Octet {bit // 8 + 1}, bit {bit % 8}"
        lines.append(one_line(names.get(bit, f"{place}: its meaning is not known")))
    return lines


def unit_code(parameter: Parameter, raw: bytes) -> int | None:
    """The code that a unit selector or a scale holds."""
    return next((int.from_bytes(part) for field, part in _parts(parameter, raw) if field.is_unit), None)


def same_value(parameter: Parameter, one: bytes, other: bytes) -> bool:
    """Equal but for a text's padding or an integer's width."""
    return one == other or decode(parameter, one) == decode(parameter, other)


def encode(parameter: Parameter, value: object, current: bytes | None = None) -> bytes:
    """The bytes of a value, given as typed text or as `decode` gives it. Raises InputError if it does not fit.

    `current`, the bytes now in the device, sets the length and supplies the fields of a record that are left out.
    """
    fields = fitted(parameter.fields, len(current)) if current else parameter.fields
    try:
        if fields[0].name:
            kept = {field.name: part for field, part in _parts(parameter, current)} if current else {}
            return _encode_record(fields, value, kept)
        if fields[0].kind is not parameter.fields[0].kind or len(parameter.fields) > 1:
            raise ValueError(f"the device holds {count_of(len(current or b''), 'byte')}, which is no {parameter.type}")
        return _encode_field(fields[0], value)
    except ValueError as error:
        raise InputError(f"{parameter.qualified_name}: {one_line(str(error))}.") from error


def default_bytes(parameter: Parameter) -> bytes | None:
    return None if parameter.default is None else encode(parameter, parameter.default)


def range_text(field: Field) -> str | None:
    return f"{field.range[0]:.10g} to {field.range[1]:.10g}" if field.range else None


def _parts(parameter: Parameter, raw: bytes) -> Iterator[tuple[Field, bytes]]:
    start = 0
    for field in fitted(parameter.fields, len(raw)):
        end = start + (field.size or 0)
        yield field, raw[start:end]
        start = end


def _decode_field(field: Field, raw: bytes) -> FieldValue:
    if field.kind is Kind.TEXT:
        return raw.rstrip(b" \x00").decode(_TEXT_ENCODING)
    if field.kind is Kind.OCTETS:
        return raw
    if field.is_array:
        width = field.kind.width
        return tuple(_decode_number(field.kind, raw[start : start + width]) for start in range(0, len(raw), width))
    return _decode_number(field.kind, raw)


def _decode_number(kind: Kind, raw: bytes) -> int | float:
    if kind.is_integer:
        return int.from_bytes(raw, signed=kind.signed)
    return shortest_float(raw) if kind is Kind.FLOAT else float(struct.unpack(_REAL_FORMATS[kind], raw)[0])


def _field_text(field: Field, value: FieldValue) -> str:
    if isinstance(value, bytes):
        return format_hex(value)
    if isinstance(value, tuple):
        return "; ".join(_field_text(field, item) for item in value)
    if isinstance(value, int) and value in field.choices:
        return f"{field.choices[value]} ({value})"
    return one_line(str(value))


def _encode_record(fields: tuple[Field, ...], value: object, kept: Mapping[str, bytes]) -> bytes:
    given = _split_record(_tidy(value)) if isinstance(value, str) else value
    if not isinstance(given, Mapping):
        given = {"value": given}
    names = [field.name for field in fields]
    if not given or set(given) - set(names):
        raise ValueError(f"its fields are {listed(names)}; write them as {names[0]}=...")
    if missing := [name for name in names if name not in given and name not in kept]:
        raise ValueError(f"{listed(missing)} must be given too")
    return b"".join(_encode_field(each, given[each.name]) if each.name in given else kept[each.name] for each in fields)


def _encode_field(field: Field, value: object) -> bytes:
    if field.kind is Kind.TEXT:
        return _encode_text(field, value)
    if field.kind is Kind.OCTETS:
        return _encode_octets(field, value)
    size = field.size or field.kind.width
    if not field.is_array:
        return _encode_number(field, value, size)
    items = _split_list(_tidy(value)) if isinstance(value, str) else value
    count = size // field.kind.width
    if not isinstance(items, list | tuple) or len(items) != count:
        raise ValueError(f"it takes {count} values, separated by semicolons")
    return b"".join(_encode_number(field, item, field.kind.width) for item in items)


def _encode_text(field: Field, value: object) -> bytes:
    if not isinstance(value, str):
        raise ValueError("it takes a text, in quotes")
    value = value.rstrip(" ")
    longest = int(min(field.size or math.inf, field.range[1] if field.range else math.inf, 240))
    if len(value) > longest:
        raise ValueError(f"the text has {len(value)} characters, and {longest} fit")
    if odd := next((each for each in value if not " " <= each <= "~"), None):
        raise ValueError(f"the device's texts are printable ASCII, which lacks {odd!r}")
    return value.encode(_TEXT_ENCODING).ljust(field.size or 0, field.padding)


def _encode_octets(field: Field, value: object) -> bytes:
    try:
        raw = parse_hex(value) if isinstance(value, str) else value
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from error
    if not isinstance(raw, bytes):
        raise ValueError('it takes bytes in hex, such as "08 40"')
    if field.size is not None and len(raw) != field.size:
        raise ValueError(f"it takes {count_of(field.size, 'byte')}, not {len(raw)}")
    return raw


def _encode_number(field: Field, value: object, size: int) -> bytes:
    if isinstance(value, str):
        text = _tidy(value)
        value = _parse_real(text) if field.kind.is_real else _parse_integer(field, text)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("it takes a number")
    if field.range and value not in field.choices and not field.range[0] <= value <= field.range[1]:
        raise ValueError(f"{value} is outside its range, {range_text(field)}")
    try:
        return _pack_real(field, float(value)) if field.kind.is_real else _pack_integer(field, value, size)
    except OverflowError as error:
        raise ValueError(f"{value} does not fit its type, {field.kind}") from error


def _pack_real(field: Field, number: float) -> bytes:
    if not math.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    raw = struct.pack(_REAL_FORMATS[field.kind], number)
    if number and not _decode_number(field.kind, raw):
        raise OverflowError  # it would silently become zero
    return raw


def _pack_integer(field: Field, number: float, size: int) -> bytes:
    if not isinstance(number, int):
        raise ValueError(f"{number} is not a whole number")
    if field.choices and not field.range and number not in field.choices:
        raise ValueError(_not_a_choice(field, number))
    return number.to_bytes(size, signed=field.kind.signed)


# What follows reads values as people type them. Each function raises ValueError with the reason.


def _tidy(text: str) -> str:
    """Undo what a word processor or a spreadsheet does to a value: odd spaces, a typeset minus, m³."""
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"the value is longer than {_LONGEST_TEXT} characters")
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").strip()


def _parse_real(text: str) -> float:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{text} could mean {text.replace(',', '.')} or {text.replace(',', '')}; write one of those")
    if not _REAL.fullmatch(text):
        raise ValueError(f"{text!r} is not a finite number, such as 12.5")
    return float(text.replace(",", "."))


def _parse_integer(field: Field, text: str) -> int:
    """A number, the name of a choice, or both as they are printed: `kg/h (1324)`."""
    number, named = _number(text), _codes_named(field, text)
    if not named and number is None and (both := _NAME_AND_CODE.fullmatch(text)):
        code = _number(both[2])
        if code is None or code not in _codes_named(field, both[1]):
            raise ValueError(f"the name and the number in {text!r} are not one choice; give only one of them")
        return code
    if field.is_unit and len({field.choices[code] for code in named}) == 1:
        named = named[:1]  # the profile lists a few units twice
    meanings = {*named, number} if number in field.choices or not named else set(named)
    if len(meanings) > 1:
        options = listed((repr(f"{field.choices[code]} ({code})") for code in field.choices if code in meanings), "or")
        raise ValueError(f"{text!r} could mean {options}; write one of those")
    meaning = meanings.pop()
    if meaning is None:
        raise ValueError(_not_a_choice(field, text) if field.choices else f"{text!r} is not a whole number")
    return meaning


def _not_a_choice(field: Field, given: str | int) -> str:
    names = list(field.choices.values())
    if len(names) > _LISTED_CHOICES and (near := near_names(str(given), names)):
        return f"{given!r} is not one of its choices; the nearest are {listed(near)}"
    return f"{given!r} is not one of " + listed((f"{name} ({code})" for code, name in field.choices.items()), "or")


def _number(text: str) -> int | None:
    if whole := _INTEGER.fullmatch(text):
        return int(text.removesuffix(whole["zero_fraction"] or ""))
    digits = _HEX_INTEGER.fullmatch(text)
    return int(digits[1] or digits[2], 16) if digits else None


def _codes_named(field: Field, text: str) -> list[int]:
    if field.is_unit:
        return units_named(field.choices, text)
    wanted = _choice_key(text)
    return [code for code, name in field.choices.items() if _choice_key(_tidy(name)) == wanted]


def _choice_key(name: str) -> str:
    return name_key(name.replace("°", "").replace("_", ""))


def _split_list(text: str) -> list[str]:
    text = text.removeprefix("[").removesuffix("]").strip()
    for separator in (r";", r",\s", r"\s"):
        if re.search(separator, text):
            return [item.strip() for item in re.split(separator, text) if item.strip()]
    return text.split(",")


def _split_record(text: str) -> dict[str, str]:
    """`at_100=50 unit=kg/h`. A text that names no field is the record's `value`."""
    before, *parts = _FIELD_NAME.split(text.removeprefix("{").removesuffix("}"))
    names = [name.lower() for name in parts[::2]]
    values = [value.strip(" ,;") for value in parts[1::2]]
    if before.strip() or not names:
        names, values = ["value", *names], [before.strip(" ,;"), *values]
    if len(set(names)) < len(names):
        raise ValueError("a field is given twice")
    return dict(zip(names, values, strict=True))
