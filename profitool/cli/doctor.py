"""`profitool doctor`."""

from contextlib import closing

import click

from profitool.bus.connect import open_profibus_line
from profitool.bus.target import BusFlags, notebook_of
from profitool.cli.console import ExitStatus, finish, print_json, print_lines, progress, tell
from profitool.cli.options.bus import addresses_option, profibus_options
from profitool.cli.options.common import json_option
from profitool.jobs.doctor import Verdict, examine
from profitool.line.adapters import chip_of, serial_ports
from profitool.line.line import WallClock
from profitool.report.doctor import CheckupJson, PortsJson, checkup_lines, port_lines


@click.command("doctor")
@addresses_option
@profibus_options
@json_option
def command(addresses: tuple[int, ...], bus: BusFlags, as_json: bool) -> None:
    """List the serial ports. With --port, find out why nobody answers there.

    It tells silence, garbage, an echo, a wrong rate and another master apart, and measures the adapter. Trying
    every rate takes about half a minute; --address makes that a few seconds.

    \b
    Examples:
      profitool doctor
      profitool doctor --port COM3 --baud 45.45k
    """
    ports = serial_ports()
    if bus.port is None:
        if as_json:
            print_json(PortsJson.of(ports=ports))
        else:
            print_lines(port_lines(ports))
        return
    target = bus.profibus_target(addresses=addresses)
    notebook_of(target).remind(tell)
    with closing(open_profibus_line(target)) as line, progress("Examining the line") as advance:
        origin = WallClock(line).origin()
        checkup = examine(line, target.settings, addresses, advance)
    if as_json:
        print_json(CheckupJson.of(checkup, origin=origin, features=line.features, ports=ports))
    else:
        print_lines(checkup_lines(checkup, origin, line.features, chip_of(line.name)))
    if not checkup.transmitted:
        raise click.exceptions.Exit(ExitStatus.BUS_UNUSABLE)
    finish(checkup.verdict is Verdict.OK)
