"""Saving into a bus file that a user has edited: only what changed is touched, and the comments stay."""

import contextlib
import re
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from profitool.base.errors import InputError
from profitool.base.files import is_in_code_page, read_bytes, write_atomically
from profitool.base.user_toml import toml_value
from profitool.plan.bus_file import LIMIT_MB, SAVE_AS_UTF_8, parse_bus_file, read_bus_text, spare_export
from profitool.plan.bus_file_writer import bus_file_text, settings_table, station_table, station_text
from profitool.plan.specs import BusFile, StationSpec

# A section starts at the comments that stand directly above its header, so that they stay or go with it.
_HEADER = re.compile(
    r"[ \t]*(?:(?P<station>\[\[[ \t]*station[ \t]*\]\])|(?P<bus>\[[ \t]*bus[ \t]*\])"
    r"|(?P<report>\[[ \t]*report[ \t]*\])|\[\[[ \t]*other_station\b)"
)


def save_bus_file(bus_file: BusFile, path: Path) -> None:
    """Write a new commented file, or bring an existing one up to date. The file is replaced whole or not at all."""
    spare_export(path)
    if not path.is_file() or not (old_text := read_bus_text(path)).strip():
        write_atomically(path, bus_file_text(bus_file, path).encode())
        return
    old = read_bytes(path, "bus file", LIMIT_MB)
    if is_in_code_page(old) and "\ufffd" in old_text:
        raise InputError(f"{path} is left unchanged, because some of its characters would be lost.", SAVE_AS_UTF_8)
    write_atomically(path, _saved_like(old, _updated_text(old_text, bus_file, path)))


def _saved_like(old: bytes, text: str) -> bytes:
    """Line ends stay. So does a code page, since comments in one that was misread as cp1252 would be spoilt."""
    if b"\r\n" in old.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    if is_in_code_page(old):
        with contextlib.suppress(UnicodeEncodeError):
            return text.encode("cp1252")
    return text.encode()


def _updated_text(old_text: str, new: BusFile, path: Path) -> str:
    old = parse_bus_file(old_text, path)
    try:
        text = _with_stations(old_text, old, new, path)
        text = _with_table(text, "bus", settings_table(old.settings), settings_table(new.settings))
        text = _with_table(text, "report", old.title_block.given, new.title_block.given)
        if _tables(parse_bus_file(text, path), path) == _tables(new, path):
            return text
    except (TOMLKitError, InputError, ValueError):
        pass
    raise InputError(f"{path} is laid out in a way that cannot be updated.", "It is unchanged. Save under a new name.")


def _tables(bus_file: BusFile, path: Path) -> tuple[object, ...]:
    return bus_file.settings, bus_file.title_block, [station_table(spec, path) for spec in bus_file.stations]


def _with_table(text: str, name: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    if old == new:
        return text
    sections = _sections(text)
    place = next((n for n, (kind, _) in enumerate(sections) if kind == name), 0)
    document = tomlkit.parse(sections[place][1])
    _update(document.setdefault(name, {}), old, new)
    sections[place] = (name, document.as_string())
    return _joined([section for _, section in sections])


def _with_stations(text: str, old: BusFile, new: BusFile, path: Path) -> str:
    sections = _sections(text)
    unused = list(zip(old.stations, [section for kind, section in sections if kind == "station"], strict=True))
    earlier = {}
    for same in (_same_address, _same_tag, _same_device):
        for position, spec in enumerate(new.stations):
            match = next((pair for pair in unused if same(pair[0], spec)), None)
            if match and position not in earlier:
                earlier[position] = match
                unused.remove(match)
    stations = [
        _updated_station(*earlier[position], spec, path) if position in earlier else "\n" + station_text(spec, path)
        for position, spec in enumerate(new.stations)
    ]
    return _joined([section for kind, section in sections if kind != "station"] + stations)


def _same_address(old: StationSpec, new: StationSpec) -> bool:
    return old.address == new.address


def _same_tag(old: StationSpec, new: StationSpec) -> bool:
    return old.tag is not None and old.tag == new.tag


def _same_device(old: StationSpec, new: StationSpec) -> bool:
    return (old.tag, old.device, old.gsd, old.ident) == (new.tag, new.device, new.gsd, new.ident)


def _updated_station(old: StationSpec, section: str, new: StationSpec, path: Path) -> str:
    document: Any = tomlkit.parse(section)
    _update(document["station"][0], station_table(old, path), station_table(new, path))
    return str(document.as_string())


def _update(table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key in old.keys() - new.keys():
        if isinstance(old[key], dict):
            _update(table[key], old[key], {})  # the table stays, for its comments
        else:
            table.pop(key, None)
    for key, value in new.items():
        if value == old.get(key):
            continue
        if key in table and isinstance(value, dict):
            _update(table[key], old.get(key, {}), value)
        elif key in table and isinstance(value, list):
            _update_list(table[key], old[key], value)
        else:
            table[key] = value if isinstance(value, dict) else tomlkit.value(toml_value(value))


def _update_list(array: Any, old: list[Any], new: list[Any]) -> None:
    """Entry by entry, so that each slot's line and each signal keeps its comment."""
    has_headers = isinstance(array, AoT)
    del array[len(new) :]
    for position, entry in enumerate(new):
        if position >= len(old):
            array.append(entry if has_headers else tomlkit.value(toml_value(entry)))
        elif has_headers:
            _update(array[position], old[position], entry)
        elif entry != old[position]:
            array[position] = tomlkit.value(toml_value(entry))


def _sections(text: str) -> list[tuple[str, str]]:
    """The text before any header, then each [bus], [report] and [[station]] with what follows it, as (kind, text)."""
    sections: list[tuple[str, list[str]]] = [("top", [])]
    for line in text.removesuffix("\n").split("\n"):
        if header := _HEADER.match(line):
            kind, above = sections[-1]
            start = len(above)
            while start and above[start - 1].lstrip().startswith("#"):
                start -= 1
            if kind == "top" and start == 0:
                start = len(above)  # the file's opening comment belongs to no station
            sections.append((header.lastgroup or "other", above[start:]))
            del above[start:]
        sections[-1][1].append(line + "\n")
    return [(kind, "".join(lines)) for kind, lines in sections]


def _joined(sections: list[str]) -> str:
    return "".join(section.removesuffix("\n") + "\n" for section in sections if section)
