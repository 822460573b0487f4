"""`profitool param scan-register`."""

from dataclasses import replace

import click

from profitool.base.errors import DeviceError, InputError
from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, ModbusTarget
from profitool.cli.console import confirm, print_json, print_lines
from profitool.cli.options.bus import ANY_ADDRESS, AT_THE_TERMINAL, bus_options
from profitool.cli.options.common import json_option, yes_option
from profitool.devices.family import Bus, built_in_families
from profitool.modbus.scan_registers import prepare_scan, read_scan, scan_parameters, scan_question
from profitool.parameters.writing import perform_write
from profitool.report.guided_jobs import scan_register_json, scan_register_lines


@click.command("scan-register")
@click.argument("number", type=click.IntRange(1, 2), metavar="1|2")
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--clear", is_flag=True, help="Empty the list.")
@click.option("--address", type=ANY_ADDRESS, required=True, metavar="N", help="The meter's address.")
@bus_options("master", "coupler")
@yes_option
@json_option
def scan_register(
    number: int, names: tuple[str, ...], clear: bool, address: int, bus: BusFlags, yes: bool, as_json: bool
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
    target = replace(bus, device=bus.device or built_in_families(Bus.MODBUS)[0].name).target(addresses=[address])
    assert isinstance(target, ModbusTarget)
    family = target.family
    chosen, ok = scan_parameters(family, names), True
    with connect(target, AT_THE_TERMINAL) as session, session.open_device(address) as opened:
        meter = opened.device
        assert isinstance(meter, Meter)
        if chosen or clear:
            write = prepare_scan(meter, number, chosen)
            confirm(scan_question(family, number, write), yes)
            ok = perform_write(meter, write, opened.flags).ok
        entries = read_scan(meter, number)
    if as_json:
        print_json(scan_register_json(number, entries))
    else:
        print_lines(scan_register_lines(number, entries))
    if not ok:
        raise DeviceError("The meter accepted the list, but holds another.")
