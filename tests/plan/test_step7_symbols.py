import pytest

from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_for_download
from profitool.plan.step7_export import parse_export
from profitool.plan.step7_symbols import placed_symbols


def places(path, address):
    slaves = parse_export(path.read_text(encoding="latin-1")).systems[1].slaves
    return {
        each.symbol.name: each.place for slave in slaves if slave.address == address for each in placed_symbols(slave)
    }


def test_a_digital_module_counts_bits_and_a_word_module_bytes(fixtures):
    path = fixtures / "step7" / "station.cfg"
    assert places(path, 12) == {"Speed": (2, None, "IW 514"), "Control": (0, None, "QW 520"), "Ready": (4, 3, "I 4.3")}
    assert places(path, 5) == {"FT101_PV": None}


def test_real_symbols_that_are_named_after_their_address_lie_there(test_data):
    found = places(test_data / "plc" / "step7-station.cfg", 10)
    assert (found["HS_Wago_493_PEW274"].plc_address, found["HS_Wago_493_PAW282"].plc_address) == ("IW 274", "QW 282")


def imported(fixtures, tmp_path, old=b"", new=b""):
    path = tmp_path / "station.cfg"
    path.write_bytes((fixtures / "step7" / "station.cfg").read_bytes().replace(old, new))
    return read_bus_file(path)


def test_placed_symbols_become_signals_and_the_others_comments(fixtures, tmp_path):
    meter, drive = imported(fixtures, tmp_path).stations
    signals = [(each.name, each.is_output, each.place, each.type) for each in drive.signals]
    assert signals == [("Speed", False, "2", "u16"), ("Control", True, "0", "u16"), ("Ready", False, "4.3", "bit")]
    assert (meter.signals, meter.notes) == ((), ("Symbol at slot 1, input 0: FT101_PV  Mass flow",))


@pytest.mark.parametrize(
    ("old", "new"), [(b'"Ready"', b'"SPEED"'), (b'"Control"', b'"a=b"'), (b'"Control"', b'"slot1"')]
)
def test_a_symbol_that_cannot_be_a_signal_leaves_the_project_valid(fixtures, tmp_path, old, new):
    project = imported(fixtures, tmp_path, old, new)
    assert plan_for_download(project).ok
    assert len(project.stations[1].signals) == 2
    assert any(new.decode().strip('"') in note for note in project.stations[1].notes)


def test_a_command_that_takes_an_export_takes_its_code_page_and_tells_of_a_longer_watchdog(
    profitool, fixtures, tmp_path
):
    imported(fixtures, tmp_path, b"Ready", "Готов".encode("cp1251"))
    result = profitool("run", tmp_path / "station.cfg", "--port", "sim", "--cycles", 1, "--yes", "--encoding", "cp1251")
    assert "Готов" in result.stdout
    assert "30 ms is too short for a cycle through an adapter. As its master, profitool gives it 2000 ms" in " ".join(
        result.stderr.split()
    )
