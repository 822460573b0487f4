"""The note on disk, from a pulse that is never ended to the command that ends it."""

import json
import logging

import pytest

import profitool as api
from profitool.bus.connect import connect, take_over
from profitool.bus.target import BusFlags, notebook_of
from profitool.fdl.timing import Coupler
from profitool.parameters.undo_notes import all_leftovers
from profitool.plan.bus_file import read_bus_file
from tests.pa_rig import PaRig
from tests.ports import PATIENT, needs_pty, served, start
from tests.rig import Rig, bus_text, plug_in, station

PORT = ("--port", "COM9")
TOTAL = ["AI", "AI", "AI", "SETTOT_TOTAL"]
RESET = station(5, "mfc400", TOTAL, tag="FT-101", outputs={"tot1": "reset"})
EDGE = station(5, "mag6000", ["AI", "TOTAL", "TOTAL", "TOTALIZER_CONTROL"], outputs={"tot1": "reset"})


def bus_file(tmp_path, *stations):
    (path := tmp_path / "plant.toml").write_text(bus_text(*stations), "utf-8")
    return path


def cut_a_pulse(rig, path):
    """The cable is pulled during the pulse, and plugged in once the command has ended."""
    target = BusFlags("COM9").profibus_target(read_bus_file(path))
    with connect(target) as session:
        master = take_over(session, target.plan)
        while not master.machine.has_open_pulse:
            session.step()
        assert all_leftovers() == []  # its writer is alive
        rig.slave().connected = False
    rig.slave().connected = True
    rig.requests.clear()


@pytest.fixture
def held(monkeypatch, tmp_path):
    rig = plug_in(monkeypatch, PaRig("mfc400", TOTAL))
    cut_a_pulse(rig, bus_file(tmp_path, RESET))
    assert rig.meter().totalizers[4].set_tot == 1
    return rig


def test_the_note_names_the_meter_and_the_write_that_ends_the_pulse(held, undo_folder):
    (path,) = undo_folder.glob("*.json")
    note = json.loads(path.read_text("utf-8"))
    assert (note["format"], note["port"], note["address"], note["tag"]) == (1, "COM9", 5, "FT-101")
    assert (note["device"], note["serial_number"]) == ("mfc400", held.read("PB.DEVICE_SER_NUM"))
    assert note["writes"] == [{"parameter": "TOT1.SET_TOT", "location": "slot 4, index 29", "raw": "00"}]


def test_the_advised_command_has_the_flags_without_which_the_bus_would_not_answer():
    flags = BusFlags("COM9", timeout_ms=250, coupler=Coupler.SK1, rs485=False)
    assert " ".join(notebook_of(flags.target()).options).endswith("--coupler sk1 --timeout 250 --no-rs485")


@pytest.mark.parametrize("command", ["dump --address 5 --yes", "param read --address 5 AI1.OUT", "doctor --address 5"])
def test_a_command_that_reads_tells_of_it_and_writes_nothing(held, profitool, command):
    result = profitool(*command.split(), "--port", "com9")
    assert "station 5 (FT-101) at COM9. The pulse on tot1 (RESET the total to zero) may still be on" in result.stderr
    assert "`profitool undo --port COM9 --baud 93750 --master 1` ends it" in result.stderr
    assert (held.meter().totalizers[4].set_tot, len(all_leftovers())) == (1, 1)


@pytest.mark.parametrize("port", ["COM8", "sim"])
def test_another_bus_is_not_told(held, profitool, port):
    assert "pulse" not in profitool("dump", "--address", 5, "--port", port).stderr


@pytest.mark.parametrize(("answer", "set_tot"), [("y", 0), ("n", 1), ("", 1)])
def test_at_a_terminal_it_is_offered(held, profitool, monkeypatch, answer, set_tot):
    monkeypatch.setattr("profitool.cli.console.is_terminal", lambda stream: True)
    result = profitool("param", "read", "--address", 5, "AI1.OUT", *PORT, input=f"{answer}\n")
    assert "This sets TOT1.SET_TOT to totalize" in result.stderr
    assert (result.exit_code, held.meter().totalizers[4].set_tot, len(all_leftovers())) == (0, set_tot, set_tot)


def test_undo_asks_ends_it_and_leaves_no_file(held, profitool, undo_folder):
    assert profitool("undo").exit_code == 1
    assert (profitool("undo", *PORT).exit_code, held.meter().totalizers[4].set_tot) == (2, 1)
    assert profitool("undo", *PORT, "--yes").stdout == "Station 5 is put back.\n"
    assert (held.meter().totalizers[4].set_tot, held.sent(), list(undo_folder.iterdir())) == (0, [], [])
    assert profitool("undo").exit_code == 0


def test_the_adapter_may_have_another_name(held, profitool):
    assert profitool("undo", "--port", "COM4", "--noted-on", "COM9", "--yes").exit_code == 0
    assert held.meter().totalizers[4].set_tot == 0


def test_another_meter_at_that_address_is_left_alone(held, profitool, undo_folder):
    held.meter().memory["PB.DEVICE_SER_NUM"] = "OTHER"
    result = profitool("undo", *PORT, "--yes")
    assert (result.exit_code, held.meter().totalizers[4].set_tot) == (1, 1)
    assert "serial number OTHER" in result.stderr
    assert profitool("undo", *PORT, "--forget", "--yes").exit_code == 0
    assert [path.suffix for path in undo_folder.iterdir()] == [".forgotten"]


def test_a_silent_meter_keeps_its_note(held, profitool):
    held.slave().connected = False
    assert profitool("undo", *PORT, "--yes").exit_code == 1
    assert "The note is kept" in profitool("scan", *PORT).stderr
    assert len(all_leftovers()) == 1


def test_a_note_goes_once_the_meter_proves_to_be_back(held, profitool):
    held.meter().restart()
    assert "nothing is left to undo" in profitool("dump", "--address", 5, *PORT).stderr
    assert all_leftovers() == []


@pytest.mark.parametrize(("serial_number", "left"), [(None, 0), ("OTHER", 1)])
def test_a_new_run_ends_the_pulse_of_the_same_meter(held, profitool, tmp_path, serial_number, left):
    if serial_number:
        held.meter().memory["PB.DEVICE_SER_NUM"] = serial_number
    profitool("run", bus_file(tmp_path, {**RESET, "outputs": {}}), *PORT, "--cycles", 1, "--yes")
    assert (held.meter().totalizers[4].set_tot, len(all_leftovers())) == (0, left)


def test_a_script_is_warned_and_can_end_it(held, caplog):
    with caplog.at_level(logging.WARNING), api.connect("COM9") as bus:
        assert "The pulse on tot1" in caplog.text
        assert "The pulse on tot1" in bus.leftovers()[0]
        bus.undo()
        assert (bus.leftovers(), held.meter().totalizers[4].set_tot) == ((), 0)


def test_a_pulse_that_has_no_parameter_is_ended_by_an_exchange(monkeypatch, tmp_path, profitool):
    rig = plug_in(monkeypatch, Rig(EDGE))
    cut_a_pulse(rig, bus_file(tmp_path, EDGE))
    assert "sends it these outputs. totalizer control: totalizer 1 runs" in profitool("undo", *PORT).stderr
    assert rig.sent() == []
    assert profitool("undo", *PORT, "--yes").exit_code == 0
    assert (set(rig.sent()), rig.slave().master, all_leftovers()) == ({b"\0"}, None, [])


def test_a_pulse_that_ends_leaves_no_file(monkeypatch, tmp_path, profitool, undo_folder):
    plug_in(monkeypatch, Rig(RESET))
    assert profitool("run", bus_file(tmp_path, RESET), *PORT, "--cycles", 1, "--yes").exit_code == 0
    assert list(undo_folder.iterdir()) == []


def test_without_a_note_nothing_is_begun(monkeypatch, tmp_path, profitool, undo_folder):
    rig = plug_in(monkeypatch, Rig(RESET))
    undo_folder.write_text("a file is in the folder's place")
    result = profitool("run", bus_file(tmp_path, RESET), *PORT, "--cycles", 1, "--yes")
    assert (result.exit_code, rig.sent()) == (2, [])
    assert "PROFITOOL_UNDO_DIR" in result.stderr
    assert profitool("run", bus_file(tmp_path, RESET), "--port", "sim", "--cycles", 1, "--yes").exit_code == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[:100],
        lambda text: "[]",
        lambda text: text.replace('"format": 1', '"format": 2'),
        lambda text: text.replace('"raw": "00"', '"raw": "0"'),
        lambda text: text.replace('"COM9"', '""'),
    ],
)
def test_a_damaged_note_is_told_and_kept(held, profitool, undo_folder, damage):
    (path,) = undo_folder.glob("*.json")
    path.write_text(damage(path.read_text("utf-8")), "utf-8")
    assert f"its note {path} cannot be read" in profitool("dump", "--address", 5, *PORT).stderr
    assert (profitool("undo", *PORT, "--yes").exit_code, path.exists()) == (1, True)


def test_a_name_that_has_moved_is_not_written(held, profitool, undo_folder):
    (path,) = undo_folder.glob("*.json")
    path.write_text(path.read_text("utf-8").replace("TOT1.", "TOT2."), "utf-8")
    assert "no longer has TOT2.SET_TOT at slot 4, index 29" in profitool("undo", *PORT, "--yes").stderr


def test_a_note_whose_lock_cannot_be_tried_is_still_told(held, undo_folder):
    (path,) = undo_folder.glob("*.json")
    path.with_suffix(".lock").unlink(missing_ok=True)
    path.with_suffix(".lock").mkdir()
    assert len(all_leftovers()) == 1


def test_a_run_without_a_pulse_needs_no_note(monkeypatch, tmp_path, profitool, undo_folder):
    plug_in(monkeypatch, Rig(RESET))
    profitool("run", bus_file(tmp_path, {**RESET, "outputs": {}}), *PORT, "--cycles", 1, "--yes")
    assert not undo_folder.exists()


def test_the_first_note_makes_its_folder_and_later_ones_use_it(monkeypatch, tmp_path, profitool):
    monkeypatch.setenv("PROFITOOL_UNDO_DIR", str(tmp_path / "new/profitool/undo"))
    plug_in(monkeypatch, Rig(RESET))
    command = ("run", bus_file(tmp_path, RESET), *PORT, "--cycles", 1, "--yes")
    assert [profitool(*command).exit_code for _ in range(2)] == [0, 0]


@needs_pty
def test_after_kill_9_during_a_pulse(tmp_path, profitool):
    path = bus_file(tmp_path, {**RESET, "watchdog_ms": 20_000})
    with served(path, "--pty") as port:
        flags = ("--port", port, *PATIENT)
        with start("run", path, *flags, "--interval", 1000, "--yes", "--json") as run:
            events = (json.loads(line) for line in run.stdout)
            next(each for each in events if each["type"] == "values" and each["values"][3]["value"] == 0)
            run.kill()
        before = profitool("param", "read", "--address", 5, "TOT1.SET_TOT", *flags, "--json")
        assert (before.json["raw"], "The total is held" in before.stderr) == ("01", True)
        assert profitool("undo", *flags, "--yes").exit_code == 0
        after = profitool("param", "read", "--address", 5, "TOT1.SET_TOT", *flags, "--json")
        assert (after.json["raw"], after.stderr) == ("00", "")
