import json
from dataclasses import replace
from importlib.resources import files

import pytest
from lxml import etree

from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.report.dump_file import read_dump


@pytest.fixture(scope="session")
def dump_path(fixtures):
    return fixtures / "dumps/schema-1.json"


@pytest.fixture
def stored(dump_path):
    return json.loads(dump_path.read_bytes())


@pytest.fixture(scope="session")
def plant(dump_path):
    return read_dump(dump_path)


@pytest.fixture(scope="session")
def plant_saying(plant):
    """The plant with this text wherever a user, a device or a GSD file supplies one."""

    def make(text):
        station = plant.stations[0]
        event = Event(EventSource.GSD, text, Namur.FAILURE, text, text, notes=(text,))
        station = replace(
            station,
            tag=text,
            model=text,
            slots=(replace(station.slots[0], module=text),),
            values=(replace(station.values[0], name=text, unit=text),),
            identity=(Fact("serial_number", text, text),),
            diagnosis=replace(station.diagnosis, events=(event,)),
        )
        return replace(plant, origin=replace(plant.origin, port=text, version=text), stations=(station,))

    return make


@pytest.fixture(scope="session")
def xsd():
    return etree.XMLSchema(etree.fromstring((files("profitool") / "schemas/report.xsd").read_bytes()))
