"""The devices' own bit registers that can be decoded from hex, by device and name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from profitool.base.errors import InputError
from profitool.base.text import listed, near_names, parameter_key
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


def _fcx400() -> Iterator[BitRegister]:
    from profitool.devices.fcx400.health import HEALTH_BYTES, decode_health

    yield BitRegister("fcx400", "health", HEALTH_BYTES, "Active alarms (registers 365 to 367)", decode_health)


def _fsm4000() -> Iterator[BitRegister]:
    from profitool.devices.fsm4000.registers import REGISTERS

    for name, each in REGISTERS.items():
        yield BitRegister("fsm4000", name, each.size, each.summary, each.decode, each.parameter)


# Each device's decoders are loaded only when it is named.
DEVICES: Mapping[str, Callable[[], Iterator[BitRegister]]] = {"fcx400": _fcx400, "fsm4000": _fsm4000}


def bit_registers() -> tuple[BitRegister, ...]:
    """Every register of every device."""
    return tuple(register for load in DEVICES.values() for register in load())


def find_register(device: str, name: str) -> BitRegister:
    if parameter_key(device) not in DEVICES:
        raise InputError(
            f"No bit registers are known for {device!r}.",
            f"--device takes {listed(DEVICES, 'or')} here; `decode diag` reads a PROFIBUS diagnosis.",
        )
    registers = tuple(DEVICES[parameter_key(device)]())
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
