"""The read-only dump: it never parameterises a station and never writes an output."""

from collections.abc import Sequence

from profitool.analysis.comparison import checked_stations
from profitool.analysis.tracker import StationTracker
from profitool.dp import requests
from profitool.jobs.probe import PATIENT_TRIES, QUICK_TRIES, read_data, read_diagnosis
from profitool.jobs.scan import Progress, line_findings, live_list, no_progress
from profitool.line.link import Channel, Link
from profitool.line.wall_clock import WallClock
from profitool.model.plant import Plant
from profitool.plan.plans import BusPlan


def dump(
    link: Link, plan: BusPlan | None = None, addresses: Sequence[int] = (), progress: Progress = no_progress
) -> Plant:
    """Read the given addresses, or else whoever a scan finds. With a plan, also say how the plant differs from it."""
    planned = {station.address: station for station in plan.stations} if plan else {}
    masters: tuple[int, ...] = ()
    if not addresses:
        live = live_list(link, progress)
        addresses, masters = (*live.slaves, *planned), live.masters
    trackers = [StationTracker(address, planned.get(address)) for address in sorted(set(addresses))]
    for done, tracker in enumerate(trackers):
        progress(done, len(trackers))
        read_station(link, tracker, PATIENT_TRIES)
    stations = [tracker.station(link.statistics.stations[tracker.address].counters()) for tracker in trackers]
    findings = line_findings(link, [station.address for station in stations if station.present])
    return Plant(WallClock(link.line).origin(), checked_stations(stations, plan), masters, tuple(findings))


def read_station(channel: Channel, tracker: StationTracker, tries: int = QUICK_TRIES) -> None:
    address = tracker.address
    diagnosis = read_diagnosis(channel, address, tries)
    if diagnosis is None:
        tracker.see_silence()
        return
    tracker.see_diagnosis(diagnosis)
    if config := read_data(channel, requests.get_cfg(address)):
        tracker.see_config(config)
    inputs = read_data(channel, requests.rd_inp(address))
    has_outputs = any(slot.output_bytes for slot in tracker.slots)
    outputs = read_data(channel, requests.rd_outp(address)) if has_outputs else None
    if inputs or outputs:
        tracker.see_data(inputs, outputs)
