"""`profitool scan --device fcx400`."""

import click

from profitool.cli.console import finish, progress
from profitool.cli.modbus.options import LineFlags, line_options, on_line
from profitool.cli.options.common import json_option
from profitool.cli.plant_document import print_scan
from profitool.jobs.modbus.scan import scan_meters


@click.command("scan")
@line_options
@json_option
def command(line: LineFlags, as_json: bool) -> None:
    """List the Modbus stations at addresses 1 to 127, with each FCx400's serial number. Nothing is changed.

    \b
    Examples:
      profitool scan --device fcx400 --port COM3
      profitool scan --device fcx400 --port COM3 --baud 19200 --parity even
    """
    with on_line(line) as client, progress("Scanning") as advance:
        plant = scan_meters(client, advance)
    print_scan(plant, as_json)
    finish(plant.ok)
