"""One address's log as a station of the plant model, and what has changed in it since it was last reported."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from profitool.analysis.link_findings import link_findings
from profitool.analysis.setup_findings import plan_findings, start_up_findings
from profitool.analysis.station_log import StationLog
from profitool.analysis.tracker import StationTracker
from profitool.analysis.traffic import Traffic
from profitool.capture.records import UNTIMED
from profitool.fdl.telegram import StationType
from profitool.model.changes import Change, DiagnosisChange, StateChange, ValuesChange
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Counters, Station, StationState
from profitool.model.values import Value
from profitool.plan.plans import StationPlan

# A fast bus changes a value hundreds of times a second. Past a burst, only the newest is reported, at this rate.
_VALUE_REPORTS_PER_S, _VALUE_BURST = 10, 100


class StationView:
    def __init__(self, log: StationLog, traffic: Traffic, plan: StationPlan | None) -> None:
        self.log = log
        self._traffic = traffic
        self._plan = plan
        self._tracker = StationTracker(log.address, plan)
        self._set_prm = log.set_prm
        self._told_state: StationState | None = None
        self._told_diagnosis: bytes | None = None
        self._told_inputs: tuple[bytes | None, bool] = None, False
        self._allowance, self._allowance_at = float(_VALUE_BURST), UNTIMED

    @property
    def is_master(self) -> bool:
        return self.log.address in self._traffic.masters or self.log.answers_as is not StationType.SLAVE

    @property
    def is_listed(self) -> bool:
        """A master that is a slave as well counts as both."""
        log = self.log
        return log.state is not None and (not self.is_master or bool(log.exchanges or log.diagnosis))

    def station(self) -> Station:
        log = self.log
        retries = log.retries + log.needless_retries
        counters = Counters(log.exchanges, log.replies, retries, log.losses, log.incidents.damaged.count)
        station = self._updated().station(counters)
        return replace(station, values=self._values(), findings=self.findings())

    def findings(self) -> tuple[Finding, ...]:
        log = self.log
        incidents = log.incidents
        if not (log.state or incidents.damaged.count or incidents.garbage.count or incidents.double_replies.count):
            return ()
        description = self._updated().description
        is_dpv1 = bool(description and description.gsd and description.gsd.is_dpv1)
        watchdog_ms = log.set_prm.watchdog_ms(is_dpv1) if log.set_prm else None
        findings = (
            *start_up_findings(log, description, watchdog_ms),
            *link_findings(log, self._traffic, watchdog_ms),
            *(plan_findings(log, self._plan) if self._plan else ()),
        )
        return tuple(replace(finding, station=log.address) for finding in findings)

    def roster_findings(self) -> Iterator[Finding]:
        """Whether the bus file and the master agree that this station exists."""
        log = self.log
        if self._plan and log.master is None and log.state is not StationState.ABSENT and not log.diagnosis:
            message = "It is in the bus file, but no master exchanges data with it."
            hint = "Add it to the master's project, or correct its address in the bus file."
            yield Finding(Severity.WARNING, "not_polled", message, hint, log.address)
        elif not self._plan and log.master is not None:
            message = f"Master {log.master} runs it, but it is not in the bus file."
            yield Finding(Severity.WARNING, "station_unexpected", message, station=log.address)

    def notes(self) -> Iterator[Finding]:
        if self._shows_raw_inputs and self.log.chk_cfg is None and not self._plan:
            message = "The inputs are shown as raw bytes, because Chk_Cfg passed before listening began."
            hint = "Give a bus file with the modules, or listen during a start-up."
            yield Finding(Severity.WARNING, "layout_unknown", message, hint, self.log.address)

    def has_values_due(self, time: float) -> bool:
        if self.log.inputs == self._told_inputs[0]:
            return False
        earned = max(time - self._allowance_at, 0.0) * _VALUE_REPORTS_PER_S
        self._allowance, self._allowance_at = min(self._allowance + earned, _VALUE_BURST), time
        if self._allowance < 1 and time != UNTIMED:
            return False
        self._allowance -= 1
        return True

    def changes(self, now: datetime, untold: Callable[[Sequence[Finding]], tuple[Finding, ...]]) -> Iterator[Change]:
        log, tracker = self.log, self._updated()
        if log.raw_diagnosis != self._told_diagnosis and tracker.diagnosis:
            self._told_diagnosis = log.raw_diagnosis
            yield DiagnosisChange(now, log.address, tracker.diagnosis)
        if log.state and log.state is not self._told_state:
            self._told_state = log.state
            yield StateChange(now, log.address, log.state, untold(self.findings()))
        if (log.inputs, log.stale) != self._told_inputs:
            self._told_inputs = log.inputs, log.stale
            if values := self._values():
                yield ValuesChange(now, log.address, values)

    @property
    def _shows_raw_inputs(self) -> bool:
        """A station without inputs may still send a dummy byte."""
        tracker = self._updated()
        has_no_inputs = bool(tracker.slots) and not any(slot.input_bytes for slot in tracker.slots)
        return bool(self.log.inputs) and not tracker.values and not has_no_inputs

    def _values(self) -> tuple[Value, ...]:
        values = self._tracker.values
        if not values and self.log.inputs and self._shows_raw_inputs:
            values = (Value(None, "Inputs, layout unknown", None, None, None, self.log.inputs, 0),)
        return tuple(replace(value, stale=True) for value in values) if self.log.stale else values

    def _updated(self) -> StationTracker:
        log, tracker = self.log, self._tracker
        if log.set_prm and log.set_prm is not self._set_prm:
            self._set_prm = log.set_prm
            tracker.see_set_prm(log.set_prm.build())
        if (config := log.get_cfg if log.chk_cfg is None else log.chk_cfg) is not None:
            tracker.see_config(config)
        if log.raw_diagnosis and log.raw_diagnosis != tracker.raw_diagnosis:
            tracker.see_diagnosis(log.raw_diagnosis)
        tracker.enter(log.state or StationState.ABSENT)
        tracker.see_data(log.inputs, log.outputs)
        return tracker
