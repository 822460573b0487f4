"""A plant as the flags ask for it, whichever bus it was read from."""

from profitool.cli.options.documents import Destination
from profitool.model.plant import Plant
from profitool.report.formats import plant_document
from profitool.report.plant_json import PlantJson
from profitool.report.plant_text import plant_lines


def deliver_plant(plant: Plant, destination: Destination) -> None:
    destination.deliver(
        lambda: plant_lines(plant),
        lambda: PlantJson.of(plant),
        lambda: plant_document(plant, destination.format, destination.decimal_comma),
        plant.ok,
    )
