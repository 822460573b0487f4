"""The plant model of a running master, kept up to date from its events."""

from collections.abc import Callable
from dataclasses import replace

from profitool.analysis.tracker import StationTracker
from profitool.dp.master_events import Cause, DataExchanged, DiagnosisRead, MasterEvent, PulseCut, StateEntered
from profitool.jobs.refusals import explain, late_reply
from profitool.line.line import WallClock
from profitool.line.link import Link
from profitool.model.changes import Change, DiagnosisChange, Notice, StateChange, ValuesChange
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.plan.plans import BusPlan

PULSE_LEFT_OPEN = Finding(
    Severity.ERROR,
    "pulse_left_open",
    "A pulse could not be ended, so a totalizer may still be held at its reset or preset value.",
    "Run again as soon as the station can be reached: the first exchange ends the pulse.",
)
_PULSE_CUT = Finding(
    Severity.WARNING,
    "pulse_cut",
    "It dropped out before a pulse was over, so the command may not have acted. It is not repeated.",
    "Check the meter, and give the command again if need be.",
)


class CyclicView:
    """Without a listener, nothing is decoded until `plant` is called."""

    def __init__(self, link: Link, plan: BusPlan, on_change: Callable[[Change], None] | None) -> None:
        self._link = link
        self._clock = WallClock(link.line)
        self._on_change = on_change
        self._plans = {station.address: station for station in plan.stations}
        self.trackers = {address: StationTracker(address, station) for address, station in self._plans.items()}
        self._states = {
            address: StateChange(self._clock.now(), address, StationState.ABSENT) for address in self._plans
        }

    def take(self, event: MasterEvent) -> None:
        address = event.address
        tracker = self.trackers[address]
        match event:
            case DataExchanged():
                tracker.see_data(event.inputs, event.outputs)
                if self._on_change and tracker.values:
                    self._on_change(ValuesChange(self._clock.now(), address, tracker.values))
            case DiagnosisRead():
                tracker.see_diagnosis(event.raw)
                if self._on_change and tracker.diagnosis:
                    self._on_change(DiagnosisChange(self._clock.now(), address, tracker.diagnosis))
            case StateEntered():
                self._enter(event, tracker)
            case PulseCut():
                self.notice(replace(_PULSE_CUT, station=address))

    def notice(self, finding: Finding) -> None:
        if self._on_change:
            self._on_change(Notice(self._clock.now(), finding))

    def plant(self) -> Plant:
        return Plant(self._clock.origin(), tuple(map(self._station, sorted(self.trackers))), (self._link.address,))

    def _station(self, address: int) -> Station:
        change = self._states[address]
        counters = self._link.statistics.stations[address].counters()
        station = self.trackers[address].station(counters)
        return replace(station, state=change.state, findings=(*change.findings, *station.findings))

    def _enter(self, event: StateEntered, tracker: StationTracker) -> None:
        plan = self._plans[event.address]
        had_values = self._states[event.address].state is StationState.DATA_EXCHANGE and bool(tracker.values)
        if event.state is StationState.DATA_EXCHANGE:
            tracker.see_set_prm(plan.set_prm.build())
            tracker.see_config(plan.chk_cfg)
        tracker.enter(event.state)
        now = self._clock.now()
        statistics = self._link.statistics.stations[event.address]
        is_late = event.cause is Cause.SILENT and statistics.late_replies > statistics.replies
        findings = (late_reply(event.address),) if is_late else explain(event, plan)
        change = self._states[event.address] = StateChange(now, event.address, event.state, findings)
        if self._on_change:
            self._on_change(change)
            if had_values and event.state not in (StationState.DATA_EXCHANGE, StationState.RELEASED):
                self._on_change(ValuesChange(now, event.address, tracker.values))
