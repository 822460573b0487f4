"""`profitool scan`."""

import click

from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, Join
from profitool.cli.console import finish, print_json, print_lines, progress
from profitool.cli.options.bus import AT_THE_TERMINAL, bus_options, join_options
from profitool.cli.options.common import json_option
from profitool.jobs.reading import scan
from profitool.model.findings import has_errors
from profitool.report.plant_json import ScanJson
from profitool.report.plant_text import name_plate_lines, overview_lines


@click.command("scan")
@click.option("--identify", is_flag=True, help="Also read each tag, serial number and software revision.")
@bus_options()
@join_options
@json_option
def command(identify: bool, bus: BusFlags, join: Join | None, as_json: bool) -> None:
    """List the stations at all addresses, and name each device. Nothing is changed.

    \b
    Examples:
      profitool scan --port COM3
      profitool scan --port COM3 --identify
      profitool scan --port /dev/ttyUSB0 --baud auto
      profitool scan --port COM3 --device fcx400 --baud 19200 --parity even
    """
    with connect(bus.target(join=join), AT_THE_TERMINAL) as session, progress("Scanning") as advance:
        plant = scan(session, advance, identify=identify)
    if as_json:
        print_json(ScanJson.of(plant))
    else:
        print_lines([*overview_lines(plant), *name_plate_lines(plant)])
    finish(not has_errors(plant.findings))
