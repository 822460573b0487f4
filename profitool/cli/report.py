"""`profitool report`."""

from pathlib import Path

import click

from profitool.cli.options.common import FILE
from profitool.cli.options.documents import Destination, document_options
from profitool.cli.plant_document import deliver_plant
from profitool.report.dump_file import read_dump


@click.command("report")
@click.argument("dump_path", type=FILE, metavar="DUMP.json")
@document_options()
def command(dump_path: Path, destination: Destination) -> None:
    """Turn a saved dump into a hand-over document: a page that prints well, XML, or CSV.

    The exit status is 0 once the document is written, whatever it says of the plant.

    \b
    Examples:
      profitool report handover.json --output handover.html
      profitool report handover.json --output values.csv --decimal-comma
      profitool report handover.json --format xml
    """
    destination.spare(dump_path)
    deliver_plant(read_dump(dump_path), destination)
