"""`profitool dump`."""

from pathlib import Path

import click

from profitool.cli.bus_options import BusFlags, addresses_option, bus_file_argument, bus_options, load_plan, on_bus
from profitool.cli.console import finish, print_json, print_lines, progress, tell
from profitool.cli.options import json_option
from profitool.jobs.dump import dump
from profitool.report.json_documents import plant_json
from profitool.report.plant_text import plant_lines


@click.command("dump")
@bus_file_argument
@addresses_option
@bus_options
@json_option
def command(bus_path: Path | None, addresses: tuple[int, ...], bus: BusFlags, as_json: bool) -> None:
    """Read each station's diagnosis and values. It never parameterises a station or writes an output.

    With a bus file, it also says how the plant differs from it.

    \b
    Examples:
      profitool dump --port COM3
      profitool dump --port COM3 --address 5
      profitool dump plant.toml --json > handover.json
    """
    plan = load_plan(bus, bus_path)
    if plan and not plan.ok:
        tell("The bus file has errors, which `profitool validate` lists. Comparing with it may mislead.")
    with on_bus(bus, plan, addresses) as link, progress("Reading") as advance:
        plant = dump(link, plan, addresses, advance)
    if as_json:
        print_json(plant_json(plant))
    else:
        print_lines(plant_lines(plant))
    finish(plant.ok)
