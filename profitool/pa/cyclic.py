"""What the cyclic bytes of a PA module hold, as told by its identifiers and its name.

The profile has three identifier formats (tables 72 and 76): short bytes that give only lengths, an extended one that
lists data types, and one that names the block and has a bit for each of its parameters (table 71).
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from profitool.dp.identifiers import Identifier, lengths_of, slot_identifiers

SET_TOT = {"totalize": 0, "reset": 1, "preset": 2}
MODE_TOT = {"net": 0, "positive": 1, "negative": 2, "hold": 3}


class Kind(Enum):
    ANALOG = auto()  # a float and its status
    DISCRETE = auto()  # a byte and its status
    BITS = auto()  # one or two bytes of switches, and their status
    CHECK_BACK = auto()
    SET_TOT = auto()
    MODE_TOT = auto()
    RAW = auto()


class Field(NamedTuple):
    kind: Kind
    size: int
    name: str | None = None  # the profile's, for a parameter of an actuator


class Layout(NamedTuple):
    inputs: tuple[Field, ...]
    outputs: tuple[Field, ...]

    @property
    def sizes(self) -> tuple[int, int]:
        return sum(field.size for field in self.inputs), sum(field.size for field in self.outputs)


_ANALOG, _DISCRETE = Field(Kind.ANALOG, 5), Field(Kind.DISCRETE, 2)
_SET_TOT, _MODE_TOT = Field(Kind.SET_TOT, 1), Field(Kind.MODE_TOT, 1)
SP, READBACK, RCAS_IN, RCAS_OUT = (Field(Kind.ANALOG, 5, name) for name in ("SP", "READBACK", "RCAS_IN", "RCAS_OUT"))
SP_D, READBACK_D, RCAS_IN_D, RCAS_OUT_D, POS_D = (
    Field(Kind.DISCRETE, 2, name) for name in ("SP_D", "READBACK_D", "RCAS_IN_D", "RCAS_OUT_D", "POS_D")
)
CHECK_BACK, CHECK_BACK_D = (Field(Kind.CHECK_BACK, 3, name) for name in ("CHECK_BACK", "CHECK_BACK_D"))

_AI, _AO, _DI, _DO, _TOTALIZER = range(0x81, 0x86)
# A block's inputs and its outputs in the order of the telegram, each under its bit in the identifier.
_PARAMETERS: dict[int, tuple[dict[int, Field], dict[int, Field]]] = {
    _AI: ({0: _ANALOG}, {}),
    _AO: ({0: READBACK, 3: RCAS_OUT, 5: POS_D, 4: CHECK_BACK}, {1: SP, 2: RCAS_IN}),
    _DI: ({0: _DISCRETE}, {}),
    _DO: ({0: READBACK_D, 3: RCAS_OUT_D, 4: CHECK_BACK_D}, {1: SP_D, 2: RCAS_IN_D}),
    _TOTALIZER: ({0: _ANALOG}, {1: _SET_TOT, 2: _MODE_TOT}),
}
_CODED = 0x80  # set in a block code and in a choice of parameters, and in no data type


def _chosen(block: int, bits: int) -> Layout:
    return Layout(*(tuple(field for bit, field in side.items() if bits >> bit & 1) for side in _PARAMETERS[block]))


# The profile's actuator modules by their input and output bytes. DO 0x9C has the lengths of 0x93, and 0x8C of 0x83.
_ACTUATORS = {
    layout.sizes: layout
    for block, choices in ((_AO, (0x82, 0xA3, 0x92, 0xB3, 0x8C, 0x9C, 0xBF)), (_DO, (0x82, 0x92, 0x93, 0x9F)))
    for layout in (_chosen(block, bits) for bits in choices)
}
# An identifier may list the DP-V1 data types of its outputs, then of its inputs.
_DATA_TYPES = {b"\x08\x05": _ANALOG, b"\x05\x05": _DISCRETE, b"\x0a": Field(Kind.RAW, 3)}
_DATA_TYPE = re.compile(b"|".join(_DATA_TYPES))
_PLAIN_PA_MODULES = {bytes.fromhex(each) for each in ("42840805", "82840805", "418485", "C1808485", "C1818485")}
_BINARY_OUTPUTS = {bytes.fromhex("82 81 0A 05"): 2, bytes.fromhex("83 82 0A 0A 05"): 3}  # of profile 4


def raw_fields(size: int) -> tuple[Field, ...]:
    return (Field(Kind.RAW, size),) if size else ()


def module_layout(name: str, config: bytes) -> Layout:
    identifiers = slot_identifiers(config)
    if not identifiers:
        return Layout((), ())
    if config in _BINARY_OUTPUTS:
        return Layout((), (Field(Kind.BITS, _BINARY_OUTPUTS[config], "SP_B"),))
    sizes = lengths_of(identifiers)
    coded = _coded_layout(identifiers[0]) if len(identifiers) == 1 else None
    if controls := _totalizer_controls(name, identifiers, coded):
        outputs = controls if len(controls) == sizes[1] else raw_fields(sizes[1])
        return Layout(_fields_of_size(sizes[0]), outputs)
    if coded:
        return coded
    if sizes == (5, 2) and not any(each.vendor_data for each in identifiers):
        return Layout(raw_fields(5), raw_fields(2))  # a totalizer and a switch both have these lengths
    parts = [_identifier_layout(identifier) for identifier in identifiers]
    plain = Layout(
        tuple(field for part in parts for field in part.inputs),
        tuple(field for part in parts for field in part.outputs),
    )
    return _actuator(name, identifiers, plain) or plain


def names_its_block(config: bytes) -> bool:
    """Whether this is in the third format, which the profile calls the identification format."""
    identifiers = slot_identifiers(config)
    return len(identifiers) == 1 and len(identifiers[0].vendor_data) == 2 and bool(_coded_layout(identifiers[0]))


def is_totalizer(config: bytes) -> bool:
    return any(identifier.vendor_data.startswith(bytes([_TOTALIZER])) for identifier in slot_identifiers(config))


def _coded_layout(identifier: Identifier) -> Layout | None:
    match list(identifier.vendor_data):
        case [block, bits] if block in _PARAMETERS and bits & _CODED:
            layout = _chosen(block, bits)
        case [bits] if bits & _CODED and bits != _TOTALIZER:  # a discrete output's extended format has no block code
            layout = _chosen(_DO, bits)
        case _:
            return None
    return layout if layout.sizes == (identifier.input_bytes, identifier.output_bytes) else None


def _totalizer_controls(name: str, identifiers: tuple[Identifier, ...], coded: Layout | None) -> tuple[Field, ...]:
    """The name counts first: SET_TOT and MODE_TOT are both one byte, and a 1 in the wrong one resets the total."""
    letters = re.sub("[^a-z]", "", name.lower())
    marked = is_totalizer(b"".join(identifier.raw for identifier in identifiers))
    words = ("set", "mode") if marked else ("settot", "modetot")
    named = tuple(field for field, word in zip((_SET_TOT, _MODE_TOT), words, strict=True) if word in letters)
    input_bytes, output_bytes = identifiers[0].input_bytes, identifiers[0].output_bytes
    if not marked or (len(named) == output_bytes == 1):
        return named
    if coded:
        return coded.outputs
    # With a total and one byte it is the profile's SETTOT_TOTAL. One byte alone could be either control.
    return (_SET_TOT,) if output_bytes == 1 and input_bytes and not named else (_SET_TOT, _MODE_TOT)


def _actuator(name: str, identifiers: tuple[Identifier, ...], plain: Layout) -> Layout | None:
    """The actuator module that has these lengths, unless the identifiers or the name speak of something else."""
    layout = _ACTUATORS.get(plain.sizes)
    if layout is None:
        return None
    if not layout.inputs:  # a lone value may as well be for a display, or a pressure to compensate with
        word = re.match(r"\s*(SP(?:_[DE])?)(?![A-Z_])", name.upper())
        is_typed = [field.kind for field in plain.outputs] == [layout.outputs[0].kind]
        return Layout((), (layout.outputs[0]._replace(name=word[1]),)) if word and is_typed else None
    is_plain = all(field.kind is Kind.ANALOG for field in (*layout.inputs, *layout.outputs))
    if is_plain and len(identifiers) > 1:  # an analog input and an analog output, side by side
        return None
    if is_plain or any(map(_lists_data_types, identifiers)):
        return layout if _field_sizes(plain) == _field_sizes(layout) and plain.outputs[0].kind is not Kind.RAW else None
    return layout


def _field_sizes(layout: Layout) -> list[list[int]]:
    return [[field.size for field in side] for side in layout]


def _lists_data_types(identifier: Identifier) -> bool:
    return bool(identifier.vendor_data) and max(identifier.vendor_data) < _CODED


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
            if (layout := Layout(fields[split:], fields[:split])).sizes == raw.sizes:
                return layout
    return raw


def _fields_of_size(size: int) -> tuple[Field, ...]:
    return next(((field,) for field in (_ANALOG, _DISCRETE) if field.size == size), raw_fields(size))


def is_profile_module(config: bytes) -> bool:
    """Whether only a PA device has these identifier bytes."""
    if config in _PLAIN_PA_MODULES or names_its_block(config):
        return True
    identifiers = slot_identifiers(config)
    if len(identifiers) != 1 or not identifiers[0].vendor_data.startswith(b"\x08\x05"):
        return False
    return any(field.name for field in module_layout("", config).inputs)
