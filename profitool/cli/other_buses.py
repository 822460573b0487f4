"""Sends a command line that names a meter on another bus to that bus's own command, with its own flags and help."""

from collections.abc import Sequence
from itertools import pairwise

from profitool.base.text import name_key

MODBUS_DEVICE = "fcx400"
MODBUS_COMMANDS = ("scan", "dump", "monitor", "set-address", "sim")


def is_modbus(device: str | None) -> bool:
    return name_key(device or "") == MODBUS_DEVICE


def wants_modbus(name: str, arguments: Sequence[str]) -> bool:
    words = [part for argument in arguments for part in argument.split("=", 1)]
    named = any(flag == "--device" and is_modbus(value) for flag, value in pairwise(words))
    return name in MODBUS_COMMANDS and (named or (name == "set-address" and "--sensor-id" in words))


def modbus_epilog(name: str) -> str:
    return f"For an FCx400 on Modbus RTU, see `profitool {name} --device {MODBUS_DEVICE} --help`."
