"""An FCx400 as the `param` commands and the TUI use it, with its guided jobs."""

from profitool.devices.alarms import Alarm
from profitool.devices.fcx400.alarms import alarms
from profitool.devices.fcx400.registers import named
from profitool.dp.diag_blocks import set_bits
from profitool.jobs.modbus.findings import identity_findings, setting_findings
from profitool.jobs.modbus.readings import read_facts
from profitool.modbus.client import Client
from profitool.modbus.meter import Meter
from profitool.parameters.access import ParameterDevice, read_parameter
from profitool.parameters.definition import Parameter
from profitool.parameters.open_device import GuidedJob, OpenDevice, PastAlarm

_OUTSTANDING, _REQUESTED, _ACTIVE, _COMPLETED = range(4)  # of STATUS_ADJUST
_VERIMASS_NEEDS = {
    "FEATURES.VERIMASS": "VeriMass is not activated in this meter.",
    "VERIMASS.CONTROL_TYPE": "The erosion monitor is in manual mode, where it only compares the driver current with "
    "DRIVER_OUTPUT_MAX. Write automatic to CONTROL_TYPE, then run `param verimass --baseline`.",
}
_LINE_ADVICE = "If the meter does not answer with the new setting, try the old one: it may need a restart first."


def _judge_erosion(device: ParameterDevice) -> tuple[bool, str]:
    state, level, limit = (
        read_parameter(device, named(name)).value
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


def modbus_session(client: Client, address: int) -> OpenDevice:
    meter, line = Meter(client, address), client.line
    return OpenDevice(
        meter,
        line.now,
        line.sleep,
        line.simulated,
        JOBS,
        advice=_advice,
        inspect=lambda: (read_facts(meter), tuple(setting_findings(meter))),
        history=lambda: _history(meter),
        notes=tuple(f"Station {address}: {finding.message}" for finding in identity_findings(meter)),
    )


def _advice(parameter: Parameter, raw: bytes) -> str | None:
    if parameter.name in ("BAUD_RATE", "PARITY", "STOP_BITS"):
        return _LINE_ADVICE
    if parameter.block == "FEATURES":
        return "The code takes effect after a restart: write 1 to DEVICE_RESTART, or switch the meter off and on."
    return None


def _history(meter: Meter) -> tuple[PastAlarm, ...]:
    active, past = (set_bits(meter.read(named(name))) for name in ("ACTIVE_ALARMS", "DIAGNOSTIC_HISTORY"))
    known = {each.position: Alarm(each.code, each.text, each.namur, each.remedy, {}) for each in alarms()}
    return tuple(PastAlarm(position, known.get(position), position in active) for position in past)
