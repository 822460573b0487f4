"""Monitor mode, recording and replay."""

from contextlib import closing
from dataclasses import replace

from profitool.bus.recording import Recorder
from profitool.jobs.analyze import analyze
from profitool.plan.specs import BusFile, BusSettings
from profitool.tui.start import Start
from tests.ports import Peer, needs_pty
from tests.tui.driver import demo, running

LOG = """\
10:00:00.000 68 05 05 68 85 82 6D 3C 3E EE 16
10:30:00.000 68 0B 0B 68 82 85 08 3E 3C 02 05 00 FF 34 35 F8 16
11:00:00.000 10 08 02 49 53 16
11:30:00.000 10 08 02 49 53 16
"""


async def test_every_screen_works_in_monitor_mode_and_is_recorded(tmp_path):
    with closing(Recorder(tmp_path / "bus.pcapng")) as recorder:
        async with running(start=Start(demo().settings, listens=True), recorder=recorder) as user:
            await user.sees("MONITOR", "SIMULATED", "REC", "Two-phase flow", "kg/s")
            for key, text in zip("2367", ("Trend of", "Get_Diag byte", "came", "Following"), strict=True):
                await user.press(key)
                await user.sees(text)
            await user.press("9")
            await user.sees("Timeline", "start-ups", "Shortest cycle", "5 FT-101", "S start-up")
            await user.until(lambda: len(user.ui.drawn.watch.timeline.rows[0].marks) == 60)
            await user.press("4")
            await user.sees("In monitor mode nothing is sent")
            assert not any(offer in user.text for offer in ("Edit", "Reread", "try again"))
            await user.press("5", "d")
            await user.is_told("Nothing can be downloaded now (monitor)")
    observation, _ = analyze(tmp_path / "bus.pcapng")
    assert [each.address for each in observation.plant.stations] == [5, 6, 7, 8]


@needs_pty
async def test_another_master_draws_the_offer_to_monitor_and_not_one_byte():
    with Peer(chatter=bytes.fromhex("10 08 02 49 53 16") * 50) as plc:
        async with running(BusFile(), Start(BusSettings(plc.port))) as user:
            await user.dialog("Another master (address 2) is active")
            await user.agree("The bus is in use")
            await user.sees("MONITOR")
            await user.press("7")
            await user.sees("FDL")
        assert plc.received == b""


async def test_a_port_that_cannot_be_opened_is_a_banner(tmp_path):
    async with running(start=Start(replace(demo().settings, port=str(tmp_path / "ttyUSB9")))) as user:
        await user.sees("NO PORT", "Ctrl-R tries again")
        await user.press("ctrl+o")
        await user.answer("Where is the bus?", "Simulator")
        await user.sees("READ-ONLY", "FT-101")
        assert "Ctrl-R" not in user.text


async def test_a_replay_pauses_steps_and_runs_to_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr("profitool.bus.replay._LONGEST_GAP_S", 3600)  # it must not move by itself
    (log := tmp_path / "bus.log").write_text(LOG, encoding="ascii")
    async with running(BusFile(), Start(BusSettings(), capture=log)) as user:
        await user.sees("REPLAY", "telegram 1")
        await user.press("7", "space")
        await user.sees("paused at telegram 1", "Slave_Diag request")
        assert "Slave_Diag reply" not in user.text
        await user.press(".")
        await user.sees("paused at telegram 2", "Slave_Diag reply", "ABB SensyMaster FMT4xx")
        await user.press("f", "f", "space")
        await user.sees("ended after 4 telegrams")
        await user.press("1")
        await user.sees("fmt4xx")
