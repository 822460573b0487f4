"""`profitool sim --device fcx400`."""

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.modbus.options import fcx400_option
from profitool.cli.options.bus import addresses_option
from profitool.cli.options.serving import listen_option, pty_option, require_one_way, serve
from profitool.modbus.family import default_modbus_family
from profitool.sim.fcx400.bus import ModbusResponder, simulated_meters
from profitool.sim.fcx400.meter import Fcx400


@click.command("sim")
@fcx400_option
@addresses_option
@pty_option
@listen_option
@click.option("--alarm", "faults", multiple=True, metavar="ADDRESS:CODE", help="Raise one of a meter's alarms.")
def command(addresses: tuple[int, ...], pty: bool, listen: str | None, faults: tuple[str, ...]) -> None:
    """Serve simulated FCx400 meters to any Modbus RTU master until Ctrl-C. Without --address, one at 1.

    The first line of output is the port to open. Over TCP, the frames are RTU frames too.

    \b
    Examples:
      profitool sim --device fcx400 --pty
      profitool sim --device fcx400 --address 47 --listen 127.0.0.1:4001 --alarm 47:S059.035
    """
    require_one_way(pty, listen)
    meters = simulated_meters(addresses, default_modbus_family().factory_format)
    for fault in faults:
        _raise_alarm(meters, fault)
    lines = [f"Simulated FCx400: address {each.address}, Sensor ID {each.memory['SENSOR_ID']}." for each in meters]
    serve(ModbusResponder(meters), listen, lines)


def _raise_alarm(meters: list[Fcx400], text: str) -> None:
    address, _, code = text.upper().partition(":")
    by_address = {str(meter.address): meter for meter in meters}
    if address not in by_address:
        raise InputError(f"--alarm {text} names no simulated meter.", f"They are at {listed(by_address)}.")
    if code not in (alarm.code for alarm in default_modbus_family().alarms.alarms):
        raise InputError(f"The FCx400 has no alarm {code!r}.", "Give a code as the meter prints it, such as S059.035.")
    by_address[address].faults.add(code)
