"""`profitool tui --device fcx400`."""

from functools import partial

import click

from profitool.cli.modbus.options import LineFlags, addresses_option, found_settings, line_options, require_addresses
from profitool.cli.tui import show_tui
from profitool.jobs.live.modbus import open_modbus
from profitool.plan.specs import BusFile, BusSettings
from profitool.tui.start import Start


@click.command("tui")
@addresses_option
@line_options
def command(addresses: tuple[int, ...], line: LineFlags) -> None:
    """Open the terminal UI on FCx400 meters. It polls, and writes only a parameter that you confirm.

    \b
    Examples:
      profitool tui --device fcx400 --port sim --address 1
      profitool tui --device fcx400 --port COM3 --address 47 --address 48
    """
    require_addresses(addresses)
    opener = partial(open_modbus, found_settings(line, addresses), addresses)
    show_tui(BusFile(), Start(BusSettings(), opener=opener))
