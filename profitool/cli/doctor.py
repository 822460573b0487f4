"""`profitool doctor`."""

import click

from profitool.bus.target import BusFlags, notebook_of
from profitool.cli.console import ExitStatus, finish, print_json, print_lines, progress, tell
from profitool.cli.options.bus import addresses_option, bus_options
from profitool.cli.options.common import json_option
from profitool.jobs.doctor import Verdict, examine_bus
from profitool.line.adapters import chip_of, serial_ports
from profitool.report.doctor import CheckupJson, PortsJson, checkup_lines, port_lines


@click.command("doctor")
@addresses_option
@bus_options()
@json_option
def command(addresses: tuple[int, ...], bus: BusFlags, as_json: bool) -> None:
    """List the serial ports. With --port, find out why no station answers there.

    It looks for silence, unreadable bytes, an echo, a wrong rate and another master, and measures the adapter's delay.
    Trying every rate takes about 12 seconds.

    \b
    Examples:
      profitool doctor
      profitool doctor --port COM3 --baud 45.45k
      profitool doctor --port COM3 --device fcx400 --address 47
    """
    ports = serial_ports()
    if bus.port is None:
        if as_json:
            print_json(PortsJson.of(ports=ports))
        else:
            print_lines(port_lines(ports))
        return
    target = bus.target(addresses=addresses)
    notebook_of(target).remind(tell)
    with progress("Examining the line") as advance:
        checkup, origin, features = examine_bus(target, advance)
    if as_json:
        print_json(CheckupJson.of(checkup, origin=origin, features=features, ports=ports))
    else:
        print_lines(checkup_lines(checkup, origin, features, chip_of(origin.port)))
    if not checkup.transmitted:
        raise click.exceptions.Exit(ExitStatus.BUS_UNUSABLE)
    finish(checkup.verdict is Verdict.OK)
