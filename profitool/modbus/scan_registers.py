"""A meter's scan registers, each of which returns a chosen list of parameters in one read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.modbus.family import ModbusFamily
from profitool.modbus.registers import from_words, register_count, register_of, split_words
from profitool.parameters.access import Reading, read_parameters
from profitool.parameters.definition import Kind, Parameter, Register
from profitool.parameters.writing import PendingWrite, prepare_write

if TYPE_CHECKING:  # every `param` command loads this file, and those for PROFIBUS need no pymodbus
    from profitool.modbus.meter import Meter


@dataclass(frozen=True, slots=True)
class ScanEntry:
    source: int  # the register that the configuration names
    register: int | None  # where a host finds the value; None once that cannot be told
    reading: Reading | None  # None for a register that the manual does not list, and for all after it


def read_scan(meter: Meter, number: int) -> tuple[ScanEntry, ...]:
    family = meter.family
    names = family.scan.registers[number - 1]
    scan = family.named(names.values)
    sources = _sources(family, meter.read(family.named(names.config)))
    words = split_words(meter.read(scan)) if sources else []
    entries, place = [], 0
    for reading in read_parameters(meter, _known_head(family, sources)):  # for their units
        parameter = reading.parameter
        own_words = words[place : place + register_count(parameter)]
        if len(own_words) < register_count(parameter):
            break
        scanned = replace(reading, raw=from_words(parameter, own_words, meter.word_order), refusal=None)
        entries.append(ScanEntry(register_of(parameter), register_of(scan) + place, scanned))
        place += len(own_words)
    return (*entries, *(ScanEntry(source, None, None) for source in sources[len(entries) :]))


def scan_parameters(family: ModbusFamily, names: Sequence[str]) -> tuple[Parameter, ...]:
    """The parameters that these names or register numbers mean. Raises InputError unless one scan can hold them."""
    chosen = tuple(_scannable(family, name) for name in names)
    if (words := sum(map(register_count, chosen))) > family.scan.words:
        raise InputError(f"These parameters take {words} registers, and a scan register has {family.scan.words}.")
    return chosen


def prepare_scan(meter: Meter, number: int, chosen: Sequence[Parameter]) -> PendingWrite:
    scan = meter.family.scan
    registers = [*map(register_of, chosen), *[scan.free_place] * (scan.words - len(chosen))]
    return prepare_write(meter, meter.family.named(scan.registers[number - 1].config), ";".join(map(str, registers)))


def scan_question(family: ModbusFamily, number: int, write: PendingWrite) -> str:
    old, new = (listed(_sources(family, raw or b"")) or "nothing" for raw in (write.old and write.old.raw, write.raw))
    return f"A host that reads scan register {number} relies on its list. Change the list from {old} to {new}?"


def _sources(family: ModbusFamily, config: bytes) -> list[int]:
    return [each for each in split_words(config) if each != family.scan.free_place]


def _known_head(family: ModbusFamily, sources: Sequence[int]) -> Iterator[Parameter]:
    """An unknown register has an unknown length, which hides the place of all that follow."""
    for source in sources:
        found = family.parameters.at(Register(source))
        if len({register_count(each) for each in found}) != 1:
            return
        yield found[0]


def _scannable(family: ModbusFamily, name: str) -> Parameter:
    is_number = name.isdecimal() and len(name) <= 5
    found = family.parameters.at(Register(int(name))) if is_number else (family.named(name),)
    if not found:
        raise InputError(f"No parameter begins at register {name}.")
    parameter = found[0]
    is_register = register_of(parameter) not in family.inputs
    field = parameter.fields[0]
    if not parameter.readable or not is_register or field.kind is Kind.TEXT or field.is_array:
        raise InputError(f"{parameter.qualified_name} cannot be scanned: a scan register holds single numbers only.")
    return parameter
