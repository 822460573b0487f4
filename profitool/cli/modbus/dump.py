"""`profitool dump --device fcx400`."""

import click

from profitool.cli.console import finish, progress
from profitool.cli.modbus.options import LineFlags, addresses_option, line_options, on_line
from profitool.cli.options.documents import Destination, document_options
from profitool.cli.plant_document import deliver_plant
from profitool.jobs.modbus.dump import dump_meters
from profitool.jobs.modbus.scan import dump_found_meters


@click.command("dump")
@addresses_option
@line_options
@document_options()
def command(addresses: tuple[int, ...], line: LineFlags, destination: Destination) -> None:
    """Read an FCx400's values, totals, alarms and identity over Modbus RTU. It never writes.

    Without --address it scans first.

    \b
    Examples:
      profitool dump --device fcx400 --port sim --address 1
      profitool dump --device fcx400 --port COM3 --address 47 --baud 19200 --parity even
      profitool dump --device fcx400 --port COM3 --address 47 --output handover.html
    """
    with on_line(line, addresses) as client, progress("Reading") as advance:
        plant = dump_meters(client, addresses, advance) if addresses else dump_found_meters(client, advance)
    deliver_plant(plant, destination.for_a_reading())
    finish(plant.ok)
