"""The FCx400's two scan registers, each of which returns a chosen list of parameters in one read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.devices.fcx400.registers import (
    DISCRETE_INPUTS,
    FREE_SCAN_PLACE,
    SCAN_WORDS,
    named,
    parameters,
    register_of,
)
from profitool.modbus.meter import Meter
from profitool.modbus.words import from_words, register_count, split_words
from profitool.parameters.access import PendingWrite, Reading, prepare_write, read_parameters
from profitool.parameters.definition import Kind, Parameter, Register


@dataclass(frozen=True, slots=True)
class ScanEntry:
    source: int  # the register that the configuration names
    register: int | None  # where a host finds the value; None once that cannot be told
    reading: Reading | None  # None for a register that the manual does not list, and for all after it


def read_scan(meter: Meter, number: int) -> tuple[ScanEntry, ...]:
    scan = named(f"SCAN_{number}")
    sources = _sources(meter.read(named(f"SCAN_{number}_CONFIG")))
    words = split_words(meter.read(scan)) if sources else []
    entries, place = [], 0
    for reading in read_parameters(meter, _known_head(sources)):  # for their units
        parameter = reading.parameter
        own_words = words[place : place + register_count(parameter)]
        if len(own_words) < register_count(parameter):
            break
        scanned = replace(reading, raw=from_words(parameter, own_words, meter.word_order), refusal=None)
        entries.append(ScanEntry(register_of(parameter), register_of(scan) + place, scanned))
        place += len(own_words)
    return (*entries, *(ScanEntry(source, None, None) for source in sources[len(entries) :]))


def scan_parameters(names: Sequence[str]) -> tuple[Parameter, ...]:
    """The parameters that these names or register numbers mean. Raises InputError unless one scan can hold them."""
    chosen = tuple(map(_scannable, names))
    if (words := sum(map(register_count, chosen))) > SCAN_WORDS:
        raise InputError(f"These parameters take {words} registers, and a scan register has {SCAN_WORDS}.")
    return chosen


def prepare_scan(meter: Meter, number: int, chosen: Sequence[Parameter]) -> PendingWrite:
    registers = [*map(register_of, chosen), *[FREE_SCAN_PLACE] * (SCAN_WORDS - len(chosen))]
    return prepare_write(meter, named(f"SCAN_{number}_CONFIG"), ";".join(map(str, registers)))


def scan_question(number: int, write: PendingWrite) -> str:
    old, new = (listed(_sources(raw or b"")) or "nothing" for raw in (write.old and write.old.raw, write.raw))
    return f"A host that reads scan register {number} relies on its list. Change the list from {old} to {new}?"


def _sources(config: bytes) -> list[int]:
    return [each for each in split_words(config) if each != FREE_SCAN_PLACE]


def _known_head(sources: Sequence[int]) -> Iterator[Parameter]:
    """An unknown register has an unknown length, which hides the place of all that follow."""
    for source in sources:
        found = parameters().at(Register(source))
        if len({register_count(each) for each in found}) != 1:
            return
        yield found[0]


def _scannable(name: str) -> Parameter:
    found = parameters().at(Register(int(name))) if name.isdecimal() and len(name) <= 5 else (named(name),)
    if not found:
        raise InputError(f"No parameter begins at register {name}.")
    parameter = found[0]
    is_register = register_of(parameter) not in DISCRETE_INPUTS and parameter.block != "SCAN"
    field = parameter.fields[0]
    if not parameter.readable or not is_register or field.kind is Kind.TEXT or field.is_array:
        raise InputError(f"{parameter.qualified_name} cannot be scanned: a scan register holds single numbers only.")
    return parameter
