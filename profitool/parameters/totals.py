"""Setting a total, which is rarely a plain write."""

import math

from profitool.base.errors import InputError
from profitool.parameters.access import ParameterDevice
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter


def write_total(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    preset = parameter.preset
    if preset is None:
        device.write(parameter, raw)
        return
    holder = device.parameters.find(f"{parameter.block}.{preset.value}")
    amount = encode(holder, _amount(parameter, raw))
    if preset.trigger is None:
        device.write(holder, amount)
        return
    trigger = device.parameters.find(f"{parameter.block}.{preset.trigger}")
    own_preset = device.read(holder)
    device.write(holder, amount)
    try:
        device.write(trigger, encode(trigger, preset.on))
    finally:
        # The trigger is a level: left on, it would hold the total still.
        device.write(trigger, encode(trigger, preset.off))
        device.write(holder, own_preset)


def total_was_taken(parameter: Parameter, before: bytes, wanted: bytes, found: bytes) -> bool:
    """A meter counts on while it is read back, so the total need only be nearer to the new value than to the old."""
    old, new, now = (_amount(parameter, raw) for raw in (before, wanted, found))
    return math.isfinite(now) and not abs(now - new) > abs(now - old)


def _amount(parameter: Parameter, raw: bytes) -> float:
    value = decode(parameter, raw)
    amount = value.get("value") if isinstance(value, dict) else value
    if not isinstance(amount, int | float):
        raise InputError(f"{parameter.qualified_name} holds no number.")
    return amount
