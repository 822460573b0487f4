"""Checks of a script's arguments: what click's types do for a command's flags."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from profitool.base.errors import InputError
from profitool.plan.bus_file_keys import MAX_TIMEOUT_MS

if TYPE_CHECKING:
    from profitool.bus.target import BusFlags

File = str | PathLike[str]
Baud = int | Literal["auto"]


def path_of(file: File) -> Path:
    if not isinstance(file, str | PathLike):
        raise InputError(f"A file is given by its name or its path, not by {file!r}.")
    return Path(file)


def optional_path(file: File | None) -> Path | None:
    return None if file is None else path_of(file)


def require_within(name: str, number: object, lowest: int, highest: int) -> None:
    if isinstance(number, bool) or not isinstance(number, int) or not lowest <= number <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {number!r}.")


def require_between(name: str, number: object, lowest: int, highest: int) -> None:
    if isinstance(number, bool) or not isinstance(number, int | float) or not lowest <= number <= highest:
        raise InputError(f"{name} must be from {lowest} to {highest}, not {number!r}.")


def require_text(**texts: object) -> None:
    for name, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"{name} must be a text, not {text!r}.")


def require_switches(**switches: object) -> None:
    """The text "no" from a spreadsheet would count as true."""
    for name, switch in switches.items():
        if not isinstance(switch, bool):
            raise InputError(f"{name} must be True or False, not {switch!r}.")


def checked_addresses(addresses: Iterable[int], highest: int) -> tuple[int, ...]:
    if isinstance(addresses, str) or not isinstance(addresses, Iterable):
        raise InputError(f"addresses must be a list of numbers, such as [5, 6], not {addresses!r}.")
    listed = tuple(addresses)
    for address in listed:
        require_within("address", address, 0, highest)
    return listed


def bus_flags(
    port: str | None, baud: Baud | None, master: int | None = None, timeout_ms: float | None = None
) -> "BusFlags":
    from profitool.bus.target import BusFlags  # decoding needs no bus

    if port is not None:
        require_text(port=port)
    if master is not None:
        require_within("master", master, 0, 125)
    if timeout_ms is not None:
        require_between("timeout_ms", timeout_ms, 1, MAX_TIMEOUT_MS)
    return BusFlags(port, None if baud is None else str(baud), master, timeout_ms)
