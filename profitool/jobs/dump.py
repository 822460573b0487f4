"""The read-only dump: it never parameterises a station and never writes an output."""

from collections.abc import Sequence
from dataclasses import replace

from profitool.analysis.comparison import checked_stations
from profitool.analysis.tracker import StationTracker
from profitool.base.progress import Progress, no_progress
from profitool.bus.probe import PATIENT_TRIES, require_station_addresses
from profitool.jobs.scan import line_findings, live_list
from profitool.jobs.station_reader import StationReader
from profitool.line.line import WallClock
from profitool.line.link import Link
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.plan.plans import BusPlan


def dump(
    link: Link,
    plan: BusPlan | None = None,
    addresses: Sequence[int] = (),
    progress: Progress = no_progress,
    identify: bool = True,
) -> Plant:
    """Read the given addresses, or else whoever a scan finds. With a plan, also say how the plant differs from it."""
    planned = {station.address: station for station in plan.stations} if plan else {}
    require_station_addresses(addresses or list(planned), link.address)
    masters: tuple[int, ...] = ()
    if not addresses:
        live = live_list(link, progress)
        addresses, masters = (*live.slaves, *planned), live.masters
    trackers = [StationTracker(address, planned.get(address)) for address in sorted(set(addresses))]
    for done, tracker in enumerate(trackers):
        progress(done, len(trackers))
        reader = StationReader(link, tracker)
        reader.read(PATIENT_TRIES)
        if identify:
            reader.inspect()
    read = (each.station(link.statistics.stations[each.address].counters()) for each in trackers)
    stations = [with_reason_for_no_values(station) for station in read]
    findings = line_findings(link, [station.address for station in stations if station.present])
    return Plant(WallClock(link.line).origin(), checked_stations(stations, plan), masters, tuple(findings))


def with_reason_for_no_values(station: Station, starter: str = "`profitool run`") -> Station:
    if station.values or station.inputs or not station.present or not any(slot.input_bytes for slot in station.slots):
        return station
    in_exchange = station.state is StationState.DATA_EXCHANGE
    message = f"There are no values: it does not answer Rd_Inp{'' if in_exchange else ' outside data exchange'}."
    hint = None if in_exchange else f"{starter} starts the data exchange."
    finding = Finding(Severity.WARNING, "values_unread", message, hint, station.address)
    return replace(station, findings=(*station.findings, finding))
