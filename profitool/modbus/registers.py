"""How parameters lie in 16-bit registers, and which of them one request can read together. No I/O."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from profitool.modbus.family import ModbusFamily
from profitool.parameters.definition import Parameter, Register

MOST_REGISTERS = 125  # in one read, by the Modbus specification


class Read(IntEnum):
    DISCRETE_INPUTS = 0x02
    HOLDING_REGISTERS = 0x03
    INPUT_REGISTERS = 0x04


class WordOrder(IntEnum):
    """Of floats and doubles only; integers come highest word first."""

    LOWEST_FIRST = 0
    HIGHEST_FIRST = 1


@dataclass(frozen=True, slots=True)
class Group:
    function: Read
    parameters: tuple[Parameter, ...]

    @property
    def first(self) -> int:
        return register_of(self.parameters[0])

    @property
    def count(self) -> int:
        return sum(map(register_count, self.parameters))

    def can_take(self, function: Read, parameter: Parameter) -> bool:
        return (
            function is self.function
            and register_of(parameter) == self.first + self.count
            and parameter.fields[0].kind is self.parameters[0].fields[0].kind
            and self.count + register_count(parameter) <= MOST_REGISTERS
        )


def read_function(family: ModbusFamily, parameter: Parameter) -> Read:
    """What can be written is a holding register, and so is a scan register; the rest are input registers."""
    if register_of(parameter) in family.inputs:
        return Read.DISCRETE_INPUTS
    is_holding = parameter.writable or family.is_scan_register(parameter)
    return Read.HOLDING_REGISTERS if is_holding else Read.INPUT_REGISTERS


def group_reads(family: ModbusFamily, parameters: Iterable[Parameter]) -> list[Group]:
    """Only direct neighbours of one width are joined: a meter may keep a table for each type, and refuse a gap."""
    functions = {each: read_function(family, each) for each in parameters}
    groups: list[Group] = []
    for parameter in sorted(functions, key=lambda each: (functions[each], register_of(each))):
        function = functions[parameter]
        if groups and groups[-1].can_take(function, parameter) and not family.is_scan_register(parameter):
            groups[-1] = Group(function, (*groups[-1].parameters, parameter))
        else:
            groups.append(Group(function, (parameter,)))
    return groups


def register_of(parameter: Parameter) -> int:
    """Counted from 1, as in the manual."""
    assert isinstance(parameter.location, Register)
    return parameter.location.address


def register_count(parameter: Parameter) -> int:
    size = parameter.size or 0
    return size if _is_bytewise(parameter) else size // 2


def to_words(parameter: Parameter, raw: bytes, order: WordOrder) -> list[int]:
    if _is_bytewise(parameter):
        return list(raw)
    words = split_words(raw)
    return words[::-1] if _is_reversed(parameter, order) else words


def from_words(parameter: Parameter, words: Sequence[int], order: WordOrder) -> bytes:
    if _is_bytewise(parameter):
        return bytes(word & 0xFF for word in words)
    return b"".join(word.to_bytes(2) for word in (words[::-1] if _is_reversed(parameter, order) else words))


def split_words(raw: bytes) -> list[int]:
    return [int.from_bytes(raw[start : start + 2]) for start in range(0, len(raw), 2)]


def _is_bytewise(parameter: Parameter) -> bool:
    """Each byte or character takes a register of its own."""
    return parameter.fields[0].kind.width == 1


def _is_reversed(parameter: Parameter, order: WordOrder) -> bool:
    return parameter.fields[0].kind.is_real and order is WordOrder.LOWEST_FIRST
