"""Watches FCx400 meters by polling: a Modbus slave says nothing unless it is asked. Nothing here writes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from profitool.base.errors import DeviceError, PortLostError
from profitool.jobs.lost_port import port_back, port_lost, try_reopen
from profitool.line.line import WallClock
from profitool.line.silence import LISTEN_S
from profitool.modbus.client import Client
from profitool.modbus.errors import failure_finding
from profitool.modbus.family import default_modbus_family
from profitool.modbus.meter import Meter
from profitool.model.changes import Change, DiagnosisChange, Notice, StateChange, ValuesChange
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState

DEFAULT_INTERVAL_MS = 1000
_LONGEST_IDLE_S = 0.05  # so that a caller who loops on `step` stays responsive


class Poller:
    """Call `step` in a loop. Between two steps, the same thread may use the client for other requests."""

    def __init__(
        self,
        client: Client,
        addresses: Iterable[int],
        on_change: Callable[[Change], None] = lambda change: None,
        interval_ms: float = DEFAULT_INTERVAL_MS,
    ) -> None:
        self.client = client
        self.port_error: PortLostError | None = None
        self._clock = WallClock(client.line)
        self._on_change = on_change
        self._interval_s = interval_ms / 1000
        self._family = family = default_modbus_family()
        self._stations = {
            each: Station(each, StationState.ABSENT, device=family.name, model=family.model) for each in addresses
        }
        self._known: dict[int, Meter] = {}
        self._due_at = 0.0

    def run(self, duration_s: float | None, after_step: Callable[[], None]) -> None:
        """However short the duration, every meter is polled once."""
        deadline = self.client.line.now() + (duration_s or math.inf)
        while True:
            self.step()
            after_step()
            if self.client.line.now() >= deadline:
                return

    def step(self) -> None:
        """Poll every meter once, or wait a moment if that is not due. A lost port is reported, and opened again."""
        line = self.client.line
        try:
            if self.port_error:
                self._reopen()
            elif (left_s := self._due_at - line.now()) > 0:
                line.sleep(min(left_s, _LONGEST_IDLE_S))
            else:
                self._due_at = line.now() + self._interval_s
                for address in self._stations:
                    self._poll(address)
        except PortLostError as error:
            self.port_error = error
            self._on_change(Notice(self._clock.now(), port_lost(error)))
            for station in self._stations.values():
                self._update(self._lost(station, ()))

    def plant(self) -> Plant:
        tallies = self.client.statistics
        stations = (replace(each, counters=tallies[each.address].counters()) for each in self._stations.values())
        return Plant(self._clock.origin(), tuple(stations))

    def _poll(self, address: int) -> None:
        station = self._stations[address]
        try:
            station = self._read(station)
        except DeviceError as error:
            station = self._lost(station, (failure_finding(address, error),))
        self._update(station)

    def _read(self, station: Station) -> Station:
        if station.address not in self._known:  # also after a gap, in which it may have been swapped
            self._known[station.address] = Meter(self.client, station.address, self._family)
        meter = self._known[station.address]
        diagnosis = meter.read_diagnosis()
        if not station.present or diagnosis != station.diagnosis:  # the history moves with the alarms
            station = replace(station, tag=meter.identity.tag, identity=meter.read_facts())
        findings = (*meter.identity_findings(), *meter.setting_findings())
        values = meter.read_values()
        return replace(station, state=StationState.PRESENT, diagnosis=diagnosis, values=values, findings=findings)

    def _lost(self, station: Station, findings: tuple[Finding, ...]) -> Station:
        self._known.pop(station.address, None)
        stale = tuple(replace(value, stale=True) for value in station.values)
        return replace(station, state=StationState.ABSENT, values=stale, findings=findings)

    def _update(self, new: Station) -> None:
        old, self._stations[new.address] = self._stations[new.address], new
        now = self._clock.now()
        if (new.state, _gist(new)) != (old.state, _gist(old)):
            self._on_change(StateChange(now, new.address, new.state, new.findings))
        if new.diagnosis and new.diagnosis != old.diagnosis:
            self._on_change(DiagnosisChange(now, new.address, new.diagnosis))
        if _shown(new) != _shown(old):
            self._on_change(ValuesChange(now, new.address, new.values))

    def _reopen(self) -> None:
        if try_reopen(self.client.line):
            self.client.require_silence(LISTEN_S)  # the adapter may have come back on another line
            self.port_error = None
            self._on_change(Notice(self._clock.now(), port_back(self.client.line)))


def _gist(station: Station) -> list[str]:
    """An error's message names the request that happened to fail, which is no news."""
    return [each.code if each.severity is Severity.ERROR else each.message for each in station.findings]


def _shown(station: Station) -> list[tuple[bytes, str | None, bool]]:
    """By bytes, since NaN never equals itself."""
    return [(value.raw, value.unit, value.stale) for value in station.values]
