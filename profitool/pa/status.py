"""The status byte that follows every PA value, in its classic and its condensed form."""

from profitool.model.health import Namur
from profitool.model.values import Limit, Quality, Status, StatusMode

GOOD = 0x80
BAD = 0x00  # a device discards a value that comes with it
LIMIT_BITS = 0x03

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
    return Status(raw, mode, quality, substatus, list(Limit)[raw & LIMIT_BITS], namur, notes)
