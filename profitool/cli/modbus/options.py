"""The flags of a Modbus line, and getting on the line with them."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.console import progress, tell
from profitool.cli.options.bus import TIMEOUT, BusFlags, port_option, retries_option, rs485_option
from profitool.cli.options.common import Command, with_options
from profitool.cli.other_buses import MODBUS_DEVICE
from profitool.fdl.rates import parse_rate
from profitool.jobs.connect import require_port
from profitool.modbus.family import LineFormat, ModbusSettings, Parity, default_modbus_family
from profitool.plan.specs import BusSettings

if TYPE_CHECKING:
    from profitool.modbus.client import Client


FAMILY = default_modbus_family()
ADDRESS = click.IntRange(*FAMILY.address.range)

fcx400_option = click.option(
    "--device", type=click.Choice([MODBUS_DEVICE], case_sensitive=False), expose_value=False, help="The meter's type."
)
addresses_option = click.option(
    "--address", "addresses", type=ADDRESS, multiple=True, metavar="N", help="The meter's address. May be repeated."
)
_FORMAT_OPTIONS = (
    click.option("--parity", metavar="none|even|odd", help="Of a Modbus line. Default: odd."),
    click.option("--stop-bits", type=click.IntRange(1, 2), metavar="N", help="Of a Modbus line. Default: 1."),
)
_LINE_OPTIONS = (
    fcx400_option,
    port_option,
    click.option("--baud", metavar="RATE", help="2400 to 115200; auto finds rate and parity. Default: 9600."),
    *_FORMAT_OPTIONS,
    click.option(
        "--timeout",
        "timeout_ms",
        type=TIMEOUT,
        metavar="MS",
        help=f"How long a reply may take to start. Default: {FAMILY.line.timeout_ms}.",
    ),
    retries_option,
    rs485_option,
)


@dataclass(frozen=True, slots=True)
class LineFlags:
    """As typed; None where a flag was not given."""

    bus: BusFlags
    parity: str | None
    stop_bits: int | None

    @property
    def settings(self) -> ModbusSettings:
        bus, factory = self.bus, FAMILY.factory_format
        if bus.master is not None or bus.coupler:
            raise InputError("--master and --coupler belong to PROFIBUS, and the FCx400 speaks Modbus RTU.")
        baud = factory.baud if bus.baud is None or bus.finds_rate else _rate(bus.baud)
        parity = factory.parity if self.parity is None else _parity(self.parity)
        line_format = LineFormat(baud, parity, self.stop_bits or factory.stop_bits)
        port = require_port(BusSettings(bus.port))
        settings = ModbusSettings(port, line_format, bus.timeout_ms or FAMILY.line.timeout_ms, rs485=bus.rs485)
        return settings if bus.retries is None else replace(settings, retries=bus.retries)


def format_options(command: Command) -> Command:
    """--parity and --stop-bits, for a command that has PROFIBUS's flags already."""
    return with_options(command, _FORMAT_OPTIONS)


def line_options(command: Command) -> Command:
    """Hands a Modbus command its flags as one `line: LineFlags`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        bus = BusFlags(**{name: arguments.pop(name) for name in ("port", "baud", "timeout_ms", "retries", "rs485")})
        line = LineFlags(bus, arguments.pop("parity"), arguments.pop("stop_bits"))
        command(line=line, **arguments)

    return with_options(with_flags, _LINE_OPTIONS)


def require_addresses(addresses: Sequence[int]) -> None:
    if not addresses:
        raise InputError("No meter was given.", "Add --address N. `profitool scan --device fcx400` lists the meters.")


def found_settings(line: LineFlags, addresses: Sequence[int]) -> ModbusSettings:
    """With rate and parity found by trying, if that was asked for. `addresses` are where a meter is expected."""
    from profitool.jobs.modbus.connect import find_format  # PROFIBUS commands need no pymodbus

    settings = line.settings
    if line.bus.finds_rate:
        if not addresses:
            raise InputError("--baud auto needs the meter's address.", "Give it, or try the rates one by one.")
        with progress("Trying the rates and parities") as advance:
            settings = replace(settings, format=find_format(settings, addresses[0], advance))
        tell(f"The meter answers at {settings.format}.")
    return settings


@contextmanager
def on_line(line: LineFlags, addresses: Sequence[int] = (), watched: bool = False) -> Iterator["Client"]:
    from profitool.jobs.modbus.connect import connect

    with connect(found_settings(line, addresses), addresses, watched) as client:
        if client.line.simulated:
            tell("The meters are simulated.")
        yield client


def _rate(text: str) -> int:
    if (baud := parse_rate(text)) not in FAMILY.line.rates:
        raise InputError(f"The FCx400 cannot run at {baud} baud.", f"Use {listed(FAMILY.line.rates, 'or')}.")
    return baud


def _parity(text: str) -> Parity:
    for parity in Parity:
        if text.strip().upper() in (parity.name, parity.letter):
            return parity
    raise InputError(f"{text!r} is not a parity.", f"Use {listed(Parity, 'or')}.")
