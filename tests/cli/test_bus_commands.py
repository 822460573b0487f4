import pytest

from tests.rig import bus_text, station


@pytest.fixture
def bus_file(tmp_path):
    def write(*stations, **bus):
        path = tmp_path / "bus.toml"
        path.write_text(bus_text(*stations, **{"port": "sim", **bus}), "utf-8")
        return path

    return write


def test_the_demo_without_a_terminal_prints_a_labelled_dump(profitool):
    result = profitool("demo")
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("SIMULATED", "data exchange", "MASS 6000", "Remedy:"))


def test_scan_names_each_device(profitool):
    document = profitool("scan", "--port", "sim", "--baud", "auto", "--json").json
    found = [(each["kind"], each["ident"], each["device"]) for each in document["stations"]]
    idents = {"0x3435": "fmt4xx", "0x4512": "mfc400", "0x0649": "mag6000", "0x0648": "mass6000"}
    assert (found, document["simulated"]) == ([("slave", *pair) for pair in idents.items()], True)


def test_a_missing_station_makes_a_dump_exit_1(profitool):
    result = profitool("dump", "--port", "sim", "--address", 5, "--address", 9, "--json")
    assert (result.exit_code, [each["present"] for each in result.json["stations"]]) == (1, [True, False])


def test_run_shows_the_outputs_and_needs_an_answer_only_when_there_are_some(profitool, bus_file):
    assert profitool("run", bus_file(station()), "--cycles", 1).exit_code == 0
    path = bus_file(station(device="0x9740", modules=["AI", "SETTOT_TOTAL"], tag="FT-1"))
    result = profitool("run", path, "--cycles", 1, "--output", "ft-1:tot1=reset")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "RESET" in result.stderr
    assert "--yes" in result.stderr


def test_run_ends_with_the_cycle_time(profitool, bus_file):
    assert "Cycle time: 250 ms" in profitool("run", bus_file(station()), "--cycles", 3, "--interval", 250).stderr


def test_run_sends_nothing_for_an_invalid_plan(profitool, bus_file):
    result = profitool("run", bus_file(station(modules=["TOTAL"])), "--cycles", 1)
    assert (result.exit_code, result.stdout, "slot 1" in result.stderr) == (1, "", True)


def test_flags_override_the_bus_file(profitool, bus_file):
    path = bus_file(station(), port="COM99", baud=19_200)
    document = profitool("dump", path, "--port", "sim", "--baud", "1.5M", "--json").json
    assert (document["port"], document["baud"]) == ("sim", 1_500_000)


@pytest.mark.parametrize(
    ("address", "bus", "cause"),
    [
        (200, {}, "200 is not"),
        (1, {}, "profitool's own"),
        (5, {"baud": 0}, "not a PROFIBUS rate"),
        (5, {"master": 130}, "130"),
    ],
)
def test_a_dump_refuses_what_cannot_go_on_the_wire(profitool, bus_file, address, bus, cause):
    result = profitool("dump", bus_file(station(address), **bus))
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_set_address_asks_first(profitool):
    assert profitool("set-address", 5, 9, "--port", "sim").exit_code == 2
    assert "answers at address 9" in profitool("set-address", 5, 9, "--port", "sim", "--yes").stdout


@pytest.mark.parametrize("source", [["--port", "sim"], ["--device", "fmt4xx", "--device", "mag6000", "--address", 7]])
def test_a_new_bus_file_is_valid_and_replaces_none_unasked(profitool, tmp_path, source):
    path = tmp_path / "plant.toml"
    assert profitool("new", path, *source).exit_code == 0
    assert profitool("validate", path).exit_code == 0
    written = path.read_bytes()
    assert (profitool("new", path, "--device", "mfc400").exit_code, path.read_bytes()) == (2, written)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["scan"], 2, "No port"),
        (["scan", "--port", "sim", "--baud", "115200"], 2, "not a PROFIBUS rate"),
        (["scan", "--port", "no-such-port"], 3, "does not exist"),
        (["run", "no-such.toml"], 2, "does not exist"),
        (["set-address", 5, 126, "--port", "sim"], 2, "0 to 125"),
        (["set-address", 5, 6, "--port", "sim", "--yes"], 1, "taken"),
        (["sim"], 2, "--pty"),
        (["sim", "--listen", "nonsense"], 2, "HOST:PORT"),
    ],
)
def test_bad_input_gets_its_cause_and_status(profitool, arguments, status, cause):
    result = profitool(*arguments)
    assert (result.exit_code, cause in result.stderr, result.stdout) == (status, True, "")


def test_doctor_without_a_port_lists_the_ports(profitool, monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    adapter = ListPortInfo("COM7", skip_link_detection=True)
    adapter.vid, adapter.description = 0x0403, "USB Serial Port"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    assert "COM7  USB   USB Serial Port" in profitool("doctor").stdout
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    assert "Siemens CP" in " ".join(profitool("doctor").stdout.split())


@pytest.mark.parametrize("flag", ["--timeout", "--interval", "--log-interval"])
def test_nan_is_no_time(profitool, flag):
    result = profitool("run", "bus.toml", flag, "nan")
    assert (result.exit_code, "nan is not a number" in result.stderr) == (2, True)
