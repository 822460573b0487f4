import threading
from functools import partial

import pytest

from profitool.bus.connect import connect
from profitool.bus.target import BusFlags
from profitool.devices.catalog import describe
from profitool.plan.specs import BusFile, BusSettings
from profitool.sim.plant import meter_at
from profitool.tui.decoders import Pasted, decoders
from profitool.tui.start import Start
from tests.tui.driver import GIVE_UP_S, running


async def search(user, name):
    await user.press("/")
    await user.type(name)
    await user.press("enter")


async def test_a_parameter_is_found_checked_confirmed_written_and_read_back():
    async with running() as user:
        memory = meter_at((await user.line()).segment, 5).memory
        await user.press("down", "4")
        await user.sees("Serial number SIM-000005", "AI1")
        await search(user, "AI1.PV_FTIME")
        await user.sees("AI1.PV_FTIME 0.0 s")
        await user.press("enter")
        await user.dialog("enter accept")
        await user.type("slow")
        await user.press("enter")
        await user.sees("'slow' is not")
        await user.press("ctrl+u")
        await user.answer("enter accept", "2.5")
        await user.dialog("Change AI1.PV_FTIME from 0.0 s to 2.5 s?")
        assert memory["AI1.PV_FTIME"] == 0
        await user.agree("Write to station 5 FT-101?")
        await user.answer("Read back 2.5 s")
        await user.sees("AI1.PV_FTIME 2.5 s")
        assert memory["AI1.PV_FTIME"] == 2.5


async def test_a_search_lists_the_names_that_fit_first_also_if_it_was_typed_before_the_blocks_were_read():
    async with running() as user:
        bus_may_go_on = threading.Event()
        user.ui.worker.ask(lambda session: bus_may_go_on.wait(GIVE_UP_S))
        await user.press("down", "4")
        await search(user, "mass flow unit")
        await user.sees("Nothing has been read yet.")
        bus_may_go_on.set()
        await user.sees("▶ FLOW.MASS_FLOW_UNITS kg/h", "TOT1.UNIT_TOT")


async def test_a_modbus_meter_gets_the_same_screens():
    start = Start(BusSettings(), opener=partial(connect, BusFlags("sim", device="fcx400").target(addresses=[47])))
    async with running(BusFile(), start) as user:
        await user.sees("MODBUS READ-ONLY", "SIMULATED", "47", "fcx400", "● OK")
        assert "Master" not in user.lines[-1]
        assert "Live list" not in user.text
        await user.press("2")
        await user.sees("Mass flow", "Trend of")
        await user.press("4")
        await user.sees("SIM4000047")
        await search(user, "ALARM_SIMULATION")
        await user.sees("▶ SIMULATION.ALARM_SIMULATION off")
        await user.press("enter")
        await user.dialog("ALARM_SIMULATION")
        await user.press("down", "enter")
        await user.agree("Write to station 47")
        await user.answer("Read back")
        await user.press("3")
        await user.sees("C070.026", "Alarm bytes:")
        assert user.lines[-1].startswith(" n/p Station  j Jobs  ? Help")


async def test_pasted_hex_is_read_in_words():
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "No port")
        await user.press("8")
        await user.type("08 0C 00 01 34 35 0E FE 00 01\r\n00 20 00 80 80 00 00 00 00 00")
        await user.sees("ABB SensyMaster FMT4xx", "DISPLAY_TOTALIZER_ROLLOVER", "Remedy:")
        await user.type(" 4G")
        await user.sees("'4G' is not hex")
        await user.press("ctrl+u", "ctrl+n")
        await user.answer("What are the bytes?", "Cyclic inputs")
        await user.press("ctrl+g")
        await user.answer("Whose bytes are they?", "mag6000")
        await user.sees("Siemens MAG 6000")
        await user.type("40 F0 00 00 80")
        await user.press("tab", "tab")
        await user.type("94")
        await user.sees("Volume flow* 7.5 m³/s good")


async def test_a_pasted_table_keeps_its_rows_and_decimal_has_a_key():
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "No port")
        await user.press("8")
        await user.type("0\t0\r\n1\t12\r\n2\t0\r\n3\t1\r\n4\t52\r\n5\t53")
        await user.sees("may be decimal", "Press Ctrl-L")
        await user.press("ctrl+l")
        await user.sees("ABB SensyMaster FMT4xx", "numbers the rows")


@pytest.mark.parametrize("decoder", decoders(), ids=lambda each: each.title.partition(":")[0])
def test_every_decoder_reads_its_own_example(decoder):
    cfg = b"\x94" if decoder.title == "Cyclic inputs" else None
    assert any(decoder.read(Pasted(decoder.example, cfg and describe("mag6000"), cfg, None, False, print)))


def test_the_registers_of_both_other_meters_are_offered():
    titles = {each.title.partition(":")[0] for each in decoders()}
    assert titles >= {
        "fcx400 health",
        "fsm4000 error",
        "fsm4000 warning",
        "fsm4000 status",
        "fsm4000 status byte",
    }
