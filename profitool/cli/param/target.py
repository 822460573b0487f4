"""Which device a `param` command is about, and the one place where it is opened."""

import functools
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.bus.connect import connect
from profitool.bus.session import Session
from profitool.bus.target import BusFlags, Join, ProfibusTarget
from profitool.cli.console import tell
from profitool.cli.options.bus import ANY_ADDRESS, AT_THE_TERMINAL, bus_options, join_options
from profitool.cli.options.common import FILE, Command, device_option
from profitool.devices.catalog import describe
from profitool.devices.offline import refuse_offline
from profitool.parameters.access import OpenDevice


@dataclass(frozen=True, slots=True)
class Target:
    address: int | None
    bus_path: Path | None
    bus: BusFlags
    join: Join | None

    @property
    def device(self) -> str | None:
        return self.bus.device

    @property
    def is_offline(self) -> bool:
        return self.address is None and self.bus.port is None and self.bus_path is None


def target_options(command: Command) -> Command:
    """Hands the command these flags and the bus's as one `target: Target`."""

    @click.option("--address", type=ANY_ADDRESS, metavar="N", help="The station.")
    @click.option("--bus", "bus_path", type=FILE, metavar="BUS.toml", help="Take port and device from a bus file.")
    @bus_options(device=device_option)
    @join_options
    @functools.wraps(command)
    def with_target(address: int | None, bus_path: Path | None, bus: BusFlags, **rest: Any) -> None:
        target = Target(address, bus_path, bus, rest.pop("join"))
        command(target=target, **rest)

    return with_target


@contextmanager
def open_target(target: Target, only: Collection[str] = ()) -> Iterator[OpenDevice]:
    with open_session(target, only) as (_, opened):
        yield opened


@contextmanager
def open_session(target: Target, only: Collection[str] = ()) -> Iterator[tuple[Session, OpenDevice]]:
    refuse_offline(target.device)
    if target.address is None:
        raise InputError("No station was given.", "Add --address N. `profitool scan` lists the stations.")
    bus = target.bus.target(target.bus_path, [target.address], target.join)
    expected = describe(target.device) if target.device and isinstance(bus, ProfibusTarget) else None
    with connect(bus, AT_THE_TERMINAL) as session, session.open_device(target.address, expected, only) as opened:
        for note in opened.notes:
            tell(note)
        yield session, opened
