import re
from dataclasses import replace

import pytest

from profitool.base.errors import InputError
from profitool.model.values import StatusMode
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.bus_file_writer import new_station
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, StationSpec

EDITED = """\
# Boiler house
[bus]
baud = "93.75k"  # the coupler's

# Feed water
[[station]]
address = 5  # on the dial
device = "fmt4xx"
modules = [
    "AI",  # flow
    "AI",  # not needed?
]

[station.parameters]
# asked for by the PLC team
"Condensed Status" = 1

# Steam
[[station]]
address = 6
device = "mag6000"  # old
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "bus.toml"
    path.write_bytes(EDITED.encode())
    return path


def saved(path, change, encoding="utf-8"):
    bus = read_bus_file(path)
    new = change(bus)
    new = new if isinstance(new, BusFile) else replace(bus, stations=tuple(new))
    save_bus_file(new, path)
    assert read_bus_file(path) == new
    return path.read_bytes().decode(encoding)


def test_saving_no_change_changes_no_byte(path):
    assert saved(path, lambda bus: bus) == EDITED


def test_a_change_touches_only_its_value(path):
    def change(bus):
        first, second = bus.stations
        return replace(first, address=7, modules=(ModuleSpec("AI"), ModuleSpec("empty"))), second

    assert saved(path, change) == EDITED.replace("= 5", "= 7").replace('"AI",  # not', '"empty",  # not')


def test_new_keys_stations_and_settings_keep_every_comment(path):
    def change(bus):
        first, second = bus.stations
        modules = (*first.modules, ModuleSpec("AI", {"a b": 1}))
        first = replace(first, tag="FT-1", status_mode=StatusMode.CLASSIC, modules=modules, parameters={})
        stations = first, replace(second, outputs={"totalizer1": "hold"}), new_station(9, "mfc400")
        return replace(bus, settings=BusSettings("COM3", 45_450), stations=stations)

    text = saved(path, change)
    assert all(comment in text for comment in re.findall("#.*", EDITED))


def test_a_removed_station_takes_only_its_own_comments(path):
    text = saved(path, lambda bus: bus.stations[1:])
    assert re.findall("# (.*)", text) == ["Boiler house", "the coupler's", "Steam", "old"]


def test_a_windows_file_keeps_its_line_ends_and_code_page(path):
    path.write_bytes(EDITED.replace("Steam", "Kühler").replace("\n", "\r\n").encode("cp1252"))
    text = saved(path, lambda bus: [replace(bus.stations[0], tag="x"), bus.stations[1]], "cp1252")
    assert "# Kühler\r\n" in text
    assert text.count("\n") == text.count("\r\n")


def test_a_comment_that_cp1252_cannot_hold_is_not_spoilt(path):
    before = EDITED.replace("Steam", "蒸気、").encode("cp932")
    path.write_bytes(before)
    with pytest.raises(InputError, match="Save it as UTF-8"):
        saved(path, lambda bus: bus.stations[:1])
    assert path.read_bytes() == before


def test_settings_are_added_to_a_file_without_a_bus_table(path):
    path.write_text('[[station]]\naddress = 5\ndevice = "fmt4xx"', encoding="utf-8")
    assert "baud = 9600" in saved(path, lambda bus: replace(bus, settings=BusSettings(baud=9600)))


@pytest.mark.parametrize("text", ["my notes", 'station = [{ address = 5, device = "fmt4xx" }]'])
def test_a_file_that_cannot_be_updated_is_left_alone(path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError):
        save_bus_file(BusFile(stations=(StationSpec(6, device="fmt4xx"),)), path)
    assert path.read_text(encoding="utf-8") == text
