"""An FCx400's values, diagnosis and identity, in the terms of the plant model. Nothing here writes."""

from collections.abc import Mapping

from profitool.devices.fcx400.alarms import alarm_events
from profitool.devices.fcx400.registers import DEVICE, named
from profitool.devices.fcx400.units import CUSTOM_NAMES, CUSTOM_UNIT
from profitool.modbus.meter import Meter, plain_text
from profitool.model.diagnosis import Diagnosis
from profitool.model.plant import Fact
from profitool.model.values import Value
from profitool.parameters.codec import decode, value_text
from profitool.parameters.definition import Parameter, Role

_BLOCKS = {"PROCESS": None, "TOTAL": None, "NET": "DENSIMASS", "BATCH": "FILLMASS"}  # and the feature each needs
_BATCH_UNITS = {
    **dict.fromkeys((64, 65, 67), "UNIT_VOL_TOTALIZER"),
    **dict.fromkeys((66, 68), "UNIT_MASS_TOTALIZER"),
}
_SELECTORS = (*CUSTOM_NAMES, "PRESSURE_UNIT", "UNIT_CONCENTRATION")  # 47 to 54 without a gap, for one request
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


def measured_parameters(meter: Meter) -> tuple[Parameter, ...]:
    """The process values and totals that this meter has."""
    features = meter.values(*filter(None, _BLOCKS.values()))
    blocks = (block for block, feature in _BLOCKS.items() if feature is None or features[feature])
    return tuple(each for block in blocks for each in meter.parameters.in_block(block) if each.role is not Role.COMMAND)


def read_values(meter: Meter, measured: tuple[Parameter, ...]) -> tuple[Value, ...]:
    """Units and word order are read each time, as someone at the display can change them. Refusals are left out."""
    meter.forget_word_order()
    units = _read_units(meter)
    if named("CURRENT_BATCH_TOTAL") in measured:
        (counted,) = meter.values("BATCH_PROCESS_VALUE").values()
        if isinstance(counted, int) and _BATCH_UNITS.get(counted) in units:
            units["CURRENT_BATCH_TOTAL"] = units[_BATCH_UNITS[counted]]
    answers = meter.read_many(measured)
    return tuple(_value(meter, each, raw, units) for each in measured if isinstance(raw := answers[each], bytes))


def read_diagnosis(meter: Meter) -> Diagnosis:
    """From the discrete inputs, whose order, unlike that of the health registers' bytes, is certain."""
    raw = meter.read(named("ACTIVE_ALARMS"))
    return Diagnosis(raw, None, DEVICE, None, (), alarm_events(raw))


def read_facts(meter: Meter) -> tuple[Fact, ...]:
    found = meter.values(*_FACTS, *_FEATURES, "DIAGNOSTIC_HISTORY")
    facts = []
    for name, (key, label) in _FACTS.items():
        value = found[name]
        choice = named(name).choices.get(value) if isinstance(value, int) else None
        if text := choice or plain_text(value):
            facts.append(Fact(key, label, text))
    if features := [label for name, label in _FEATURES.items() if found[name]]:
        facts.append(Fact("features", "Features", ", ".join(features)))
    facts.append(Fact("word_order", "Word order", value_text(named("IEEE_FORMAT"), bytes([meter.word_order]))))
    if isinstance(history := found["DIAGNOSTIC_HISTORY"], bytes):
        past = (" ".join(filter(None, (event.code, event.text))) for event in alarm_events(history))
        facts.append(Fact("alarm_history", "Alarm history", "; ".join(past) or "empty"))
    return tuple(facts)


def _read_units(meter: Meter) -> dict[str, tuple[str | None, int]]:
    """Each unit selector's text and code."""
    units = {}
    for name, code in meter.values(*_SELECTORS).items():
        if isinstance(code, int):
            text = named(name).choices.get(code)
            if code == CUSTOM_UNIT and name in CUSTOM_NAMES:
                text = plain_text(*meter.values(CUSTOM_NAMES[name]).values()) or text
            units[name] = text, code
    return units


def _value(meter: Meter, parameter: Parameter, raw: bytes, units: Mapping[str, tuple[str | None, int]]) -> Value:
    number = decode(parameter, raw)
    assert isinstance(number, int | float)
    selector = meter.parameters.unit_parameter(parameter)
    unit, code = units.get((selector or parameter).name, (parameter.unit, None))
    name = f"{parameter.description} (or {parameter.also})" if parameter.also else parameter.description
    return Value(None, name, number, unit, None, raw, unit_code=code)
