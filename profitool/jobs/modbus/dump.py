"""The read-only dump of FCx400 meters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.text import count_of, listed
from profitool.devices.fcx400.registers import DEVICE, MODEL, named
from profitool.jobs.modbus.readings import measured_parameters, read_diagnosis, read_facts, read_values
from profitool.line.wall_clock import WallClock
from profitool.modbus.client import Client
from profitool.modbus.errors import GarbledError, SilenceError
from profitool.modbus.meter import Meter
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.parameters.access import ParameterRefusedError, Progress, no_progress
from profitool.parameters.definition import Parameter

_SIMULATIONS = ("SIMULATION_SWITCH", "ALARM_SIMULATION")
_MASKS = {
    "MASK_MAINTENANCE_REQUIRED": "maintenance",
    "MASK_FUNCTION_CHECK": "function check",
    "MASK_OUT_OF_SPECIFICATION": "out-of-specification",
}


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


def failure_finding(address: int, error: DeviceError) -> Finding:
    code = {SilenceError: "station_missing", GarbledError: "garbled_answer"}.get(type(error), "read_refused")
    return Finding(Severity.ERROR, code, error.message, error.hint, address)


def identity_findings(meter: Meter) -> tuple[Finding, ...]:
    if meter.is_fcx400:
        return ()
    message = "It does not identify itself as an FCx400, so its registers may mean something else."
    return (Finding(Severity.WARNING, "not_identified", message, "Check the address.", meter.address),)


def setting_findings(meter: Meter) -> Iterator[Finding]:
    """The settings that falsify a reading or hide an alarm."""
    found = meter.values(*_SIMULATIONS, *_MASKS, "DENSITY_MODE")

    def warning(code: str, message: str, hint: str) -> Finding:
        return Finding(Severity.WARNING, code, message, hint, meter.address)

    for name in _SIMULATIONS:
        if isinstance(code := found[name], int) and code:
            what = named(name).choices.get(code, f"code {code}")
            yield warning("simulation_on", f"A simulation is on: {what}.", f"Set {name} to off.")
    if masks := [name for name in _MASKS if found[name]]:
        message = f"All {listed(_MASKS[name] for name in masks)} alarms are masked."
        yield warning("alarms_masked", message, f"Set {listed(masks)} to 0 to see them.")
    if found["DENSITY_MODE"] == 0:
        message = "The density is a fixed value, and the volume flow is calculated from it."
        yield warning("density_fixed", message, "That is usual for gases. DENSITY_MODE has it measured.")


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
