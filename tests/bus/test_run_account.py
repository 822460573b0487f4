"""What a run says that it will change, and what it says that it has left."""

import logging
import shlex

import pytest

import profitool as api
from profitool.bus.session import Session
from profitool.jobs.run import plan_output_change
from tests.cli.test_undo import PORT, RESET, bus_file
from tests.rig import Rig, plan_of, plug_in, station

COUNTER = station(5, "fmt4xx", [*["empty"] * 6, "SETTOT_MODETOT_TOTAL", "empty", "empty", "DO"])
BATCH = station(5, "mag6000", ["94", "94", "94", "A0", "A0", "A4", "A4"])


@pytest.fixture
def run(profitool, tmp_path):
    def run(spec, *outputs, cycles=("--cycles", 2)):
        flags = [word for each in outputs for word in ("--set-output", f"5:{each}")]
        result = profitool("run", bus_file(tmp_path, spec), *PORT, *cycles, "--yes", *flags)
        result.before, _, result.after = " ".join(result.stderr.split()).partition("After this run:")
        return result

    return run


def test_a_run_that_changes_nothing_says_nothing(monkeypatch, run):
    plug_in(monkeypatch, Rig(COUNTER))
    result = run(COUNTER)
    assert (result.exit_code, result.after, "status now" in result.before) == (0, "", False)


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400"])
def test_a_switch_of_the_status_mode_is_told_before_and_after(monkeypatch, run, profitool, device):
    rig = plug_in(monkeypatch, Rig(station(5, device)))
    result = run(station(5, device, status_mode="classic"))
    assert "Station 5 has the condensed status now. This run switches it to the classic status" in result.before
    assert "keeps the classic status, and had the condensed status before" in result.after
    assert "write 1 to PB.COND_STATUS_DIAG" in result.after
    assert "switches it to the condensed status" in run(station(5, device)).before  # the default is a switch too
    run(station(5, device, status_mode="classic"))
    profitool("param", "write", "PB.COND_STATUS_DIAG", 1, "--address", 5, *PORT, "--yes")
    assert rig.meter().status_mode == "condensed"


def test_a_mode_that_could_not_be_read_is_not_taken_for_unchanged(monkeypatch, run):
    plug_in(monkeypatch, Rig(station())).slave().requests_to_ignore = 4
    result = run(station(status_mode="classic"))
    assert "could not be read. This run makes it classic" in result.before
    assert "It keeps the classic status. Which status it had before could not be read" in result.after


def test_the_command_at_the_end_takes_back_what_was_left(monkeypatch, run, profitool):
    rig = plug_in(monkeypatch, Rig(COUNTER))
    rig.meter().totalizers[7].mode_tot = 1
    result = run(COUNTER, "tot1_mode=hold", "do1=on")
    assert "tot1_mode is left at 03: STOP counting" in result.after
    assert "do1 is left at 01 80: ON" in result.after
    command = result.stderr.splitlines()[-1].replace("\\", "/")
    assert command.endswith("--set-output 5:tot1_mode=positive --set-output 5:do1=off")
    profitool(*shlex.split(command)[1:], "--yes")
    assert (rig.meter().totalizers[7].mode_tot, rig.sent()[-1].hex(" ")) == (1, "00 01 00 80")


def test_the_command_at_the_end_reaches_the_bus_as_the_run_did(monkeypatch, profitool, tmp_path):
    plug_in(monkeypatch, Rig(COUNTER))
    line = ("--timeout", "250", "--retries", "0", "--no-rs485")
    result = profitool("run", bus_file(tmp_path, COUNTER), *PORT, *line, "--cycles", 2, "-y", "--output", "5:do1=on")
    assert " ".join(line) in result.stderr.splitlines()[-1]


def test_a_mode_that_the_default_replaces_is_listed(monkeypatch, run):
    plug_in(monkeypatch, Rig(COUNTER)).meter().totalizers[7].mode_tot = 2
    assert "set tot1_mode=negative" in run(COUNTER).after


def test_a_hold_and_a_batch_are_listed(monkeypatch, run):
    plug_in(monkeypatch, Rig(BATCH))
    after = run(BATCH, "tot2_mode=hold", "batch_function=on", "setpoint=7.5", "batch=start").after
    assert "This command was sent: UPDATE the batch's setpoint to 7.5" in after
    assert "batch control is left" not in after
    assert after.endswith("5:tot2_mode=run --set-output 5:batch_function=off --set-output 5:batch=stop")


def test_a_station_that_never_came_has_nothing_left(monkeypatch, run):
    plug_in(monkeypatch, Rig(COUNTER)).slave().connected = False
    after = run({**COUNTER, "status_mode": "classic"}, "tot1_mode=hold", "tot1=reset").after
    assert after == " Station 5: This command was NOT sent: RESET the total to zero (tot1)."


@pytest.mark.parametrize("cycles", [(), ("--cycles", 5)])
@pytest.mark.parametrize("where", ["profitool.bus.connect.require_silence", "profitool.bus.session.Session.step"])
def test_ctrl_c_before_a_reset_says_that_it_was_not_sent(monkeypatch, run, where, cycles):
    def interrupt(*_):
        raise KeyboardInterrupt

    rig = plug_in(monkeypatch, Rig(RESET))
    monkeypatch.setattr(where, interrupt)
    result = run(RESET, cycles=cycles)
    assert (result.exit_code, b"\1" in rig.sent()) == (1, False)
    assert "This command was NOT sent: RESET the total to zero (tot1)" in result.after


@pytest.mark.parametrize(("cycles", "status"), [((), 0), (("--cycles", 500), 130)])
def test_ctrl_c_after_the_reset_is_no_failure(monkeypatch, run, cycles, status):
    rig, step = plug_in(monkeypatch, Rig(RESET)), Session.step

    def interrupt_late(session, *arguments):
        if len(rig.sent()) > 20:
            raise KeyboardInterrupt
        step(session, *arguments)

    monkeypatch.setattr(Session, "step", interrupt_late)
    result = run(RESET, cycles=cycles)
    assert (result.exit_code, "This command was sent: RESET" in result.after) == (status, True)


@pytest.mark.parametrize(("steps", "status"), [(0, 0), (100, 1)])
def test_ctrl_c_ends_a_run_by_its_verdicts_but_blames_no_station_that_was_never_asked(monkeypatch, run, steps, status):
    rig, step, left = plug_in(monkeypatch, Rig(COUNTER)), Session.step, iter(range(steps))
    rig.slave().connected = False

    def interrupt(session, *arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        step(session, *arguments)

    monkeypatch.setattr(Session, "step", interrupt)
    assert run(COUNTER, cycles=()).exit_code == status


def test_an_ok_says_that_no_settings_were_read(monkeypatch, run):
    plug_in(monkeypatch, Rig(COUNTER))
    assert "1 is OK. No settings were read" in run(COUNTER).before


def test_a_script_finds_it_in_its_log(monkeypatch, tmp_path, caplog):
    plug_in(monkeypatch, Rig(COUNTER))
    path = bus_file(tmp_path, {**COUNTER, "status_mode": "classic"})
    with caplog.at_level(logging.WARNING), api.connect("COM9", path) as bus, bus.run() as master:
        assert "switches it to the classic status" in caplog.text
        master.set_output(5, "do1", "on")
        master.set_output(5, "tot1_mode", "hold")
        master.set_output(5, "tot1_mode", "net")
    assert ("set do1=off" in caplog.text, "tot1_mode" in caplog.text) == (True, False)


def test_a_script_cannot_be_asked_so_doubtful_digits_are_refused(tmp_path):
    path = bus_file(tmp_path, {"address": 20, "ident": "0x0A11", "chk_cfg": "10 21"})
    with api.connect("sim", path) as bus, bus.run() as master:
        with pytest.raises(api.InputError, match="4096"):
            master.set_output(20, "slot2", "1000")
        master.set_output(20, "slot2", "03 E8")
        assert master.plant().stations[0].outputs == b"\x03\xe8"


@pytest.mark.parametrize(
    ("in_force", "name", "value", "control_bytes"),
    [
        ({"setpoint": 5, "setpoint_status": "bad"}, "setpoint_status", "good", [0x04]),
        ({"setpoint": 5, "setpoint_status": "good"}, "setpoint", 6, [0x04]),
        ({"setpoint": 5}, "setpoint", 5, [0x04]),
        ({"setpoint": 5}, "batch", "start", [0x01]),
        ({"batch": "start"}, "tot1_mode", "hold", []),
    ],
)
def test_a_change_sends_its_own_commands_and_repeats_no_other(in_force, name, value, control_bytes):
    change = plan_output_change(plan_of(BATCH).stations[0], in_force, name, value)
    assert [pulse.data[1] for pulse in change.outputs.pulses] == control_bytes
