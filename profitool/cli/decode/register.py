"""`profitool decode register`: a device's own bit registers, from pasted hex."""

import click

from profitool.base.hexbytes import format_hex
from profitool.base.text import listed
from profitool.cli.console import print_json, print_lines
from profitool.cli.options.common import bytes_argument, json_option, pasted_bytes
from profitool.devices.bit_registers import DEVICES, bit_registers, find_register
from profitool.model.health import worst_health
from profitool.report.plant_json import event_json
from profitool.report.plant_text import register_lines


class _ListsRegisters(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for device in DEVICES:
            with formatter.section(f"Registers of the {device}"):
                formatter.write_dl([(each.name, each.summary) for each in bit_registers() if each.device == device])


@click.command(cls=_ListsRegisters)
@click.argument("name")
@bytes_argument
@click.option("--device", required=True, metavar="NAME", help=f"{listed(DEVICES, 'or')}.")
@json_option
def register(name: str, hex_words: tuple[str, ...], device: str, as_json: bool) -> None:
    """A device's own bit register, in words and with remedies. Give its bytes in hex, first byte first.

    \b
    Examples:
      profitool decode register error 01 08 00 00 --device fsm4000
      profitool decode register health 2800 0000 0800 --device fcx400
    """
    found = find_register(device, name)
    raw = pasted_bytes(hex_words)
    events, notes = found.decode(raw)
    if as_json:
        health = worst_health(event.namur for event in events)
        facts = {"device": found.device, "register": found.name, "raw": format_hex(raw), "health": health}
        print_json({**facts, "events": [event_json(event) for event in events], "notes": list(notes)})
    else:
        print_lines(register_lines(events, notes))
