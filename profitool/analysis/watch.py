"""Sums up a long watch: each station's figures, the timeline, and who wrote what."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

from profitool.analysis.incidents import Incidents
from profitool.analysis.station_log import StationLog
from profitool.analysis.traffic import Traffic
from profitool.analysis.writes import in_words
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Observation, StationState
from profitool.model.values import stale_after_s
from profitool.model.watch import StationWatch, Tally, Watch


def watch_of(traffic: Traffic, description_of: Callable[[int], Description | None], now: float | None) -> Watch:
    """`now` is None without true times. Then nothing shows how long a cycle took, or what came together."""
    night, logs = traffic.night, list(filter(traffic.is_station, traffic.logs))
    stations = tuple(map(_figures, logs))
    writes = tuple(in_words(write, description_of(write.station)) for write in night.writes)
    if now is None:
        untimed = (
            replace(each, shortest_cycle_ms=None, mean_cycle_ms=None, longest_cycle_ms=None) for each in stations
        )
        return Watch(tuple(untimed), writes=writes, left_out=night.writes.left_out)
    if not traffic.telegrams:  # the chronicle has no start yet, and would stretch its slices back to 1970
        return Watch()
    return Watch(
        stations,
        night.chronicle.timeline(
            now, [log.address for log in logs], dict(_idle(logs, night.chronicle.heard_since, now))
        ),
        tuple(night.joint_failures.groups([log.address for log in logs if log.exchanges])),
        writes,
        night.writes.left_out + night.joint_failures.left_out,
    )


def _idle(logs: Iterable[StationLog], heard_since: float, now: float) -> Iterator[tuple[int, float]]:
    for log in logs:
        if log.state is StationState.ABSENT and not log.has_answered:
            yield log.address, log.incidents.absences.first_at
        elif log.exchanges and now - (since := max(log.cycles.last_at, heard_since)) > stale_after_s(log.cycles.mean_s):
            yield log.address, since


def _figures(log: StationLog) -> StationWatch:
    incidents, cycles = log.incidents, log.cycles
    needless = incidents.needless_retries if log.needless_retries else Incidents()
    return StationWatch(
        log.address,
        _tally(incidents.retries, needless),
        max(log.worst_cycle_retries, bool(needless.count)),
        _tally(incidents.worst_cycles, *[needless] * (log.worst_cycle_retries <= 1)),
        _tally(incidents.drop_outs, incidents.exchange_exits),
        _tally(incidents.start_ups),
        _tally(incidents.diagnoses),
        _tally(incidents.damaged),
        *(_milliseconds(seconds) for seconds in (cycles.shortest_s, cycles.mean_s, cycles.longest_s)),
    )


def _tally(*parts: Incidents) -> Tally:
    joined = Incidents.joined(parts)
    return Tally(joined.count, joined.first_at or None, joined.last_at or None)


def _milliseconds(seconds: float | None) -> float | None:
    return round(1000 * seconds, 3) if seconds and 0 < seconds < float("inf") else None


def narrowed(observation: Observation, stations: Collection[int]) -> Observation:
    """Only these stations, and the bus itself. A note counts the others, so that their faults are not overlooked."""
    if not stations:
        return observation
    plant, watch, shown = observation.plant, observation.watch, {None, *stations}
    others = [each for each in plant.stations if each.address not in shown]
    faulty = sum(not each.ok for each in others)
    message = f"The filter hides {count_of(len(others), 'other station')}, {faulty} with a fault."
    notes = [
        Finding(Severity.NOTE, "filtered", message),
        *(each for each in observation.notes if each.station in shown),
    ]
    unheard = sorted(set(stations) - {*plant.masters, *(each.address for each in plant.stations)})
    findings = [Finding(Severity.WARNING, "not_polled", "Nothing was heard from it.", station=each) for each in unheard]
    findings += (each for each in plant.findings if each.station in shown)
    timeline = watch.timeline
    watch = Watch(
        tuple(each for each in watch.stations if each.address in shown),
        timeline and replace(timeline, rows=tuple(row for row in timeline.rows if row.address in shown)),
        tuple(each for each in watch.failed_together if shown.intersection(each.stations)),
        tuple(each for each in watch.writes if each.station in shown or each.master in shown),
        watch.left_out,
    )
    kept = tuple(each for each in plant.stations if each.address in shown)
    plant = replace(plant, stations=kept, findings=tuple(findings))
    return replace(observation, plant=plant, notes=tuple(notes), watch=watch)
