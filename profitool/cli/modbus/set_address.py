"""`profitool set-address --device fcx400`."""

import click

from profitool.cli.console import confirm, print_json, print_lines
from profitool.cli.modbus.options import ADDRESS, FAMILY, LineFlags, line_options, on_line
from profitool.cli.options.common import json_option, yes_option
from profitool.modbus.meter import Meter
from profitool.modbus.set_address import has_address, prepare_address, set_address, set_address_by_sensor_id
from profitool.report.plant_json import NewAddressJson


@click.command("set-address")
@click.argument("addresses", type=ADDRESS, nargs=-1, metavar="[OLD] NEW")
@click.option(
    "--sensor-id", type=click.IntRange(0, 0xFFFF_FFFF), metavar="ID", help="From the name plate, in place of OLD."
)
@line_options
@yes_option
@json_option
def command(addresses: tuple[int, ...], sensor_id: int | None, line: LineFlags, yes: bool, as_json: bool) -> None:
    """Give an FCx400 the Modbus address NEW. One whose address is unknown is reached by its Sensor ID.

    It checks that NEW is free, asks, and then proves that the meter answers there.

    \b
    Examples:
      profitool set-address 12 --sensor-id 24001 --port sim
      profitool set-address 47 12 --device fcx400 --port COM3
    """
    if len(addresses) != (2 if sensor_id is None else 1):
        raise click.UsageError("Give OLD and NEW, or else NEW and --sensor-id.")
    *old, new = addresses
    with on_line(line, old) as client:
        if sensor_id is None:
            meter = Meter(client, old[0], FAMILY)
            write = prepare_address(meter, new)
            confirm(write.question, yes)
            set_address(meter, write)
        elif not has_address(client, sensor_id, new, FAMILY):
            confirm(f"Broadcast the new Modbus address {new} to the meter with Sensor ID {sensor_id}?", yes)
            set_address_by_sensor_id(client, sensor_id, new, FAMILY)
    if as_json:
        print_json(NewAddressJson.of(client.line, old=old[0] if old else None, new=new, sensor_id=sensor_id))
    else:
        print_lines([f"The meter now answers at address {new}."])
