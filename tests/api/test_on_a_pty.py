"""The safeguards on a real port and a real clock. What counts is the state in which the slaves are left."""

import signal
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

import profitool as api
from profitool.line.silence import require_silence
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.sim.plant import simulate
from profitool.sim.server import SegmentResponder
from tests.ports import Peer, needs_pty, served

pytestmark = needs_pty

PLANT = """[bus]
timeout_ms = 700
[[station]]
address = 6
device = "mfc400"
modules = ["AI", "AI", "AI", "SETTOT_TOTAL"]
watchdog_ms = 2500
"""
PLC_ASKS = bytes.fromhex("10 06 02 49 51 16")  # FDL status, from master 2
RESET = b"\x01"


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """The simulator's server on a pty, with its slave in reach."""
    for module in ("connect", "linked"):
        monkeypatch.setattr(f"profitool.bus.{module}.require_silence", partial(require_silence, seconds=0.5))
    path = tmp_path / "plant.toml"
    path.write_text(PLANT)
    segment = simulate(plan_bus(read_bus_file(path)))
    responder, started = SegmentResponder(segment), time.monotonic()

    def respond(chunk):
        reply = responder.respond(chunk, time.monotonic() - started)
        if (outputs := peer.slave.outputs) and outputs not in peer.outputs[-1:]:
            peer.outputs.append(outputs)
        if outputs == RESET:
            peer.in_pulse.set()
        return reply

    peer = Peer(respond)
    peer.slave, peer.path, peer.outputs, peer.in_pulse = segment.slaves[6], path, [], threading.Event()
    with peer:
        yield peer


def script(rig, text):
    code = f"import profitool\nbus = profitool.connect({rig.port!r}, {str(rig.path)!r})\n{text}"
    return subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)


def test_a_pause_trips_no_watchdog_and_an_exception_releases(rig):
    def fail_after_a_pause():
        with api.connect(rig.port, rig.path) as bus, bus.run() as master:
            before = master.plant().stations[0].counters.exchanges
            time.sleep(3)
            station = master.plant().stations[0]
            assert station.counters.exchanges > before + 3
            assert station.values[0].age_s < 2
            raise LookupError

    with pytest.raises(LookupError):
        fail_after_a_pause()
    assert (rig.slave.watchdog_trips, rig.slave.master) == (0, None)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_in_a_pulse_ends_it_and_releases(rig, name):
    text = "import profitool.plan.outputs as o; o.PULSE_S = 1.5\n"  # so that a busy machine's signal is in time
    with script(rig, text + "with bus, bus.run() as master: master.set_output(6, 'tot1', 'reset')") as process:
        assert rig.in_pulse.wait(60)
        process.send_signal(getattr(signal, name))
        told = process.communicate(timeout=60)[1]
    assert "KeyboardInterrupt\nStation 6: The run ended before a pulse was over" in told
    assert rig.outputs == [b"\x00", RESET, b"\x00"]
    assert (rig.slave.watchdog_trips, rig.slave.master) == (0, None)


def test_a_script_that_closes_nothing_ends_and_releases(rig):
    with script(rig, "bus.run().__enter__().exchange(2)") as process:
        assert process.communicate(timeout=60)[1] == ""
    assert rig.outputs == [b"\x00"]
    assert rig.slave.master is None


def test_after_another_master_nothing_is_sent_until_the_bus_is_silent(rig):
    with api.connect(rig.port, rig.path) as bus:
        with bus.run() as master:
            rig.chatter = PLC_ASKS
            with pytest.raises(api.BusError, match=r"Another master \(address 2\)"):
                master.exchange(cycles=600)
        sent = rig.received
        with pytest.raises(api.BusError, match="nothing was sent"):
            bus.dump([6])
        assert rig.received == sent
        rig.chatter = b""
        time.sleep(0.2)
        assert bus.dump([6], identify=False).stations[0].present


def test_after_a_long_pause_it_listens_again(rig, monkeypatch):
    monkeypatch.setattr("profitool.jobs.hold._LONG_PAUSE_S", 0)
    with api.connect(rig.port, rig.path) as bus:
        rig.chatter = b"\xf0\x80\xfe"  # as a master at another rate
        with pytest.raises(api.BusError, match="nothing was sent"):
            bus.scan()
    assert rig.received == b""


def test_a_monitor_sends_nothing(rig):
    rig.chatter = PLC_ASKS
    with api.listen(rig.port, baud=93750) as monitor:
        time.sleep(1)
        assert monitor.observation().telegrams
    assert rig.received == b""


def test_beside_a_served_plc_connect_is_refused():
    with served("--pty", "--plc") as port, pytest.raises(api.BusError, match="nothing was sent"):
        api.connect(port)
