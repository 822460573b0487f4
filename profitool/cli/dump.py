"""`profitool dump`."""

from dataclasses import replace
from pathlib import Path

import click

from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, Join, ProfibusTarget
from profitool.cli.console import finish, progress, tell
from profitool.cli.options.bus import AT_THE_TERMINAL, addresses_option, bus_file_argument, bus_options, join_options
from profitool.cli.options.common import FILE
from profitool.cli.options.documents import Destination, document_options, title_options
from profitool.cli.plant_document import deliver_plant
from profitool.jobs.reading import dump
from profitool.model.hand_over import TitleBlock


@click.command("dump")
@bus_file_argument
@addresses_option
@click.option(
    "--identify/--no-identify", default=True, help="Read identity, units and settings over DP-V1. Default: yes."
)
@click.option("--backups", type=FILE, metavar="FOLDER", help="Also compare each station's settings with its backup.")
@bus_options()
@join_options
@title_options
@document_options()
def command(
    bus_path: Path | None,
    addresses: tuple[int, ...],
    identify: bool,
    backups: Path | None,
    title: TitleBlock,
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
      profitool dump plant.toml --backups backups --output handover.html
      profitool dump --port COM3 --device fcx400 --address 47
    """
    destination.spare(bus_path)
    target = bus.target(bus_path, addresses, join)
    if isinstance(target, ProfibusTarget) and target.plan and not target.plan.ok:
        tell("The bus file has errors, which `profitool validate` lists. The comparison may be wrong.")
    if backups:
        from profitool.jobs.plant_backup import diff_plant, require_backups, with_comparisons  # most dumps need none
        from profitool.report.backups import plant_result_lines

        require_backups(backups)
    compared = None
    with connect(target, AT_THE_TERMINAL) as session:
        with progress("Reading") as advance:
            plant = dump(session, advance, addresses, identify)
        if backups:
            with progress("Comparing the settings") as advance:
                compared = diff_plant(session, backups, advance, addresses)
            tell(*plant_result_lines(compared))
            plant = with_comparisons(plant, compared)
    deliver_plant(replace(plant, title_block=title.over(plant.title_block)), destination.for_a_reading())
    if compared and compared.stopped_by:
        raise compared.stopped_by
    finish(plant.ok and (compared is None or compared.ok))
