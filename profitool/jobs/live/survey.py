"""Watching a bus that has no master, by asking. Like a dump, it never parameterises and never writes an output."""

from collections import deque
from itertools import cycle

from profitool.analysis.comparison import checked_stations
from profitool.analysis.tracker import StationTracker
from profitool.base.errors import PortLostError
from profitool.bus.probe import ALL_ADDRESSES
from profitool.dp import requests
from profitool.fdl.telegram import StationType
from profitool.jobs.dump import with_reason_for_no_values
from profitool.jobs.live.feed import Feed
from profitool.jobs.live.inspector import Inspector
from profitool.jobs.lost_port import port_back, port_lost, try_resume
from profitool.jobs.scan import line_findings
from profitool.line.line import WallClock
from profitool.line.link import Link
from profitool.model.changes import DiagnosisChange, Notice, StateChange
from profitool.model.findings import Finding
from profitool.model.plant import Plant, Station
from profitool.plan.plans import BusPlan

_POLL_S, _WATCHED_POLL_S = 1.0, 0.4
_PROBE_S = 0.1  # once the scan is over, one free address at a time, so that a new station shows up
_IDLE_S = 0.03
_STARTER = "Becoming the class 1 master (m)"


class Survey:
    def __init__(self, link: Link, plan: BusPlan | None, feed: Feed) -> None:
        self.channel = link
        self.inspector = Inspector(link, feed.breathe)
        self.trackers = {each.address: StationTracker(each.address, each) for each in (plan.stations if plan else ())}
        self._plan, self._feed = plan, feed
        self._stations: dict[int, Station] = {}
        self._masters: set[int] = set()
        self._polled_at: dict[int, float] = {}
        self._cycle_s: float | None = None
        addresses = [address for address in ALL_ADDRESSES if address != link.address]
        self._scan_size = 2 * len(addresses)
        self._unscanned = deque(addresses * 2)  # the first pass lets a slave find the rate
        self._sweep = cycle(addresses)
        self._probed_at = 0.0
        self._port_is_lost = False

    @property
    def activity(self) -> str | None:
        if self._unscanned:
            return f"scanning, {100 - 100 * len(self._unscanned) // self._scan_size} %"
        return "reading identities" if self.inspector.next_due(self.trackers.values(), None) else None

    def step(self, watched: int | None) -> None:
        try:
            if self._port_is_lost:
                self._reopen()
            else:
                self._work(watched)
        except PortLostError as error:
            self._port_is_lost = True
            self._notice(port_lost(error))
            for tracker in self.trackers.values():
                tracker.see_silence()
                self.inspector.forget(tracker.address)
                self._update(tracker)

    def plant(self) -> Plant:
        stations = [self._stations[address] for address in sorted(self._stations)]
        answering = [station.address for station in stations if station.present]
        findings = () if self._unscanned or self._port_is_lost else tuple(line_findings(self.channel, answering))
        origin, cycle_ms = WallClock(self.channel.line).origin(), self._cycle_s and round(1000 * self._cycle_s)
        checked = tuple(stations) if self._port_is_lost else checked_stations(stations, self._plan)
        return Plant(origin, checked, tuple(sorted(self._masters)), findings, cycle_ms)

    def _work(self, watched: int | None) -> None:
        now = self.channel.now()
        if self._unscanned or now - self._probed_at >= _PROBE_S:
            self._probe(self._unscanned.popleft() if self._unscanned else next(self._sweep))
        unread = self.inspector.next_due(self.trackers.values(), watched)
        due = self._next_poll(watched)
        if unread and (self.inspector.is_rested or not (due or self._unscanned)):
            self.inspector.inspect(unread)
            self._update(unread)
        elif due:
            self._poll(due, counts_as_cycle=due.address != watched or len(self.trackers) == 1)
        elif not self._unscanned:
            self.channel.pause(_IDLE_S)

    def _next_poll(self, watched: int | None) -> StationTracker | None:
        now = self.channel.now()
        waited = {address: now - self._polled_at.get(address, -_POLL_S) for address in self.trackers}
        if watched is not None and waited.get(watched, 0.0) >= _WATCHED_POLL_S:
            return self.trackers[watched]
        longest = max(waited, key=waited.__getitem__, default=None)
        return self.trackers[longest] if longest is not None and waited[longest] >= _POLL_S else None

    def _probe(self, address: int) -> None:
        if address not in self.trackers and (reply := self.channel.exchange(requests.fdl_status(address))):
            if reply.station_type is StationType.SLAVE:
                self.trackers[address] = StationTracker(address)
            else:
                self._masters.add(address)
        self._probed_at = self.channel.now()

    def _poll(self, tracker: StationTracker, counts_as_cycle: bool) -> None:
        self.inspector.reader(tracker).read()
        now = self.channel.now()
        if counts_as_cycle and tracker.address in self._polled_at:
            self._cycle_s = now - self._polled_at[tracker.address]
        self._polled_at[tracker.address] = now
        self._update(tracker)

    def _update(self, tracker: StationTracker) -> None:
        address, now = tracker.address, WallClock(self.channel.line).now()
        old, new = self._stations.get(address), tracker.station(self.channel.statistics.stations[address].counters())
        self._stations[address] = with_reason_for_no_values(new, _STARTER) if self.inspector.has_read(address) else new
        if old is None or old.state is not new.state:
            self._feed.take_change(StateChange(now, address, new.state))
        if new.diagnosis and (old is None or old.diagnosis != new.diagnosis):
            self._feed.take_change(DiagnosisChange(now, address, new.diagnosis))

    def _reopen(self) -> None:
        if try_resume(self.channel):
            self._port_is_lost = False
            self._notice(port_back(self.channel.line))

    def _notice(self, finding: Finding) -> None:
        self._feed.take_change(Notice(WallClock(self.channel.line).now(), finding))
