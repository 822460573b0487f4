"""`profitool decode register`: a device's own bit registers, from pasted hex."""

from collections.abc import Callable, Mapping

import click

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.base.text import listed, name_key
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import bytes_argument, json_option, pasted_bytes
from profitool.model.diagnosis import Event
from profitool.model.health import worst_health
from profitool.report.diagnosis_text import event_lines
from profitool.report.json_documents import event_json
from profitool.report.text_layout import paragraph

# A register's bytes -> its events, and notes on how they were read.
Decoder = Callable[[bytes], tuple[tuple[Event, ...], tuple[str, ...]]]


def _fcx400() -> Mapping[str, Decoder]:
    from profitool.devices.fcx400.alarms import decode_health

    return {"health": decode_health}


# Each device's decoders are loaded only when it is named.
DEVICES: Mapping[str, Callable[[], Mapping[str, Decoder]]] = {"fcx400": _fcx400}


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
    decoder = _decoder(device, name)
    raw = pasted_bytes(hex_words)
    events, notes = decoder(raw)
    health = worst_health(event.namur for event in events)
    if as_json:
        facts = {"device": device, "register": name, "raw": format_hex(raw), "health": health}
        print_json({**facts, "events": [event_json(event) for event in events], "notes": list(notes)})
        return
    lines = [f"{health.symbol} {health.label}", "", *(event_lines(events) or ["No bit is set."])]
    print_lines(lines + [line for note in notes for line in ("", *paragraph(note, label="Note: "))])


def _decoder(device: str, name: str) -> Decoder:
    if device not in DEVICES:
        raise InputError(
            f"No bit registers are known for {device!r}.",
            f"--device takes {listed(DEVICES, 'or')} here; `decode diag` reads a PROFIBUS diagnosis.",
        )
    decoders = DEVICES[device]()
    if name not in decoders:
        raise InputError(f"The {device} has no register {name!r}.", f"It has {listed(decoders)}.")
    return decoders[name]
