"""Opens a PROFIBUS station for the `param` commands and the TUI."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from profitool.devices.catalog import Description
from profitool.devices.device import Device
from profitool.jobs.acyclic import Connection
from profitool.jobs.inspection import inspect
from profitool.jobs.pa_device import PaDevice
from profitool.jobs.parameter_session import GuidedJob, ParameterSession
from profitool.parameters.definition import Parameter

_DEFAULTS = (1).to_bytes(2)  # of FACTORY_RESET, in profiles 2 and 3

_VERIMASS = GuidedJob(
    name="verimass",
    title="VeriMass check",
    precondition="No gas may flow through the sensor until the end: close the valves.",
    start="DIAG.VERIMASS_CUST_FINGERP_START_VERI",
    start_value=1,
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
    start_value=1,
    state="FLOW.ZERO_POINT_ADJUST",
    running=frozenset({1}),
    succeeded=frozenset({0}),
    limit_s=10 * 60,
    results=("FLOW.ZERO_POINT",),
    note="The module gives no verdict: check with `profitool dump` that no error is pending.",
)
_JOBS = {"fmt4xx": (_VERIMASS, _FINGERPRINT), "mass6000": (_USM2_ZERO,)}


@contextmanager
def pa_session(connection: Connection, description: Description, simulated: bool) -> Iterator[ParameterSession]:
    """`description` must have the ident that the station shows now. The connection is closed on leaving."""
    with connection:
        device = PaDevice(connection, description)
        meter = device.discovery.device
        yield ParameterSession(
            device,
            connection.channel.now,
            connection.wait,
            simulated,
            _JOBS.get(meter.name, ()) if meter else (),
            device.released,
            lambda parameter, raw: _advice(meter, parameter, raw),
            lambda: inspect(device).summary,
            device.discovery.notes,
        )


def _advice(meter: Device | None, parameter: Parameter, raw: bytes) -> str | None:
    if meter is None:
        return None
    if parameter.name == "FACTORY_RESET" and raw == _DEFAULTS:
        return meter.hints.after_factory_reset
    return meter.hints.after_download
