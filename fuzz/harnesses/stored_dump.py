"""A stored dump: opened, written in every format, and compared both ways."""

from fuzz.checks import render, render_plant
from fuzz.inputs import FIXTURES, as_file, contents
from profitool.analysis.dump_diff import diff_plants
from profitool.bus.connect import connect
from profitool.bus.target import ProfibusTarget
from profitool.jobs.reading import dump
from profitool.plan.specs import BusSettings
from profitool.report.dump_diff import PlantDiffJson, plant_diff_lines
from profitool.report.dump_file import read_dump
from profitool.report.formats import Format, plant_document

IS_TEXT = True
_EARLIER = read_dump(FIXTURES / "dumps" / "schema-1.json")


def seeds():
    yield from contents(*sorted((FIXTURES / "dumps").glob("*.json")))
    with connect(ProfibusTarget(BusSettings(port="sim"))) as session:
        yield plant_document(dump(session, addresses=[5]), Format.JSON)


def target(data):
    plant = read_dump(as_file(data, "dump.json"))
    render_plant(plant)
    for diff in (diff_plants(_EARLIER, plant), diff_plants(plant, _EARLIER)):
        render(plant_diff_lines(diff), PlantDiffJson.of(diff))
