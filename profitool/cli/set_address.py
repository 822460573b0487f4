"""`profitool set-address`."""

import click

from profitool.analysis.comparison import named_ident
from profitool.cli.console import confirm, print_json, print_lines
from profitool.cli.options.bus import ADDRESS, BusFlags, bus_options, on_bus, settings_of
from profitool.cli.options.common import json_option, yes_option
from profitool.jobs.set_address import check_addresses, inspect_move, move
from profitool.report.plant_json import NewAddressJson


@click.command("set-address")
@click.argument("old", type=ADDRESS, metavar="OLD")
@click.argument("new", type=ADDRESS, metavar="NEW")
@bus_options
@yes_option
@json_option
def command(old: int, new: int, bus: BusFlags, yes: bool, as_json: bool) -> None:
    """Move a station from address OLD to NEW. A new device comes at 126.

    It checks that NEW is free, asks, and then proves that the station answers there.

    \b
    Example:
      profitool set-address 126 5 --port COM3
    """
    check_addresses(old, new, settings_of(bus, None).master)
    with on_bus(bus, addresses=[old]) as link:
        station = inspect_move(link, old, new)
        assert station.ident is not None
        confirm(f"Move station {old}, ident {named_ident(station.ident)}, to address {new}?", yes)
        move(link, station, new)
    if as_json:
        print_json(NewAddressJson.of(old=old, new=new, ident=station.ident, simulated=link.line.simulated))
    else:
        print_lines([f"The station now answers at address {new}."])
