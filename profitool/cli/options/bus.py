"""The flags of every command that uses a port, and getting on the bus with them."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import DeviceError
from profitool.cli.console import progress, tell
from profitool.cli.options.common import FILE, Command, NumberRange, with_options
from profitool.fdl.rates import format_rate, parse_rate, require_dp_rate
from profitool.fdl.timing import Coupler
from profitool.jobs.connect import connect, link_over
from profitool.jobs.scan import find_rate
from profitool.line.link import Link
from profitool.plan.bus_file import MAX_RETRIES, MAX_TIMEOUT_MS, read_bus_file
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings

_AUTO = "auto"
ADDRESS = click.IntRange(0, 126)
TIMEOUT = NumberRange(1, MAX_TIMEOUT_MS)

bus_file_argument = click.argument("bus_path", type=FILE, required=False, metavar="[BUS.toml]")
addresses_option = click.option(
    "--address", "addresses", type=ADDRESS, multiple=True, metavar="N", help="Only this station. May be repeated."
)

port_option = click.option("--port", metavar="PORT", help="COM3, /dev/ttyUSB0, socket://HOST:PORT, or sim.")
retries_option = click.option(
    "--retries", type=click.IntRange(0, MAX_RETRIES), metavar="N", help="Repeats of a request. Default: 2."
)
rs485_option = click.option(
    "--rs485/--no-rs485", default=None, help="The driver's RS485 mode. Default: where the port has it."
)
_OPTIONS = (
    port_option,
    click.option("--baud", metavar="RATE", help="Such as 93750, 93.75k or 1.5M, or auto. Default: 93.75k."),
    click.option("--master", type=click.IntRange(0, 125), metavar="N", help="Our own address. Default: 1."),
    click.option(
        "--timeout",
        "timeout_ms",
        type=TIMEOUT,
        metavar="MS",
        help="How long a reply may take to start.",
    ),
    retries_option,
    click.option("--coupler", type=click.Choice(Coupler, case_sensitive=False), help="The PA coupler's timing."),
    rs485_option,
)


@dataclass(frozen=True, slots=True)
class BusFlags:
    """As typed; None where a flag was not given."""

    port: str | None
    baud: str | None
    master: int | None = None
    timeout_ms: float | None = None
    retries: int | None = None
    coupler: Coupler | None = None
    rs485: bool | None = None

    @property
    def finds_rate(self) -> bool:
        return (self.baud or "").strip().lower() == _AUTO

    def over(self, settings: BusSettings) -> BusSettings:
        """The settings, with each flag that was given in place of their own."""
        given = {field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not None}
        if self.baud is not None and not self.finds_rate:
            given["baud"] = require_dp_rate(parse_rate(self.baud))
        else:
            given["baud"] = self.coupler.baud if self.coupler else settings.baud
        return replace(settings, **given)


def bus_options(command: Command) -> Command:
    """Hands the command all of these flags as one `bus: BusFlags`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = BusFlags(*(arguments.pop(field.name) for field in fields(BusFlags)))
        command(bus=flags, **arguments)

    return with_options(with_flags, _OPTIONS)


def load_plan(bus: BusFlags, path: Path | None) -> BusPlan | None:
    if path is None:
        return None
    bus_file = read_bus_file(path)
    return plan_bus(replace(bus_file, settings=bus.over(bus_file.settings)))


def settings_of(bus: BusFlags, plan: BusPlan | None) -> BusSettings:
    return plan.settings if plan else bus.over(BusSettings())


@contextmanager
def on_bus(bus: BusFlags, plan: BusPlan | None = None, addresses: Sequence[int] = ()) -> Iterator[Link]:
    """Listen, then find the rate if asked to. `addresses` are where a station is expected."""
    settings = settings_of(bus, plan)
    with connect(settings, plan) as link:
        if link.line.simulated:
            tell("The stations are simulated.")
        if not bus.finds_rate:
            yield link
            return
        planned = [station.address for station in plan.stations] if plan else []
        with progress("Trying the rates") as advance:
            rate = find_rate(link.line, settings, addresses or planned, advance)
        if rate is None:
            raise DeviceError("Nobody answered at any rate.", "`profitool doctor` looks for the cause.")
        tell(f"The stations answer at {format_rate(rate)}.")
        yield link_over(link.line, settings, plan)
