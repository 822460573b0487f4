"""`profitool scan --device fcx400`."""

import click

from profitool.cli.console import finish, print_json, print_lines, progress
from profitool.cli.modbus.options import LineFlags, line_options, on_line
from profitool.cli.options.common import json_option
from profitool.jobs.modbus.scan import scan_meters
from profitool.report.json_documents import scan_json
from profitool.report.plant_text import name_plate_lines, overview_lines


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
    if as_json:
        print_json(scan_json(plant))
    else:
        print_lines([*overview_lines(plant), *name_plate_lines(plant)])
    finish(plant.ok)
