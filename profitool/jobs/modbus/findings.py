"""What can be wrong with an FCx400, beside its own alarms."""

from collections.abc import Iterator

from profitool.base.errors import DeviceError
from profitool.base.text import listed
from profitool.devices.fcx400.registers import named
from profitool.modbus.errors import GarbledError, SilenceError
from profitool.modbus.meter import Meter
from profitool.model.findings import Finding, Severity

_SIMULATIONS = ("SIMULATION_SWITCH", "ALARM_SIMULATION")
_MASKS = {
    "MASK_MAINTENANCE_REQUIRED": "maintenance",
    "MASK_FUNCTION_CHECK": "function check",
    "MASK_OUT_OF_SPECIFICATION": "out-of-specification",
}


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
