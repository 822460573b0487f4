"""Sends a command line that names a meter on another bus to that bus's own command, with its own flags and help."""

from collections.abc import Sequence
from itertools import pairwise

from profitool.base.text import name_key
from profitool.devices.family import Bus, bus_of

MODBUS_DEVICE = "fcx400"
MODBUS_COMMANDS = ("scan", "dump", "monitor", "set-address", "tui")
_CONNECTING_COMMANDS = (*MODBUS_COMMANDS, "sim", "run", "doctor", "demo")


def is_modbus(device: str | None) -> bool:
    return name_key(device or "") == MODBUS_DEVICE


def wants_modbus(name: str, arguments: Sequence[str]) -> bool:
    words = _words(arguments)
    named = any(map(is_modbus, _devices(words)))
    return name in MODBUS_COMMANDS and (named or (name == "set-address" and "--sensor-id" in words))


def refuse_fieldbus(name: str, arguments: Sequence[str]) -> None:
    """Before the flags are parsed, because most of these commands have no --device."""
    for device in _devices(_words(arguments)) if name in _CONNECTING_COMMANDS else ():
        if bus_of(device) is Bus.OFFLINE:
            from profitool.devices.offline import refuse_offline

            refuse_offline(device)


def _words(arguments: Sequence[str]) -> list[str]:
    return [part for argument in arguments for part in argument.split("=", 1)]


def _devices(words: Sequence[str]) -> list[str]:
    return [value for flag, value in pairwise(words) if flag == "--device"]


def modbus_epilog(name: str) -> str:
    return f"For an FCx400 on Modbus RTU, see `profitool {name} --device {MODBUS_DEVICE} --help`."
