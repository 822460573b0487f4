"""Which parameters one request can read together. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass

from profitool.devices.fcx400.registers import DISCRETE_INPUTS, SCAN_REGISTERS, register_of
from profitool.modbus.client import MOST_REGISTERS, Read
from profitool.modbus.words import register_count
from profitool.parameters.definition import Parameter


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


def read_function(parameter: Parameter) -> Read:
    """What can be written is a holding register, and so is a scan register; the rest are input registers."""
    register = register_of(parameter)
    if register in DISCRETE_INPUTS:
        return Read.DISCRETE_INPUTS
    is_holding = register in SCAN_REGISTERS or parameter.writable
    return Read.HOLDING_REGISTERS if is_holding else Read.INPUT_REGISTERS


def group_reads(parameters: Iterable[Parameter]) -> list[Group]:
    """Only direct neighbours of one width are joined: the meter keeps a table for each type, and may refuse a gap."""
    groups: list[Group] = []
    for parameter in sorted(dict.fromkeys(parameters), key=lambda each: (read_function(each), register_of(each))):
        if groups and _continues(groups[-1], parameter):
            groups[-1] = Group(groups[-1].function, (*groups[-1].parameters, parameter))
        else:
            groups.append(Group(read_function(parameter), (parameter,)))
    return groups


def _continues(group: Group, parameter: Parameter) -> bool:
    register = register_of(parameter)
    return (
        register == group.first + group.count
        and read_function(parameter) is group.function
        and parameter.fields[0].kind is group.parameters[0].fields[0].kind
        and group.count + register_count(parameter) <= MOST_REGISTERS
        and register not in SCAN_REGISTERS
    )
