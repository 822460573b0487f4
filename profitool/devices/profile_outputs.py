"""The outputs that the PA profile defines, and raw bytes for every other module."""

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT, shortest_float
from profitool.devices.device import Device
from profitool.devices.output_fields import Action, Part, WantedOutputs
from profitool.pa.cyclic import MODE_TOT, SET_TOT
from profitool.pa.status import BAD, GOOD, decode_status

_STATUS_WORDS = {"good": GOOD, "uncertain": 0x40, "bad": BAD}
_SWITCH_WORDS = {"on": 1, "off": 0, "true": 1, "false": 0}
_UNSET = "not set: it goes with a bad status, which tells the device not to use the value"
_ACTIONS = {"reset": "RESET the total to zero", "preset": "SET the total to PRESET_TOT"}
_MODES = {
    "net": "count forward flow up and reverse flow down",
    "positive": "count forward flow only",
    "negative": "count reverse flow only",
    "hold": "STOP counting",
    "all_positive": "count all flow as forward flow",
    "all_negative": "count all flow as reverse flow",
}


def set_tot(key: str, settings: WantedOutputs) -> Part:
    """SET_TOT is a level that holds the total while it stands, so it is only ever sent as a pulse."""
    command = settings.choice(key, SET_TOT)
    actions = (Action(bytes([SET_TOT[command]]), _ACTIONS[command]),) if command in _ACTIONS else ()
    return Part(key, bytes([SET_TOT["totalize"]]), "go on counting", actions)


def mode_tot(key: str, settings: WantedOutputs, device: Device | None) -> Part:
    name = f"{key}_mode"
    modes = {**MODE_TOT, **(device.totalizer_modes if device else {})}
    if mode := settings.choice(name, modes):
        return Part(name, bytes([modes[mode]]), _MODES.get(mode, mode))
    if device and device.ignored_totalizer_mode is not None:
        return Part(name, bytes([device.ignored_totalizer_mode]), "keep the mode: the meter ignores this value")
    meaning = f"{_MODES['net']}. This REPLACES the meter's mode: no value is known to leave it alone"
    return Part(name, bytes([MODE_TOT["net"]]), meaning)


def analog(key: str, settings: WantedOutputs) -> Part:
    value = settings.float32(key)
    words = None if value is None else f"{shortest_float(value):.9g}"
    return _with_status(key, settings, value or FLOAT.pack(0), words)


def discrete(key: str, settings: WantedOutputs) -> Part:
    if str(settings.get(key)).lower() == "pulse":
        part = _with_status(key, settings, b"\x00", "0")
        return part._replace(actions=(Action(b"\x01" + part.steady[1:], "switch on for a moment"),))
    value = settings.byte(key, _SWITCH_WORDS)
    return _with_status(key, settings, bytes([value or 0]), None if value is None else str(value))


def _with_status(key: str, settings: WantedOutputs, value: bytes, words: str | None) -> Part:
    """`words` is None if the user gave no value."""
    raw = settings.byte(f"{key}_status", _STATUS_WORDS)
    if words is None:
        if raw is not None:
            raise InputError(f"The output {key}_status is set, but {key} is not.", f"Give {key} a value too.")
        return Part(key, value + bytes([BAD]), _UNSET)
    status = decode_status(GOOD if raw is None else raw)
    return Part(key, value + bytes([status.raw]), f"{words}, with the status {status.quality} ({status.substatus})")


def raw_bytes(key: str, settings: WantedOutputs, size: int) -> Part:
    data = settings.raw(key, size)
    if data is None:
        return Part(key, bytes(size), "all zero. What that does on this device is not known")
    return Part(key, data, "the bytes that you gave. What they do on this device is not known")
