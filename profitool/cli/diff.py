"""`profitool diff`."""

from pathlib import Path

import click

from profitool.analysis.dump_diff import diff_plants
from profitool.cli.console import finish, print_json, print_lines
from profitool.cli.options.common import FILE, json_option
from profitool.report.dump_diff import PlantDiffJson, plant_diff_lines
from profitool.report.dump_file import read_dump


@click.command("diff")
@click.argument("old_path", type=FILE, metavar="OLD.json")
@click.argument("new_path", type=FILE, metavar="NEW.json")
@json_option
def command(old_path: Path, new_path: Path, as_json: bool) -> None:
    """Say what changed between two dumps: stations, configuration, firmware, parameters and events.

    Measurements, run hours, counters and times are ignored. The exit status is 1 if there is a difference.

    \b
    Example:
      profitool dump plant.toml --output today.json
      profitool diff handover.json today.json
    """
    diff = diff_plants(read_dump(old_path), read_dump(new_path))
    if as_json:
        print_json(PlantDiffJson.of(diff))
    else:
        print_lines(plant_diff_lines(diff))
    finish(diff.same)
