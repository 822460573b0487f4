"""`profitool param scan-register`."""

import click

from profitool.base.errors import DeviceError, InputError
from profitool.cli.console import confirm, print_json, print_lines
from profitool.cli.modbus.options import ADDRESS, LineFlags, line_options, on_line
from profitool.cli.options.common import json_option, yes_option
from profitool.modbus.family import default_modbus_family
from profitool.modbus.scan_registers import prepare_scan, read_scan, scan_parameters, scan_question
from profitool.parameters.access import perform_write
from profitool.report.guided_jobs import scan_register_json, scan_register_lines


@click.command("scan-register")
@click.argument("number", type=click.IntRange(1, 2), metavar="1|2")
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--clear", is_flag=True, help="Empty the list.")
@click.option("--address", type=ADDRESS, required=True, metavar="N", help="The meter's address.")
@line_options
@yes_option
@json_option
def scan_register(
    number: int, names: tuple[str, ...], clear: bool, address: int, line: LineFlags, yes: bool, as_json: bool
) -> None:
    """Read one of an FCx400's scan registers, or set its list to these parameters or register numbers.

    \b
    Examples:
      profitool param scan-register 1 --port COM3 --address 47
      profitool param scan-register 1 MASS_FLOW DENSITY 851 --port sim --address 1
    """
    from profitool.modbus.meter import Meter  # PROFIBUS commands need no pymodbus

    if names and clear:
        raise InputError("Give either parameters or --clear.")
    family = default_modbus_family()
    chosen, ok = scan_parameters(family, names), True
    with on_line(line, [address]) as client:
        meter = Meter(client, address, family)
        if chosen or clear:
            write = prepare_scan(meter, number, chosen)
            confirm(scan_question(family, number, write), yes)
            ok = perform_write(meter, write).ok
        entries = read_scan(meter, number)
    if as_json:
        print_json(scan_register_json(number, entries))
    else:
        print_lines(scan_register_lines(number, entries))
    if not ok:
        raise DeviceError("The meter accepted the list, but holds another.")
