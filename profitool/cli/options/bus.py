"""The flags of every command that uses a port."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.bus.session import Audience
from profitool.bus.target import DEFAULT_JOIN_WAIT_S, MAX_JOIN_WAIT_S, MIN_JOIN_WAIT_S, BusFlags, Join
from profitool.cli.completion import complete_device, complete_port
from profitool.cli.console import confirm, offer, progress, tell
from profitool.cli.options.common import (
    FILE,
    Command,
    NumberRange,
    encoding_option,
    subsystem_option,
    with_options,
    yes_option,
)
from profitool.devices.family import Bus, bus_of
from profitool.fdl.ring import MAX_SLOT_BITS, MIN_SLOT_BITS
from profitool.fdl.timing import Coupler
from profitool.plan.bus_file_keys import MAX_RETRIES, MAX_TIMEOUT_MS

ADDRESS = click.IntRange(0, 126)
ANY_ADDRESS = click.IntRange(0, 247)  # Modbus goes higher; each bus refuses what it cannot have
AT_THE_TERMINAL = Audience(tell=tell, warn=tell, agree=offer, progress=progress)

bus_file_argument = click.argument("bus_path", type=FILE, required=False, metavar="[BUS.toml]")
addresses_option = click.option(
    "--address", "addresses", type=ANY_ADDRESS, multiple=True, metavar="N", help="Only this station. May be repeated."
)
slot_bits_option = click.option(
    "--slot-bits",
    type=click.IntRange(MIN_SLOT_BITS, MAX_SLOT_BITS),
    metavar="N",
    help="The PLC's slot time (Tsl), in bit times.",
)

_OPTIONS = {
    "port": click.option(
        "--port", metavar="PORT", shell_complete=complete_port, help="COM3, /dev/ttyUSB0, socket://HOST:PORT, or sim."
    ),
    "baud": click.option(
        "--baud", metavar="RATE", help="Such as 93750, 93.75k or 1.5M, or auto. Default on PROFIBUS: 93.75k."
    ),
    "master": click.option(
        "--master", type=click.IntRange(0, 125), metavar="N", help="profitool's own address. Default: 1."
    ),
    "timeout_ms": click.option(
        "--timeout",
        "timeout_ms",
        type=NumberRange(1, MAX_TIMEOUT_MS),
        metavar="MS",
        help="How long to wait for a reply to begin.",
    ),
    "retries": click.option(
        "--retries", type=click.IntRange(0, MAX_RETRIES), metavar="N", help="How often to repeat a request. Default: 2."
    ),
    "coupler": click.option(
        "--coupler", type=click.Choice(Coupler, case_sensitive=False), help="The PA coupler's timing."
    ),
    "rs485": click.option(
        "--rs485/--no-rs485", default=None, help="The driver's RS485 mode. Default: on, if the port has it."
    ),
    "device": click.option(
        "--device", metavar="NAME", shell_complete=complete_device, help="The type of the meters on a Modbus line."
    ),
    "parity": click.option("--parity", metavar="none|even|odd", help="For Modbus only. Default: the factory setting."),
    "stop_bits": click.option(
        "--stop-bits", type=click.IntRange(1, 2), metavar="N", help="For Modbus only. Default: the factory setting."
    ),
}


def bus_options(*left_out: str, **replaced: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Hands the command one `bus: BusFlags`. Flags are named by its fields."""

    def decorate(command: Command) -> Command:
        options = {name: option for name, option in (_OPTIONS | replaced).items() if name not in left_out}
        if "bus_path" in inspect.signature(command).parameters:
            options |= {"subsystem": subsystem_option, "encoding": encoding_option}

        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            flags = BusFlags(**{name: arguments.pop(name) for name in options})
            if flags.device and "device" not in replaced and bus_of(flags.device) is Bus.PROFIBUS:
                message = f"Here --device names a meter on Modbus, but {flags.device} is not a Modbus meter."
                raise InputError(message, "Leave it out. A PROFIBUS station reports its own type.")
            command(bus=flags, **arguments)

        return with_options(with_flags, list(options.values()))

    return decorate


profibus_options = bus_options("device", "parity", "stop_bits")


def join_options(command: Command) -> Command:
    """Hands the command `join: Join | None`. A command that has no --yes of its own is given one."""
    with_flags = join_flags(command)
    return with_flags if "yes" in inspect.signature(command).parameters else yes_option(with_flags)


def join_flags(command: Command) -> Command:
    """Without --yes, for a command that asks in its own way."""
    has_yes = "yes" in inspect.signature(command).parameters

    @click.option("--join", "joins", is_flag=True, help="Enter a running PLC's token ring as a second master.")
    @slot_bits_option
    @click.option(
        "--join-wait",
        "wait_s",
        type=click.IntRange(MIN_JOIN_WAIT_S, MAX_JOIN_WAIT_S),
        metavar="SECONDS",
        help=f"How long to wait for the PLC's invitation. Default: {DEFAULT_JOIN_WAIT_S:g}.",
    )
    @functools.wraps(command)
    def with_flags(joins: bool, slot_bits: int | None, wait_s: int | None, **rest: Any) -> None:
        if not joins and (slot_bits or wait_s):
            raise InputError("--slot-bits and --join-wait apply only to --join.")
        agree = functools.partial(confirm, yes=rest["yes"] if has_yes else rest.pop("yes", False))
        command(join=Join(agree, slot_bits, wait_s or DEFAULT_JOIN_WAIT_S) if joins else None, **rest)

    return with_flags


def require_meters(addresses: Sequence[int], device: str | None) -> None:
    """A Modbus line is too slow to be scanned before it is watched."""
    if not addresses:
        raise InputError(
            "No meter was given.", f"Add --address N. `profitool scan --device {device}` lists the meters."
        )


def refuse_flags(reason: str, **flags: object) -> None:
    """Those that were given, though they mean nothing on this bus."""
    if given := [
        f"--{name}" for name, value in flags.items() if value is not None and value is not False and value != ()
    ]:
        raise InputError(f"{listed(given)} cannot be used here: {reason}.")
