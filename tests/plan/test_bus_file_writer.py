import re
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.plan.bus_file import parse_bus_file, read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.bus_file_writer import bus_file_text, new_station
from profitool.plan.planner import plan_bus
from profitool.plan.specs import BusFile, ModuleSpec, StationSpec


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400", "mfc400-pa", "mag6000", "mass6000", "0x9740"])
def test_a_new_file_is_valid_even_with_every_example_switched_on(tmp_path, device):
    path = tmp_path / "bus.toml"
    text = bus_file_text(BusFile(stations=(new_station(5, device),)), path)
    switched_on = re.sub(r'^# (?=(\w+|"[^"]+") = )', "", text, flags=re.MULTILINE)

    assert '"AI",' in text
    assert "\nwatchdog_ms" in switched_on
    assert plan_bus(parse_bus_file(text, path)).findings == plan_bus(parse_bus_file(switched_on, path)).findings == ()


def test_a_new_file_names_its_gsd_relative_to_itself_and_offers_its_parameters(tmp_path, terminal):
    gsd = shutil.copy(terminal, tmp_path / "terminal.gsd")
    station = new_station(5, None, gsd, cfg=b"\x00\x10")
    text = bus_file_text(BusFile(stations=(station,)), tmp_path / "plant" / "bus.toml")

    assert 'gsd = "../terminal.gsd"' in text
    assert re.search(r'"8 DI", +# slot 2', text)
    assert re.search(r"""# "Mains filter" = 0 +# Choose '50 Hz' \(0\)""", text)


def test_a_scanned_station_without_a_gsd_keeps_its_bytes():
    assert new_station(9, "0x1234", cfg=b"\x10\x21").modules == (ModuleSpec("10"), ModuleSpec("21"))


def test_every_key_survives_a_new_file(fixtures, tmp_path):
    shutil.copytree(fixtures / "bus", tmp_path / "bus")
    bus = read_bus_file(tmp_path.resolve() / "bus" / "format-1.toml")
    copy = bus.path.with_name("copy.toml")
    save_bus_file(bus, copy)
    assert read_bus_file(copy) == replace(bus, path=copy)


# A station's own key is refused among its settings, since there it is nearly always a misplaced line.
@given(st.text(min_size=1).filter(lambda text: text not in ("modules", "watchdog_ms", "status_mode")))
def test_any_text_stays_text(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "bus.toml"
    spec = StationSpec(5, text, "0x1234", modules=(ModuleSpec(text, {text: text}),), outputs={text: 1.5})
    assert parse_bus_file(bus_file_text(BusFile(stations=(spec,)), path), path).stations == (spec,)
