"""The devices' own bit registers that can be decoded from hex, by device and name."""

from collections.abc import Callable
from dataclasses import dataclass

from profitool.base.errors import InputError
from profitool.base.text import listed, near_names, parameter_key
from profitool.devices.family import built_in_families
from profitool.model.diagnosis import Event

# A register's bytes -> its events, and notes on how they were read.
Decoder = Callable[[bytes], tuple[tuple[Event, ...], tuple[str, ...]]]


@dataclass(frozen=True, slots=True)
class BitRegister:
    device: str
    name: str
    size: int  # in bytes
    summary: str
    decode: Decoder
    parameter: str | None = None  # its name in the device's parameter table, which finds it too


def bit_registers(device: str | None = None) -> tuple[BitRegister, ...]:
    """Those in each built-in family's `bit_registers.py`. If a device is named, only its module is imported."""
    families = (each for each in built_in_families() if device is None or parameter_key(device) == each.name)
    modules = filter(None, (family.code("bit_registers") for family in families))
    return tuple(register for module in modules for register in module.BIT_REGISTERS)


def find_register(device: str, name: str) -> BitRegister:
    registers = bit_registers(device)
    if not registers:
        devices = dict.fromkeys(register.device for register in bit_registers())
        raise InputError(
            f"No bit registers are known for {device!r}.",
            f"--device takes {listed(devices, 'or')} here; `decode diag` reads a PROFIBUS diagnosis.",
        )
    for register in registers:
        if parameter_key(name.rpartition(".")[2]) in map(parameter_key, _names(register)):
            return register
    names = [register.name for register in registers]
    suggestion = "".join(f"Did you mean {near}? " for near in near_names(name[:100], names, limit=1))
    raise InputError(
        f"The {parameter_key(device)} has no register {name[:100]!r}.", f"{suggestion}It has {listed(names)}."
    )


def _names(register: BitRegister) -> list[str]:
    return [register.name, *([register.parameter.rpartition(".")[2]] if register.parameter else [])]
