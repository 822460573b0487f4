"""What the listener and the replay share: following another master's traffic, and reporting what it shows."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median

from profitool.analysis.standstill import polling_stopped
from profitool.analysis.station_log import StationLog
from profitool.analysis.telegram_lines import calendar_time
from profitool.analysis.traffic import Traffic
from profitool.analysis.traffic_findings import bus_findings, roster_findings, station_findings, traffic_notes
from profitool.analysis.watch import watch_of
from profitool.analysis.writes import Overheard, in_words
from profitool.bus.backend import Backend, Sighting
from profitool.bus.session import Session
from profitool.capture.records import DAY_S, UNTIMED, Record
from profitool.devices.catalog import Description
from profitool.fdl.telegram import BROADCAST, Telegram
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Observation, Plant, StationState
from profitool.model.values import stale_after_s

# A fast bus changes a value hundreds of times a second. Past a burst, only the newest is reported, at this rate.
_VALUE_REPORTS_PER_S, _VALUE_BURST = 10, 100
_OVERDUE = -1  # no count of replies, so `catch_up` reports
_DELIVERING = (StationState.DATA_EXCHANGE, StationState.PRESENT)


class Overhearing(Backend):
    """Follows the traffic, and reports what it shows of each station."""

    def __init__(self) -> None:
        self.traffic = Traffic(self._on_news)
        self.traffic.night.writes.on_write = self._announce_write
        self._reported_replies = [0] * BROADCAST
        self._allowances = [(float(_VALUE_BURST), UNTIMED)] * BROADCAST

    def start(self, session: Session) -> None:
        super().start(session)
        self.traffic.planned = session.plans

    def feed(self, records: Sequence[Record]) -> None:
        """Records come in the order they were heard, in batches of any size."""
        traffic, session = self.traffic, self.session
        session.overhear(records)
        if session.audience.on_change is None:
            traffic.feed(records)
            return
        for record in records:
            traffic.feed((record,))
            heard_at, item = record
            if type(item) is Telegram and item.data and item.source != BROADCAST:
                log = traffic.logs[item.source]
                if log.unreported_at is not None and self._may_report_values(log, heard_at):
                    self._report(log)
        session.announce_overdue()

    def catch_up(self) -> None:
        for log in self.traffic.logs:
            if log.replies != self._reported_replies[log.address]:
                self._report(log)

    def finish(self) -> None:
        """Nothing more will be heard."""
        self.catch_up()
        self.traffic.finish()

    def stale_after_s(self, address: int) -> float:
        return stale_after_s(self.traffic.logs[address].cycles.mean_s)

    def date_of(self, time: float) -> datetime:
        """A log that has only a clock is taken to be today's."""
        if date := calendar_time(time):
            return date
        midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0, microsecond=0)
        return midnight + timedelta(seconds=time % DAY_S)

    def assess(self, plant: Plant) -> Plant:
        traffic = self.traffic
        stations = tuple(
            replace(station, findings=self._findings(log), counters=log.counters())
            for station in plant.stations
            if traffic.is_station(log := traffic.logs[station.address])
        )
        cycles_s = [cycle_s for log in traffic.logs if (cycle_s := log.cycles.mean_s)]
        masters = tuple(log.address for log in traffic.logs if traffic.is_master(log))
        cycle_ms = round(median(cycles_s) * 1000, 3) if cycles_s else None
        return Plant(plant.origin, stations, masters, tuple(self._bus_findings()), cycle_ms)

    def observation(self) -> Observation:
        traffic, plant = self.traffic, self.session.plant()
        duration_s = max(round(traffic.history.now - traffic.night.chronicle.start_at, 6), 0) or None
        watch = watch_of(traffic, self._description, self.now() if self._has_true_times else None)
        return Observation(plant, traffic.telegrams, traffic.errors, duration_s, tuple(self._notes()), watch)

    def standing_findings(self, address: int | None = None) -> Iterator[Finding]:
        if address is not None:
            yield from self._findings(self.traffic.logs[address])
            return
        yield from self._bus_findings()
        for log in filter(self.traffic.is_station, self.traffic.logs):
            yield from self._findings(log)
        yield from self._notes()

    def _on_news(self, log: StationLog) -> None:
        """A station that keeps restarting has news in every telegram. Without values, only the last of it matters."""
        record = self.session.records.get(log.address)
        has_values = log.inputs is not None or log.state is StationState.DATA_EXCHANGE  # they follow without news
        if self.session.audience.on_change or not record or has_values or record.inputs is not None:
            self._report(log)
        else:
            self._reported_replies[log.address] = _OVERDUE

    def _report(self, log: StationLog) -> None:
        address = log.address
        self._reported_replies[address] = log.replies
        if not self.traffic.is_station(log):
            return
        sighting = Sighting(
            address,
            self.traffic.history.now,
            log.state,
            outputs=log.outputs,
            diagnosis=log.raw_diagnosis,
            set_prm=log.set_prm,
            config=log.config,
        )
        if log.inputs == b"" and log.cycles.is_running:  # without inputs, its acknowledge is all that it delivers
            log.unreported_at = log.cycles.last_at
        if log.unreported_at is not None:
            inputs, log.unreported_at = Sighting(address, log.unreported_at, inputs=log.inputs), None
            # Inputs that were held back came before whatever ended the data exchange.
            first, sighting = (sighting, inputs) if log.state in _DELIVERING else (inputs, sighting)
            self.session.record(address).take(first)
        self.session.see(sighting)

    def _may_report_values(self, log: StationLog, now: float) -> bool:
        record = self.session.records.get(log.address)
        has_new_outputs = record and record.has_output_signals and record.outputs != log.outputs
        if record and record.inputs == log.inputs and not (record.is_stale or has_new_outputs):
            return False
        allowance, since = self._allowances[log.address]
        allowance = min(allowance + max(now - since, 0.0) * _VALUE_REPORTS_PER_S, _VALUE_BURST)
        allowed = allowance >= 1 or now == UNTIMED
        self._allowances[log.address] = allowance - allowed, now
        return allowed

    def _description(self, address: int) -> Description | None:
        record, plan = self.session.records.get(address), self.session.plans.get(address)
        return record.description if record else plan.description if plan else None

    def _announce_write(self, overheard: Overheard) -> None:
        if self.session.audience.on_change:
            write = in_words(overheard, self._description(overheard.station))
            message = f"Master {write.master} wrote {write.text}; {write.outcome}."
            self.session.notice(Finding(Severity.NOTE, "written", message, station=write.station))

    def _findings(self, log: StationLog) -> tuple[Finding, ...]:
        if not (log.state or log.misses or log.replies or log.incidents.damaged.count or log.last_request):
            return ()
        description, plan = self._description(log.address), self.session.plans.get(log.address)
        stopped = polling_stopped(log, self.traffic.history) if self._has_true_times else ()
        return (*station_findings(log, self.traffic, description, plan), *stopped)

    @property
    def _has_true_times(self) -> bool:
        return self.has_times

    def _bus_findings(self) -> Iterator[Finding]:
        yield from bus_findings(self.traffic)
        for log in itertools.filterfalse(self.traffic.is_station, self.traffic.logs):
            yield from self._findings(log)
        yield from roster_findings(self.traffic, self.session.expected)

    def _notes(self) -> Iterator[Finding]:
        yield from traffic_notes(self.traffic)
        hint = "Give a bus file with the modules, or listen during a start-up."
        for address, record in sorted(self.session.records.items()):
            if record.has_raw_inputs and self.traffic.logs[address].chk_cfg is None and not record.plan:
                shown = "a guess" if record.values(None)[0].guessed else "raw bytes"
                message = f"The inputs are shown as {shown}, because Chk_Cfg was sent before listening began."
                yield Finding(Severity.WARNING, "layout_unknown", message, hint, address)
