"""Which device a `param` command is about, and the one place where it is opened."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.cli.console import confirm, tell
from profitool.cli.modbus.options import LineFlags, format_options, on_line
from profitool.cli.options.bus import BusFlags, bus_options, load_plan
from profitool.cli.options.common import FILE, Command, device_option
from profitool.cli.options.join import JoinFlags, join_options, on_bus_or_in_ring
from profitool.cli.other_buses import is_modbus
from profitool.devices.catalog import describe
from profitool.devices.offline import refuse_offline
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.jobs.parameters.pa_session import open_session
from profitool.modbus.family import default_modbus_family, modbus_family
from profitool.parameters.access import OpenDevice


@dataclass(frozen=True, slots=True)
class Target:
    address: int | None
    device: str | None
    bus_path: Path | None
    bus: BusFlags
    join: JoinFlags | None
    parity: str | None
    stop_bits: int | None

    @property
    def is_offline(self) -> bool:
        return self.address is None and self.bus.port is None and self.bus_path is None


def target_options(command: Command) -> Command:
    """Hands the command these flags and the bus's as one `target: Target`."""

    @click.option("--address", type=click.IntRange(0, 247), metavar="N", help="The station.")
    @device_option
    @click.option("--bus", "bus_path", type=FILE, metavar="BUS.toml", help="Take port and device from a bus file.")
    @bus_options
    @join_options
    @format_options
    @functools.wraps(command)
    def with_target(address: int | None, device: str | None, bus_path: Path | None, bus: BusFlags, **rest: Any) -> None:
        target = Target(address, device, bus_path, bus, rest.pop("join"), rest.pop("parity"), rest.pop("stop_bits"))
        command(target=target, **rest)

    return with_target


@contextmanager
def open_target(target: Target) -> Iterator[OpenDevice]:
    refuse_offline(target.device)
    if target.address is None:
        raise InputError("No station was given.", "Add --address N. `profitool scan` lists the stations.")
    open_bus = _open_modbus if is_modbus(target.device) else _open_profibus
    with open_bus(target, target.address) as session:
        for note in session.notes:
            tell(note)
        yield session


def agree(session: OpenDevice, question: str, yes: bool) -> None:
    """`confirm`, with no connection held while the user thinks."""
    if not yes:
        with session.released():
            confirm(question, yes)


@contextmanager
def _open_modbus(target: Target, address: int) -> Iterator[OpenDevice]:
    from profitool.modbus.meter import open_modbus_device  # PROFIBUS needs no pymodbus

    family = modbus_family(target.device) or default_modbus_family()
    if address not in family.addresses:
        raise InputError(f"An FCx400's address is {family.addresses[0]} to {family.addresses[-1]}, not {address}.")
    if target.join:
        raise InputError("--join enters a PROFIBUS token ring, and Modbus RTU allows only one master.")
    if target.bus_path:
        raise InputError("A bus file describes a PROFIBUS, and the FCx400 speaks Modbus RTU.", "Give --port instead.")
    with on_line(LineFlags(target.bus, target.parity, target.stop_bits), [address]) as client:
        yield open_modbus_device(client, address, family)


@contextmanager
def _open_profibus(target: Target, address: int) -> Iterator[OpenDevice]:
    if target.parity or target.stop_bits:
        raise InputError("--parity and --stop-bits are for Modbus: PROFIBUS is always 8E1.", "Add --device fcx400.")
    if address > FACTORY_ADDRESS:
        raise InputError(f"A PROFIBUS address is 0 to {FACTORY_ADDRESS}, not {address}.")
    plan = load_plan(target.bus, target.bus_path)
    planned = next((each.description for each in plan.stations if each.address == address), None) if plan else None
    expected = describe(target.device) if target.device else planned
    with (
        on_bus_or_in_ring(target.bus, target.join, plan, [address]) as link,
        open_session(link, address, link.line.simulated, expected) as session,
    ):
        yield session
