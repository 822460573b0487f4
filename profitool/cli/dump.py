"""`profitool dump`."""

from pathlib import Path

import click

from profitool.cli.console import finish, progress, tell
from profitool.cli.options.bus import BusFlags, addresses_option, bus_file_argument, bus_options, load_plan
from profitool.cli.options.documents import Destination, document_options
from profitool.cli.options.join import JoinFlags, join_options, on_bus_or_in_ring
from profitool.cli.plant_document import deliver_plant
from profitool.jobs.dump import dump


@click.command("dump")
@bus_file_argument
@addresses_option
@click.option(
    "--identify/--no-identify", default=True, help="Read identity, units and settings over DP-V1. Default: yes."
)
@bus_options
@join_options
@document_options()
def command(
    bus_path: Path | None,
    addresses: tuple[int, ...],
    identify: bool,
    bus: BusFlags,
    join: JoinFlags | None,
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
    """
    destination.spare(bus_path)
    plan = load_plan(bus, bus_path)
    if plan and not plan.ok:
        tell("The bus file has errors, which `profitool validate` lists. Comparing with it may mislead.")
    with on_bus_or_in_ring(bus, join, plan, addresses) as link, progress("Reading") as advance:
        plant = dump(link, plan, addresses, advance, identify)
    deliver_plant(plant, destination.for_a_reading())
    finish(plant.ok)
