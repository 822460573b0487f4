"""`profitool set-address`."""

from dataclasses import replace

import click

from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, ProfibusTarget
from profitool.cli.console import confirm, print_outcome, tell
from profitool.cli.options.bus import ANY_ADDRESS, AT_THE_TERMINAL, bus_options
from profitool.cli.options.common import json_option, yes_option
from profitool.devices.family import Bus, built_in_families
from profitool.jobs.set_address import HOW_TO_CHECK, check_addresses, doubt_about, prepare_move
from profitool.report.plant_json import NewAddressJson


@click.command("set-address")
@click.argument("addresses", type=ANY_ADDRESS, nargs=-1, metavar="[OLD] NEW")
@click.option(
    "--sensor-id",
    type=click.IntRange(0, 0xFFFF_FFFF),
    metavar="ID",
    help="The Sensor ID from a Modbus meter's name plate, in place of OLD.",
)
@bus_options()
@yes_option
@json_option
def command(addresses: tuple[int, ...], sensor_id: int | None, bus: BusFlags, yes: bool, as_json: bool) -> None:
    """Move a station from address OLD to NEW. A new PROFIBUS device has address 126.

    It checks that NEW is free, asks, and then proves that the station answers there.

    \b
    Examples:
      profitool set-address 126 5 --port COM3
      profitool set-address 47 12 --device fcx400 --port COM3
      profitool set-address 12 --sensor-id 24001 --port sim
    """
    if len(addresses) != (2 if sensor_id is None else 1):
        raise click.UsageError("Give OLD and NEW, or else NEW and --sensor-id.")
    old, new = addresses[0] if sensor_id is None else None, addresses[-1]
    if sensor_id is not None and bus.device is None:
        bus = replace(bus, device=built_in_families(Bus.MODBUS)[0].name)
    target = bus.target(addresses=addresses[:-1])
    if isinstance(target, ProfibusTarget):
        check_addresses(addresses[0], new, target.settings.master)
    else:
        target.family.require_addresses([new])
    with connect(target, AT_THE_TERMINAL) as session:
        move = prepare_move(session, old, new, sensor_id)
        if move.question:
            confirm(move.question, yes)
        try:
            move.perform()
        except KeyboardInterrupt:
            tell(doubt_about(new), HOW_TO_CHECK)
            raise
    which = {"ident": move.ident} if isinstance(target, ProfibusTarget) else {"sensor_id": sensor_id}
    document = NewAddressJson.of(session, old=old, new=new, **which) if as_json else None
    print_outcome([f"The station now answers at address {new}."], document)
