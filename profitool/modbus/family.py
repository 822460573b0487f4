"""How a Modbus line is set up, and what a family's `modbus.toml` says of its meters. It needs no pymodbus."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property

from profitool.base.errors import InputError
from profitool.devices.data_file import Data, convert_data, read_tables
from profitool.devices.family import Bus, Family, other_bus_family
from profitool.devices.input_alarms import InputAlarms, input_alarms
from profitool.devices.table_file import read_table_file
from profitool.parameters.definition import Parameter, Register
from profitool.parameters.table import ParameterTable

BROADCAST = 0
_FROM_CELSIUS = {"°C": (1.0, 0.0), "K": (1.0, 273.15), "°F": (1.8, 32.0)}


class Parity(StrEnum):
    NONE = "none"
    EVEN = "even"
    ODD = "odd"

    @property
    def letter(self) -> str:
        return self.name[0]


@dataclass(frozen=True, slots=True)
class LineFormat:
    baud: int
    parity: Parity
    stop_bits: int

    def __str__(self) -> str:
        return f"{self.baud} baud 8{self.parity.letter}{self.stop_bits}"

    def seconds_for(self, characters: float) -> float:
        return characters * (9 + (self.parity is not Parity.NONE) + self.stop_bits) / self.baud

    @property
    def frame_gap_s(self) -> float:
        """The silence that separates frames: 3.5 characters, and never less than 1.75 ms."""
        return max(self.seconds_for(3.5), 0.00175)


@dataclass(frozen=True, slots=True)
class ModbusSettings:
    port: str
    format: LineFormat
    timeout_ms: float
    retries: int = 2
    rs485: bool | None = None  # None: where the port has it


class LineFacts(Data, frozen=True):
    baud: int  # this, parity and stop bits as from the factory
    parity: Parity
    stop_bits: int
    rates: tuple[int, ...]
    timeout_ms: int  # enough however the meter is set
    scan_timeout_ms: int  # enough for a meter as it comes from the factory
    silence_hint: str  # when one address does not answer
    wiring_hint: str  # when none does


class Addressing(Data, frozen=True):
    parameter: str
    range: tuple[int, int]
    sensor_id: str
    broadcast_register: int  # takes the slave ID, the Sensor ID and the new address, in four bytes each


class IdentityNames(Data, frozen=True):
    serial_number: str
    software: str
    tags: tuple[str, ...]  # the first that is not empty counts


class ValueBlock(Data, frozen=True):
    name: str
    needs: str | None = None  # a feature that must not be 0


class SwitchedUnit(Data, frozen=True):
    """The unit of a value that can stand for several quantities."""

    switch: str
    selectors: dict[str, tuple[int, ...]]  # each with the values of `switch` at which it gives the unit


class Values(Data, frozen=True):
    blocks: tuple[ValueBlock, ...]
    headlines: tuple[str, ...]  # what one line of text has room for
    switched_units: dict[str, SwitchedUnit]


class Units(Data, frozen=True):
    selectors: tuple[str, ...]
    custom_code: int  # selects the user's own unit
    custom_names: dict[str, str]  # by selector, the parameter that names that unit
    sizes: dict[str, float]

    def scale_of(self, unit: str | None) -> tuple[float, float] | None:
        """Factor and offset from the base of `sizes`, or from °C, into this unit. None for an unknown unit."""
        if unit in _FROM_CELSIUS:
            return _FROM_CELSIUS[unit]
        amount, _, per = (unit or "").partition("/")
        if amount not in self.sizes or (per and per not in self.sizes):
            return None
        return self.sizes.get(per, 1.0) / self.sizes[amount], 0.0


class Limit(Data, frozen=True):
    """A range that depends on how the meter is set: in base units, or as multiples of the parameter `times`."""

    range: tuple[float, float]
    times: str | None = None


class ScanRegister(Data, frozen=True):
    values: str
    config: str  # the list of the registers that `values` copies


class Scan(Data, frozen=True):
    registers: tuple[ScanRegister, ...]
    words: int
    free_place: int


class ModbusFamily(Data, frozen=True, dict=True):
    """What `modbus.toml` holds. It gives parameters by their names."""

    files: Family
    model: str
    title: str
    a_meter: str  # the title with its article
    slave_id: tuple[int, ...]  # how the answer to Report Slave ID begins
    tables: tuple[str, ...]
    discrete_inputs: tuple[int, int]  # the first and the last; any other place is a register
    word_order: str  # holds a `WordOrder`
    active_alarms: str
    line: LineFacts
    address: Addressing
    identity: IdentityNames
    values: Values
    units: Units
    limits: dict[str, Limit]
    scan: Scan

    @property
    def name(self) -> str:
        return self.files.name

    @property
    def factory_format(self) -> LineFormat:
        return LineFormat(self.line.baud, self.line.parity, self.line.stop_bits)

    @property
    def addresses(self) -> range:
        return range(self.address.range[0], self.address.range[1] + 1)

    @property
    def inputs(self) -> range:
        return range(self.discrete_inputs[0], self.discrete_inputs[1] + 1)

    @property
    def headlines(self) -> set[str]:
        """The names that the main values have in the plant model."""
        return {self.named(name).description for name in self.values.headlines}

    @property
    def alarms(self) -> InputAlarms:
        return input_alarms(self.files)

    @cached_property
    def parameters(self) -> ParameterTable:
        choices = {"simulated_alarm": self.alarms.simulation_choices}
        files = (read_table_file(self.files.folder / each, Register, choices) for each in self.tables)
        return ParameterTable(parameter for blocks in files for block in blocks.values() for parameter in block)

    def require_addresses(self, addresses: Iterable[int]) -> None:
        first, last = self.address.range
        if beyond := [address for address in addresses if address not in self.addresses]:
            raise InputError(f"The address of {self.a_meter} is {first} to {last}, not {beyond[0]}.")

    def named(self, name: str) -> Parameter:
        return self.parameters.find(name)

    def is_scan_register(self, parameter: Parameter) -> bool:
        return any(parameter.name == each.values for each in self.scan.registers)


def modbus_family(name: str | None) -> ModbusFamily | None:
    """The family that a `--device` name means; None if it is no Modbus device."""
    folder = other_bus_family(name)
    return read_modbus_family(folder) if folder and folder.bus is Bus.MODBUS else None


@cache
def read_modbus_family(family: Family) -> ModbusFamily:
    path = family.folder / Bus.MODBUS.file_name
    return convert_data(path, {**read_tables(path), "files": family}, ModbusFamily)
