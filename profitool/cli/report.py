"""`profitool report`."""

from dataclasses import replace
from pathlib import Path

import click

from profitool.cli.options.common import FILE
from profitool.cli.options.documents import Destination, document_options, title_options
from profitool.cli.plant_document import deliver_plant
from profitool.model.hand_over import TitleBlock
from profitool.report.dump_file import read_dump


@click.command("report")
@click.argument("dump_path", type=FILE, metavar="DUMP.json")
@click.option(
    "--bus",
    "bus_path",
    type=FILE,
    metavar="BUS.toml",
    help="Take site, customer, project and engineer from this bus file.",
)
@title_options
@document_options()
def command(dump_path: Path, bus_path: Path | None, title: TitleBlock, destination: Destination) -> None:
    """Turn a saved dump into a hand-over document: a report to print and sign, XML, or CSV.

    The report includes the loop checks that are stored on this computer for the dump's meters. The exit status is 0
    when the document is written, even if the plant has faults.

    \b
    Examples:
      profitool report handover.json --output handover.html --site "Boiler house"
      profitool report handover.json --output values.csv --decimal-comma
      profitool report handover.json --format xml
    """
    destination.spare(dump_path, bus_path)
    plant = read_dump(dump_path)
    if bus_path:
        from profitool.plan.bus_file import read_bus_file  # a dump alone needs none of it

        title = title.over(read_bus_file(bus_path).title_block)
    deliver_plant(replace(plant, title_block=title.over(plant.title_block)), destination)
