"""The keys of a bus file's tables, each with the function that checks and converts its value."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from enum import StrEnum
from functools import partial
from typing import Any, TypeVar

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident, parse_hex
from profitool.base.text import listed
from profitool.dp.set_prm import STANDARD_BYTES
from profitool.fdl.rates import parse_rate
from profitool.fdl.timing import Coupler
from profitool.model.hand_over import TitleBlock, title_text
from profitool.model.signals import Signal, SignalType
from profitool.model.values import Setting, StatusMode

MAX_TIMEOUT_MS = 60_000
MAX_RETRIES = 15
MAX_PLC_ADDRESS = 65_535
MAX_SLOT = 255

_Choice = TypeVar("_Choice", bound=StrEnum)
Converters = Mapping[str, Callable[[Any], Any]]

_IDENT = re.compile(r"(?:0x|(?:w#)?16#)(?P<marked>[0-9a-f]{1,4})|(?P<bare>[0-9a-f]{4})h?", re.IGNORECASE)
_PLACE = re.compile(r"([0-9]{1,5})(?:\.([0-7]))?")


def shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else str(value).lower()
    return text if len(text) <= 60 else text[:57] + "..."


def wrong(value: object, expected: str) -> InputError:
    return InputError(f"it must be {expected}, not {shown(value)}.")


def as_text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise wrong(value, "text in quotes")
    return value.strip()


def unquoted(value: object) -> object:
    """A whole number in quotes means the same as one without."""
    return int(value) if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", value) else value


def as_whole_number(value: object) -> int:
    value = unquoted(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if type(value) is not int:
        raise wrong(value, "a whole number")
    return value


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise wrong(value, "true or false")
    return value


def _choice(choices: type[_Choice], value: object) -> _Choice:
    try:
        return choices(str(value).strip().lower())
    except ValueError:
        raise wrong(value, listed([f'"{choice}"' for choice in choices], "or")) from None


def _baud(value: object) -> int:
    if isinstance(value, str):
        return parse_rate(value)
    try:
        return as_whole_number(value)
    except InputError:
        raise wrong(value, 'a rate such as 93750 or "93.75k"') from None


def _timeout_ms(value: object) -> float:
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= MAX_TIMEOUT_MS:
        raise wrong(value, f"a number above 0 and up to {MAX_TIMEOUT_MS}")
    return value


def as_tag(value: object) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise wrong(value, "text in quotes")
    return str(value) or None


def _device(value: object) -> str:
    return format_ident(value) if type(value) is int else as_text(value)


def _ident(value: object) -> int:
    """Text is hex, as everywhere else. A bare number is what TOML makes of it."""
    if isinstance(value, str) and (match := _IDENT.fullmatch(value.strip())):
        return int(match["marked"] or match["bare"], 16)
    if type(value) is not int or not 0 <= value <= 0xFFFF:
        raise wrong(value, 'an ident number of four hex digits, such as "0x0A11"')
    return value


def _bytes(value: object) -> bytes:
    if isinstance(value, list) and all(type(each) is int and 0 <= each <= 0xFF for each in value):
        return bytes(value)
    if not isinstance(value, str):
        raise wrong(value, 'bytes in quotes, such as "71 10"')
    return parse_hex(value) if value.strip() else b""


def _standard_prm(value: object) -> bytes:
    if len(data := _bytes(value)) != STANDARD_BYTES:
        raise InputError(f"it must be the first {STANDARD_BYTES} bytes of Set_Prm, but there are {len(data)}.")
    return data


def _up_to(highest: int, value: object) -> int:
    value = unquoted(value)
    if type(value) is not int or not 0 <= value <= highest:
        raise wrong(value, f"a number from 0 to {highest}")
    return value


def signal_from(values: Mapping[str, Any]) -> Signal:
    if "name" not in values:
        raise InputError('no name is given. Add a line such as name = "Speed".')
    if ("input" in values) == ("output" in values):
        raise InputError('give either input or output: a byte offset such as "2", or "4.3" for a bit.')
    is_output = "output" in values
    offset, bit = values["output" if is_output else "input"]
    kind = values.get("type", None if bit is None else SignalType.BIT)
    if kind is None:
        raise InputError(f"no type is given. The types are {listed(SignalType)}.")
    if (kind is SignalType.BIT) != (bit is not None):
        raise InputError(f'a bit has a place such as "{offset}.3", and every other type one such as "{offset}".')
    if kind is SignalType.BIT and values.get("scale", 1) != 1:
        raise InputError("a bit has no scale.")
    if is_output and not is_settable(values["name"]):
        raise InputError("the name of an output cannot have : or =, since --set-output could not set it.")
    return Signal(values["name"], is_output, offset, kind, bit, values.get("scale", 1), values.get("unit"))


def is_settable(name: str) -> bool:
    return ":" not in name and "=" not in name


def _place(value: object) -> tuple[int, int | None]:
    if isinstance(value, float):  # 4.10 would pass for 4.1
        raise InputError(f'put it in quotes, as in "{value}".')
    if not (match := _PLACE.fullmatch(str(value).strip())):
        raise wrong(value, 'a byte offset such as "2", or a byte and its bit from 0 to 7, such as "4.3"')
    return int(match[1]), None if match[2] is None else int(match[2])


def _scale(value: object) -> float:
    try:
        number = float(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else math.nan
    except ValueError:
        number = math.nan
    if not 1e-30 <= abs(number) <= 1e30:
        raise wrong(value, "a number other than 0, such as 0.01")
    return int(number) if number.is_integer() and abs(number) < 2**31 else number


def _unit(value: object) -> str | None:
    return None if value == "" else as_text(value)


def _module_entry(value: object) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise wrong(value, "a module's name, its reference number or its bytes in quotes")
    return value


def _settings(table: object) -> dict[str, Setting]:
    if not isinstance(table, dict):
        raise wrong(table, "a table of names and values")
    settings = {}
    pending = list(table.items())[::-1]
    while pending:
        name, value = pending.pop()
        if isinstance(value, dict):  # TOML splits a name without quotes at its dots
            pending += [(f"{name}.{part}", inner) for part, inner in reversed(value.items())]
        elif name in ("modules", "watchdog_ms", "status_mode", "chk_cfg", "user_prm"):
            raise InputError(f"{name} is a key of the station.", "Move it up, to just under the [[station]] line.")
        elif isinstance(value, Setting):
            settings[name] = value
        else:
            raise InputError(f"{shown(name)} must be a number or text, not {shown(value)}.")
    return settings


BUS_KEYS: Converters = {
    "port": as_text,
    "baud": _baud,
    "master": as_whole_number,
    "timeout_ms": _timeout_ms,
    "retries": partial(_up_to, MAX_RETRIES),
    "coupler": partial(_choice, Coupler),
    "rs485": _flag,
}
REPORT_KEYS: Converters = {each.name: lambda value: title_text(as_tag(value)) for each in fields(TitleBlock)}
_ADDRESS_KEYS: Converters = dict.fromkeys(("input_address", "output_address"), partial(_up_to, MAX_PLC_ADDRESS))
MODULE_KEYS: Converters = {
    "module": _module_entry,
    "name": _module_entry,
    "parameters": _settings,
    "config": _bytes,
    "slot": partial(_up_to, MAX_SLOT),
    **_ADDRESS_KEYS,
}
LISTED_SLOT_KEYS: Converters = {
    "slot": partial(_up_to, MAX_SLOT),
    "module": as_text,
    **dict.fromkeys(("input_bytes", "output_bytes"), partial(_up_to, MAX_PLC_ADDRESS + 1)),
    **_ADDRESS_KEYS,
}
SIGNAL_KEYS: Converters = {
    "name": as_text,
    "input": _place,
    "output": _place,
    "type": partial(_choice, SignalType),
    "scale": _scale,
    "unit": _unit,
}
STATION_KEYS: Converters = {
    "address": as_whole_number,
    "tag": as_tag,
    "device": _device,
    "watchdog_ms": as_whole_number,
    "status_mode": partial(_choice, StatusMode),
    "parameters": _settings,
    "outputs": _settings,
    "ident": _ident,
    "chk_cfg": _bytes,
    "user_prm": _bytes,
    "standard_prm": _standard_prm,
    "gsd_name": as_text,
    **_ADDRESS_KEYS,
}
