"""The status byte that follows every PA value, in its classic and its condensed form."""

from profitool.model.health import Namur
from profitool.model.values import Limit, Quality, Status, StatusMode

GOOD = 0x80
BAD = 0x00  # a device discards a value that comes with it
LIMIT_BITS = 0x03
# By what the physical block holds in COND_STATUS_DIAG.
SELECTED_MODES: dict[bytes | None, StatusMode] = {b"\x00": StatusMode.CLASSIC, b"\x01": StatusMode.CONDENSED}

_F, _C, _S, _M, _ = Namur
_QUALITIES = (Quality.BAD, Quality.UNCERTAIN, Quality.GOOD, Quality.GOOD)
_CLASS_BY_QUALITY = {Quality.BAD: _F, Quality.UNCERTAIN: _S, Quality.GOOD: None}

_IN_BOTH_FORMS: dict[int, tuple[str, Namur | None]] = {
    0x00: ("non-specific", _F),
    0x80: ("ok", None),
    0x84: ("update event", None),
    0x88: ("advisory alarm", None),
    0x8C: ("critical alarm", None),
    0xA0: ("initiate fail-safe", None),
    0xA4: ("maintenance required", _M),
    0xC0: ("cascade, ok", None),
    0xC4: ("cascade, initialisation acknowledged", None),
    0xC8: ("cascade, initialisation request", None),
    0xCC: ("cascade, not invited", None),
    0xD4: ("cascade, do not select", None),
    0xD8: ("cascade, local override", None),
    0xE0: ("cascade, initiate fail-safe", None),
}
_SUBSTATUS = {
    StatusMode.CLASSIC: {
        **_IN_BOTH_FORMS,
        0x04: ("configuration error", _F),
        0x08: ("not connected", _F),
        0x0C: ("device failure", _F),
        0x10: ("sensor failure", _F),
        0x14: ("no communication, last usable value", _F),
        0x18: ("no communication, no usable value", _F),
        0x1C: ("out of service", _F),
        0x40: ("non-specific", _S),
        0x44: ("last usable value", _S),
        0x48: ("substitute value", _S),
        0x4C: ("initial value", _S),
        0x50: ("sensor conversion not accurate", _S),
        0x54: ("engineering unit violation", _S),
        0x58: ("sub-normal", _S),
        0x5C: ("configuration error", _S),
        0x60: ("simulated value", _C),
        0x64: ("sensor calibration", _C),
        0x90: ("unacknowledged update event", None),
        0x94: ("unacknowledged advisory alarm", None),
        0x98: ("unacknowledged critical alarm", None),
    },
    StatusMode.CONDENSED: {
        **_IN_BOTH_FORMS,
        0x20: ("passivated", _F),
        0x24: ("maintenance alarm", _F),
        0x28: ("process related, no maintenance", _F),
        0x3C: ("function check or local override", _C),
        0x48: ("substitute value", _F),  # the profile's class, though the quality is uncertain
        0x4C: ("initial value", _F),
        0x68: ("maintenance demanded", _M),
        0x70: ("simulated value, start", _C),
        0x74: ("simulated value, end", _C),
        0x78: ("process related, no maintenance", _S),
        0xA8: ("maintenance demanded", _M),
        0xBC: ("function check", _C),
    },
}
_INVALID_IN_CLASSIC = (0x81, 0x82, 0xC1, 0xC2)  # table 17
_CAUSE = "The device's diagnosis or its display gives the cause."
_LIMIT = "Check the process, and the block's limits {}."
_UPDATED = "A setting of the block was changed. If nobody should have changed it, compare the device with its backup."
_FAIL_SAFE = "The sender wants the output to go to its fail-safe state. Find out why in the controller."
_NO_SOURCE = "Check that the master runs, and that it sends this value with a good status."
_SIMULATED = "When the test is over, switch SIMULATE off and put the block back to auto."
_UNDEFINED = "The profile does not define this code. Check the status mode and the modules, then the device's manual."
# A code that both forms define calls for the same action in each.
_REMEDIES = {
    0x00: f"Do not use the value. {_CAUSE} An output has this status until the master sets it.",
    0x04: "The settings do not fit together. Check the block's channel, scale and unit, and what was changed last.",
    0x08: "The block has no input. Set its CHANNEL, and check that the sensor is connected.",
    0x0C: f"Restart the device. If the fault returns, have it repaired. {_CAUSE}",
    0x10: "Check the sensor and its cable. If a limit is shown, the process is beyond that end of the sensor's range.",
    0x14: f"The value is old, because its source has stopped. {_NO_SOURCE}",
    0x18: f"No value has arrived since the block started. {_NO_SOURCE}",
    0x1C: "The block is out of service. When work on it is finished, write auto to its TARGET_MODE.",
    0x20: "The block is switched off, and gives no diagnosis. To use it, write auto to its TARGET_MODE.",
    0x24: f"The device has failed. Do not use the value, and repair or replace the device. {_CAUSE}",
    0x28: f"The process prevents a measurement. Bring it back within the device's limits. {_CAUSE}",
    0x3C: "Do not use the value until the cleaning, calibration or local operation has ended.",
    0x40: f"Compare the value with another measurement before you use it. {_CAUSE}",
    0x44: f"The block holds its last good value, because its input is bad. Correct that fault. {_CAUSE}",
    0x48: f"This is the block's fail-safe value, not a measurement. Correct the fault that causes it. {_CAUSE}",
    0x4C: "Nothing has been measured since a start or a reset. Wait. If that lasts, check the sensor and SET_TOT.",
    0x50: "The sensor is at the end of its range, or has lost accuracy. Check the process, then clean or calibrate it.",
    0x54: "The value is outside the range that is set for it. Check the process, and the block's scale and unit.",
    0x58: "This value is made from several sources, and too few of them are good. Check each of its sensors.",
    0x5C: "Some settings do not fit together. Check the block's channel, scale and unit, and what was changed last.",
    0x60: f"Somebody has set this value by hand. {_SIMULATED}",
    0x64: "A calibration is running. Wait until it has ended before you use the value.",
    0x68: f"The value may be wrong because of wear. Service the device now. {_CAUSE}",
    0x70: f"The value is simulated. {_SIMULATED}",
    0x74: "A simulation has just ended. Wait for a good status before you use the value.",
    0x78: f"The process makes the value less accurate. Bring it back within the device's limits. {_CAUSE}",
    0x84: _UPDATED,
    0x88: f"The value has passed a warning limit. {_LIMIT.format('HI_LIM and LO_LIM')}",
    0x8C: f"The value has passed an alarm limit. {_LIMIT.format('HI_HI_LIM and LO_LO_LIM')}",
    0x90: f"{_UPDATED} Then acknowledge it in the control system.",
    0x94: f"Acknowledge the warning in the control system. {_LIMIT.format('HI_LIM and LO_LIM')}",
    0x98: f"Acknowledge the alarm in the control system. {_LIMIT.format('HI_HI_LIM and LO_LO_LIM')}",
    0xA0: _FAIL_SAFE,
    0xA4: f"The value is still valid. Plan maintenance. {_CAUSE}",
    0xA8: f"The value is still valid, but may soon become wrong. Service the device soon. {_CAUSE}",
    0xBC: "The value is still valid while the device tests itself. Wait, or end the test.",
    0xC4: "The controller has answered the block's request. If this stays, check that TARGET_MODE is remote cascade.",
    0xC8: "The block waits for its controller, which must send RCAS_IN with the status 0xC4.",
    0xCC: "The block does not use RCAS_IN. If it should, set its TARGET_MODE to remote cascade.",
    0xD4: "The controller must not select this value. Check the mode and the inputs of the block that sends it.",
    0xD8: "The device is operated locally, or is interlocked. End that at the device to return to remote control.",
    0xE0: _FAIL_SAFE,
}


def is_defined_status(raw: int) -> bool:
    return any(raw & ~LIMIT_BITS in codes for codes in _SUBSTATUS.values())


def decode_status(raw: int, mode: StatusMode | None = None) -> Status:
    """Without a mode, take the form that defines this code. The codes that both define mean the same in each."""
    code = raw & ~LIMIT_BITS
    defining = [form for form in (StatusMode.CONDENSED, StatusMode.CLASSIC) if code in _SUBSTATUS[form]]
    mode = mode or next(iter(defining), StatusMode.CONDENSED)
    quality = _QUALITIES[raw >> 6]
    substatus, namur = _SUBSTATUS[mode].get(code, ("reserved", _CLASS_BY_QUALITY[quality]))
    notes = tuple(
        f"The {mode} form does not define this code. In the {form} form it means: {_SUBSTATUS[form][code][0]}."
        for form in defining
        if mode not in defining
    )
    if mode is StatusMode.CLASSIC and raw in _INVALID_IN_CLASSIC:
        notes += ("The profile does not allow this code: a value at a limit should have another substatus than ok.",)
    remedy = _REMEDIES.get(code) if mode in defining else _UNDEFINED
    return Status(raw, mode, quality, substatus, list(Limit)[raw & LIMIT_BITS], namur, notes, remedy)
