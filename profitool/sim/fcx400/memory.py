"""What a simulated FCx400 holds. As in the meter, a value keeps its size when its unit is changed."""

import struct
from functools import cache

from profitool.devices.family import built_in_families
from profitool.modbus.family import read_modbus_family
from profitool.modbus.registers import register_of
from profitool.parameters.codec import decode, default_bytes, encode
from profitool.parameters.definition import Kind, Parameter
from profitool.sim.units import LARGEST_FLOAT

FCX400 = next(read_modbus_family(each) for each in built_in_families() if each.name == "fcx400")
named = cache(FCX400.named)

_REAL_FORMATS = {Kind.FLOAT: ">f", Kind.DOUBLE: ">d"}

# A made-up meter as commissioned; the rest are factory values. Reals are in kg, litres, seconds and °C.
_START: dict[str, object] = {
    "SENSOR_TYPE": 1,
    "METER_SIZE": 1,
    "FEATURE_SERIES": 4,
    "TRANSMITTER_TYPE": 7,
    "MANUFACTURER": "ABB (simulated)",
    "FW_DEVICE_VER": (1, 11, 0),
    "SENSOR_RUN_HOURS": 8760,
    "TRANSM_RUN_HOURS": 8760,
    "SENSOR_TAG": "FT-401",
    "DENSIMASS": 1,
    "FILLMASS": 1,
    "VERIMASS": 1,
    "UNIT_MASSFLOW_QM": "kg/h",
    "UNIT_VOLUMEFLOW_QV": "l/h",
    "UNIT_MASS_TOTALIZER": "kg",
    "UNIT_VOL_TOTALIZER": "l",
    "UNIT_DENSITY": "g/cm³",
    "UNIT_TEMPERATURE": "°C",
    "UNIT_CONCENTRATION": "%",
    "COMPENSATION_UNIT": "%/bar",
    "FREQ_UNIT": "1/kg",
    "QM_MAX_DN": 8000 / 3600,
    "QV_MAX_DN": 16000 / 3600,
    **dict.fromkeys(("QM_MAX", "QM_MAX_2", "QV_MAX", "QV_MAX_2", "NET_QM_MAX", "NET_QV_MAX", "QV_AT_TREF_MAX"), 1.0),
    **dict.fromkeys(("DENSITY_MAX", "DENSITY_MAX_AT_TREF", "ALARM_DENSITY_MAX"), 3.5),
    **dict.fromkeys(("DENSITY_MIN", "DENSITY_AT_TREF_MIN", "DENSITY_LOW_CHECK"), 0.5),
    **dict.fromkeys(("TEMPERATURE_MAX", "ALARM_TEMPERATURE_MAX"), 200.0),
    **dict.fromkeys(("ALARM_MASS_FLOW_MAX", "ALARM_VOLUME_FLOW_MAX", "CONCENTRATION_MAX"), 100.0),
    **dict.fromkeys(("DAMPING_QM", "DAMPING_DENSITY", "DENSITY_FIXED_VALUE"), 1.0),
    **dict.fromkeys((name.replace("NAME", "FACTOR") for name in FCX400.units.custom_names.values()), 1.0),
    "DENSITY_MODE": "measured",
    "DENSITY_CUT_OFF": 0.2,
    "REFERENCE_TEMP": 20.0,
    "MASS_TOTAL_FWD": 1234567.891,
    "VOLUME_TOTAL_FWD": 1236794.12,
    "TUBE_FREQUENCY": 312.5,
    "DRIVER_OUTPUT": 4.2,
    "SENSOR_SIGNAL_SA": 30.1,
    "SENSOR_SIGNAL_SB": 29.9,
    "SENSOR_HOUSING_TEMP": 23.0,
    "ELECTR_FEB_TEMP": 34.0,
    "EROSION_ACTUAL_VALUE": 4.2,
    "ADJUSTED_LIMIT": 5.25,
    "CONTROL_TYPE": "automatic",
    "STATUS_ADJUST": "completed",
    "ZERO_PROGRESS": 100,
    "SCAN_1_CONFIG": (FCX400.scan.free_place,) * FCX400.scan.words,
    "SCAN_2_CONFIG": (FCX400.scan.free_place,) * FCX400.scan.words,
}


class Memory:
    def __init__(self) -> None:
        self._bytes: dict[int, bytes] = {}
        self._reals: dict[int, float] = {}
        self.reset()

    def reset(self, only: frozenset[Parameter] | None = None) -> None:
        for parameter in FCX400.parameters:
            if only is None or parameter in only:
                self._hold(parameter, _START.get(parameter.name) or _lowest_value(parameter))

    def __getitem__(self, name: str) -> float:
        parameter = named(name)
        register = register_of(parameter)
        return self._reals[register] if _is_real(parameter) else int.from_bytes(self._bytes[register])

    def __setitem__(self, name: str, value: object) -> None:
        self._hold(named(name), value)

    def read(self, parameter: Parameter) -> bytes:
        register = register_of(parameter)
        if not _is_real(parameter):
            return self._bytes[register].rjust(parameter.size or 0, b"\x00")[-(parameter.size or 0) :]
        factor, offset = self._scale(parameter)
        shown = max(-LARGEST_FLOAT, min(self._reals[register] * factor + offset, LARGEST_FLOAT))
        return struct.pack(_REAL_FORMATS[parameter.fields[0].kind], shown)

    def write(self, parameter: Parameter, raw: bytes) -> None:
        if _is_real(parameter):
            factor, offset = self._scale(parameter)
            (shown,) = struct.unpack(_REAL_FORMATS[parameter.fields[0].kind], raw)
            self._reals[register_of(parameter)] = (shown - offset) / factor
        else:
            self._bytes[register_of(parameter)] = raw

    def _hold(self, parameter: Parameter, value: object) -> None:
        if _is_real(parameter):
            assert isinstance(value, int | float)
            self._reals[register_of(parameter)] = value
        else:
            self.write(parameter, value if isinstance(value, bytes) else encode(parameter, value))

    def _scale(self, parameter: Parameter) -> tuple[float, float]:
        selector = FCX400.parameters.unit_parameter(parameter)
        if selector is None:
            return 1.0, 0.0
        code = int(self[selector.name])
        if code == FCX400.units.custom_code:
            return 1 / self[FCX400.units.custom_names[selector.name].replace("NAME", "FACTOR")], 0.0
        return FCX400.units.scale_of(selector.choices.get(code)) or (1.0, 0.0)


def _is_real(parameter: Parameter) -> bool:
    return parameter.fields[0].kind.is_real


def _lowest_value(parameter: Parameter) -> object:
    """The factory value, or else the allowed value nearest to zero."""
    field = parameter.fields[0]
    if (default := default_bytes(parameter)) is not None:
        return decode(parameter, default)
    if field.choices:
        return min(field.choices)
    if field.kind.is_real:
        return float(max(field.range[0], 0)) if field.range else 0.0
    return bytes(parameter.size or 0)
