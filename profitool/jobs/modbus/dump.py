"""The read-only dump of FCx400 meters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of
from profitool.devices.fcx400.registers import DEVICE, MODEL
from profitool.jobs.modbus.findings import failure_finding, identity_findings, setting_findings
from profitool.jobs.modbus.readings import measured_parameters, read_diagnosis, read_facts, read_values
from profitool.line.wall_clock import WallClock
from profitool.modbus.client import Client
from profitool.modbus.meter import Meter
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.parameters.access import ParameterRefusedError
from profitool.parameters.definition import Parameter


def dump_meters(client: Client, addresses: Sequence[int], progress: Progress = no_progress) -> Plant:
    stations, addresses = [], sorted(set(addresses))
    for done, address in enumerate(addresses, 1):
        stations.append(dump_meter(client, address))
        progress(done, len(addresses))
    return Plant(WallClock(client.line).origin(), tuple(stations))


def dump_meter(client: Client, address: int) -> Station:
    """What was read before a failure is kept, and the failure becomes a finding."""
    station = Station(address, StationState.ABSENT, device=DEVICE, model=MODEL)
    try:
        meter = Meter(client, address)
        station = replace(station, state=StationState.PRESENT, findings=identity_findings(meter))
        station = _with_diagnosis(station, meter)
        measured = measured_parameters(meter)
        station = replace(station, values=read_values(meter, measured))
        station = replace(station, tag=meter.identity.tag, identity=read_facts(meter))
        findings = (*_unread(station, measured), *setting_findings(meter))
    except DeviceError as error:
        findings = (failure_finding(address, error),)
    return replace(station, findings=station.findings + findings, counters=client.tallies[address].counters)


def _with_diagnosis(station: Station, meter: Meter) -> Station:
    try:
        return replace(station, diagnosis=read_diagnosis(meter))
    except ParameterRefusedError as error:  # the values are still worth having
        return replace(station, findings=(*station.findings, failure_finding(meter.address, error)))


def _unread(station: Station, measured: Sequence[Parameter]) -> Iterator[Finding]:
    if missing := len(measured) - len(station.values):
        severity = Severity.WARNING if station.values else Severity.ERROR
        message = f"The meter refused to read {count_of(missing, 'value')} of {len(measured)}."
        yield Finding(severity, "read_refused", message, "`param read` shows each refusal.", station.address)
