"""`profitool scan`."""

import click

from profitool.cli.console import finish, print_json, print_lines, progress
from profitool.cli.options.bus import BusFlags, bus_options
from profitool.cli.options.common import json_option
from profitool.cli.options.join import JoinFlags, join_options, on_bus_or_in_ring
from profitool.jobs.scan import scan
from profitool.model.findings import has_errors
from profitool.report.json_documents import scan_json
from profitool.report.plant_text import name_plate_lines, overview_lines


@click.command("scan")
@click.option("--identify", is_flag=True, help="Also read each tag, serial number and software revision.")
@bus_options
@join_options
@json_option
def command(identify: bool, bus: BusFlags, join: JoinFlags | None, as_json: bool) -> None:
    """List the stations at addresses 0 to 126, and name each device. Nothing is changed.

    \b
    Examples:
      profitool scan --port COM3
      profitool scan --port COM3 --identify
      profitool scan --port /dev/ttyUSB0 --baud auto
    """
    with on_bus_or_in_ring(bus, join) as link, progress("Scanning") as advance:
        plant = scan(link, advance, identify=identify)
    if as_json:
        print_json(scan_json(plant))
    else:
        print_lines([*overview_lines(plant), *name_plate_lines(plant)])
    finish(not has_errors(plant.findings))
