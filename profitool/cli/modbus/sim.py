"""`profitool sim --device fcx400`."""

from contextlib import suppress

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.console import print_lines, tell
from profitool.cli.modbus.options import addresses_option, fcx400_option
from profitool.devices.fcx400.alarms import alarms
from profitool.modbus.settings import LineFormat
from profitool.sim.fcx400.bus import ModbusResponder, simulated_meters
from profitool.sim.fcx400.meter import Fcx400
from profitool.sim.server import serve_pty, serve_tcp


@click.command("sim")
@fcx400_option
@addresses_option
@click.option("--pty", is_flag=True, help="Serve on a pseudo-terminal (not on Windows).")
@click.option("--listen", metavar="HOST:PORT", help="Serve RTU frames over TCP. Port 0 picks a free one.")
@click.option("--alarm", "faults", multiple=True, metavar="ADDRESS:CODE", help="Raise one of a meter's alarms.")
def command(addresses: tuple[int, ...], pty: bool, listen: str | None, faults: tuple[str, ...]) -> None:
    """Serve simulated FCx400 meters to any Modbus RTU master until Ctrl-C. Without --address, one at 1.

    The first line of output is the port to open.

    \b
    Examples:
      profitool sim --device fcx400 --pty
      profitool sim --device fcx400 --address 47 --listen 127.0.0.1:4001 --alarm 47:S059.035
    """
    if pty == (listen is not None):
        raise InputError("Give either --pty or --listen HOST:PORT.")
    meters = simulated_meters(addresses, LineFormat())
    for fault in faults:
        _raise_alarm(meters, fault)

    def announce(port: str) -> None:
        print_lines([port])
        tell(*(f"Simulated FCx400: address {each.address}, Sensor ID {each.memory['SENSOR_ID']}." for each in meters))

    with suppress(KeyboardInterrupt):
        if listen is None:
            serve_pty(ModbusResponder(meters), announce)
        serve_tcp(ModbusResponder(meters), listen, announce)


def _raise_alarm(meters: list[Fcx400], text: str) -> None:
    address, _, code = text.upper().partition(":")
    by_address = {str(meter.address): meter for meter in meters}
    if address not in by_address:
        raise InputError(f"--alarm {text} names no simulated meter.", f"They are at {listed(by_address)}.")
    if code not in (alarm.code for alarm in alarms()):
        raise InputError(f"The FCx400 has no alarm {code!r}.", "Give a code as the meter prints it, such as S059.035.")
    by_address[address].faults.add(code)
