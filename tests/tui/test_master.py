"""Becoming the class 1 master, outputs, and leaving the bus tidy."""

import time
from dataclasses import replace

import pytest

from profitool.bus.backend import Mode
from profitool.plan.bus_file import read_bus_file
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec
from profitool.sim.plant import meter_at
from profitool.tui.start import Start
from tests.cli.test_undo import RESET, bus_file, cut_a_pulse
from tests.rig import Rig, plug_in
from tests.tui.driver import GIVE_UP_S, demo, running


def masters(line):
    return [slave.master for slave in line.segment.slaves.values()]


async def test_nothing_is_sent_until_the_outputs_are_shown_and_agreed_to():
    async with running() as user:
        line = await user.line()
        await user.press("2", "r")
        await user.is_told("Only the class 1 master sends outputs")
        await user.press("m")
        await user.dialog("tot1_mode = FF: keep the mode")
        await user.answer("Become the class 1 master?")  # Enter alone cancels
        await user.line()
        assert masters(line) == [None] * 4

        await user.become_master()
        await user.sees("CLASS 1 MASTER", "data exchange")
        assert masters(line) == [1] * 4

        totals = meter_at(line.segment, 6).totalizers
        assert totals[4].total > 1000
        await user.press("down", "down", "down", "r")
        await user.dialog("RESET the total to zero: slot 4, Mass total")
        await user.agree("Send these outputs to station 6 FT-102?")
        await user.until(lambda: 0 < totals[4].total < 1000)
        assert totals[5].total > 10

        pulse_over_at = line.now() + 2  # on the simulator's clock
        await user.until(lambda: line.now() > pulse_over_at)
        await user.press("o")
        await user.answer("Which output?", "tot1_mode")
        await user.answer("Set tot1_mode to", "hold")
        await user.dialog("STOP counting")
        assert "RESET" not in user.text
        await user.agree("Send these outputs")
        await user.sees("Outputs 00 03")

        await user.press("m")
        await user.agree("Stop being the master?")
        await user.sees("READ-ONLY")
        assert masters(line) == [None] * 4
        assert [slave.watchdog_trips for slave in line.segment.slaves.values()] == [0] * 4


async def test_a_blocked_ui_trips_no_watchdog_and_a_crash_releases_the_stations():
    with pytest.raises(ZeroDivisionError):  # noqa: PT012
        async with running() as user:
            line = await user.line()
            await user.become_master()
            blocked_until, give_up_at = line.now() + 3, time.monotonic() + GIVE_UP_S  # the watchdogs are 2 s
            while line.now() < blocked_until and time.monotonic() < give_up_at:
                time.sleep(0.01)
            trips = [slave.watchdog_trips for slave in line.segment.slaves.values()]
            assert (line.now() >= blocked_until, masters(line), trips) == (True, [1] * 4, [0] * 4)
            user.app.call_later(lambda: 1 / 0)
            await user.until(lambda: user.app.return_code)
    assert isinstance(user.app.crash, ZeroDivisionError)
    assert masters(line) == [None] * 4


async def test_a_reset_that_the_station_did_not_live_to_see_is_reported():
    async with running() as user:
        slave = (await user.line()).segment.slaves[6]
        await user.become_master()
        exchange = slave.services[None]

        def drop_out_at_the_pulse(request, now):
            slave.connected = request.data[0] != 1
            return exchange(request, now)

        slave.services[None] = drop_out_at_the_pulse
        await user.press("2", "r")
        await user.answer("Reset which totalizer?")
        await user.agree("Send these outputs")
        await user.dialog("Station 6: It dropped out")


async def test_an_invalid_configuration_is_never_downloaded():
    first, *others = demo().stations
    async with running(replace(demo(), stations=(replace(first, modules=(ModuleSpec("TOTAL"),)), *others))) as user:
        await user.press("5", "d")
        await user.is_told("The configuration has errors, so nothing is sent. Station 5: ")
        await user.sees("No bytes to download", "'TOTAL' does not fit")
        assert user.ui.snapshot.mode is Mode.READ_ONLY


async def test_without_arguments_it_offers_the_simulator_scans_and_starts_what_it_found():
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "Simulator")
        await user.sees("SIMULATED", "4 stations", "FT-101", "FT-102")  # these tags come from the devices
        await user.press("m")
        await user.agree("Configure the 4 stations found")
        await user.agree("Become the class 1 master?")
        await user.until(lambda: user.text.count(" exchange ") >= 4)


async def test_what_a_killed_command_left_is_told_and_ended_after_a_question(monkeypatch, tmp_path):
    rig = plug_in(monkeypatch, Rig(RESET))
    cut_a_pulse(rig, bus_file(tmp_path, RESET))
    async with running(BusFile(), Start(BusSettings(port="COM9"))) as user:
        await user.answer("The pulse on tot1")
        await user.dialog("This sets TOT1.SET_TOT to totalize")
        assert rig.meter().totalizers[4].set_tot == 1
        await user.agree("Put the meter back as it was?")
        await user.is_told("Station 5 is put back")
        assert rig.meter().totalizers[4].set_tot == 0


async def test_a_signal_is_shown_and_set_by_its_name(fixtures):
    drive = read_bus_file(fixtures / "bus" / "format-1-signals.toml")
    async with running(drive, Start(BusSettings(port="sim")), size=(120, 40)) as user:
        line = await user.line()
        await user.become_master()
        await user.press("2")
        await user.sees("Speed", "I 260.3", "Input word 0", "Setpoint (output)")
        await user.press("o")
        await user.answer("Which output?", "Setpoint")
        await user.dialog("from -327.68 to 327.67 Hz")
        await user.answer("Set Setpoint to", "25")
        await user.dialog("Setpoint = 09 C4: 25.0 Hz")
        assert not any(line.segment.slaves[12].outputs)
        await user.agree("Send these outputs to station 12 M-12?")
        await user.until(lambda: line.segment.slaves[12].outputs[2:4] == b"\x09\xc4")
