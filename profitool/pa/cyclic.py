"""What the cyclic bytes of a PA module hold, as told by its identifiers and its name."""

import re
from enum import Enum, auto
from typing import NamedTuple

from profitool.dp.identifiers import Identifier, lengths_of, slot_identifiers

SET_TOT = {"totalize": 0, "reset": 1, "preset": 2}
MODE_TOT = {"net": 0, "positive": 1, "negative": 2, "hold": 3}


class Kind(Enum):
    ANALOG = auto()  # a float and its status
    DISCRETE = auto()  # a byte and its status
    SET_TOT = auto()
    MODE_TOT = auto()
    RAW = auto()


class Field(NamedTuple):
    kind: Kind
    size: int


class Layout(NamedTuple):
    inputs: tuple[Field, ...]
    outputs: tuple[Field, ...]


_ANALOG, _DISCRETE = Field(Kind.ANALOG, 5), Field(Kind.DISCRETE, 2)
_SET_TOT, _MODE_TOT = Field(Kind.SET_TOT, 1), Field(Kind.MODE_TOT, 1)
_CHECK_BACK = Field(Kind.RAW, 3)
_TOTALIZER_BLOCK = b"\x85"
# An identifier may list the DP-V1 data types of its outputs, then of its inputs.
_DATA_TYPES = {b"\x08\x05": _ANALOG, b"\x05\x05": _DISCRETE, b"\x0a": _CHECK_BACK}
_DATA_TYPE = re.compile(b"|".join(_DATA_TYPES))
# The profile's actuator modules by their input and output bytes: readback, position and CHECK_BACK.
_ACTUATORS = {
    (3, 5): Layout((_CHECK_BACK,), (_ANALOG,)),
    (7, 5): Layout((_ANALOG, _DISCRETE), (_ANALOG,)),
    (8, 5): Layout((_ANALOG, _CHECK_BACK), (_ANALOG,)),
    (10, 5): Layout((_ANALOG, _DISCRETE, _CHECK_BACK), (_ANALOG,)),
    (15, 10): Layout((_ANALOG, _ANALOG, _DISCRETE, _CHECK_BACK), (_ANALOG, _ANALOG)),
    (3, 2): Layout((_CHECK_BACK,), (_DISCRETE,)),
    (5, 2): Layout((_DISCRETE, _CHECK_BACK), (_DISCRETE,)),
    (7, 4): Layout((_DISCRETE, _DISCRETE, _CHECK_BACK), (_DISCRETE, _DISCRETE)),
}


def raw_fields(size: int) -> tuple[Field, ...]:
    return (Field(Kind.RAW, size),) if size else ()


def module_layout(name: str, config: bytes) -> Layout:
    identifiers = slot_identifiers(config)
    if not identifiers:
        return Layout((), ())
    sizes = lengths_of(identifiers)
    if controls := _totalizer_controls(name, identifiers):
        outputs = controls if len(controls) == sizes[1] else raw_fields(sizes[1])
        return Layout(_fields_of_size(sizes[0]), outputs)
    if sizes == (5, 2) and not any(each.vendor_data for each in identifiers):
        return Layout(raw_fields(5), raw_fields(2))  # a totalizer and a switch both have these lengths
    if sizes in _ACTUATORS and not any(map(_lists_data_types, identifiers)):
        return _ACTUATORS[sizes]
    parts = [_identifier_layout(identifier) for identifier in identifiers]
    return Layout(
        tuple(field for part in parts for field in part.inputs),
        tuple(field for part in parts for field in part.outputs),
    )


def _totalizer_controls(name: str, identifiers: tuple[Identifier, ...]) -> tuple[Field, ...]:
    """The name counts first: SET_TOT and MODE_TOT are both one byte, and a 1 in the wrong one resets the total."""
    letters = re.sub("[^a-z]", "", name.lower())
    marked = any(identifier.vendor_data.startswith(_TOTALIZER_BLOCK) for identifier in identifiers)
    words = ("set", "mode") if marked else ("settot", "modetot")
    named = tuple(field for field, word in zip((_SET_TOT, _MODE_TOT), words, strict=True) if word in letters)
    input_bytes, output_bytes = identifiers[0].input_bytes, identifiers[0].output_bytes
    if not marked or (named and output_bytes == 1):
        return named
    # With a total and one byte it is the profile's SETTOT_TOTAL. One byte alone could be either control.
    return (_SET_TOT,) if output_bytes == 1 and input_bytes else (_SET_TOT, _MODE_TOT)


def _lists_data_types(identifier: Identifier) -> bool:
    return bool(identifier.vendor_data) and max(identifier.vendor_data) < 0x80


def _identifier_layout(identifier: Identifier) -> Layout:
    raw = Layout(raw_fields(identifier.input_bytes), raw_fields(identifier.output_bytes))
    if not _lists_data_types(identifier):
        typed = Layout(_fields_of_size(identifier.input_bytes), _fields_of_size(identifier.output_bytes))
        is_word = len(identifier.raw) == 1 and identifier.raw[0] & 0x40
        return typed if identifier.consistent and not is_word else raw
    types = _DATA_TYPE.findall(identifier.vendor_data)
    fields = tuple(_DATA_TYPES[each] for each in types)
    if b"".join(types) == identifier.vendor_data:
        for split in range(len(fields) + 1):
            outputs, inputs = fields[:split], fields[split:]
            if (_size(inputs), _size(outputs)) == (identifier.input_bytes, identifier.output_bytes):
                return Layout(inputs, outputs)
    return raw


def _fields_of_size(size: int) -> tuple[Field, ...]:
    return next(((field,) for field in (_ANALOG, _DISCRETE) if field.size == size), raw_fields(size))


def _size(fields: tuple[Field, ...]) -> int:
    return sum(field.size for field in fields)
