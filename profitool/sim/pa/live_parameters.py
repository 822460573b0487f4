"""The parameters of a simulated PA device that show its state at the moment, and are not stored."""

from profitool.model.values import StatusMode
from profitool.pa.blocks import PROFILE_2_HOLD, Mode
from profitool.pa.cyclic import MODE_TOT
from profitool.pa.diagnosis import EXTENSION_BYTES
from profitool.parameters.codec import encode
from profitool.parameters.definition import Parameter
from profitool.sim.alarm_effects import diagnosis_parameters, value_status
from profitool.sim.pa.fmt4xx import Fmt4xx, Occurrences
from profitool.sim.pa.meter import PaMeter
from profitool.sim.units import in_unit, pack_float

_DAY_MS = 86_400_000
_ALL_MODES = Mode.AUTO | Mode.MANUAL | Mode.OUT_OF_SERVICE
_FEATURE_BITS = {StatusMode.CONDENSED: 0b01, StatusMode.CLASSIC: 0b10}
# The USM II's transducer variables, by the analog input that measures the same.
_USM2_FLOW_BLOCK = {
    "FLOWRATE": "AI1",
    "MASS_FLOWRATE": "AI1",
    "VOLUME_FLOW": "AI2",
    "DENSITY": "AI3",
    "TEMPERATURE": "AI4",
}


def live_value(meter: PaMeter, parameter: Parameter, now: float) -> bytes | None:
    meter.count(now)
    if isinstance(meter, Fmt4xx) and (raw := _of_fmt4xx(meter, parameter, now)):
        return raw
    if meter.profile == 2 and parameter.type == "float" and (raw := _of_usm2(meter, parameter, now)):
        return raw
    return _of_physical_block(meter, parameter.qualified_name) or _of_any_block(meter, parameter, now)


def _of_any_block(meter: PaMeter, parameter: Parameter, now: float) -> bytes | None:
    block, totalizer = parameter.block, meter.block_totals.get(parameter.block)
    match parameter.name:
        case "OUT" | "TOTAL" | "OUT_TOTAL":
            value, status = meter.output(block, now)
            return pack_float(value) + bytes([status])
        case "MODE_BLK":
            return bytes([meter.memory[f"{block}.TARGET_MODE"], _ALL_MODES, Mode.AUTO])
        case "SET_TOT" if totalizer:
            return bytes([totalizer.set_tot])
        case "MODE_TOT" if totalizer and meter.profile == 2:
            return bytes([PROFILE_2_HOLD if totalizer.mode_tot == MODE_TOT["hold"] else 0])
        case "MODE_TOT" if totalizer:
            return bytes([totalizer.mode_tot])
    return None


def _of_physical_block(meter: PaMeter, name: str) -> bytes | None:
    device, mode = meter.description.device, meter.status_mode
    match name:
        case "PB.COND_STATUS_DIAG":
            return bytes([mode is StatusMode.CONDENSED])
        case "PB.FEATURE":
            return bytes([sum(_FEATURE_BITS.values()), 0, 0, 0, _FEATURE_BITS[mode], 0, 0, 0])
        case "PB.DIAGNOSIS" | "PB.DIAGNOSIS_EXTENSION" if device:
            diagnosis, extension = diagnosis_parameters(device.alarms, meter.shown_alarms(), mode)
            return diagnosis if name == "PB.DIAGNOSIS" else extension
    return None


def _of_fmt4xx(meter: Fmt4xx, parameter: Parameter, now: float) -> bytes | None:
    if parameter.name == "DIAG_ALARM_HISTORY":
        return sum(1 << number for number in meter.history).to_bytes(EXTENSION_BYTES, "little")
    if parameter.name == "DIAG_IDX_DETAILS_HISTORY":
        past = meter.history.get(meter.memory["PB.DIAG_CONDITION_IDX"], Occurrences())
        (days, active_ms), (day, last_ms) = (divmod(round(1000 * s), _DAY_MS) for s in (past.active_s, past.last_at))
        fields = {"active_ms": active_ms, "active_days": days, "last_ms": last_ms, "last_day": day}
        return encode(parameter, {"count": past.count, **fields})
    value = meter.variable(parameter.qualified_name, now)
    return None if value is None else pack_float(value) + bytes([value_status(meter.shown_alarms(), meter.status_mode)])


def _of_usm2(meter: PaMeter, parameter: Parameter, now: float) -> bytes | None:
    slot = next(block.slot for block in meter.blocks if block.name == parameter.block)
    if parameter.name == "OUT_VALUE" and slot in meter.totalizers:
        return pack_float(meter.totalizers[slot].total)
    source = f"AI{slot}" if parameter.name == "VALUE" else _USM2_FLOW_BLOCK.get(parameter.name)
    if source is None:
        return None
    return pack_float(in_unit(meter.measure(source, now), meter.memory.unit_of(parameter.qualified_name)))
