"""An FCx400 as the `param` commands and the TUI use it, with its guided jobs."""

from collections.abc import Iterator

from profitool.base.text import listed
from profitool.dp.slave_diag import set_bits
from profitool.modbus.meter import Meter, plain_text
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Fact
from profitool.parameters.access import ParameterDevice, read_parameter
from profitool.parameters.codec import value_text
from profitool.parameters.definition import Parameter
from profitool.parameters.open_device import GuidedJob, OpenDevice, PastAlarm

_OUTSTANDING, _REQUESTED, _ACTIVE, _COMPLETED = range(4)  # of STATUS_ADJUST
_VERIMASS_NEEDS = {
    "FEATURES.VERIMASS": "VeriMass is not activated in this meter.",
    "VERIMASS.CONTROL_TYPE": "The erosion monitor is in manual mode, where it only compares the driver current with "
    "DRIVER_OUTPUT_MAX. Write automatic to CONTROL_TYPE, then run `param verimass --baseline`.",
}
_FEATURES = {"DENSIMASS": "DensiMass", "FILLMASS": "FillMass", "VERIMASS": "VeriMass"}
_FACTS = {
    "SENSOR_SERIAL_NO": ("serial_number", "Serial number"),
    "SENSOR_ID": ("sensor_id", "Sensor ID"),
    "TRANSM_SERIAL_NO": ("transmitter_serial_number", "Transmitter serial number"),
    "FW_DEVICE_VER": ("software_revision", "Software revision"),
    "HW_FRONTEND_VER": ("hardware_revision", "Frontend hardware revision"),
    "SENSOR_TYPE": ("sensor_type", "Sensor type"),
    "METER_SIZE": ("meter_size", "Meter size"),
    "FEATURE_SERIES": ("series", "Series"),
    "SENSOR_LOCATION_TAG": ("location", "Location"),
    "SENSOR_CAL_CERT_NO": ("calibration_certificate", "Calibration certificate"),
    "SENSOR_RUN_HOURS": ("operating_hours", "Operating hours"),
}
_SIMULATIONS = ("SIMULATION_SWITCH", "ALARM_SIMULATION")
_MASKS = {
    "MASK_MAINTENANCE_REQUIRED": "maintenance",
    "MASK_FUNCTION_CHECK": "function check",
    "MASK_OUT_OF_SPECIFICATION": "out-of-specification",
}
_LINE_ADVICE = "If the meter does not answer with the new setting, try the old one: it may need a restart first."


def _judge_erosion(device: ParameterDevice) -> tuple[bool, str]:
    state, level, limit = (
        read_parameter(device, device.parameters.find(name)).value
        for name in ("STATUS_ADJUST", "EROSION_ACTUAL_VALUE", "ADJUSTED_LIMIT")
    )
    if state == _OUTSTANDING:
        return False, "The erosion monitor has no limit yet. `param verimass --baseline` has it learn one."
    if state != _COMPLETED:
        return False, "The erosion monitor is still learning its limit."
    if isinstance(level, float) and isinstance(limit, float) and level <= limit:
        return True, "The erosion level is within the limit that the meter has learnt."
    return False, "The erosion level is above the learnt limit. Rule out gas in the liquid, then inspect the tube."


JOBS = (
    GuidedJob(
        name="zero",
        title="zero adjustment",
        precondition="The sensor must be full and the flow stopped until the end: close the valves.",
        start="ZERO.ZERO_AUTO_ADJUST",
        state="ZERO.ZERO_PROGRESS",
        running=frozenset(range(100)),
        verdict="ZERO.ZERO_STATUS",
        succeeded=frozenset({0}),
        usual_s=60,
        limit_s=180,
        results=tuple(f"ZERO.ZERO_{each}" for each in ("MANUAL", "MEAN", "DEVIATION", "MIN", "MAX")),
    ),
    GuidedJob(
        name="verimass",
        title="VeriMass check",
        precondition="The meter watches its erosion level all the time, so nothing is written.",
        judge=_judge_erosion,
        state="VERIMASS.STATUS_ADJUST",
        results=("VERIMASS.EROSION_ACTUAL_VALUE", "VERIMASS.ADJUSTED_LIMIT", "VERIMASS.NEW_VALUE_LEFT_TIME"),
        needs=_VERIMASS_NEEDS,
    ),
    GuidedJob(
        name="verimass-baseline",
        title="self adjustment of the erosion monitor",
        precondition="This is a calibration that replaces the erosion limit. The tube must be sound and the process "
        "running as usual for the whole SELF_ADJUST_TIME, which should be days or weeks.",
        start="VERIMASS.START_ADJUST",
        state="VERIMASS.STATUS_ADJUST",
        running=frozenset({_REQUESTED, _ACTIVE}),
        unattended=True,
        results=("VERIMASS.SELF_ADJUST_TIME", "VERIMASS.NEW_VALUE_LEFT_TIME"),
        needs=_VERIMASS_NEEDS,
        note="You can disconnect. `param verimass` shows how far it is.",
    ),
)


def guided(meter: Meter) -> OpenDevice:
    address, line = meter.address, meter.client.line
    return OpenDevice(
        meter,
        line.now,
        line.sleep,
        line.simulated,
        JOBS,
        advice=_advice,
        inspect=lambda: (read_facts(meter), tuple(setting_findings(meter))),
        history=lambda: _history(meter),
        notes=tuple(f"Station {address}: {finding.message}" for finding in meter.identity_findings()),
    )


def _advice(parameter: Parameter, raw: bytes) -> str | None:
    if parameter.name in ("BAUD_RATE", "PARITY", "STOP_BITS"):
        return _LINE_ADVICE
    if parameter.block == "FEATURES":
        return "The code takes effect after a restart: write 1 to DEVICE_RESTART, or switch the meter off and on."
    return None


def _history(meter: Meter) -> tuple[PastAlarm, ...]:
    active, past = (set_bits(meter.read(meter.family.named(name))) for name in ("ACTIVE_ALARMS", "DIAGNOSTIC_HISTORY"))
    return tuple(PastAlarm(position, meter.family.alarms.at_bit(position), position in active) for position in past)


def read_facts(meter: Meter) -> tuple[Fact, ...]:
    found = meter.values(*_FACTS, *_FEATURES, "DIAGNOSTIC_HISTORY")
    facts = []
    for name, (key, label) in _FACTS.items():
        value = found[name]
        choice = meter.family.named(name).choices.get(value) if isinstance(value, int) else None
        if text := choice or plain_text(value):
            facts.append(Fact(key, label, text))
    if features := [label for name, label in _FEATURES.items() if found[name]]:
        facts.append(Fact("features", "Features", ", ".join(features)))
    facts.append(
        Fact("word_order", "Word order", value_text(meter.family.named("IEEE_FORMAT"), bytes([meter.word_order])))
    )
    if isinstance(history := found["DIAGNOSTIC_HISTORY"], bytes):
        past = (" ".join(filter(None, (event.code, event.text))) for event in meter.family.alarms.events(history))
        facts.append(Fact("alarm_history", "Alarm history", "; ".join(past) or "empty"))
    return tuple(facts)


def setting_findings(meter: Meter) -> Iterator[Finding]:
    """The settings that falsify a reading or hide an alarm."""
    found = meter.values(*_SIMULATIONS, *_MASKS, "DENSITY_MODE")

    def warning(code: str, message: str, hint: str) -> Finding:
        return Finding(Severity.WARNING, code, message, hint, meter.address)

    for name in _SIMULATIONS:
        if isinstance(code := found[name], int) and code:
            what = meter.family.named(name).choices.get(code, f"code {code}")
            yield warning("simulation_on", f"A simulation is on: {what}.", f"Set {name} to off.")
    if masks := [name for name in _MASKS if found[name]]:
        message = f"All {listed(_MASKS[name] for name in masks)} alarms are masked."
        yield warning("alarms_masked", message, f"Set {listed(masks)} to 0 to see them.")
    if found["DENSITY_MODE"] == 0:
        message = "The density is a fixed value, and the volume flow is calculated from it."
        yield warning("density_fixed", message, "That is usual for gases. DENSITY_MODE has it measured.")
