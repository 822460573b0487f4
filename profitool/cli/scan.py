"""`profitool scan`."""

import click

from profitool.cli.console import finish, progress
from profitool.cli.options.bus import BusFlags, bus_options
from profitool.cli.options.common import json_option
from profitool.cli.options.join import JoinFlags, join_options, on_bus_or_in_ring
from profitool.cli.plant_document import print_scan
from profitool.jobs.scan import scan
from profitool.model.findings import has_errors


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
    print_scan(plant, as_json)
    finish(not has_errors(plant.findings))
