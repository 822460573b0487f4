"""`profitool decode register`: a device's own bit registers, from pasted hex."""

import click

from profitool.base.hexbytes import format_hex
from profitool.base.text import listed, name_key
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import bytes_argument, json_option, pasted_bytes
from profitool.devices.bit_registers import DEVICES, decoder_for
from profitool.model.health import worst_health
from profitool.report.json_documents import event_json
from profitool.report.register_text import register_lines


@click.command()
@click.argument("name")
@bytes_argument
@click.option("--device", required=True, metavar="NAME", help=f"{listed(DEVICES, 'or')}.")
@json_option
def register(name: str, hex_words: tuple[str, ...], device: str, as_json: bool) -> None:
    """A device's own bit register. The FCx400 has `health`: registers 365 to 367.

    \b
    Example:
      profitool decode register health 2800 0000 0800 --device fcx400
    """
    device, name = name_key(device), name_key(name).replace("-", "_")
    decoder = decoder_for(device, name)
    raw = pasted_bytes(hex_words)
    events, notes = decoder(raw)
    if as_json:
        health = worst_health(event.namur for event in events)
        facts = {"device": device, "register": name, "raw": format_hex(raw), "health": health}
        print_json({**facts, "events": [event_json(event) for event in events], "notes": list(notes)})
    else:
        print_lines(register_lines(events, notes))
