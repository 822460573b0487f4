"""Reading a capture, and writing a plant. Neither needs a port."""

from profitool.api.arguments import File, optional_path, path_of, require_switches
from profitool.api.log import LOG
from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.jobs import analyze as analysis
from profitool.model.plant import Observation, Plant
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.report.formats import Format, format_of, plant_document, write_document


def analyze(
    path: File, bus_file: File | None = None, *, subsystem: int | None = None, encoding: str | None = None
) -> Observation:
    """Find the stations and the faults in a recorded bus, as `profitool analyze` does.

    A bus file gives the layout of stations whose start-up is not in the capture. A fault of the bus is one of the
    result's `findings`. Raises `InputError` if a file cannot be read.
    """
    bus_path = optional_path(bus_file)
    plan = plan_bus(read_bus_file(bus_path, subsystem, encoding)) if bus_path else None
    return analysis.analyze(path_of(path), plan)[0]


def save(plant: Plant, path: File, *, format: str | None = None, decimal_comma: bool = False) -> None:
    """Write a plant as `profitool dump --output` does. An earlier file of that name is kept under its date.

    `format` is "json", "html", "xml", "csv", "junit" or "text"; without it the file's name says which.
    Raises `InputError` if the format is not known, or the file cannot be written.
    """
    if not isinstance(plant, Plant):
        raise InputError(f"Only a Plant can be saved, not a {type(plant).__name__}.", "An Observation has a .plant.")
    if format not in (None, *Format):
        raise InputError(f"format must be {listed(Format, 'or')}, not {format!r}.")
    require_switches(decimal_comma=decimal_comma)
    file = path_of(path)
    chosen = Format(format) if format else format_of(file)
    if decimal_comma and chosen is not Format.CSV:
        raise InputError("decimal_comma is about CSV.")
    if kept := write_document(file, plant_document(plant, chosen, decimal_comma), chosen.keeps_earlier_reading):
        LOG.info("The earlier %s is kept as %s.", file, kept)
