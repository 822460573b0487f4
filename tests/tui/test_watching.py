"""Finding the sick meter: the Plant, Values, Diagnosis, Events and Telegrams screens."""

import csv
import json
from dataclasses import replace

from profitool.bus.backend import Mode
from profitool.dp.services import Sap
from profitool.fdl.telegram import Function
from profitool.plan.specs import BusFile
from profitool.tui.panes.plant import LiveList
from tests.tui.driver import demo, running

READING_SAPS = {Sap.SLAVE_DIAG, Sap.GET_CFG, Sap.RD_INP, Sap.RD_OUTP}


async def test_the_first_screen_names_the_sick_meter_and_its_remedy_having_only_read():
    async with running() as user:
        await user.sees("READ-ONLY", "SIMULATED", "93.75k", "0 errors", "Remedy: Accuracy is unknown")
        assert [line.split()[-2:] for line in user.lines[4:6]] == [["Two-phase", "flow"], ["is", "dirty"]]
        assert user.lines[4].startswith(" ▶")
        await user.sees("no master ● OK", "No master runs this station. Press m")
        first = user.line_with("mass6000")
        await user.until(lambda: user.line_with("mass6000") != first)  # its value moves

        requests = [item for _, (_, item), *_ in user.ui.snapshot.trace if item.is_request]
        dp_v0 = {each.dsap for each in requests if each.code != Function.FDL_STATUS and each.ssap != Sap.MS2_MASTER}
        assert dp_v0 <= READING_SAPS
        assert Sap.SLAVE_DIAG in dp_v0

        await user.press("enter")
        await user.sees("Get_Diag byte 17 of 20: DIAGNOSIS_EXTENSION 3", "■ Two-phase flow", "Status mode: condensed")
        assert user.line_with("index 94").startswith("   ")  # a wrapped remedy stays under its event
        await user.press("left", "left", "left")
        await user.sees("byte 14 of 20: DIAGNOSIS 4", "■ Extension available")
        await user.hover("02 05 00 FF")
        await user.sees("byte 1 of 20: Station status 1")
        await user.press("t")
        await user.sees("WHAT IF it were classic? In force: condensed", "Value status 0x78 would mean")
        await user.press("t", "n")
        await user.sees("Station 7 FT-201", "It reports no events", "Status mode: classic")


async def test_the_very_first_picture_has_the_cursor_on_the_worst_station(monkeypatch):
    selected = []
    monkeypatch.setattr(LiveList, "show_plant", lambda self, plant, marks, address: selected.append(address))
    async with running():
        assert set(selected) - {None} == {6}


async def test_filter_sort_mouse_help_and_palette():
    async with running() as user:
        await user.press("s")
        await user.until(lambda: "FT-101" in user.lines[4])
        await user.press("/")
        await user.type("siemens")
        await user.sees_no("FT-101")
        await user.sees("FT-201", "FT-202")
        await user.press("escape")
        await user.sees("FT-101")

        await user.click("FT-202")
        await user.sees("Station 8 FT-202")
        await user.click("◆▲●●")
        await user.sees("Station 5 FT-101", "Take the sensor out")
        await user.click("2 Values")
        await user.sees("Trend of Mass flow in kg/h", "good, maintenance")
        await user.click("? Help")
        await user.dialog("Reset a totalizer, after a confirmation")
        await user.press("escape", "ctrl+p")
        await user.until(lambda: user.app.screen.id == "--command-palette" and user.app.focused)
        await user.type("Telegr")
        await user.until(lambda: "The decoded trace" in user.text and all(w.is_finished for w in user.app.workers))
        await user.press("enter")
        await user.sees("Following")
        await user.press("ctrl+q")
        await user.until(lambda: user.app.return_code == 0)


async def test_the_simulators_keys_show_in_every_screen_and_in_the_exports(tmp_path):
    async with running() as user:
        await user.press("down", "a")
        await user.answer("Raise or clear an alarm of station 5", "Sensor is dirty")
        await user.until(lambda: "● OK" in user.line_with("fmt4xx"))
        await user.press("c")
        await user.sees("○ No answer", "stale", "Check its power, cable and address")
        await user.press("2")
        await user.sees("STALE: this is the last value")
        await user.press("w")
        await user.answer("Put a factory-new device at address 5", "mag6000")
        await user.press("3")
        await user.sees("! Bus fault", "but the station is 0x0649 (Siemens MAG 6000)")

        await user.press("6", "/")
        await user.type("absent")
        await user.sees("absent It does not answer")
        await user.press("ctrl+u")
        await user.type("dirty")
        await user.press("enter", "x")
        await user.answer("Export 2 events as CSV", str(tmp_path / "events.csv"))
        await user.is_told("events.csv")
        await user.press("1", "x")
        await user.dialog("Export the plant")
        await user.type(f'"{tmp_path / "plant.json"}"')
        await user.click("  OK  ")
        await user.is_told("plant.json")

    rows = list(csv.DictReader((tmp_path / "events.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["change"], row["tag"], row["code"], row["simulated"]) for row in rows] == [
        ("came", "FT-101", "SENSOR_SOILING_ALARM", "yes"),
        ("went", "FT-101", "SENSOR_SOILING_ALARM", "yes"),
    ]
    stations = json.loads((tmp_path / "plant.json").read_text(encoding="utf-8"))["stations"]
    assert [each["ident"] for each in stations] == ["0x0649", "0x4512", "0x0649", "0x0648"]


async def test_the_trace_is_filtered_paused_and_explained():
    async with running() as user:
        await user.press("7", "s")
        await user.answer("Which station?", "FT-101")
        await user.press("v")
        await user.answer("Which service?", "Slave_Diag")
        await user.sees("Station: 5", "Service: Slave_Diag")
        await user.press("space", "end")
        await user.sees("PAUSED")
        rows = [line for line in user.lines[4:] if line[3:5].isdigit() and line[5:6] == ":"]
        assert rows
        assert all("Slave_Diag" in row and "5" in row[15:].split()[:2] for row in rows)
        if "request" in user.line_with("▶"):
            await user.press("up")
        await user.sees("◆ Maintenance", "ABB SensyMaster FMT4xx")
        held, newest = user.lines[2:15], user.ui.snapshot.trace[-1].number
        await user.until(lambda: user.ui.drawn.trace[-1].number > newest + 20)
        assert user.lines[2:15] == held


async def test_a_lost_port_is_a_banner_until_it_is_back():
    async with running() as user:
        line = await user.line()
        line.plugged_in = False
        await user.sees("The simulated adapter was unplugged. profitool waits", "stale", "It is out of reach")
        line.plugged_in = True
        await user.sees_no("unplugged")
        await user.sees("Two-phase flow")
        assert user.ui.snapshot.mode is Mode.READ_ONLY


async def test_redraws_do_not_queue_up_in_front_of_the_keys(monkeypatch):
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "No port")
        draws = []
        monkeypatch.setattr(user.app.main, "draw", lambda: draws.append(None))
        for _ in range(100):
            user.ui.redraw()
        await user.settle()
        assert 1 <= len(draws) < 10


async def test_foreign_text_is_neither_markup_nor_escapes(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    bus_file = demo()
    tag = "[b]x[/y]\x1b[2J"
    bus_file = replace(bus_file, stations=tuple(replace(each, tag=tag) for each in bus_file.stations))
    async with running(bus_file, size=(120, 30)) as user:
        for key in "123456":
            await user.press(key)
            await user.sees("[b]x[/y]\\x1b[2J")
            assert "\x1b" not in user.text
        await user.press("m")
        await user.dialog("Station 5 [b]x[/y]\\x1b[2J")
