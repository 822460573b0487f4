"""The read-only dump of FCx400 meters."""

from collections.abc import Sequence
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress, no_progress
from profitool.line.line import WallClock
from profitool.modbus.client import Client
from profitool.modbus.errors import failure_finding
from profitool.modbus.family import default_modbus_family
from profitool.modbus.meter import Meter
from profitool.model.plant import Plant, Station, StationState
from profitool.parameters.access import ParameterRefusedError


def dump_meters(client: Client, addresses: Sequence[int], progress: Progress = no_progress) -> Plant:
    stations, addresses = [], sorted(set(addresses))
    for done, address in enumerate(addresses, 1):
        stations.append(dump_meter(client, address))
        progress(done, len(addresses))
    return Plant(WallClock(client.line).origin(), tuple(stations))


def dump_meter(client: Client, address: int) -> Station:
    """What was read before a failure is kept, and the failure becomes a finding."""
    family = default_modbus_family()
    station = Station(address, StationState.ABSENT, device=family.name, model=family.model)
    try:
        meter = Meter(client, address, family)
        station = replace(station, state=StationState.PRESENT, findings=meter.identity_findings())
        station = _with_diagnosis(station, meter)
        station = replace(station, values=meter.read_values())
        station = replace(station, tag=meter.identity.tag, identity=meter.read_facts())
        findings = (*meter.unread_findings(station.values), *meter.setting_findings())
    except DeviceError as error:
        findings = (failure_finding(address, error),)
    return replace(station, findings=station.findings + findings, counters=client.statistics[address].counters())


def _with_diagnosis(station: Station, meter: Meter) -> Station:
    try:
        return replace(station, diagnosis=meter.read_diagnosis())
    except ParameterRefusedError as error:  # the values are still worth having
        return replace(station, findings=(*station.findings, failure_finding(meter.address, error)))
