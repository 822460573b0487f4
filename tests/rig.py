"""Our master and simulated stations on a virtual clock, with a referee who fails the test on a broken rule."""

from pathlib import Path

import tomlkit

from profitool.bus.master import Class1Master
from profitool.bus.probe import link_over
from profitool.bus.reader import Reader
from profitool.bus.replay import Replay
from profitool.bus.session import Audience, Session
from profitool.capture.records import Source
from profitool.fdl.telegram import build
from profitool.model.changes import Notice, StateChange
from profitool.plan.bus_file import parse_bus_file
from profitool.plan.planner import plan_bus
from profitool.sim.bus import SimBus
from profitool.sim.plant import meter_at, simulate
from tests.sim.referee import Referee


def station(address=5, device="fmt4xx", modules=("AI",), **more):
    return {"address": address, "device": device, "modules": list(modules), **more}


def bus_text(*stations, **bus):
    return tomlkit.dumps({"format": 1, "bus": bus, "station": list(stations)})


def plan_of(*stations, **bus):
    return plan_bus(parse_bus_file(bus_text(*stations, **bus), Path("bus.toml")))


class Rig:
    def __init__(self, *stations, really=None, faults=None, interval_ms=None, **bus):
        """`really` lists the stations on the bus, where they are not the planned ones."""
        self.plan = plan_of(*stations, **bus)
        self.segment = simulate(self.plan if really is None else plan_of(*really, **bus))
        self.bus = SimBus(self.segment, self.plan.settings.baud, faults)
        self.link = link_over(self.bus, self.plan.settings, self.plan)
        self.requests = []
        self.changes = []
        self._interval_ms = interval_ms
        min_interval_s = min(each.min_interval_s for each in self.plan.stations)
        self._referee = Referee(self.plan.timing, self.plan.settings.retries, min_interval_s)
        self.bus.watcher = self._watch
        self._master = None

    @property
    def master(self):
        if self._master is None:
            self._master = Class1Master(self.link, self.plan, self._interval_ms)
            Session(self._master, self.plan, Audience(self.changes.append))
        return self._master

    def reading(self, plan=None):
        """A new session that only asks."""
        return Session(Reader(self.link), plan)

    def _watch(self, request, *rest):
        self.requests.append(request)
        self._referee(request, *rest)

    def run(self, seconds):
        until = self.bus.now() + seconds
        while self.bus.now() < until:
            self.master.session.step()

    def run_until(self, condition, limit_s=30):
        until = self.bus.now() + limit_s
        while not condition():
            assert self.bus.now() < until, "the condition never held"
            self.master.session.step()

    def slave(self, address=5):
        return self.segment.slaves[address]

    def meter(self, address=5):
        return meter_at(self.segment, address)

    def station(self, address=5):
        return next(each for each in self.master.session.plant().stations if each.address == address)

    def states(self, address=5):
        return [each.state for each in self.changes if isinstance(each, StateChange) and each.address == address]

    def notices(self):
        return [each.finding.code for each in self.changes if isinstance(each, Notice)]

    def sent(self, address=5, dsap=None):
        """The data of each request to that SAP; by default the outputs."""
        return [each.data for each in self.requests if (each.destination, each.dsap) == (address, dsap)]

    def frames(self):
        return [build(each).hex(" ").upper() for each in self.requests]


class Heard(Source):
    """A capture in memory."""

    FORMAT = "pcapng"

    def __init__(self, records):
        super().__init__("test", iter(()))
        self._records = list(records)

    def batches(self):
        yield self._records


def replayed(records, plan=None, on_change=None):
    with Session(replay := Replay(Heard(records)), plan, Audience(on_change)):
        replay.play_to_end()
    return replay.observation()


def plug_in(monkeypatch, rig):
    """From now on every port leads to the rig's stations, which outlive each command as real ones do."""
    rig.bus.watcher = lambda request, *rest: rig.requests.append(request)
    monkeypatch.setattr("profitool.bus.connect.open_line", lambda *arguments, **options: rig.bus)
    return rig
