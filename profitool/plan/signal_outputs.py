"""An output that is a signal, from the user's number to its bytes and their meaning."""

import math
import re
from fractions import Fraction

from profitool.base.floats import FLOAT
from profitool.base.text import name_key
from profitool.decode.plain_data import signal_number
from profitool.model.signals import Signal, SignalType
from profitool.model.values import Setting
from profitool.plan.output_parts import SWITCH_WORDS, Action, Part, WantedOutputs, refused

NOT_SET = "not set, so 0 is sent"

_BIT_WORDS = {**SWITCH_WORDS, "1": 1, "0": 0}
# No leading zero: 0406 is how a manual prints a control word, in hex.
_DECIMAL = re.compile(r"[+-]?(?:(?:0|[1-9][0-9]{0,40})(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:e[+-]?[0-9]{1,3})?")
_HEX = re.compile(r"(?:0x|(?:b#|d?w#)?16#)([0-9a-f]{1,8})")


def signal_part(signal: Signal, settings: WantedOutputs) -> Part:
    """A bit's data is the byte 0 or 1."""
    value = settings.get(signal.name)
    if value is None:
        return Part(signal.name, bytes(signal.type.size), NOT_SET)
    if signal.bit is not None:
        return _bit(signal, value)
    text = name_key(str(value))
    if (digits := _HEX.fullmatch(text)) and _is_plain_integer(signal):
        return _bit_pattern(signal, value, int(digits[1], 16))
    if not _DECIMAL.fullmatch(text := text.removesuffix(name_key(signal.unit or ""))):
        raise refused(signal.name, value, what_it_takes(signal))
    if (data := _packed(signal, Fraction(text) / Fraction(str(signal.scale)))) is None:
        raise refused(signal.name, value, what_it_takes(signal))
    is_exact = math.isclose(signal_number(signal, data), float(text), rel_tol=1e-12)
    rounded = "" if is_exact else f", which is the nearest to {text} that it can carry"
    return Part(signal.name, data, _quantity(signal, data) + rounded)


def what_it_takes(signal: Signal) -> str:
    if signal.bit is not None:
        return "on, off or pulse"
    if signal.type is SignalType.F32:
        return "a number that fits a 32-bit float, such as 12.5"
    ends = (_counts(signal, count) for count in _limits(signal.type))
    lowest, highest = sorted(ends, key=lambda data: signal_number(signal, data))
    span = f"from {signal_number(signal, lowest)} to {_quantity(signal, highest)}"
    if _is_plain_integer(signal):
        return f"a whole number {span} without leading zeros, or hex such as 0x{'7E':0>{2 * signal.type.size}}"
    return f"a number {span}"


def _bit(signal: Signal, value: Setting) -> Part:
    word = name_key(str(value))
    if word == "pulse":
        return Part(signal.name, b"\x00", "OFF", (Action(b"\x01", "switch ON for a moment"),))
    if word not in _BIT_WORDS:
        raise refused(signal.name, value, what_it_takes(signal))
    if _BIT_WORDS[word]:
        return Part(signal.name, b"\x01", "ON", back={"".join(signal.name.split()): "off"})
    return Part(signal.name, b"\x00", "OFF")


def _bit_pattern(signal: Signal, value: Setting, pattern: int) -> Part:
    if pattern >> 8 * signal.type.size:
        raise refused(signal.name, value, what_it_takes(signal))
    data = pattern.to_bytes(signal.type.size)
    return Part(signal.name, data, _quantity(signal, data))


def _packed(signal: Signal, counts: Fraction) -> bytes | None:
    """None if it does not fit. Only a scaled value is rounded, since its steps need not be round numbers."""
    if signal.type is SignalType.F32:
        try:
            return FLOAT.pack(float(counts))
        except OverflowError:
            return None
    lowest, highest = _limits(signal.type)
    is_lost = (_is_plain_integer(signal) and counts.denominator != 1) or (counts < 0 and not lowest)
    return _counts(signal, round(counts)) if lowest <= round(counts) <= highest and not is_lost else None


def _is_plain_integer(signal: Signal) -> bool:
    return signal.scale == 1 and signal.type is not SignalType.F32


def _limits(kind: SignalType) -> tuple[int, int]:
    steps = 1 << 8 * kind.size
    return (-steps // 2, steps // 2 - 1) if kind.is_signed else (0, steps - 1)


def _counts(signal: Signal, count: int) -> bytes:
    return count.to_bytes(signal.type.size, signed=signal.type.is_signed)


def _quantity(signal: Signal, data: bytes) -> str:
    return f"{signal_number(signal, data)} {signal.unit or ''}".rstrip()


def with_signal(outputs: bytes, signal: Signal, data: bytes) -> bytes:
    """All of a station's outputs, with the data of a `signal_part` in its place."""
    if signal.bit is not None:
        data = bytes([outputs[signal.offset] & ~(1 << signal.bit) | data[0] << signal.bit])
    return outputs[: signal.offset] + data + outputs[signal.end :]
