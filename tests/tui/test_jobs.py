"""Each job on screen: what it asks, what it does, and what it leaves behind when it is stopped or the bus fails."""

import time
from dataclasses import replace
from pathlib import Path

import pytest

from profitool.bus.acyclic import Ms2Connection
from profitool.bus.backend import Mode
from profitool.bus.target import BusFlags, Join
from profitool.dp.dpv1_master import Ms2
from profitool.parameters.backup import read_backup
from profitool.parameters.undo_notes import Notebook, all_leftovers
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_writer import bus_file_text
from profitool.plan.specs import BusFile, BusSettings
from profitool.report.loop_checks import stored_loop_checks
from profitool.sim.plant import meter_at
from profitool.tui.start import Start
from tests.plan.test_step7_import import SECOND_SYSTEM
from tests.tui.driver import demo, running

MODBUS = Start(BusSettings(), modbus=BusFlags("sim", device="fcx400").target(addresses=[47]))
POINT = "What does the control room read?"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def only(*addresses):
    """These stations of the demo plant. The simulator follows a bus file that is saved."""
    path, plant = Path("plant.toml"), demo()
    wanted = replace(plant, stations=tuple(each for each in plant.stations if each.address in addresses))
    path.write_text(bus_file_text(wanted, path), encoding="utf-8")
    return read_bus_file(path)


async def start(user, title):
    await user.until(lambda: user.ui.station)
    await user.press("j")
    await user.answer("Jobs", title)


async def say_yes(user, question):
    await user.dialog(question)
    await user.press("y")


async def close(user, *texts):
    await user.sees("enter close", *texts)
    await user.press("enter")
    await user.until(lambda: user.ui.job is None)


async def meter(user, address):
    return meter_at((await user.line()).segment, address)


async def begin_loop_check(user):
    await start(user, "Loop check")
    for title in ("Which value?", "Which points?", "What else is forced", "Tolerance"):
        await user.answer(title)
    await say_yes(user, "Start the loop check?")
    await user.dialog(POINT)


async def pass_loop_check(user):
    await begin_loop_check(user)
    for _ in range(3):
        await user.answer(POINT, "y")
    await close(user, "● Done")


async def back_up(user):
    await start(user, "Backup")
    await user.answer("Save the backup as")
    await close(user, "● Done", "Saved")


async def test_a_parameters_row_says_whether_it_differs_from_the_backup_also_after_a_restore():
    async with running(only(5), size=(160, 48)) as user:
        memory = (await meter(user, 5)).memory
        await user.press("4")
        await user.sees("there is no backup to compare with", "AI1 measures Mass flow")
        await back_up(user)
        memory["AI1.PV_FTIME"] = 7.0
        await user.press("down", "down")
        await user.sees("PV_FTIME 7.0 s ≠ 0.0 s yes Damping time", "CHANNEL mass flow same", "with station-005.toml")
        assert "same" not in user.line_with("ST_REV")  # which no backup holds
        await start(user, "Restore")
        await user.answer("Restore which backup?")
        await user.answer("What is written to the meter?")
        await say_yes(user, "y yes")
        await close(user)
        await user.sees("PV_FTIME 0.0 s same")


async def test_the_checklist_forgets_what_was_done_to_a_meter_that_is_swapped():
    async with running(only(5)) as user:
        await user.press("0")
        await user.become_master()
        await pass_loop_check(user)
        await back_up(user)
        await start(user, "Report")
        for title in ("Site", "Customer", "Project", "Engineer", "Save the report as"):
            await user.answer(f"─ {title} ─")
        await close(user, "● Done")
        await user.press("m")
        await user.agree("Stop being the master?")
        await user.sees("Started ● done It has exchanged", "AI1 passed.", "Backup ● done", "Report ● done")

        line = await user.line()
        line.controls.toggle_cable(5)
        await user.sees("Started ○ open", "Loop check ? unknown", "Backup ? unknown", "Report ? unknown")
        line.controls.swap_device(5, "fmt4xx")
        wrong = ("Started ● done", "passed", "Backup ● done", "Report ● done")
        seen = []
        await user.until(lambda: seen.append(user.words) or "Backup ○ open" in user.words)
        assert not [each for each in wrong for words in seen if each in words]
        await user.sees("Loop check ○ open", "Report ○ open")


async def test_a_loop_check_that_is_stopped_puts_the_meter_back_and_the_master_runs_meanwhile():
    async with running(only(5)) as user:
        memory = (await meter(user, 5)).memory
        await user.become_master()
        await begin_loop_check(user)
        assert memory["AI1.SIMULATE"]["enabled"] == 1
        cycles = user.ui.station.counters.exchanges
        await user.until(lambda: user.ui.station.counters.exchanges > cycles + 30 and not user.ui.station.stale)
        await user.answer(POINT, "7")
        await user.answer("Press Enter to keep that reading")
        await user.dialog("Forced 50 %")
        await user.press("escape")
        await close(user, "Stopped before the end", "FAILED", "The simulation is off again")
        assert memory["AI1.SIMULATE"]["enabled"] == 0
        assert not [each for each in user.ui.snapshot.entries if each.code == "left_exchange"]
        await user.press("0")
        await user.sees("Loop check ! fault AI1 failed.")


async def test_a_loop_check_is_not_begun_by_enter_alone():
    async with running(only(5)) as user:
        await start(user, "Loop check")
        for title in ("Which value?", "Which points?", "What else is forced", "Tolerance", "Start the loop check?"):
            await user.answer(title)
        await close(user, "Stopped before the end")
    assert stored_loop_checks().checks == ()


async def test_a_port_that_is_lost_in_a_loop_check_ends_it_and_the_meter_is_put_back_when_it_returns(monkeypatch):
    monkeypatch.setattr("profitool.bus.connect.notebook_of", lambda target: Notebook("COM3"))
    async with running(only(5)) as user:
        line, memory = await user.line(), (await meter(user, 5)).memory
        await begin_loop_check(user)
        line.plugged_in = False
        await close(user, "did not end well", "may still be on in AI1", "was NOT put back")
        assert memory["AI1.SIMULATE"]["enabled"] == 1
        line.plugged_in = True
        await user.answer("An earlier command did not finish")
        await user.agree("Put the meter back as it was?")
        await user.is_told("Station 5 is put back.")
        assert (memory["AI1.SIMULATE"]["enabled"], all_leftovers()) == (0, [])


async def test_a_simulation_that_a_silent_meter_kept_is_ended_by_its_own_job():
    async with running(only(5)) as user:
        line, memory = await user.line(), (await meter(user, 5)).memory
        await begin_loop_check(user)
        line.controls.toggle_cable(5)
        await user.answer(POINT, "y")
        await close(user, "did not end well", "Putting it back failed")
        line.controls.toggle_cable(5)
        await start(user, "End all simulations")
        await say_yes(user, "End AI1.SIMULATE of station 5?")
        await close(user, "● Done")
        assert memory["AI1.SIMULATE"]["enabled"] == 0


async def test_quitting_in_a_job_asks_first_and_leaves_the_meter_as_it_was():
    async with running(only(5)) as user:
        memory = (await meter(user, 5)).memory
        await begin_loop_check(user)
        await user.press("ctrl+q")
        await user.answer("A job is running: Loop check")
        await user.answer(POINT, "y")
        await user.dialog("Forced 50 %")
        await user.press("ctrl+q")
        await user.dialog("A job is running")
        await user.press("left", "enter")
    assert memory["AI1.SIMULATE"]["enabled"] == 0
    assert "The simulation is off again" in " ".join(user.ui.job.last_words())


async def test_a_change_after_the_backup_is_found_and_restored(tmp_path):
    async with running(only(5)) as user:
        memory = (await meter(user, 5)).memory
        await user.press("0")
        await back_up(user)
        await user.sees("Backup ● done backups")
        assert read_backup(tmp_path / "backups" / "station-005.toml").identity.serial_number == "SIM-000005"
        memory["AI1.PV_FTIME"] = 7.0
        await start(user, "Compare with a backup")
        await user.answer("Compare with which backup?")
        await close(user, "AI1.PV_FTIME 0.0 s 7.0 s", "1 difference")
        await user.sees("Backup ○ open AI1 changed after the backup.")
        for key, left in (("n", 7), ("y", 0)):
            await start(user, "Restore")
            await user.answer("Restore which backup?")
            await user.answer("What is written to the meter?")
            await user.dialog("y yes")
            assert "AI1.PV_FTIME 7.0 s 0.0 s" in " ".join(" ".join(user.ui.job.said).split())
            await user.press(key)
            await close(user)
            assert memory["AI1.PV_FTIME"] == left
        assert len(list(tmp_path.glob("backups/station-005.before-*.toml"))) == 1
        await start(user, "Compare with a backup")
        await user.answer("Compare with which backup?")
        await close(user, "No difference in any setting")
        await user.sees("Backup ● done")


async def test_a_backup_shows_its_progress_and_one_that_is_stopped_leaves_no_file(tmp_path):
    async with running(only(5)) as user:
        line = await user.line()
        line.watcher = lambda *telegrams: time.sleep(0.02)
        await start(user, "Backup")
        await user.answer("Save the backup as")
        await user.sees("Reading the settings", "░")
        await user.press("escape")
        await user.until(lambda: user.ui.job is None)
        assert list(tmp_path.glob("backups/*")) == []
        line.watcher = None
        await back_up(user)  # so the meter's only connection was given back


async def test_one_silent_station_does_not_stop_the_backup_of_all(tmp_path):
    async with running(only(7, 8)) as user:
        (await user.line()).controls.toggle_cable(7)
        await start(user, "Backup of all")
        await user.answer("The folder of backups")
        await close(user, "1 saved, 1 failed (7)", "did not end well")
        assert [each.name for each in (tmp_path / "backups").iterdir()] == ["station-008.toml"]
        await start(user, "Compare all")
        await user.answer("The folder of backups")
        await close(user, "1 unchanged")


async def test_a_zero_adjustment_with_flow_needs_a_second_and_different_answer():
    async with running(BusFile(), MODBUS) as user:
        await start(user, "Zero adjustment")
        await say_yes(user, "The meter measures a flow of")
        await user.sees("The zero adjustment was not started.")
        await user.press("y")
        await user.agree("Start although it shows flow?")
        await say_yes(user, "Start the zero adjustment?")
        await user.sees("Running the zero adjustment (seconds)", " of 60")
        await user.press("escape")
        await close(user, "the meter continues the zero adjustment", "Stopped before the end")


async def test_verimass_and_the_alarm_history_on_modbus():
    async with running(BusFile(), MODBUS) as user:
        await start(user, "VeriMass check")
        await close(user, "erosion monitor")
        await start(user, "Alarm history")
        await user.answer("What do you want to see?")
        await close(user, "● Done", "no alarm since")
        await user.press("0")
        await user.sees("Bus file – no need", "Health ● done")


async def test_the_details_of_the_alarm_history_are_asked_for():
    async with running(only(5)) as user:
        (await meter(user, 5)).set_alarm("SENSOR_SOILING_ALARM")
        await start(user, "Alarm history")
        await user.answer("What do you want to see?", "how often")
        await say_yes(user, "The details need a write")
        await close(user, "SENSOR_SOILING_ALARM", "Times")


async def test_a_taken_address_is_refused_and_a_free_one_goes_into_the_bus_file_too():
    async with running(only(5, 6)) as user:
        await user.press("0")
        await user.become_master()
        await start(user, "Set the address")
        await user.agree("cannot run while profitool is the master")
        await user.answer("The new address", "6")
        await close(user, "Address 6 is taken by another station.")
        await start(user, "Set the address")
        await user.answer("The new address", "20")
        await say_yes(user, "Move station 5")
        await close(user, "The station now answers at address 20.")
        assert sorted(each.address for each in (await user.line()).segment.slaves.values()) == [6, 20]
        assert (user.ui.draft.file.addresses, user.ui.address) == ([20, 6], 20)
        await user.until(
            lambda: [(each.address, each.present) for each in user.ui.drawn.stations] == [(6, True), (20, True)]
        )


async def test_scan_and_doctor():
    async with running(only(5)) as user:
        await start(user, "Scan")
        await close(user, "FT-101", "SIM-000005", "● Done")
        await start(user, "Doctor")
        await close(user, "The bus works at 93.75k: 5 answered.", "● Done")
        await user.sees("READ-ONLY", "FT-101")


async def test_the_stations_of_a_step_7_export_are_imported_without_a_port(fixtures, tmp_path):
    export = (fixtures / "step7" / "station.cfg").read_bytes() + SECOND_SYSTEM.encode()
    (tmp_path / "plant.cfg").write_bytes(export)
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "No port")
        await user.press("j")
        await user.sees("Loop check No port is open")
        await user.answer("Jobs", "Import")
        await user.answer("Take the stations from", "plant.cfg")
        await user.answer("Which DP master system?", "1 (")
        await close(user, "● Done", "Ctrl-S saves")
        assert ([each.address for each in user.ui.draft.plan.stations], user.ui.draft.is_dirty) == ([5, 12], True)


async def test_joining_is_asked_and_then_a_meter_can_be_read_beside_the_plc():
    async with running(start=Start(demo().settings, join=Join(None))) as user:
        await user.dialog("Join the ring of master 2 as address 1?")
        await user.sees("The slaves' watchdogs must allow for that.")
        await user.press("n")
        await close(user, "Stopped before the end")
        await user.sees("MONITOR", "FT-101")
        await user.press("0", "j")
        await user.sees("Backup Only listening")
        await user.answer("Jobs", "Join")
        await user.answer("The address that profitool takes")
        await say_yes(user, "Join the ring")
        await close(user, "profitool is in the ring")
        await user.sees("JOINED", "Started ● done")
        await back_up(user)
        await user.press("m")
        await user.is_told("so profitool cannot start them")
        assert user.ui.snapshot.mode is Mode.READ_ONLY


async def test_the_wait_for_a_connection_that_was_left_open_is_shown():
    async with running(only(5)) as user:
        await user.until(lambda: user.ui.snapshot.identified)

        def leave_it_open(session):
            Ms2Connection(session.backend.channel, 5).read(1, 0)
            with session.open_device(5) as opened:
                return opened.device.identity.serial_number

        reading = user.ui.worker.ask(leave_it_open)
        await user.sees("Station 5 has no DP-V1 connection free.")
        await user.sees_no("no DP-V1 connection free")
        assert reading.result() == "SIM-000005"


@pytest.mark.parametrize("in_a_job", [True, False])
async def test_esc_ends_the_wait_for_a_connection_that_was_left_open(monkeypatch, in_a_job):
    monkeypatch.setattr(Ms2, "orphan_s", 1e6)
    async with running(only(5)) as user:
        await user.until(lambda: user.ui.snapshot.identified)

        def leave_it_open_for_good(session):
            connection = Ms2Connection(session.backend.channel, 5)
            connection._machine.send_timeout_s = 600
            connection.read(1, 0)

        await user.ui.on_bus(leave_it_open_for_good)
        await (start(user, "Loop check") if in_a_job else user.press("4"))
        await user.sees("has no DP-V1 connection free.", "esc stop" if in_a_job else "Esc ends the wait.")
        await user.press("escape")
        await user.sees("Station 5 offers no DP-V1 connection", "enter close" if in_a_job else "Press r to try again")


async def test_a_new_meter_is_sent_to_its_address_and_no_advice_names_a_command():
    plant = only(5)
    async with running(replace(plant, stations=(replace(plant.stations[0], address=126),))) as user:
        await user.sees('Press j and choose "Set the address".')
        assert "Press m" not in user.words
        await start(user, "Scan the bus")
        await user.sees("enter close", 'Give it one with the job "Set the address" (key j).')


async def test_the_job_configure_opens_the_station_in_view_and_jobs_follow_its_cursor():
    async with running(only(5, 7)) as user:
        await user.press("down")
        await user.until(lambda: user.ui.address == 7)
        await start(user, "Configure")
        await user.sees("▶ 7 FT-201", "Slot 1")
        await user.press("up", "j")
        await user.dialog("Jobs, with station 5 FT-101 in view")


async def test_the_report_says_what_changed_since_the_backup_and_keeps_the_earlier_page(tmp_path):
    async with running(only(5)) as user:
        await back_up(user)
        (await meter(user, 5)).memory["AI1.PV_FTIME"] = 7.0
        (tmp_path / "signed.html").write_text("signed", encoding="ascii")
        await start(user, "Report")
        for title in ("Site", "Customer", "Project", "Engineer"):
            await user.answer(f"─ {title} ─", f"<b>{title}")
        await user.answer("Save the report as", "signed.html")
        await close(user, "● Done", "is kept as")
    page = (tmp_path / "signed.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("AI1.PV_FTIME", "7.0 s", "station-005.toml"))
    assert "&lt;b&gt;Site" in page
    assert [each.read_text(encoding="ascii") for each in tmp_path.glob("signed.*.html")] == ["signed"]


async def test_a_restore_that_is_stopped_says_how_far_it_came(tmp_path):
    async with running(only(5)) as user:
        line, memory = await user.line(), (await meter(user, 5)).memory
        await back_up(user)
        memory["AI1.PV_FTIME"] = memory["AI3.PV_FTIME"] = 7.0

        def stop_after_the_first_write(*telegrams):
            user.ui.job.is_stopping |= memory["AI1.PV_FTIME"] == 0

        await start(user, "Restore")
        await user.answer("Restore which backup?")
        await user.answer("What is written to the meter?")
        await user.dialog("y yes")
        line.watcher = stop_after_the_first_write
        await user.press("y")
        await user.sees("Stopped before the end")
        line.watcher = None
        await close(user, "1 written", "1 not reached", "Run it again to finish.")
        assert (memory["AI1.PV_FTIME"], memory["AI3.PV_FTIME"]) == (0, 7)


async def test_a_modbus_meter_is_polled_at_its_new_address():
    async with running(BusFile(), MODBUS) as user:
        await start(user, "Set the address")
        await user.answer("The new address", "127")
        await say_yes(user, "127")
        await close(user, "The station now answers at address 127.")
        await user.until(lambda: [(each.address, each.present) for each in user.ui.drawn.stations] == [(127, True)])


async def test_a_large_screen_lists_the_jobs_and_shows_the_plant_below_one():
    async with running(only(5), size=(160, 48)) as user:
        await user.press("0")
        await user.sees("Checklist", "Write the page that the customer signs")
        await user.press("tab", "end", "enter")
        await user.dialog("─ Site ─")
        (await meter(user, 5)).set_alarm("SENSOR_SOILING_ALARM")
        await user.sees("Mass flow", "Sensor is dirty")


async def test_the_doctor_is_proposed_when_the_port_cannot_be_opened(tmp_path):
    async with running(BusFile(), Start(BusSettings(port=str(tmp_path / "no-port")))) as user:
        await user.sees("Ctrl-R tries again.")
        await user.press("0", "enter")
        await user.answer("▶ Doctor")
        await close(user, "did not end well", "with Ctrl-O")
