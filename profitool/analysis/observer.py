"""The one listener behind `monitor`, `analyze` and a replay: telegrams with times in, the plant model out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median

from profitool.analysis.link_findings import bus_findings
from profitool.analysis.station_log import StationLog
from profitool.analysis.station_view import StationView
from profitool.analysis.traffic import Traffic
from profitool.analysis.wording import calendar_time
from profitool.capture.records import DAY_S, UNTIMED, Record
from profitool.fdl.telegram import BROADCAST, Telegram
from profitool.model.changes import Change, Notice
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Origin, Plant
from profitool.plan.plans import BusPlan

_CYCLES_TO_KNOW_ALL = 3  # by then a master has polled every station that it has
_NOTICE_EVERY_S = 1.0


@dataclass(frozen=True, slots=True)
class Observation:
    plant: Plant
    telegrams: int
    errors: int  # damaged frames and stretches of garbage
    duration_s: float | None
    notes: tuple[Finding, ...]  # what could not be decoded, and why: no fault of the bus

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The bus's and every station's, errors first."""
        findings = (*self.plant.findings, *(each for station in self.plant.stations for each in station.findings))
        return tuple(sorted(findings, key=lambda finding: finding.severity is not Severity.ERROR))


class Observer:
    """Without `on_change`, nothing is decoded until `plant` is called."""

    def __init__(self, plan: BusPlan | None = None, on_change: Callable[[Change], None] | None = None) -> None:
        self._on_change = on_change
        self._traffic = Traffic(self._announce) if on_change else Traffic()
        plans = {station.address: station for station in plan.stations} if plan else {}
        self._views = [StationView(log, self._traffic, plans.get(log.address)) for log in self._traffic.logs]
        self._has_bus_file = bool(plans)
        self._first_time = UNTIMED
        self._noticed_at = UNTIMED
        self._told: set[tuple[str, int | None, int | None]] = set()

    @property
    def now(self) -> datetime:
        """The time of the newest telegram. A log that has only a clock is taken to be today's."""
        time = self._traffic.history.now
        midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0, microsecond=0)
        return calendar_time(time) or midnight + timedelta(seconds=time % DAY_S)

    def feed(self, records: Sequence[Record]) -> None:
        """Records come in the order they were heard, in batches of any size."""
        if records and not self._traffic.history.recent:
            self._first_time = records[0][0]
        if self._on_change is None:
            self._traffic.feed(records)
            return
        for record in records:
            self._traffic.feed((record,))
            time, item = record
            if type(item) is Telegram and item.data and item.source != BROADCAST:
                view = self._views[item.source]
                if view.has_values_due(time):
                    self._announce(view.log)
        if abs(self._traffic.history.now - self._noticed_at) >= _NOTICE_EVERY_S:
            self._announce_findings()

    def finish(self) -> None:
        """Call when nothing more will come."""
        self._traffic.finish()
        for view in self._views:
            self._announce(view.log)

    def plant(self, origin: Origin) -> Plant:
        stations = tuple(view.station() for view in self._views if view.is_listed)
        cycles_s = [cycle_s for log in self._traffic.logs if (cycle_s := log.cycles.mean_s)]
        masters = {*self._traffic.masters, *(view.log.address for view in self._views if view.is_master)}
        cycle_ms = round(median(cycles_s) * 1000, 3) if cycles_s else None
        return Plant(origin, stations, tuple(sorted(masters)), tuple(self._bus_findings()), cycle_ms)

    def observation(self, origin: Origin) -> Observation:
        duration_s = round(self._traffic.history.now - self._first_time, 6)
        traffic = self._traffic
        plant = self.plant(origin)
        return Observation(plant, traffic.telegrams, traffic.errors, max(duration_s, 0) or None, tuple(self._notes()))

    def _notes(self) -> Iterator[Finding]:
        return (note for view in self._views if view.is_listed for note in view.notes())

    def _bus_findings(self) -> Iterator[Finding]:
        yield from bus_findings(self._traffic)
        knows_all = any(log.exchanges >= _CYCLES_TO_KNOW_ALL for log in self._traffic.logs)
        for view in self._views:
            if not view.is_listed:
                yield from view.findings()
            if knows_all and self._has_bus_file:
                yield from view.roster_findings()

    def _announce(self, log: StationLog) -> None:
        view = self._views[log.address]
        if self._on_change and view.is_listed:
            for change in view.changes(self.now, self._untold):
                self._on_change(change)

    def _announce_findings(self) -> None:
        self._noticed_at = self._traffic.history.now
        listed = [finding for view in self._views if view.is_listed for finding in view.findings()]
        for finding in self._untold([*self._bus_findings(), *listed, *self._notes()]):
            if self._on_change:
                self._on_change(Notice(self.now, finding))

    def _untold(self, findings: Sequence[Finding]) -> tuple[Finding, ...]:
        untold = tuple(each for each in findings if (each.code, each.station, each.slot) not in self._told)
        self._told.update((each.code, each.station, each.slot) for each in untold)
        return untold
