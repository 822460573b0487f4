"""`profitool demo`."""

from dataclasses import replace

import click

from profitool.bus.connect import connect, take_over
from profitool.bus.target import ProfibusTarget
from profitool.cli.console import finish, print_json, print_lines, tell
from profitool.cli.options.common import json_option
from profitool.cli.tui import has_terminal, show_tui
from profitool.jobs.run import run_cycles
from profitool.line.ports import DEMO_PORT, bus_file_of
from profitool.plan.planner import plan_bus
from profitool.plan.specs import BusFile
from profitool.report.plant_json import PlantJson
from profitool.report.plant_text import plant_lines
from profitool.tui.start import Start

_CYCLES = 5


@click.command("demo")
@json_option
def command(as_json: bool) -> None:
    """Try profitool on a simulated plant of four flowmeters.

    It opens the terminal UI. There you can raise alarms, pull a cable and swap a device with a key. Without a terminal,
    or with --json, the command validates the plant, starts its stations and prints a dump.

    \b
    Examples:
      profitool demo
      profitool demo --json
    """
    bus_file = bus_file_of(DEMO_PORT)
    assert bus_file is not None
    if has_terminal() and not as_json:
        show_tui(replace(bus_file, path=None), Start(bus_file.settings))  # saving must not touch the installed file
    else:
        _print_dump(bus_file, as_json)


def _print_dump(bus_file: BusFile, as_json: bool) -> None:
    plan = plan_bus(bus_file)
    tell(f"Validated {len(plan.stations)} simulated stations. Bringing them into data exchange...")
    with connect(ProfibusTarget(plan.settings)) as session:
        master = take_over(session, plan)
        run_cycles(master, _CYCLES)
        master.inspect_all()
        plant = session.plant()
    if as_json:
        print_json(PlantJson.of(plant))
    else:
        print_lines(plant_lines(plant))
    finish(plant.ok)
