import json
import subprocess
import sys

import pytest

from profitool.bus import modbus as modbus_connect
from profitool.modbus.family import LineFormat, Parity
from profitool.sim.families.fcx400 import Fcx400
from profitool.sim.modbus import ModbusSimBus, _RefusalError
from tests.ports import PATIENT, Peer, needs_pty, served

ON_SIM = ("--device", "fcx400", "--port", "sim", "--address", 1)
ON_CABLE = ("--device", "fcx400", "--port", "COM3", "--address", 1)


@pytest.fixture
def meter(monkeypatch):
    """A meter behind every port, which keeps its state from one command to the next."""
    device = Fcx400()

    def open_line(port, baud, parity, stop_bits, rs485, expected):
        return ModbusSimBus([device], LineFormat(baud, next(p for p in Parity if p.letter == parity), stop_bits))

    monkeypatch.setattr(modbus_connect, "open_line", open_line)
    return device


@pytest.fixture
def short_listening(monkeypatch):
    monkeypatch.setattr(modbus_connect, "LISTEN_S", 0.1)


def test_dump_has_the_keys_of_a_profibus_dump(profitool, meter):
    meter.faults = {"F093.033"}
    result = profitool("dump", *ON_CABLE, "--json")
    (station,) = result.json["stations"]
    assert result.exit_code == 1
    assert (station["address"], station["tag"], station["present"], station["ident"]) == (1, "FT-401", True, None)
    assert [(each["code"], each["namur"]) for each in station["diagnosis"]["events"]] == [("F093.033", "F")]
    assert {"name": "Temperature", "value": 21.5, "unit": "°C"}.items() <= station["values"][3].items()


def test_dump_without_an_address_scans_first(profitool):
    result = profitool("dump", "--device=FCx400", "--port", "sim")
    assert result.exit_code == 0
    assert "Mass total, forward" in result.stdout


@pytest.mark.parametrize("suffix", ["html", "csv", "xml"])
def test_a_dump_becomes_a_document_directly_and_from_its_json(profitool, tmp_path, suffix):
    direct, stored = tmp_path / f"direct.{suffix}", tmp_path / "dump.json"
    for path in (direct, stored):
        assert profitool("dump", *ON_SIM, "--output", path).exit_code == 0
    assert "Mass total, forward" in direct.read_text(encoding="utf-8")
    assert "Mass total, forward" in profitool("report", stored, "--format", suffix).stdout


def test_monitor_logs_the_values(profitool, tmp_path):
    assert profitool("monitor", *ON_SIM, "--duration", 5, "--log", tmp_path / "log.csv").exit_code == 0
    assert (tmp_path / "log.csv").read_text(encoding="utf-8").count("312.5") >= 3


def test_scan(profitool):
    (station,) = profitool("scan", "--device", "fcx400", "--port", "sim", "--json").json["stations"]
    assert (station["address"], station["kind"], station["device"]) == (1, "slave", "fcx400")


def test_monitor_says_that_it_polls(profitool):
    result = profitool("monitor", *ON_SIM, "--duration", 3, "--json")
    kinds = [json.loads(line)["type"] for line in result.stdout.splitlines()]
    assert (kinds[:3], kinds[-1]) == (["diagnosis", "state", "values"], "summary")
    assert "Polling sim at 9600 baud 8O1, read-only" in result.stderr


def test_monitor_prints_a_large_total_in_full(profitool):
    assert " 1234568." in profitool("monitor", *ON_SIM, "--duration", 1).stdout.partition("SIMULATED")[0]


def test_a_new_rate_is_named_and_then_found(profitool, meter):
    asked = profitool("param", "write", "BAUD_RATE", "56000", *ON_CABLE)
    assert (asked.exit_code, meter.line_format.baud) == (2, 9600)
    assert "changes the line settings" in asked.stderr
    assert profitool("param", "write", "BAUD_RATE", "56000", *ON_CABLE, "--yes").exit_code == 0

    silent = profitool("dump", *ON_CABLE)
    assert silent.exit_code == 1
    assert "last two digits of its serial number" in " ".join(silent.stdout.split())
    assert "answers at 56000 baud 8O1" in profitool("dump", *ON_CABLE, "--baud", "auto").stderr
    assert profitool("param", "read", "PARITY", *ON_CABLE, "--baud", "56k", "--parity", "O").exit_code == 0


def test_set_address_by_sensor_id_needs_agreement_and_can_be_repeated(profitool, meter):
    arguments = ("set-address", 12, "--sensor-id", 24001, "--port", "COM3")
    assert (profitool(*arguments).exit_code, meter.address) == (2, 1)
    assert (profitool(*arguments, "--yes").exit_code, meter.address) == (0, 12)
    assert profitool(*arguments).exit_code == 0


def test_a_register_with_two_meanings_shows_both_and_is_written_by_number(profitool, meter):
    assert "or the meter erosion level" in profitool("param", "read", "--register", 223, *ON_CABLE).stdout
    assert profitool("param", "write", "--register", 223, "42480000", *ON_CABLE, "--yes").exit_code == 0
    assert meter.memory["DRIVER_OUTPUT_MAX"] == 50


def test_backup_diff_and_restore(profitool, meter, tmp_path):
    path = tmp_path / "FT-401.toml"
    assert profitool("param", "backup", path, *ON_CABLE).exit_code == 0
    meter.memory["LOW_FLOW_CUT_OFF"] = 3.0
    assert profitool("param", "diff", path, *ON_CABLE).exit_code == 1
    assert profitool("param", "restore", path, *ON_CABLE, "--yes").exit_code == 0
    assert meter.memory["LOW_FLOW_CUT_OFF"] == 0.5


@pytest.mark.parametrize(("fails", "status", "words"), [(False, 0, "is done"), (True, 1, "adjustment failed (15)")])
def test_zero_adjustment(profitool, meter, fails, status, words):
    meter.zero_fails, meter.flow_kg_s = fails, 0.0
    result = profitool("param", "zero", *ON_CABLE, "--yes")
    assert result.exit_code == status
    assert words in result.stdout


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({}, 0, "within the limit"),
        ({"EROSION_ACTUAL_VALUE": 9.0}, 1, "above the learnt limit"),
        ({"STATUS_ADJUST": "outstanding"}, 1, "no limit yet"),
        ({"CONTROL_TYPE": "manual"}, 1, "manual mode"),
        ({"VERIMASS": 0}, 1, "not activated"),
    ],
)
def test_verimass_asks_nothing(profitool, meter, change, status, words):
    for name, value in change.items():
        meter.memory[name] = value
    result = profitool("param", "verimass", *ON_CABLE)
    assert result.exit_code == status
    assert words in result.output


@pytest.mark.parametrize(
    ("flow", "change", "words"),
    [
        (2.0, {}, "The meter measures a flow of"),
        (-2.0, {}, "The meter measures a flow of -"),
        (2.0, {"SIMULATION_SWITCH": 1}, "not known whether there is a flow: SIMULATION.SIMULATION_SWITCH"),
    ],
)
def test_a_zero_adjustment_under_flow_needs_force(profitool, meter, flow, change, words):
    meter.flow_kg_s = flow
    for name, value in change.items():
        meter.memory[name] = value
    result = profitool("param", "zero", *ON_CABLE, "--yes")
    assert (result.exit_code, meter.memory["ZERO_PROGRESS"], meter.memory["ZERO_MANUAL"]) == (1, 100, 0)
    assert words in result.stderr
    assert profitool("param", "zero", *ON_CABLE, "--yes", "--force").exit_code == 0


@pytest.mark.parametrize(("code", "status"), [(4, 1), (1, 1), (2, 0)])
def test_a_backup_is_incomplete_unless_the_meter_lacks_what_it_refuses(profitool, meter, tmp_path, code, status):
    read = meter.read

    def refusing(parameter):
        if parameter.name == "UNIT_MASSFLOW_QM":
            raise _RefusalError(code)
        return read(parameter)

    meter.read = refusing
    result = profitool("param", "backup", tmp_path / "meter.toml", *ON_CABLE, "--json")
    assert (result.exit_code, result.json["lacking"]) == (status, ["UNITS.UNIT_MASSFLOW_QM"] * status)


def test_the_verimass_baseline_is_left_running(profitool, meter):
    assert profitool("param", "verimass", "--baseline", *ON_CABLE, "--yes").exit_code == 0
    assert "still learning" in profitool("param", "verimass", *ON_CABLE).stdout


def test_history_tells_active_from_gone(profitool, meter):
    for alarm in ("F098.011", "off"):
        profitool("param", "write", "ALARM_SIMULATION", alarm, *ON_CABLE, "--yes")
    meter.faults = {"M026.004"}
    past = profitool("param", "history", *ON_CABLE, "--json").json["alarms"]
    assert {each["code"]: each["active"] for each in past} == {"M026.004": True, "F098.011": False, "C070.026": False}


def test_a_scan_register_is_set_read_and_cleared(profitool, meter):
    command = ("param", "scan-register", 1, *ON_CABLE)
    assert "from nothing to 251 and 851" in profitool(*command, "TEMPERATURE", 851).stderr
    profitool(*command, "TEMPERATURE", 851, "--yes")
    assert profitool(*command, "--json").json["entries"][0]["parameter"]["value"] == 21.5
    assert "is empty" in profitool(*command, "--clear", "--yes").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("dump --device fcx400 --port sim --baud 93.75k", "cannot run at 93750"),
        ("dump --device fcx400 --port sim --parity mark", "not a parity"),
        ("dump --device fcx400 --port sim --address 0", "1 to 127"),
        ("dump --device fcx400 --port sim --master 2", "--master"),
        ("dump --device fcx400 --address 1", "No port"),
        ("scan --device fcx400 --port sim --baud auto", "needs the meter's address"),
        ("monitor --device fcx400 --port sim", "--address"),
        ("set-address 1 2 --sensor-id 5 --port sim", "NEW and --sensor-id"),
        ("sim --device fcx400 --pty --alarm 1:NOPE", "no alarm"),
        ("param read --device fcx400 --port sim --address 0 QM_MAX", "1 to 127"),
        ("param read --device fcx400 --port sim --address 1 --slot 0 --index 1", "for PROFIBUS"),
        ("param read --port sim --address 5 --register 1", "--device"),
        ("param read --port sim --address 5 --parity odd AI1.OUT", "Add --device fcx400."),
        ("set-address 1 200 --device fcx400 --port no-such-port", "1 to 127, not 200"),
        ("param write --device fcx400 --port sim --address 1 STOP_BITS 1 --yes", "could mean"),
        ("param write --device fcx400 --port sim --address 1 --register 47 00 07 --yes", "has 1 byte, not 2"),
    ],
)
def test_unusable_input(profitool, arguments, words):
    result = profitool(*arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr


@pytest.mark.parametrize("where", [pytest.param(["--pty"], marks=needs_pty), ["--listen", "127.0.0.1:0"]])
def test_a_served_meter_is_dumped_twice_in_a_row(profitool, short_listening, where):
    with served("--device", "fcx400", "--address", 47, *where) as port:
        for _ in range(2):
            result = profitool("dump", "--device", "fcx400", "--port", port, "--address", 47, *PATIENT, "--json")
            assert (result.exit_code, len(result.json["stations"][0]["values"])) == (0, 52)


@needs_pty
def test_nothing_is_sent_on_a_line_that_another_master_polls(profitool):
    with Peer(chatter=bytes.fromhex("11 03 006B 0003 7687")) as peer:
        result = profitool("dump", "--device", "fcx400", "--port", peer.port, "--address", 1)
    assert (result.exit_code, peer.received) == (3, b"")


def test_listing_parameters_needs_no_port_and_no_pymodbus():
    code = "import sys, profitool.cli.main as m; m.cli(standalone_mode=False); sys.exit('pymodbus' in sys.modules)"
    arguments = ["param", "list", "--device", "fcx400", "cut", "off"]
    result = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == 0
    assert "register 195" in result.stdout
