"""A bus file: read, planned, shown in every format, and saved again."""

from functools import cache

from fuzz.checks import render, render_io_map
from fuzz.inputs import FIXTURES, PROJECT, as_file, contents
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.planner import plan_bus
from profitool.plan.slots import describe_station
from profitool.report.plans import BusPlanJson, bus_plan_lines

IS_TEXT = True


def seeds():
    return contents(*sorted((FIXTURES / "bus").glob("*.toml")), PROJECT / "profitool" / "sim" / "demo.toml")


@cache
def _describe(device, gsd_path, needs_gsd):
    """A mutated path could name any file on the machine, so none is followed."""
    return describe_station(device, gsd_path and FIXTURES / "bus" / "terminal.gsd", needs_gsd)


def target(data):
    path = as_file(data, "bus.toml")
    bus_file = read_bus_file(path)
    plan = plan_bus(bus_file, _describe)
    render(bus_plan_lines(plan), BusPlanJson.of(plan))
    render_io_map(plan)
    save_bus_file(bus_file, path)
