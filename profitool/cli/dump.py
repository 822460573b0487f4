"""`profitool dump`."""

from pathlib import Path

import click

from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, Join, ProfibusTarget
from profitool.cli.console import finish, progress, tell
from profitool.cli.options.bus import AT_THE_TERMINAL, addresses_option, bus_file_argument, bus_options, join_options
from profitool.cli.options.documents import Destination, document_options
from profitool.cli.plant_document import deliver_plant
from profitool.jobs.reading import dump


@click.command("dump")
@bus_file_argument
@addresses_option
@click.option(
    "--identify/--no-identify", default=True, help="Read identity, units and settings over DP-V1. Default: yes."
)
@bus_options()
@join_options
@document_options()
def command(
    bus_path: Path | None,
    addresses: tuple[int, ...],
    identify: bool,
    bus: BusFlags,
    join: Join | None,
    destination: Destination,
) -> None:
    """Read each station's diagnosis and values. It never parameterises a station or writes an output.

    With a bus file, it also says how the plant differs from it.

    \b
    Examples:
      profitool dump --port COM3
      profitool dump --port COM3 --address 5
      profitool dump --port COM3 --address 5 --join
      profitool dump plant.toml --output handover.json
      profitool dump plant.toml --output handover.html
      profitool dump --port COM3 --device fcx400 --address 47
    """
    destination.spare(bus_path)
    target = bus.target(bus_path, addresses, join)
    if isinstance(target, ProfibusTarget) and target.plan and not target.plan.ok:
        tell("The bus file has errors, which `profitool validate` lists. Comparing with it may mislead.")
    with connect(target, AT_THE_TERMINAL) as session, progress("Reading") as advance:
        plant = dump(session, advance, addresses, identify)
    deliver_plant(plant, destination.for_a_reading())
    finish(plant.ok)
