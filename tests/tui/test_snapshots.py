"""The main screens as text, for a plant that stands still. PROFITOOL_UPDATE_SNAPSHOTS=1 writes them anew."""

import os
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from profitool.analysis.comparison import compared, missing_station
from profitool.bus.backend import Backend, Mode, Sighting
from profitool.bus.session import Session
from profitool.fdl.reader import telegrams_in
from profitool.model.plant import Origin, StationState
from profitool.plan.planner import plan_bus
from profitool.tui.start import Start
from tests.tui.driver import demo, running

NOON = datetime(2026, 1, 2, 12, tzinfo=UTC)
HEARD = {  # each station's diagnosis and inputs
    5: (
        "08 0C 00 02 34 35 0E FE 00 01 00 20 00 80 00 00 00 00 00 01",
        "43860000A4 43500000A4 41A80000A4 447A0000A4 44480000A4",
    ),
    7: ("00 0C 00 02 06 49 11 00 00 00 00 00 00 00 7F 7F 7F 7F 7F 7F 7F 7F 7F", "3B03126F80 41DC000080 0000000080"),
}
TELEGRAMS = "10 08 02 49 53 16  68 08 08 68 01 05 08 40 F0 00 00 80 BE 16  E5"


class Still(Backend):
    mode = Mode.MONITOR

    def start(self, session):
        super().start(session)
        for address, plan in session.plans.items():
            if address in HEARD:
                diagnosis, inputs = map(bytes.fromhex, HEARD[address])
                session.see(Sighting(address, 0, StationState.DATA_EXCHANGE, inputs=inputs, diagnosis=diagnosis))
            elif address != 6:
                session.see(Sighting(address, 0, StationState.ABSENT))
                session.records[address].findings = (missing_station(address, plan),)
        session.overhear([(at / 100, item) for at, item in enumerate(telegrams_in(bytes.fromhex(TELEGRAMS)), 1)])

    def step(self, timeout_s):
        time.sleep(0.01)

    def now(self):
        return 0

    def date_of(self, time):
        return NOON

    def origin(self):
        return Origin("COM3", 93750, False, NOON, "1")

    def assess(self, plant):
        return replace(plant, stations=compared(plant.stations, self.session.plan), masters=(2,), cycle_ms=12.5)


async def compare(user, name):
    path = Path(__file__).with_name("snapshots") / f"{name}.txt"
    if os.environ.get("PROFITOOL_UPDATE_SNAPSHOTS"):
        await user.pilot.pause(0.6)
        path.write_text(user.text + "\n", encoding="utf-8")
    expected = path.read_text(encoding="utf-8").splitlines()
    await user.until(lambda: user.lines == expected, f"It differs from {path.name}")


@pytest.mark.parametrize("size", [(80, 24), (160, 48)], ids=["small", "large"])
async def test_the_main_screens(size):
    start = Start(demo().settings, opener=lambda audience: Session(Still(), plan_bus(demo()), audience))
    async with running(start=start, size=size) as user:
        await user.sees("FT-101")
        await user.press("down")
        for key, name in (("1", "plant"), ("2", "values"), ("3", "diagnosis"), ("5", "configure"), ("6", "events")):
            await user.press(key)
            await compare(user, f"{name}-{size[0]}x{size[1]}")
        await user.press("7", "up")
        await compare(user, f"telegrams-{size[0]}x{size[1]}")
