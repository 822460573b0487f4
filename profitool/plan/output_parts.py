"""Each kind of output, from the user's setting to its bytes and their meaning."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT, shortest_float
from profitool.base.hexbytes import format_hex, parse_hex
from profitool.base.text import listed, name_key
from profitool.devices.device import ControlBits, Device
from profitool.model.values import Quality, Setting, Settings
from profitool.pa.cyclic import MODE_TOT, SET_TOT
from profitool.pa.status import BAD, GOOD, decode_status

_NEEDS_MODULE = "An output exists only with a module that carries it, such as SETTOT_TOTAL for a reset."
_STATUS_WORDS = {"good": GOOD, "uncertain": 0x40, "bad": BAD}
SWITCH_WORDS = {"on": 1, "off": 0, "true": 1, "false": 0}
_UNSET = (
    "not set. It is sent with a bad status, so a meter ignores it, and an actuator may go to its fail-safe position"
)
_DECIMAL = re.compile(r"[+-]?[0-9]{1,30}")
_WIDEST_NUMBER = 8  # bytes
_NO_WAY_BACK: Mapping[str, str] = {}
_ACTIONS = {
    "reset": "RESET the total to zero",
    "preset": "OVERWRITE the total with the meter's preset value, PRESET_TOT",
}
_MODES = {
    "net": "count forward flow up and reverse flow down",
    "positive": "count forward flow only",
    "negative": "count reverse flow only",
    "hold": "STOP counting",
    "all_positive": "count all flow as forward flow",
    "all_negative": "count all flow as reverse flow",
}


class Action(NamedTuple):
    """Bytes that stand in for a field's steady ones for a moment."""

    data: bytes
    meaning: str
    back: Mapping[str, str] = _NO_WAY_BACK  # the settings that take it back


class Part(NamedTuple):
    name: str
    steady: bytes
    meaning: str
    actions: tuple[Action, ...] = ()
    back: Mapping[str, str] = _NO_WAY_BACK
    doubt: str | None = None  # the user may have meant something else
    is_totalizer_mode: bool = False


class WantedOutputs:
    """The user's outputs by name. Remembers which names were asked for, so that any other can be refused."""

    def __init__(self, values: Settings) -> None:
        self._values = {_key(name): value for name, value in values.items()}
        self._spelt = {_key(name): name for name in values}
        if len(self._values) < len(values):
            raise InputError(f"An output is given twice among {listed(values)}.")
        self.offered: dict[str, tuple[str, ...]] = {}  # with their choices, where only those will do

    def get(self, name: str) -> Setting | None:
        self.offered.setdefault(name, ())
        return self._values.get(_key(name))

    def has(self, name: str) -> bool:
        return name in self._values

    def also_called(self, name: str, others: Collection[str]) -> None:
        """Take the output `name`, and its status, under these other names too."""
        for other, suffix in product(others, ("", "_status")):
            if other != name and other + suffix in self._values:
                if name + suffix in self._values:
                    raise InputError(f"The output {name + suffix} is given twice, also as {other + suffix}.")
                self._values[name + suffix] = self._values.pop(other + suffix)

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        self.offered[name] = tuple(choices)
        value = self.get(name)
        if value is None:
            return None
        word = _key(str(value))
        if word not in choices:
            raise refused(name, value, listed(choices, "or"))
        return word

    def byte(self, name: str, words: Mapping[str, int]) -> int | None:
        value = self.get(name)
        if value is None:
            return None
        text = name_key(str(value))
        try:
            number = words[text] if text in words else int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            number = -1
        if not 0 <= number <= 0xFF:
            raise refused(name, value, listed([*words, "a number from 0 to 255, such as 0x80"], "or"))
        return number

    def float32(self, name: str) -> bytes | None:
        value = self.get(name)
        if value is None:
            return None
        try:
            number = float(str(value))
            if math.isfinite(number):
                return FLOAT.pack(number)
        except (ValueError, OverflowError):
            pass
        raise refused(name, value, "a number that fits a 32-bit float, such as 12.5")

    def raw(self, name: str, size: int) -> bytes | None:
        value = self.get(name)
        if value is None:
            return None
        # A TOML number is refused: nobody could tell whether 10 means 0A or 10.
        is_cut = _DECIMAL.fullmatch(text := str(value).strip()) and len(text.lstrip("+-")) % 2
        if not isinstance(value, str) or is_cut or len(data := parse_hex(value)) != size:
            expected = f'hex bytes in quotes, exactly {size} of them, such as "{" ".join(["00"] * size)}"'
            raise refused(name, value, ". ".join(filter(None, [expected, _as_decimal(text, size)])))
        return data

    def refuse_unknown_names(self) -> None:
        offered = list(self.offered)
        keys = set(map(_key, offered))
        for key in self._values:
            if key not in keys:
                name = self._spelt.get(key, key)
                # No near name is suggested: the nearest to tot1 is tot2, which is another total.
                known = f"Its outputs are {listed(offered)}." if offered else "None of its modules has outputs."
                raise InputError(f"The station has no output {name!r}.", f"{known} {_NEEDS_MODULE}")


def _key(name: str) -> str:
    return name_key(name).replace("-", "_")


def refused(name: str, value: Setting, expected: str) -> InputError:
    return InputError(f"The output {name} cannot be {value!r}.", f"Use {expected}.")


def _hex_doubt(key: str, settings: WantedOutputs, data: bytes) -> str | None:
    """None unless the digits that gave these bytes would be another number in decimal."""
    text, number = str(settings.get(key)).strip(), int.from_bytes(data)
    if not _DECIMAL.fullmatch(text) or int(text) == number:
        return None
    return f"{text} is read as HEX, so the number sent is {number}. {_as_decimal(text, len(data))}"


def _as_decimal(text: str, size: int) -> str | None:
    """How to send the number that these digits would be in decimal."""
    if not _DECIMAL.fullmatch(text):
        return None
    try:
        data = (number := int(text)).to_bytes(size, signed=text.startswith("-"))
    except OverflowError:
        return f"The decimal number {text} does not fit"
    return f'For the decimal number {number}, give "{"0x" * (size == 1)}{format_hex(data)}"'


def totalizer_modes(device: Device | None) -> dict[str, int]:
    return {**MODE_TOT, **(device.totalizer_modes if device else {})}


def set_tot(key: str, settings: WantedOutputs) -> Part:
    """SET_TOT is a level that holds the total while it stands, so it is only ever sent as a pulse."""
    command = settings.choice(key, SET_TOT)
    actions = (Action(bytes([SET_TOT[command]]), _ACTIONS[command]),) if command in _ACTIONS else ()
    return Part(key, bytes([SET_TOT["totalize"]]), "no reset and no preset", actions)


def mode_tot(key: str, settings: WantedOutputs, device: Device | None) -> Part:
    name = f"{key}_mode"
    modes = totalizer_modes(device)
    if mode := settings.choice(name, modes):
        code, meaning = modes[mode], f"{_MODES.get(mode, mode)}. The meter keeps this mode after the run"
    elif device and device.ignored_totalizer_mode is not None:
        code, meaning = device.ignored_totalizer_mode, "keep the mode: the meter ignores this value"
    else:
        code = MODE_TOT["net"]
        meaning = f"{_MODES['net']}. This REPLACES the meter's mode. If it must keep another one, set {name} to that"
    return Part(name, bytes([code]), meaning, back={name: "net"} if mode == "hold" else {}, is_totalizer_mode=True)


def analog(key: str, settings: WantedOutputs) -> Part:
    value = settings.float32(key)
    words = None if value is None else f"{shortest_float(value):.9g}"
    return _with_status(key, settings, value or FLOAT.pack(0), words)


def discrete(key: str, settings: WantedOutputs) -> Part:
    if str(settings.get(key)).lower() == "pulse":
        part = _with_status(key, settings, b"\x00", "OFF")
        return part._replace(actions=(Action(b"\x01" + part.steady[1:], "switch ON for a moment"),))
    value = settings.byte(key, SWITCH_WORDS)
    words = None if value is None else {0: "OFF", 1: "ON"}.get(value, str(value))
    return _with_status(key, settings, bytes([value or 0]), words)._replace(back={key: "off"} if value else {})


def switches(key: str, settings: WantedOutputs, size: int) -> Part:
    """As bytes, because no source at hand says which bit is which switch. `size` counts the status too."""
    value = settings.raw(key, size - 1)
    if value is None:
        return _with_status(key, settings, bytes(size - 1), None)
    doubt = _hex_doubt(key, settings, value)
    part = _with_status(key, settings, value, format_hex(value))
    return part._replace(meaning=f"{part.meaning}. {doubt}", doubt=f"{key}: {doubt}.") if doubt else part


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
        return Part(key, bytes(size), "not set, so zeros are sent. What zeros do on this device is not known")
    number, unknown = int.from_bytes(data), "What these bytes do on this device is not known"
    if doubt := _hex_doubt(key, settings, data):
        return Part(key, data, f"{doubt}. {unknown}", doubt=f"{key}: {doubt}.")
    in_decimal = f"the number {number}" if size <= _WIDEST_NUMBER else " ".join(map(str, data))
    return Part(key, data, f"your bytes, read as hex. In decimal that is {in_decimal}. {unknown}")


def totalizer_control(bits: ControlBits, settings: WantedOutputs) -> Part:
    holds: list[int] = []
    runs: list[int] = []
    steady, commands = 0, {}
    for number, (reset, hold) in enumerate(zip(bits.reset, bits.hold, strict=True), 1):
        if settings.choice(f"tot{number}", ("totalize", "reset")) == "reset":
            commands[reset] = f"RESET totalizer {number} to zero"
        held = settings.choice(f"tot{number}_mode", ("run", "hold")) == "hold"
        steady |= hold if held else 0
        (holds if held else runs).append(number)
    if settings.choice("zero_adjust", ("start",)):
        commands[bits.zero_adjust] = "start a ZERO ADJUSTMENT, which needs a full pipe and no flow"
    meaning = listed(
        f"totalizer {number} {'is HELD' if number in holds else 'runs'}" for number in sorted(holds + runs)
    )
    if runs:
        meaning += f". This ends any hold on {f'totalizer {listed(runs)}' if holds else 'the totalizers'}"
    actions = tuple(Action(bytes([steady | bit]), words) for bit, words in commands.items())
    return Part(
        "totalizer control", bytes([steady]), meaning, actions, {f"tot{number}_mode": "run" for number in holds}
    )


def batch_control(bits: ControlBits, settings: WantedOutputs, value_sizes: Sequence[tuple[str, int]]) -> Part:
    """`value_sizes` has the name and the length of each set-point and compensation module."""
    function = settings.choice("batch_function", ("on", "off"))
    command = settings.choice("batch", ("start", "stop"))
    if function == "off" and command:
        raise InputError(f"A batch cannot {command} while batch_function is off.")
    # batch_on counts only while batch_switch is set, so it has to stand before that pulse and after it.
    steady = bits.batch_on if function == "on" else 0
    steps: list[tuple[int, str, Mapping[str, str]]] = []
    if function:
        effect = "show the batch's progress" if function == "on" else "be a totalizer"
        words = f"switch the batch function {function.upper()}: totalizer 2 will {effect}"
        steps.append((bits.batch_switch, words, {"batch_function": "off" if function == "on" else "on"}))
    if given := _given_values(settings, value_sizes):
        steps.append((bits.batch_update, _update_words(settings, given, starts=command == "start"), {}))
    if command == "start":
        steps.append((bits.batch_start, "START a batch", {"batch": "stop"}))
    elif command:
        steps.append((bits.batch_stop, "STOP the batch", {}))
    actions = tuple(Action(bytes([steady | bit]), words, back) for bit, words, back in steps)
    return Part("batch control", bytes([steady]), "no command", actions)


def _update_words(settings: WantedOutputs, given: Mapping[str, int], starts: bool) -> str:
    """The meter takes a value only with a good status."""
    words = []
    for key, size in given.items():
        raw = None if size == FLOAT.size else settings.byte(f"{key}_status", _STATUS_WORDS)
        quality, value = decode_status(GOOD if raw is None else raw).quality, settings.float32(key)
        assert value is not None
        if quality is Quality.GOOD:
            words.append(f"{key} to {shortest_float(value):.9g}")
        elif starts:
            raise InputError(
                f"A batch is not started while {key}_status is {quality}: the meter discards that {key}, and would "
                "fill with its old one.",
                f"Leave {key}_status out, or set it to good.",
            )
        else:
            words.append(f"{key} (which the meter DISCARDS, because its status is {quality})")
    return f"UPDATE the batch's {listed(words)}"


def _given_values(settings: WantedOutputs, value_sizes: Sequence[tuple[str, int]]) -> dict[str, int]:
    given = {key: size for key, size in value_sizes if settings.get(key) is not None}
    for key, size in value_sizes:
        if given and key not in given and size == FLOAT.size:
            raise InputError(
                f"Updating {listed(given)} would also set {key} to 0, because its module has no status byte.",
                f"Give {key} a value too, or leave its slot empty.",
            )
    return given


def batch_value(key: str, settings: WantedOutputs, size: int) -> Part:
    if size != FLOAT.size:
        return analog(key, settings)
    value = settings.float32(key)
    if value is None:
        return Part(key, FLOAT.pack(0), "not set: the meter reads it only on an update command")
    return Part(key, value, f"{shortest_float(value):.9g}")
