"""The loop check, as a user runs it."""

import json
import random
import sys

import pytest

import profitool as api
from profitool.parameters.undo_notes import all_leftovers
from profitool.report.loop_checks import stored_loop_checks
from tests.pa_rig import PaRig
from tests.ports import PATIENT, needs_pty, served, start
from tests.rig import plug_in

AT_5 = ("--port", "COM9", "--address", 5)
FCX400 = ("--port", "sim", "--device", "fcx400", "--address", 47)


@pytest.fixture
def rig(monkeypatch):
    return plug_in(monkeypatch, PaRig())


@pytest.fixture
def at_a_terminal(monkeypatch):
    monkeypatch.setattr("profitool.cli.console.is_terminal", lambda stream: stream is sys.stdin)


def is_on(rig, block="AI1"):
    return rig.meter().memory[f"{block}.SIMULATE"]["enabled"]


def column(result, key):
    return [point[key] for point in result.json["points"]]


def test_points_go_in_before_the_scaling_and_are_judged_after_it(rig, profitool):
    rig.write("AI2.PV_SCALE", "at_0=200 at_100=600", "AI2.OUT_SCALE", "at_0=-10 at_100=30")
    before = rig.meter().memory.raw("AI2.SIMULATE")
    rig.requests.clear()
    result = profitool("loop-check", *AT_5, "--block", "ai2", "--points", "0,25%,110", "--yes", "--json")
    assert (column(result, "forced"), column(result, "carried")) == ([200, 300, 640], [-10, 0, 34])
    written = [each[4:].hex(" ") for each in rig.units(0x5F) if each[1:3] == bytes([2, 50])]
    assert written == ["80 43 48 00 00 01", "80 43 96 00 00 01", "80 44 20 00 00 01", before.hex(" ")]
    assert (result.exit_code, result.json["outcome"], result.json["put_back"]) == (0, "unconfirmed", True)
    assert ("The PLC will act" in " ".join(result.stderr.split()), all_leftovers()) == (True, [])


@pytest.mark.parametrize("device", ["mfc400", "mfc400-pa", "mag6000", "mass6000", "0x9700", "0x9740"])
def test_on_any_pa_device(monkeypatch, profitool, device):
    rig = plug_in(monkeypatch, PaRig(device))
    result = profitool("loop-check", *AT_5, "--yes", "--bad-status", "--json")
    assert (column(result, "bus_agrees"), is_on(rig)) == ([True] * 4, 0)


def test_a_positioners_readback_is_scaled_the_opposite_way(monkeypatch, profitool):
    rig = plug_in(monkeypatch, PaRig("0x9710"))
    rig.write("AO1.OUT_SCALE", "at_0=0 at_100=90", "AO1.PV_SCALE", "at_0=0 at_100=100")
    result = profitool("loop-check", *AT_5, "--yes", "--json")
    assert (column(result, "forced"), column(result, "carried")) == ([0, 45, 90], [0, 50, 100])
    assert (result.exit_code, is_on(rig, "AO1")) == (0, 0)


def test_each_point_lasts_its_hold(rig, profitool):
    profitool("loop-check", *AT_5, "--yes", "--hold", 30)
    first, second, _ = stored_loop_checks().checks[0].points
    assert 30 <= (second.time - first.time).total_seconds() < 32


@pytest.mark.usefixtures("at_a_terminal")
@pytest.mark.parametrize(
    ("answers", "outcomes", "status"),
    [
        (["0", "50,4 kg/h", "what", "100%"], ["passed"] * 4, 0),
        (["y", "", "y"], ["passed", "unconfirmed", "passed", "unconfirmed"], 0),
        (["0.6", "", "nan", "n", ""], ["failed", "failed", "unconfirmed", "failed"], 1),
        (["0", "5", "50", "100"], ["passed"] * 4, 0),  # a slip is put right
        (["0", "5", "y", "100"], ["passed", "failed", "passed", "failed"], 1),
        (["0,000", "50,000", "50000", "", "y"], ["passed", "failed", "passed", "failed"], 1),  # 50,000 is not guessed
    ],
)
def test_only_the_control_room_makes_a_point_pass(rig, profitool, answers, outcomes, status):
    result = profitool("loop-check", *AT_5, input="\n".join(["y", *answers, ""]))
    (check,) = stored_loop_checks().checks
    assert ([*(each.outcome for each in check.points), check.outcome], result.exit_code) == (outcomes, status)
    assert (check.serial_number, is_on(rig)) == ("SIM-000005", 0)


@pytest.mark.usefixtures("at_a_terminal")
def test_the_end_of_the_input_puts_it_back_and_keeps_the_points(rig, profitool):
    result = profitool("loop-check", *AT_5, input="y\ny\n")
    (check,) = stored_loop_checks().checks
    assert (result.exit_code, check.outcome, check.put_back, len(check.points)) == (130, "incomplete", True, 2)
    assert not is_on(rig)


def test_a_meter_that_does_not_follow_fails_whatever_the_control_room_says(rig, monkeypatch):
    monkeypatch.setattr(rig.meter(), "output", lambda block, now: (7.0, 0x80))
    with api.connect("COM9") as bus:
        check = bus[5].loop_check(points=[50], bad_status=True, control_room=lambda point: True, accept_hazard=True)
    assert [point.outcome for point in check.points] == ["failed", "failed"]


def test_a_damped_value_is_waited_for(rig, monkeypatch, profitool):
    rig.write("AI1.PV_FTIME", "5")
    output = rig.meter().output
    monkeypatch.setattr(rig.meter(), "output", lambda block, now: output(block, now) if now > 35 else (7.0, 0x80))
    assert profitool("loop-check", *AT_5, "--points", 50, "--yes").exit_code == 0


def test_an_alarm_is_forced_without_a_value_and_put_back(rig, profitool):
    result = profitool("loop-check", *AT_5, "--alarm", "sensor_measuring_failed", "--yes", "--json")
    assert (result.json["points"][3]["bus_agrees"], result.json["points"][3]["status"]) == (True, 0x24)
    assert rig.read("PB.DIAG_ALARM_SIMULATION") == 0


@pytest.mark.parametrize(
    ("setting", "flags", "status", "words"),
    [
        ((), "", 2, "no terminal"),
        ((), "--yes --block TOT1", 2, "Use AI1"),
        ((), "--yes --points 0;50", 2, "not a list"),
        ((), "--yes --points 0,nan", 2, "from -200 to 200"),
        ((), "--yes --alarm off", 2, "not an alarm"),
        ((), "--yes --clear --points 5", 2, "forces nothing"),
        (("AI1.TARGET_MODE", "manual"), "--yes", 1, "not in automatic"),
        (("AI1.PV_SCALE", "at_0=5 at_100=5"), "--yes", 1, "Set the range"),
        (("AI1.SIMULATE", "enabled=1"), "--yes", 1, "on already"),
    ],
)
def test_refused_before_anything_is_written(rig, profitool, setting, flags, status, words):
    rig.write(*setting)
    rig.requests.clear()
    result = profitool("loop-check", *AT_5, *flags.split())
    assert (result.exit_code, words in result.stderr, rig.units(0x5F)) == (status, True, [])


def test_a_meter_that_was_swapped_meanwhile_is_not_written(rig):
    def swap(point):
        rig.meter().memory["PB.DEVICE_SER_NUM"] = "OTHER"
        rig.requests.clear()

    with api.connect("COM9") as bus, pytest.raises(api.DeviceError, match=r"may still be on.*another device"):
        bus[5].loop_check(control_room=swap, accept_hazard=True)
    assert (rig.units(0x5F), len(all_leftovers())) == ([], 1)


def test_a_script_must_accept_the_hazard(rig):
    with api.connect("COM9") as bus, pytest.raises(api.InputError, match="The PLC will act"):
        bus[5].loop_check()


def test_beside_a_plc(profitool):
    result = profitool("loop-check", "--port", "sim", "--address", 6, "--join", "--yes", "--hold", 0.1, "--json")
    assert (column(result, "bus_agrees"), result.json["put_back"]) == ([True] * 3, True)


@pytest.mark.parametrize(("block", "unit"), [("mass_flow", "kg/h"), ("TEMPERATURE", "°C")])
def test_on_modbus(profitool, block, unit):
    result = profitool("loop-check", *FCX400, "--block", block, "--alarm", "S059.035", "--yes", "--json")
    low, high = result.json["at_0"], result.json["at_100"]
    assert column(result, "carried")[:3] == pytest.approx([low, (low + high) / 2, high])
    assert (result.json["unit"], result.json["outcome"], result.json["put_back"]) == (unit, "unconfirmed", True)


def test_modbus_has_no_status_and_its_simulations_are_cleared_too(profitool):
    assert profitool("loop-check", *FCX400, "--bad-status", "--yes").exit_code == 2
    with api.connect("sim", device="fcx400", addresses=[47]) as bus:
        bus[47].write("SIMULATION_SWITCH", "density", accept_hazard=True)
        assert (bus.clear_simulations(), bus[47].read("SIMULATION_SWITCH").value) == ((47,), 0)


def test_clear_asks_and_ends_every_simulation(rig, profitool):
    rig.write("AI3.SIMULATE", "enabled=1", "DIAG.SIMULATION_SWITCH", "1", "PB.DIAG_ALARM_SIMULATION", "1")
    assert (profitool("loop-check", "--port", "COM9", "--clear").exit_code, is_on(rig, "AI3")) == (2, 1)
    (cleared,) = profitool("loop-check", "--port", "COM9", "--clear", "--yes", "--json").json["stations"]
    assert sorted(cleared["ended"]) == ["AI3.SIMULATE", "DIAG.SIMULATION_SWITCH", "PB.DIAG_ALARM_SIMULATION"]
    assert (is_on(rig, "AI3"), rig.read("DIAG.SIMULATION_SWITCH"), rig.read("PB.DIAG_ALARM_SIMULATION")) == (0, 0, 0)
    assert profitool("loop-check", *AT_5, "--clear").stdout == "Station 5: no simulation is on.\n"


def test_clear_reports_a_switch_of_an_unknown_form_as_that_stations_problem(rig, profitool):
    with rig.session() as opened:
        place = opened.device.parameters.find("AI1.SIMULATE").location
    rig.answer(f"5E {place.slot:02X} {place.index:02X}", f"5E {place.slot:02X} {place.index:02X} 02 00 00")
    result = profitool("loop-check", *AT_5, "--clear", "--yes")
    assert (result.exit_code, "may still be on. AI1.SIMULATE" in result.stdout) == (1, True)


def test_clear_does_not_call_a_silent_meter_clear(rig, profitool):
    rig.slave().connected = False
    result = profitool("loop-check", *AT_5, "--clear", "--yes")
    assert (result.exit_code, "may still be on" in result.stdout) == (1, True)


@pytest.mark.parametrize("mishap", ["reply lost", "cable cut", "ctrl-c"])
def test_whichever_request_fails_it_is_put_back_or_noted(rig, profitool, monkeypatch, mishap):
    monkeypatch.setattr("os.fsync", lambda handle: None)
    command, deliver = ("loop-check", *AT_5, "--points", "0,100", "--hold", 0, "--yes"), rig.segment.deliver
    profitool(*command)
    first_write = next(at for at, each in enumerate(rig.requests) if each.data[:1] == b"\x5f")
    last = len(rig.requests) if mishap != "ctrl-c" else first_write + 12  # it is ignored while all is put back

    for at in random.Random(19).sample(range(first_write, last), 8):

        def suffer(telegram, now, at=at):
            reply = deliver(telegram, now)
            if len(rig.requests) != at:
                return reply
            rig.slave().connected = mishap != "cable cut"
            if mishap == "ctrl-c":
                rig.requests.append(telegram)
                raise KeyboardInterrupt
            return None

        rig.requests.clear()
        rig.segment.deliver = suffer
        result = profitool(*command)
        rig.segment.deliver, rig.slave().connected = deliver, True
        if is_on(rig):
            assert (mishap, result.exit_code, len(all_leftovers())) == ("cable cut", 1, 1), at
            assert "may still be on" in result.stderr
        rig.bus.sleep(60)
        assert profitool("loop-check", *AT_5, "--clear", "--yes").exit_code == 0
        assert (is_on(rig), all_leftovers()) == (0, []), at


@needs_pty
@pytest.mark.parametrize("device", [(), ("--device", "fcx400")])
def test_after_kill_9_the_next_command_tells_and_clear_ends_it(profitool, device):
    with served("--pty", *device, *["--address", 5] * bool(device)) as port:
        flags = ("--port", port, "--address", 5, *device, *PATIENT)
        with start("loop-check", *flags, "--yes", "--hold", 100) as check:
            next(line for line in check.stderr if line.startswith("Forced"))
            check.kill()
        assert "loop check may still be on" in profitool("param", "identify", *flags).stderr
        cleared = profitool("loop-check", *flags, "--clear", "--yes", "--json")
        assert (len(json.loads(cleared.stdout)["stations"][0]["ended"]), all_leftovers()) == (1, [])
    assert [(each.outcome, each.put_back) for each in stored_loop_checks().checks] == [("incomplete", False)]


def test_a_point_says_what_was_forced_before_the_scaling(rig, profitool):
    for name, scale in (("AI1.PV_SCALE", "at_100=400 at_0=0"), ("AI1.OUT_SCALE", "at_100=20 at_0=4")):
        profitool("param", "write", *AT_5, name, scale, "--yes")
    said = profitool("loop-check", *AT_5, "--points", 25, "--yes", "--hold", 0).stderr
    assert "Forced 25 % (100 before the block's scaling), which is 8." in said
