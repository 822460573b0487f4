"""Opens a PROFIBUS station for the `param` commands and the TUI."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.devices.catalog import Description, describe
from profitool.devices.device import Device
from profitool.dp.dpv1 import MAX_RECORD_BYTES
from profitool.dp.slave_diag import SlaveDiag
from profitool.jobs.cyclic import CyclicMaster
from profitool.jobs.parameters.acyclic import Connection, Ms1Connection, Ms2Connection
from profitool.jobs.parameters.alarm_history import read_history
from profitool.jobs.parameters.inspection import inspect
from profitool.jobs.parameters.pa_device import PaDevice
from profitool.jobs.parameters.session import GuidedJob, ParameterSession
from profitool.jobs.probe import PATIENT_TRIES, read_diagnosis, require_station_addresses
from profitool.line.link import Channel
from profitool.model.plant import StationState
from profitool.parameters.definition import Parameter

_DEFAULTS = (1).to_bytes(2)  # of FACTORY_RESET, in profiles 2 and 3
_COUNTED_FLOW_UNITS = ("MASS_FLOW_UNITS", "STANDARD_VOLUME_UNITS")

_VERIMASS = GuidedJob(
    name="verimass",
    title="VeriMass check",
    precondition="No gas may flow through the sensor until the end: close the valves.",
    start="DIAG.VERIMASS_CUST_FINGERP_START_VERI",
    state="DIAG.VERIMASS_RESULT",
    running=frozenset({0x01, 0x02}),
    succeeded=frozenset({0x03}),
    usual_s=12 * 60,
    limit_s=30 * 60,
    results=tuple(f"DIAG.VERIMASS_CUSTOM_RESULT_{figure}" for figure in ("TDC1", "TDC2", "HDC1", "HDC2")),
    needs={"FLOW.VERIMASS_ON_OFF": "VeriMass is not unlocked in this meter: FLOW.VERIMASS_FEATURE_CODE unlocks it."},
    note="The figures are changes since the commissioning fingerprint. The interface manual gives no limits for them.",
)
_FINGERPRINT = replace(
    _VERIMASS,
    name="verimass-baseline",
    title="calibration of the VeriMass fingerprint",
    precondition=f"This records the reference for every later VeriMass check. {_VERIMASS.precondition}",
    start="DIAG.VERIMASS_CUST_FINGERP_START",
    results=(),
    note=None,
)
_USM2_ZERO = GuidedJob(
    name="zero",
    title="zero calibration",
    precondition="The sensor must be full and the flow stopped: close the valves. The manual lists no values for "
    "ZERO_POINT_ADJUST, so it is assumed that 1 starts the adjustment and that it reads 0 again at the end.",
    start="FLOW.ZERO_POINT_ADJUST",
    state="FLOW.ZERO_POINT_ADJUST",
    running=frozenset({1}),
    succeeded=frozenset({0}),
    limit_s=10 * 60,
    results=("FLOW.ZERO_POINT",),
    note="The module gives no verdict: check with `profitool dump` that no error is pending.",
)
_JOBS = {"fmt4xx": (_VERIMASS, _FINGERPRINT), "mass6000": (_USM2_ZERO,)}


@contextmanager
def open_session(
    channel: Channel, address: int, simulated: bool, expected: Description | None = None
) -> Iterator[ParameterSession]:
    """Over MS1 if the channel is the station's running master and has opened it, else over MS2."""
    description, connection = _own_station(channel, address) or (
        _found_at(channel, address, expected),
        Ms2Connection(channel, address),
    )
    with connection:
        device = PaDevice(connection, description)
        meter = device.discovery.device
        yield ParameterSession(
            device,
            channel.now,
            connection.wait,
            simulated,
            jobs=_JOBS.get(meter.name, ()) if meter else (),
            released=device.released,
            advice=lambda parameter, raw: _advice(meter, parameter, raw),
            inspect=lambda: inspect(device),
            history=lambda: read_history(device),
            notes=device.discovery.notes,
        )


def _own_station(channel: Channel, address: int) -> tuple[Description, Connection] | None:
    """Its diagnosis is not read again: that would take the news from the master."""
    if not isinstance(channel, CyclicMaster):
        return None
    tracker = channel.trackers.get(address)
    if not (tracker and tracker.state is StationState.DATA_EXCHANGE and tracker.description):
        return None
    machine, gsd = channel.ms1.get(address), tracker.description.gsd
    if machine and gsd and gsd.supports("C1_Read_Write_supp"):
        limit = min(gsd.number("C1_Max_Data_Len") or MAX_RECORD_BYTES, MAX_RECORD_BYTES)
        return tracker.description, Ms1Connection(channel, machine, limit)
    return tracker.description, Ms2Connection(channel, address)


def _found_at(channel: Channel, address: int, expected: Description | None) -> Description:
    require_station_addresses([address], channel.address)
    diagnosis = read_diagnosis(channel, address, PATIENT_TRIES)
    if diagnosis is None:
        raise DeviceError(f"Station {address} does not answer.", "`profitool scan` lists the stations that do.")
    ident = SlaveDiag.parse(diagnosis).ident
    if expected is None:
        return describe(ident=ident)
    if not expected.accepts(ident):
        found = describe(ident=ident).model or "another device"
        raise DeviceError(
            f"Station {address} has the ident {format_ident(ident)}: it is {found}, "
            f"not {expected.model or format_ident(expected.ident)}."
        )
    return expected.for_ident(ident)


def _advice(meter: Device | None, parameter: Parameter, raw: bytes) -> str | None:
    if meter is None:
        return None
    if parameter.name == "FACTORY_RESET" and raw == _DEFAULTS:
        return meter.hints.after_factory_reset
    if parameter.name in _COUNTED_FLOW_UNITS and meter.family.name == "fmt4xx":
        return "Its totalizers do not convert: UNIT_TOT must be the flow's unit without the time."
    return meter.hints.after_download
