from collections import deque

import pytest

from profitool.base.errors import BusError, PortLostError
from profitool.bus.listener import Listener
from profitool.bus.master import Class1Master
from profitool.bus.probe import link_over
from profitool.bus.recording import Recorder
from profitool.bus.session import Audience, Session
from profitool.bus.triggers import Choice
from profitool.capture.files import open_capture
from profitool.capture.records import Gap
from profitool.fdl.reader import Damaged
from profitool.jobs.analyze import analyze
from profitool.model.changes import Notice
from profitool.plan.planner import plan_bus
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulate
from tests.sim.faults import Faults

REPLY = "68 04 04 68 02 05 08 01 10 16"
CYCLES = bytes.fromhex(f"10 05 02 5D 64 16 {REPLY} DC 02 02 10 05 02 7D 84 16 {REPLY} DC 02 02")
NOISE = bytes.fromhex("E7 A7 DA 00 FF DC 01 02 E5")


class Port:
    """Gives its script a chunk every 10 ms, and noise in its place at any rate but the bus's."""

    name, simulated, latency_s, features = "test", False, 0.0, ()

    def __init__(self, script, bus_baud=93_750, lacks=()):
        self.baud, self.time = 93_750, 0.0
        self.lapses = deque()
        self._script, self._bus_baud, self._lacks = deque(script), bus_baud, lacks

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def read(self, timeout_s):
        chunk = self._script.popleft() if self._script else b""
        if isinstance(chunk, Exception):
            raise chunk
        self.time += 0.01 if chunk else timeout_s
        return chunk if self.baud == self._bus_baud or not chunk else NOISE

    def set_baud(self, baud):
        self.baud = baud
        if baud in self._lacks:
            raise BusError("no such rate")

    def reopen(self):
        pass


def listen(port, find_rate=False, **audience):
    with Session(listener := Listener(port, find_rate), audience=Audience(**audience)) as session:
        session.run(10)
    return listener.observation()


def codes(observation):
    return [finding.code for finding in observation.findings]


def recorded(path):
    with open_capture(path) as source:
        return [item for _, item in source.records()]


@pytest.mark.parametrize("baud", [9_600, 93_750, 1_500_000, 12_000_000])
def test_the_rate_is_found_and_what_other_rates_gave_is_no_fault(baud):
    told = []
    seen = listen(Port([CYCLES] * 1000, baud, lacks=[45_450]), find_rate=True, tell=told.append)
    assert (len(told), seen.plant.origin.baud, seen.errors, codes(seen)) == (1, baud, 0, [])
    assert [station.address for station in seen.plant.stations] == [5]


def test_nothing_heard_while_searching_is_lost():
    assert listen(Port([b""] * 100 + [CYCLES[:4], CYCLES[4:]], 1_500_000), find_rate=True).telegrams == 6


def test_silence_and_garbage_are_told_apart():
    assert codes(listen(Port([]), find_rate=True)) == ["bus_silent"]
    searched = listen(Port([CYCLES] * 1000, bus_baud=1), find_rate=True)
    assert (codes(searched), searched.plant.origin.baud) == (["line_garbage", "rate_not_found"], None)
    assert codes(listen(Port([CYCLES] * 100, bus_baud=19_200))) == ["line_garbage", "rate_not_found"]


def test_a_lost_port_is_opened_again_and_blames_no_station():
    changes = []
    port = Port([CYCLES + CYCLES[:9], PortLostError("gone"), CYCLES[4:]])
    seen = listen(port, on_change=changes.append)
    notices = [change.finding.code for change in changes if isinstance(change, Notice) and change.address is None]
    assert (notices, codes(seen)) == (["port_lost", "port_back", "bus_stopped"], ["bus_stopped"])  # the script ends


def test_a_recording_keeps_damaged_bytes_and_analyzes_alike(tmp_path):
    recorder = Recorder(tmp_path / "bus.pcapng")
    live = listen(Port([CYCLES, CYCLES[:6] + NOISE, CYCLES]), recorder=recorder)
    recorder.close()
    later, _ = analyze(recorder.path)
    assert Damaged(NOISE) in recorded(recorder.path)
    assert (later.telegrams, later.errors, codes(later)) == (13, 1, ["retries", "damaged_frames"])
    assert later.plant.stations[0].counters == live.plant.stations[0].counters


def test_the_trigger_keeps_only_what_surrounds_each_loss(tmp_path):
    loss = CYCLES[:6] * 2 + b"\xdc\x02\x02"
    recorder = Recorder(tmp_path / "night.pcapng", Choice(("loss",), around=20))
    listen(Port(([CYCLES] * 100 + [loss]) * 2 + [CYCLES] * 100), recorder=recorder)
    recorder.close()
    items = recorded(recorder.path)
    assert (recorder.sieve.hits, recorder.packets) == (2, 82)
    assert [item for item in items if isinstance(item, Gap)] == [Gap(582, True), Gap(562, True)]
    later, _ = analyze(recorder.path)
    assert (codes(later), later.plant.stations[0].counters.losses) == (["dropped_out"], 2)


def test_a_listener_counts_what_the_master_counts_on_a_bad_line(tmp_path):
    plan = plan_bus(demo_bus_file())
    bus = SimBus(simulate(plan), 93_750, Faults(seed=3, split=True, lost=0.1, damaged=0.1))
    link, recorder = link_over(bus, plan.settings, plan), Recorder(tmp_path / "run.pcapng")
    session = Session(Class1Master(link, plan), plan, Audience(recorder=recorder))
    session.run(30)
    recorder.close()
    heard = analyze(recorder.path)[0].plant.stations
    for ours, theirs in zip(heard, session.plant().stations, strict=True):
        assert ours.counters.exchanges == theirs.counters.exchanges < theirs.counters.replies == ours.counters.replies
        assert ours.counters.losses == pytest.approx(theirs.counters.losses, abs=2)
        assert ours.counters.retries == pytest.approx(theirs.counters.retries, rel=0.1)
        others = [each for each in ours.findings if each.code not in ("dropped_out", "retries", "damaged_frames")]
        assert [each for each in others if "stops answering during each start-up" not in each.message] == []
