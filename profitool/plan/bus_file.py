"""Reads a bus file, as people save and type it.

Its form is checked here. Whether its values suit the stations is for the planner to say.
"""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from profitool.base.errors import InputError
from profitool.base.files import MEGABYTE, decode_text, is_in_code_page, read_bytes, read_head
from profitool.base.text import count_of, listed, near_names, one_line
from profitool.base.user_toml import TomlLimitError, faulty_line, load_toml, syntax_error
from profitool.dp.services import MAX_DATA_BYTES
from profitool.model.hand_over import NO_TITLE, TitleBlock
from profitool.model.signals import Signal
from profitool.model.values import Slot
from profitool.plan.bus_file_keys import (
    BUS_KEYS,
    LISTED_SLOT_KEYS,
    MODULE_KEYS,
    REPORT_KEYS,
    SIGNAL_KEYS,
    STATION_KEYS,
    Converters,
    as_tag,
    as_text,
    as_whole_number,
    shown,
    signal_from,
    unquoted,
    wrong,
)
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, OtherStation, StationSpec

FORMAT = 1
MAX_STATIONS = 127  # one for each address
MAX_SIGNALS = 4096  # of a station; more than it has bits


LIMIT_MB = 4
SAVE_AS_UTF_8 = "It seems to be in another code page than cp1252. Save it as UTF-8."

# Comments and other strings are matched too, so that a path is never looked for inside one.
_PATH_OR_TEXT = re.compile(
    r"""(?<![\w.-])(?P<key>(?:gsd|port)[ \t]*=[ \t]*)"(?P<path>[^"\n]*\\[^"\n]*)"(?=[ \t]*(?:[#,}]|$))"""
    r"""|\#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.?)*+"?""",
    re.MULTILINE,
)
_ESCAPED_ON_PURPOSE = re.compile(r"(?:[^\\]|\\\\|\\u[0-9A-Fa-f]{4}|\\U000[0-9A-Fa-f]{5})*+")
_EXPORT_START = re.compile(
    r'^[ \t]*+(?:FILEVERSION[ \t]++"|STATION[ \t]++\w++[ \t]*+,|DPSUBSYSTEM[ \t]++\d)', re.IGNORECASE | re.MULTILINE
)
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
    _require_known_format(unquoted(tables.pop("format", FORMAT)), path)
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
        raise InputError(f"{path}: {shown(number)} is not a bus file format.", f"Write format = {FORMAT}.")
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

    def table(self, table: Mapping[str, Any], place: str, converters: Converters) -> dict[str, Any]:
        values = {}
        for key, value in table.items():
            if key not in converters:
                self.faults.append(f"{place}unknown key {shown(key)}. {_key_hint(key, converters)}")
                continue
            try:
                values[key] = converters[key](value)
            except InputError as error:
                self.faults.append(f"{place}{key}: {error}")
        return values

    def bus(self, table: object) -> BusSettings:
        if not isinstance(table, dict):
            raise InputError("write it as [bus], once and in single brackets.")
        return BusSettings(**self.table(table, "[bus], ", BUS_KEYS))

    def report(self, table: object) -> TitleBlock:
        if not isinstance(table, dict):
            raise InputError("write it as [report], once and in single brackets.")
        return TitleBlock(**self.table(table, "[report], ", REPORT_KEYS))

    def stations(self, tables: object) -> tuple[StationSpec, ...]:
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("each station starts with [[station]], in double brackets.")
        if len(tables) > MAX_STATIONS:
            raise InputError(f"there are {len(tables)} stations, but a bus has only {MAX_STATIONS} addresses.")
        return tuple(self._station(table, position) for position, table in enumerate(tables, 1))

    def others(self, tables: object) -> tuple[OtherStation, ...]:
        keys = {"address": as_whole_number, "tag": as_tag, "model": as_text, "slots": self._listed_slots}
        read = self._rows(tables, "[[other_station]]", keys, ("address",), MAX_STATIONS)
        return tuple(OtherStation(**values) for values in read)

    def _listed_slots(self, tables: object) -> tuple[Slot, ...]:
        read = self._rows(tables, "slots entry", LISTED_SLOT_KEYS, ("slot", "module"), MAX_DATA_BYTES)
        return tuple(replace(Slot(values.pop("slot"), "", b"", 0, 0, 0, 0), **values) for values in read)

    def _rows(
        self, tables: object, name: str, keys: Converters, needed: tuple[str, ...], most: int
    ) -> list[dict[str, Any]]:
        if not isinstance(tables, list) or len(tables) > most or not all(isinstance(each, dict) for each in tables):
            raise wrong(tables, f"a list of up to {most} tables")
        rows = [self.table(table, f"{name} number {n}, ", keys) for n, table in enumerate(tables, 1)]
        if any(key not in table for table in tables for key in needed):
            raise InputError(f"each {name} needs {listed(needed)}.")
        return [row for row in rows if all(key in row for key in needed)]

    def _station(self, table: dict[str, Any], position: int) -> StationSpec:
        address = table.get("address")
        place = f"station {address}, " if type(address) is int else f"[[station]] number {position}, "
        lists: Converters = {"modules": partial(self._modules, place), "signal": partial(self._signals, place)}
        values = self.table(table, place, {**STATION_KEYS, "gsd": self._gsd_path, **lists})
        if address is None:
            self.faults.append(f"{place}no address is given. Add a line such as address = 5.")
        if not table.keys() & {"device", "gsd", "ident"}:
            self.faults.append(
                f'{place}no device is given. Add a line such as device = "fmt4xx" or gsd = "FILE", or give its ident.'
            )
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
            own_place = f"{place}signal {shown(table['name']) if 'name' in table else f'number {position}'}, "
            values = self.table(table, own_place, SIGNAL_KEYS)
            try:
                signals += [signal_from(values)] if len(values) == len(table) else []
            except InputError as error:
                self.faults.append(f"{own_place}{error}")
        return tuple(signals)

    def _modules(self, place: str, entries: object) -> tuple[ModuleSpec, ...]:
        if not isinstance(entries, list):
            raise wrong(entries, 'a list, such as ["AI", "empty"]')
        return tuple(self._module(entry, f"{place}modules entry {n}, ") for n, entry in enumerate(entries, 1))

    def _module(self, entry: object, place: str) -> ModuleSpec:
        table = entry if isinstance(entry, dict) else {"module": entry}
        values = self.table(table, place, MODULE_KEYS)
        if ("module" in table) == ("name" in table):
            self.faults.append(f'{place}name the module once: {{ module = "NAME", parameters = {{ ... }} }}.')
        return ModuleSpec(values.pop("module", values.pop("name", "")), **values)

    def _gsd_path(self, value: object) -> Path:
        text = as_text(value)
        if one_line(text) != text:
            raise wrong(value, "a path without control characters")
        if os.name != "nt" and PureWindowsPath(text).drive and not text.startswith("/"):
            raise InputError(
                f"{text} is a Windows path, which this system cannot follow.",
                f'Put the file beside the bus file and write gsd = "{PureWindowsPath(text).name}".',
            )
        return self._folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 - Path's raises on "~x"


def _key_hint(key: str, known: Converters) -> str:
    if key == "format":
        return "It belongs at the top of the file, above [bus]."
    if key in BUS_KEYS:
        return "It belongs under [bus]."
    if key in REPORT_KEYS:
        return "It belongs under [report]."
    if key in (*STATION_KEYS, "gsd", "modules"):
        return "It belongs under a [[station]]" + (", above its signals." if known is SIGNAL_KEYS else ".")
    if key == "signal":
        return "Write [[station.signal]], below its station."
    keys = ["format", *known] if "bus" in known else list(known)
    near = near_names(key, keys, limit=1)
    return f"Did you mean {near[0]!r}?" if near else f"The keys here are {listed(keys)}."
