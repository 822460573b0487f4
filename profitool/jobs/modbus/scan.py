"""Finds the Modbus stations on a line by asking each address who it is."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress, no_progress
from profitool.jobs.modbus.dump import dump_meters
from profitool.line.line import WallClock
from profitool.modbus.client import Client
from profitool.modbus.errors import GarbledError, RefusedError, SilenceError, failure_finding
from profitool.modbus.family import default_modbus_family
from profitool.modbus.meter import Meter
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState

_FAMILY = default_modbus_family()
_LATE_BY_ADDRESSES = 3  # the answer of one with the longest response delay arrives while these are asked


def scan_meters(client: Client, progress: Progress = no_progress) -> Plant:
    stations, findings = [], []
    for address in _candidates(client, _FAMILY.addresses, progress):
        try:
            stations.append(_described(Meter(client, address, _FAMILY)))
        except SilenceError:
            continue
        except DeviceError as error:
            findings.append(failure_finding(address, error))
    if not stations and not findings:
        message = f"Nobody answers at {client.settings.format}."
        hint = _FAMILY.line.wiring_hint
        findings.append(Finding(Severity.ERROR, "no_stations", message, hint))
    return Plant(WallClock(client.line).origin(), tuple(stations), findings=tuple(findings))


def dump_found_meters(client: Client, progress: Progress = no_progress) -> Plant:
    """Scan, then dump each FCx400. Other devices stay in the plant as the scan saw them."""
    found = scan_meters(client, progress)
    dumped = dump_meters(client, [each.address for each in found.stations if each.device], progress)
    stations = {each.address: each for each in (*found.stations, *dumped.stations)}
    return replace(found, stations=tuple(stations.values()))


def _candidates(client: Client, addresses: Sequence[int], progress: Progress) -> list[int]:
    """A quick pass. Whatever is heard in it may be a late answer, so the addresses before it get a second look."""
    settings = client.settings
    timeout_ms = _FAMILY.line.scan_timeout_ms if settings.timeout_ms == _FAMILY.line.timeout_ms else settings.timeout_ms
    quick = Client(client.line, replace(settings, timeout_ms=timeout_ms, retries=0))
    candidates: set[int] = set()
    for done, address in enumerate(addresses, 1):
        stray_bytes = quick.stray_bytes
        with suppress(SilenceError, GarbledError, RefusedError):
            quick.report_id(address)
        if done == len(addresses):
            quick.discard_until(client.line.now() + settings.timeout_ms / 1000)
        if quick.statistics[address].replies:
            candidates.add(address)
        if quick.statistics[address].damaged or quick.stray_bytes > stray_bytes:
            candidates.update(addresses[max(0, done - 1 - _LATE_BY_ADDRESSES) : done])
        progress(done, len(addresses))
    return sorted(candidates)


def _described(meter: Meter) -> Station:
    if not meter.is_known:
        return Station(meter.address, StationState.PRESENT, model="Another Modbus device")
    tag, facts = meter.identity.tag, meter.read_facts()
    return Station(meter.address, StationState.PRESENT, tag, device=meter.device, model=meter.model, identity=facts)
