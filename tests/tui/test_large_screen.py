"""What only a large terminal shows, and the way to a station on any."""

import shutil
from dataclasses import replace

from profitool.plan.bus_file import read_bus_file
from tests.tui.driver import running

LARGE = (160, 48)


async def test_the_stations_are_in_reach_from_every_screen():
    async with running(size=LARGE) as user:
        await user.press("3")
        await user.click("●  FT-202")
        await user.sees("Station 8 FT-202", "Get_Diag byte")
        await user.press("6")
        await user.click("◆  FT-101")
        await user.sees("Station 5 FT-101", "Trend of Mass flow in kg/h", "└──", " now")
        await user.press("g")
        await user.answer("Go to which station?", "201")
        await user.sees("Station 7 FT-201", "▶ 7 ● FT-201")


async def test_the_side_panels_go_when_the_terminal_shrinks():
    async with running(size=LARGE) as user:
        await user.sees("Latest events", "Trend of Mass flow", "Serial number SIM-000006")
        await user.pilot.resize_terminal(80, 24)
        await user.sees("Live list", "Density", "Worst event")
        assert not any(words in user.text for words in ("Latest events", "Trend"))


async def test_the_plcs_addresses_stand_beside_the_values_and_the_modules(fixtures, tmp_path):
    bus_file = read_bus_file(shutil.copy(fixtures / "step7" / "station.cfg", tmp_path / "station.cfg"))
    async with running(replace(bus_file, settings=replace(bus_file.settings, port="sim")), size=LARGE) as user:
        await user.press("2", "g")
        await user.answer("Go to which station?", "FMT4xx")
        await user.until(lambda: "Mass flow" in user.line_with("ID 272, IB 276"))
        await user.pilot.resize_terminal(80, 24)
        await user.until(lambda: user.app.size.width == 80 and "Mass flow" in user.line_with("ID 272, IB 276"))
        await user.pilot.resize_terminal(*LARGE)
        await user.press("5", "home", "down")
        await user.sees("I/O map")
        await user.until(lambda: "Temperature" in user.line_with("ID 300, IB 304"))
