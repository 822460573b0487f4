"""Reads a bus file, as people save and type it.

Its form is checked here. Whether its values suit the stations is for the planner to say.
"""

import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from enum import StrEnum
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from profitool.base.errors import InputError
from profitool.base.files import MEGABYTE, decode_text, is_in_code_page, read_bytes, read_head
from profitool.base.hexbytes import format_ident, parse_hex
from profitool.base.text import count_of, listed, near_names, one_line
from profitool.base.user_toml import TomlLimitError, faulty_line, load_toml, syntax_error
from profitool.dp.services import MAX_DATA_BYTES
from profitool.dp.set_prm import STANDARD_BYTES
from profitool.fdl.rates import parse_rate
from profitool.fdl.timing import Coupler
from profitool.model.hand_over import NO_TITLE, TitleBlock, title_text
from profitool.model.signals import Signal, SignalType
from profitool.model.values import Setting, Slot, StatusMode
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, OtherStation, StationSpec

FORMAT = 1
MAX_TIMEOUT_MS = 60_000
MAX_RETRIES = 15
MAX_PLC_ADDRESS = 65_535
MAX_SLOT = 255
MAX_STATIONS = 127  # one for each address
MAX_SIGNALS = 4096  # of a station; more than it has bits

_Choice = TypeVar("_Choice", bound=StrEnum)
_Converters = Mapping[str, Callable[[Any], Any]]

LIMIT_MB = 4
SAVE_AS_UTF_8 = "It seems to be in another code page than cp1252. Save it as UTF-8."

# Comments and other strings are matched too, so that a path is never looked for inside one.
_PATH_OR_TEXT = re.compile(
    r"""(?<![\w.-])(?P<key>(?:gsd|port)[ \t]*=[ \t]*)"(?P<path>[^"\n]*\\[^"\n]*)"(?=[ \t]*(?:[#,}]|$))"""
    r"""|\#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.?)*+"?""",
    re.MULTILINE,
)
_ESCAPED_ON_PURPOSE = re.compile(r"(?:[^\\]|\\\\|\\u[0-9A-Fa-f]{4}|\\U000[0-9A-Fa-f]{5})*+")
_IDENT = re.compile(r"(?:0x|(?:w#)?16#)(?P<marked>[0-9a-f]{1,4})|(?P<bare>[0-9a-f]{4})h?", re.IGNORECASE)
_EXPORT_START = re.compile(
    r'^[ \t]*+(?:FILEVERSION[ \t]++"|STATION[ \t]++\w++[ \t]*+,|DPSUBSYSTEM[ \t]++\d)', re.IGNORECASE | re.MULTILINE
)
_PLACE = re.compile(r"([0-9]{1,5})(?:\.([0-7]))?")
# A byte that cp1252 lacks; or a backslash that may be the second byte of a character, as in cp932.
_MISREAD = re.compile(r"\ufffd|[^\x00-\x7f]\\")


def read_bus_file(path: Path, subsystem: int | None = None, encoding: str | None = None) -> BusFile:
    """A STEP 7 export may stand for the bus file. Only then do `subsystem` and `encoding` apply."""
    if is_export(path):
        from profitool.plan.step7_import import import_export  # a bus file needs none of it

        return import_export(path, subsystem, encoding)
    text = read_bus_text(path)
    refuse_export_options(path, subsystem, encoding)
    return parse_bus_file(text, path)


def is_export(path: Path) -> bool:
    """By its first lines. A .cfg file that is too large for a bus file is taken for one, whatever they are."""
    head = read_head(path)
    if _EXPORT_START.search(decode_text(head)):
        return True
    return bool(head) and path.suffix.lower() == ".cfg" and path.stat().st_size > LIMIT_MB * MEGABYTE


def refuse_export_options(path: Path, subsystem: int | None, encoding: str | None = None) -> None:
    if subsystem is not None or encoding is not None:
        flag = "--encoding" if subsystem is None else "--subsystem"
        raise InputError(f"{flag} is for a STEP 7 export, and {path} is none.")


def spare_export(path: Path) -> None:
    """Before a bus file is written there."""
    if is_export(path):
        raise InputError(
            f"{path} is a STEP 7 export, which profitool never changes.", "Name a file such as plant.toml."
        )


def parse_bus_file(text: str, path: Path) -> BusFile:
    """`path` names the file in messages, and is what its GSD paths are relative to."""
    tables = _load_tables(text, path)
    _require_known_format(_unquoted(tables.pop("format", FORMAT)), path)
    reader = _Reader(path)
    readers = {"bus": reader.bus, "report": reader.report, "station": reader.stations, "other_station": reader.others}
    parts = reader.table(tables, "", readers)
    if reader.faults:
        raise unusable_bus_file(path, reader.faults)
    stations, others = parts.get("station", ()), parts.get("other_station", ())
    return BusFile(parts.get("bus", BusSettings()), stations, path, others, title_block=parts.get("report", NO_TITLE))


def unusable_bus_file(path: Path | None, faults: list[str]) -> InputError:
    name = path or "The bus file"
    if len(faults) == 1:
        return InputError(f"{name}: {faults[0]}")
    return InputError("\n  ".join([f"{name} has {count_of(len(faults), 'fault')}:", *faults]))


def read_bus_text(path: Path) -> str:
    data = read_bytes(path, "bus file", LIMIT_MB)
    text = _keep_backslashes(decode_text(data))
    if is_in_code_page(data):
        _refuse_if_misread(text, path)
    return text


def _refuse_if_misread(text: str, path: Path) -> None:
    """Only where it breaks the syntax: a comment in another code page does no harm."""
    try:
        load_toml(text)
    except tomllib.TOMLDecodeError as error:
        number, line = faulty_line(text, error)
        if _MISREAD.search(line) and "\x00" not in text:
            raise InputError(f"{path} is not in UTF-8, and line {number} cannot be read.", SAVE_AS_UTF_8) from error
    except TomlLimitError:
        return  # `_load_tables` reports it


def _keep_backslashes(text: str) -> str:
    r"""Double the backslashes of a pasted Windows path, where TOML would refuse `\g` and swallow `\t` and `\n`."""

    def doubled(match: re.Match[str]) -> str:
        if match["path"] is None or _ESCAPED_ON_PURPOSE.fullmatch(match["path"]):
            return match[0]
        return match[0].replace("\\", "\\\\")

    return _PATH_OR_TEXT.sub(doubled, text) if "\\" in text else text


def _load_tables(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"The bus file {path} is empty.", "`profitool new` writes one to start from.")
    try:
        return load_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise _other_kind_of_file(text, path) or _syntax_error(text, path, error) from error
    except TomlLimitError as error:
        raise InputError(f"The bus file {path} cannot be used: {error}.") from error


def _other_kind_of_file(text: str, path: Path) -> InputError | None:
    if re.search(r"^[ \t]*#Profibus_DP", text, re.IGNORECASE | re.MULTILINE):
        return InputError(f"{path} is a GSD file, not a bus file.", "Name it with --gsd, or under a [[station]].")
    if _EXPORT_START.search(text):
        return InputError(f"{path} is a STEP 7 export, which is read only from a file of its own, not from a pipe.")
    if "\x00" in text:
        return InputError(f"{path} is not a text file, so it is not a bus file.")
    kind = {"<": "XML or HTML", "{": "JSON or rich text"}.get(text.lstrip()[0])
    return InputError(f"{path} is {kind}, not a bus file.", "A bus file is plain text in TOML.") if kind else None


def _syntax_error(text: str, path: Path, error: tomllib.TOMLDecodeError) -> InputError:
    hint = None
    if "overwrite" in str(error):
        hint = "This key is given twice. Is a [[station]] line missing above it?"
    elif re.match(r"\s*\[\s*station\s*\]", faulty_line(text, error)[1]):
        hint = "Each station starts with [[station]], in double brackets."
    return syntax_error(f"{path} is not valid TOML", text, error, hint)


def _require_known_format(number: object, path: Path) -> None:
    if type(number) is not int or number < 1:
        raise InputError(f"{path}: {_shown(number)} is not a bus file format.", f"Write format = {FORMAT}.")
    if number > FORMAT:
        raise InputError(
            f"{path} has format {number}, which is newer than this profitool's format {FORMAT}.",
            "Upgrade profitool to open it.",
        )


class _Reader:
    """Walks the tables and collects every fault, so that one run shows them all."""

    def __init__(self, path: Path) -> None:
        self.faults: list[str] = []
        self._folder = path.parent

    def table(self, table: Mapping[str, Any], place: str, converters: _Converters) -> dict[str, Any]:
        values = {}
        for key, value in table.items():
            if key not in converters:
                self.faults.append(f"{place}unknown key {_shown(key)}. {_key_hint(key, converters)}")
                continue
            try:
                values[key] = converters[key](value)
            except InputError as error:
                self.faults.append(f"{place}{key}: {error}")
        return values

    def bus(self, table: object) -> BusSettings:
        if not isinstance(table, dict):
            raise InputError("write it as [bus], once and in single brackets.")
        return BusSettings(**self.table(table, "[bus], ", _BUS_KEYS))

    def report(self, table: object) -> TitleBlock:
        if not isinstance(table, dict):
            raise InputError("write it as [report], once and in single brackets.")
        return TitleBlock(**self.table(table, "[report], ", _REPORT_KEYS))

    def stations(self, tables: object) -> tuple[StationSpec, ...]:
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("each station starts with [[station]], in double brackets.")
        if len(tables) > MAX_STATIONS:
            raise InputError(f"there are {len(tables)} stations, but a bus has only {MAX_STATIONS} addresses.")
        return tuple(self._station(table, position) for position, table in enumerate(tables, 1))

    def others(self, tables: object) -> tuple[OtherStation, ...]:
        keys = {"address": _whole_number, "tag": _tag, "model": _text, "slots": self._listed_slots}
        read = self._rows(tables, "[[other_station]]", keys, ("address",), MAX_STATIONS)
        return tuple(OtherStation(**values) for values in read)

    def _listed_slots(self, tables: object) -> tuple[Slot, ...]:
        read = self._rows(tables, "slots entry", _LISTED_SLOT_KEYS, ("slot", "module"), MAX_DATA_BYTES)
        return tuple(replace(Slot(values.pop("slot"), "", b"", 0, 0, 0, 0), **values) for values in read)

    def _rows(
        self, tables: object, name: str, keys: _Converters, needed: tuple[str, ...], most: int
    ) -> list[dict[str, Any]]:
        if not isinstance(tables, list) or len(tables) > most or not all(isinstance(each, dict) for each in tables):
            raise _wrong(tables, f"a list of up to {most} tables")
        rows = [self.table(table, f"{name} number {n}, ", keys) for n, table in enumerate(tables, 1)]
        if any(key not in table for table in tables for key in needed):
            raise InputError(f"each {name} needs {listed(needed)}.")
        return [row for row in rows if all(key in row for key in needed)]

    def _station(self, table: dict[str, Any], position: int) -> StationSpec:
        address = table.get("address")
        place = f"station {address}, " if type(address) is int else f"[[station]] number {position}, "
        lists: _Converters = {"modules": partial(self._modules, place), "signal": partial(self._signals, place)}
        values = self.table(table, place, {**_STATION_KEYS, "gsd": self._gsd_path, **lists})
        if address is None:
            self.faults.append(f"{place}no address is given. Add a line such as address = 5.")
        if not table.keys() & {"device", "gsd", "ident"}:
            self.faults.append(f'{place}no device is given. Add device = "fmt4xx", say, or gsd = "FILE", or its ident.')
        if "chk_cfg" not in table and any(each.config or each.slot for each in values.get("modules", ())):
            self.faults.append(f"{place}a module has config or slot, which go with the station's chk_cfg. Add that.")
        return StationSpec(values.pop("address", None), signals=values.pop("signal", ()), **values)

    def _signals(self, place: str, tables: object) -> tuple[Signal, ...]:
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("each signal starts with [[station.signal]], in double brackets.")
        if len(tables) > MAX_SIGNALS:
            raise InputError(f"there are {len(tables)} signals, and {MAX_SIGNALS} is the most.")
        signals = []
        for position, table in enumerate(tables, 1):
            own_place = f"{place}signal {_shown(table['name']) if 'name' in table else f'number {position}'}, "
            values = self.table(table, own_place, _SIGNAL_KEYS)
            try:
                signals += [_signal(values)] if len(values) == len(table) else []
            except InputError as error:
                self.faults.append(f"{own_place}{error}")
        return tuple(signals)

    def _modules(self, place: str, entries: object) -> tuple[ModuleSpec, ...]:
        if not isinstance(entries, list):
            raise _wrong(entries, 'a list, such as ["AI", "empty"]')
        return tuple(self._module(entry, f"{place}modules entry {n}, ") for n, entry in enumerate(entries, 1))

    def _module(self, entry: object, place: str) -> ModuleSpec:
        table = entry if isinstance(entry, dict) else {"module": entry}
        values = self.table(table, place, _MODULE_KEYS)
        if ("module" in table) == ("name" in table):
            self.faults.append(f'{place}name the module once: {{ module = "NAME", parameters = {{ ... }} }}.')
        return ModuleSpec(values.pop("module", values.pop("name", "")), **values)

    def _gsd_path(self, value: object) -> Path:
        text = _text(value)
        if one_line(text) != text:
            raise _wrong(value, "a path without control characters")
        if os.name != "nt" and PureWindowsPath(text).drive and not text.startswith("/"):
            raise InputError(
                f"{text} is a Windows path, which this system cannot follow.",
                f'Put the file beside the bus file and write gsd = "{PureWindowsPath(text).name}".',
            )
        return self._folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 - Path's raises on "~x"


def _key_hint(key: str, known: _Converters) -> str:
    if key == "format":
        return "It belongs at the top of the file, above [bus]."
    if key in _BUS_KEYS:
        return "It belongs under [bus]."
    if key in _REPORT_KEYS:
        return "It belongs under [report]."
    if key in (*_STATION_KEYS, "gsd", "modules"):
        return "It belongs under a [[station]]" + (", above its signals." if known is _SIGNAL_KEYS else ".")
    if key == "signal":
        return "Write [[station.signal]], below its station."
    keys = ["format", *known] if "bus" in known else list(known)
    near = near_names(key, keys, limit=1)
    return f"Did you mean {near[0]!r}?" if near else f"The keys here are {listed(keys)}."


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else str(value).lower()
    return text if len(text) <= 60 else text[:57] + "..."


def _wrong(value: object, expected: str) -> InputError:
    return InputError(f"it must be {expected}, not {_shown(value)}.")


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(value, "text in quotes")
    return value.strip()


def _unquoted(value: object) -> object:
    """A whole number in quotes means the same as one without."""
    return int(value) if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", value) else value


def _whole_number(value: object) -> int:
    value = _unquoted(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if type(value) is not int:
        raise _wrong(value, "a whole number")
    return value


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise _wrong(value, "true or false")
    return value


def _choice(choices: type[_Choice], value: object) -> _Choice:
    try:
        return choices(str(value).strip().lower())
    except ValueError:
        raise _wrong(value, listed([f'"{choice}"' for choice in choices], "or")) from None


def _baud(value: object) -> int:
    if isinstance(value, str):
        return parse_rate(value)
    try:
        return _whole_number(value)
    except InputError:
        raise _wrong(value, 'a rate such as 93750 or "93.75k"') from None


def _timeout_ms(value: object) -> float:
    value = _unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= MAX_TIMEOUT_MS:
        raise _wrong(value, f"a number above 0 and up to {MAX_TIMEOUT_MS}")
    return value


def _tag(value: object) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise _wrong(value, "text in quotes")
    return str(value) or None


def _device(value: object) -> str:
    return format_ident(value) if type(value) is int else _text(value)


def _ident(value: object) -> int:
    """Text is hex, as everywhere else. A bare number is what TOML makes of it."""
    if isinstance(value, str) and (match := _IDENT.fullmatch(value.strip())):
        return int(match["marked"] or match["bare"], 16)
    if type(value) is not int or not 0 <= value <= 0xFFFF:
        raise _wrong(value, 'an ident number of four hex digits, such as "0x0A11"')
    return value


def _bytes(value: object) -> bytes:
    if isinstance(value, list) and all(type(each) is int and 0 <= each <= 0xFF for each in value):
        return bytes(value)
    if not isinstance(value, str):
        raise _wrong(value, 'bytes in quotes, such as "71 10"')
    return parse_hex(value) if value.strip() else b""


def _standard_prm(value: object) -> bytes:
    if len(data := _bytes(value)) != STANDARD_BYTES:
        raise InputError(f"it must be the first {STANDARD_BYTES} bytes of Set_Prm, but there are {len(data)}.")
    return data


def _up_to(highest: int, value: object) -> int:
    value = _unquoted(value)
    if type(value) is not int or not 0 <= value <= highest:
        raise _wrong(value, f"a number from 0 to {highest}")
    return value


def _signal(values: Mapping[str, Any]) -> Signal:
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
        raise _wrong(value, 'a byte offset such as "2", or a byte and its bit from 0 to 7, such as "4.3"')
    return int(match[1]), None if match[2] is None else int(match[2])


def _scale(value: object) -> float:
    try:
        number = float(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else math.nan
    except ValueError:
        number = math.nan
    if not 1e-30 <= abs(number) <= 1e30:
        raise _wrong(value, "a number other than 0, such as 0.01")
    return int(number) if number.is_integer() and abs(number) < 2**31 else number


def _unit(value: object) -> str | None:
    return None if value == "" else _text(value)


def _module_entry(value: object) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise _wrong(value, "a module's name, its reference number or its bytes in quotes")
    return value


def _settings(table: object) -> dict[str, Setting]:
    if not isinstance(table, dict):
        raise _wrong(table, "a table of names and values")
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
            raise InputError(f"{_shown(name)} must be a number or text, not {_shown(value)}.")
    return settings


_BUS_KEYS: _Converters = {
    "port": _text,
    "baud": _baud,
    "master": _whole_number,
    "timeout_ms": _timeout_ms,
    "retries": partial(_up_to, MAX_RETRIES),
    "coupler": partial(_choice, Coupler),
    "rs485": _flag,
}
_REPORT_KEYS: _Converters = {each.name: lambda value: title_text(_tag(value)) for each in fields(TitleBlock)}
_ADDRESS_KEYS: _Converters = dict.fromkeys(("input_address", "output_address"), partial(_up_to, MAX_PLC_ADDRESS))
_MODULE_KEYS: _Converters = {
    "module": _module_entry,
    "name": _module_entry,
    "parameters": _settings,
    "config": _bytes,
    "slot": partial(_up_to, MAX_SLOT),
    **_ADDRESS_KEYS,
}
_LISTED_SLOT_KEYS: _Converters = {
    "slot": partial(_up_to, MAX_SLOT),
    "module": _text,
    **dict.fromkeys(("input_bytes", "output_bytes"), partial(_up_to, MAX_PLC_ADDRESS + 1)),
    **_ADDRESS_KEYS,
}
_SIGNAL_KEYS: _Converters = {
    "name": _text,
    "input": _place,
    "output": _place,
    "type": partial(_choice, SignalType),
    "scale": _scale,
    "unit": _unit,
}
_STATION_KEYS: _Converters = {
    "address": _whole_number,
    "tag": _tag,
    "device": _device,
    "watchdog_ms": _whole_number,
    "status_mode": partial(_choice, StatusMode),
    "parameters": _settings,
    "outputs": _settings,
    "ident": _ident,
    "chk_cfg": _bytes,
    "user_prm": _bytes,
    "standard_prm": _standard_prm,
    "gsd_name": _text,
    **_ADDRESS_KEYS,
}
