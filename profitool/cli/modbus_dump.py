"""`profitool dump --device fcx400`."""

import click

from profitool.cli.console import finish, print_json, print_lines, progress
from profitool.cli.modbus_options import LineFlags, addresses_option, line_options, on_line
from profitool.cli.options import json_option
from profitool.jobs.modbus_dump import dump_meters
from profitool.jobs.modbus_scan import dump_found_meters
from profitool.report.json_documents import plant_json
from profitool.report.plant_text import plant_lines


@click.command("dump")
@addresses_option
@line_options
@json_option
def command(addresses: tuple[int, ...], line: LineFlags, as_json: bool) -> None:
    """Read an FCx400's values, totals, alarms and identity over Modbus RTU. It never writes.

    Without --address it scans first.

    \b
    Examples:
      profitool dump --device fcx400 --port sim --address 1
      profitool dump --device fcx400 --port COM3 --address 47 --baud 19200 --parity even
    """
    with on_line(line, addresses) as client, progress("Reading") as advance:
        plant = dump_meters(client, addresses, advance) if addresses else dump_found_meters(client, advance)
    if as_json:
        print_json(plant_json(plant))
    else:
        print_lines(plant_lines(plant))
    finish(plant.ok)
