"""A STEP 7 export: checked, shown in every format, and written as a bus file that must give the same bytes."""

from fuzz.checks import render, render_io_map
from fuzz.inputs import FIXTURES, as_file, contents
from profitool.base.errors import InputError
from profitool.jobs.importing import bus_file_from
from profitool.plan.bus_file import is_export, parse_bus_file, read_bus_file
from profitool.plan.bus_file_writer import bus_file_text
from profitool.plan.planner import plan_bus, plan_for_download
from profitool.report.dump_file import read_dump
from profitool.report.plans import BusPlanJson, bus_plan_lines

IS_TEXT = True


def seeds():
    return contents(FIXTURES / "step7" / "station.cfg")


def _downloads(plan):
    return [(each.address, each.ident, each.chk_cfg, each.set_prm.user_prm) for each in plan.stations]


def target(data):
    path = as_file(data, "station.cfg")
    if not is_export(path):
        return
    plan = plan_for_download(read_bus_file(path))
    render(bus_plan_lines(plan), BusPlanJson.of(plan))
    render_io_map(plan)
    text = bus_file_text(bus_file_from(path, read_dump), path)
    try:
        written = plan_bus(parse_bus_file(text, path))
    except InputError as error:
        raise AssertionError("the bus file that was written cannot be read") from error
    assert _downloads(written) == _downloads(plan)
