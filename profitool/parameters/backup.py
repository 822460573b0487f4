"""A backup of all that a device holds apart from its measurements, and its file (docs/backup-format.md)."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from profitool.base.errors import DeviceError, InputError
from profitool.base.files import decode_text, read_bytes, write_atomically
from profitool.base.hexbytes import format_hex, parse_hex
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of, listed, one_line, parameter_key
from profitool.base.user_toml import load_toml, syntax_error, toml_key, toml_value
from profitool.base.version import __version__
from profitool.parameters.access import Identity, ParameterDevice, Reading, read_parameters
from profitool.parameters.codec import decode, encode, value_text
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.table import ParameterTable

FORMAT = 1

_MARK = "profitool_backup"
LIMIT_MB = 1
_GAP = "Lacking: "  # begins a reason in [unread]
_SECTIONS = {
    "settings": (Role.SETTING, "Restored."),
    "sensor": (Role.SENSOR, "These belong to one sensor or transmitter. Restored only on request."),
    "totals": (Role.TOTAL, "Restored only on request."),
    "line": (Role.LINE, "Address, ident and line settings. Never restored."),
    "state": (Role.STATE, "Simulations and other passing states. Never restored."),
}
_HEADING = (
    "# A parameter backup by profitool. You may change a value or delete its line; what follows a # is not read.",
    "# A choice may be given by its number or by its name in quotes. { hex = ... } holds the device's exact bytes.",
)
_MARK_LINE = re.compile(rf"^[ \t]*{_MARK}\s*=\s*([0-9]{{1,9}})\b", re.MULTILINE)
_END_LINE = re.compile(r"^[ \t]*\[\s*end\s*\]", re.MULTILINE)


class NoBackupError(InputError):
    """The file is of another kind, and not a backup that is damaged."""


@dataclass(frozen=True, slots=True)
class Entry:
    """A value is stored once, so that an edit cannot be overruled by a second copy."""

    block: str
    name: str
    role: Role
    value: object  # a number, text, list or table that `encode` takes; or bytes, where none would give them back
    remark: str = field(default="", compare=False)  # the value in words, for the reader of the file

    @property
    def qualified_name(self) -> str:
        return f"{self.block}.{self.name}"

    def raw_for(self, parameter: Parameter, current: bytes | None = None) -> bytes:
        """The bytes for a device that now holds `current`. Raises InputError for a value that does not fit."""
        if not isinstance(self.value, bytes):
            return encode(parameter, self.value, current)
        if current is not None and len(current) != len(self.value):
            found = count_of(len(self.value), "byte")
            raise InputError(f"{self.qualified_name}: the backup has {found}, and the device holds {len(current)}.")
        return self.value


@dataclass(frozen=True, slots=True)
class Backup:
    identity: Identity
    time: datetime
    version: str  # of the program that took it
    entries: tuple[Entry, ...]
    unread: Mapping[str, str] = field(default_factory=dict, hash=False)  # why, by qualified name

    @property
    def gaps(self) -> dict[str, str]:
        """Of `unread`, what the device may well have. Then the backup is incomplete."""
        return {name: why.removeprefix(_GAP) for name, why in self.unread.items() if why.startswith(_GAP)}


def take_backup(device: ParameterDevice, progress: Progress = no_progress) -> Backup:
    return backup_of(device, read_kept(device, progress))


def read_kept(device: ParameterDevice, progress: Progress = no_progress) -> tuple[Reading, ...]:
    """Read every parameter that belongs in a backup."""
    kept = {role for role, _ in _SECTIONS.values()}
    doubt = device.parameters.doubt
    wanted = [each for each in device.parameters if each.role in kept and not (doubt and each.block in doubt.blocks)]
    if doubt and not wanted:
        raise doubt.error("No setting could be read.")
    readings = read_parameters(device, wanted, progress)
    if all(reading.raw is None for reading in readings):
        reason = readings[0].refusal if readings else "None of its settings has a known address."
        raise DeviceError("No setting of this device could be read.", reason)
    return readings


def backup_of(device: ParameterDevice, readings: tuple[Reading, ...]) -> Backup:
    entries = tuple(_entry(reading, reading.raw) for reading in readings if reading.raw is not None)
    unread = {
        each.parameter.qualified_name: each.refusal if each.absent else _GAP + each.refusal
        for each in readings
        if each.refusal is not None
    }
    if doubt := device.parameters.doubt:
        unread |= dict.fromkeys(sorted(doubt.blocks), _GAP + doubt.reason)
    return Backup(device.identity, datetime.now().astimezone().replace(microsecond=0), __version__, entries, unread)


def check_fit(backup: Backup, device: ParameterDevice) -> None:
    if (doubt := device.parameters.doubt) and not len(device.parameters):  # its type may be in doubt too
        raise doubt.error("No setting could be read.")
    check_same_type(backup.identity, device.identity)
    is_foreign = device.parameters.is_foreign
    if is_foreign and (foreign := next((each for each in backup.entries if is_foreign(each.block, each.name)), None)):
        raise InputError(
            f"The backup is of another kind of instrument: this one cannot have {foreign.qualified_name}.",
            f"Many kinds share the ident {device.identity.device}. Check the address and the file.",
        )


def respelled(backup: Backup, table: ParameterTable) -> Backup:
    """With the table's own name for each entry that has a parameter's alias."""

    def entry(stored: Entry) -> Entry:
        parameter = table.get(stored.qualified_name)
        return replace(stored, name=parameter.name) if parameter and parameter.alias else stored

    return replace(backup, entries=tuple(map(entry, backup.entries)))


def check_same_type(one: Identity, other: Identity) -> None:
    if one.device != other.device:
        raise InputError(
            f"The backup is of a device of type {one.device}, and the other is of type {other.device}.",
            "Parameters of the same name need not mean the same on both.",
        )


def _entry(reading: Reading, raw: bytes) -> Entry:
    parameter = reading.parameter
    value = _plain(decode(parameter, raw))
    try:
        lossless = encode(parameter, value) == raw
    except InputError:
        lossless = False
    remark = (
        f"{_choice_names(parameter, value) if lossless else value_text(parameter, raw)} {reading.unit_text}".strip()
    )
    return Entry(parameter.block, parameter.name, parameter.role, value if lossless else raw, remark)


def _choice_names(parameter: Parameter, value: object) -> str:
    parts = value if isinstance(value, dict) else {"": value}
    chosen = next((parts.get(each.name) for each in parameter.fields if each.choices), [])
    codes: list[Any] = chosen if isinstance(chosen, list) else [chosen]
    return "; ".join(f"{parameter.choices[code]} ({code})" for code in codes if code in parameter.choices)


def _plain(value: object) -> object:
    """As TOML gives it back."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return list(value)
    return format_hex(value) if isinstance(value, bytes) else value


def write_backup(path: Path, backup: Backup) -> None:
    write_atomically(path, backup_text(backup).encode("utf-8"))


def backup_text(backup: Backup) -> str:
    lines = [*_HEADING, f"{_MARK} = {FORMAT}", f"time = {backup.time.isoformat()}", _row("version", backup.version)]
    lines += ["# INCOMPLETE: [unread] says what this backup lacks."] if backup.gaps else []
    lines += ["", "[identity]"]
    lines += [_row(key, value) for key, value in asdict(backup.identity).items() if value is not None]
    for section, (role, explanation) in _SECTIONS.items():
        entries = [entry for entry in backup.entries if entry.role is role]
        blocks = list(dict.fromkeys(entry.block for entry in entries))
        entries.sort(key=lambda entry: blocks.index(entry.block))
        for block, of_block in groupby(entries, lambda entry: entry.block):
            lines += ["", f"# {explanation}"] if block == blocks[0] else [""]
            lines += [
                f"[{section}.{toml_key(block)}]",
                *(_row(each.name, each.value, each.remark) for each in of_block),
            ]
    if backup.unread:
        lines += ["", "# The device refused to give these.", "[unread]"]
        lines += [_row(name, reason) for name, reason in backup.unread.items()]
    return "\n".join([*lines, "", "# A file without the next line has been cut off.", "[end]", ""])


def stored_text(value: object) -> str:
    """An entry's value as the file has it."""
    if isinstance(value, bytes):
        return toml_value({"hex": format_hex(value)})
    return toml_value(one_line(value)) if isinstance(value, str) else one_line(toml_value(value))


def _row(key: str, value: object, remark: str = "") -> str:
    return f"{toml_key(key)} = {stored_text(value)}" + (f"  # {one_line(remark)}" if remark else "")


def read_backup(path: Path) -> Backup:
    text = decode_text(read_bytes(path, "backup", LIMIT_MB))
    _check_frame(path, text)
    try:
        return _backup(load_toml(text.rstrip("\x00")))
    except tomllib.TOMLDecodeError as error:
        raise syntax_error(f"The backup {path} cannot be used", text, error) from error
    except (ValueError, InputError) as error:
        raise InputError(f"The backup {path} cannot be used: {one_line(str(error)).rstrip('.')}.") from error


def _check_frame(path: Path, text: str) -> None:
    """Before parsing, so that a foreign, newer or cut-off file is called that and not a syntax error."""
    mark = _MARK_LINE.search(text)
    if not text.strip(" \t\n\x00"):
        raise InputError(f"The backup {path} is empty.")
    if mark is None and not text.startswith(_HEADING[0][:20]):
        raise NoBackupError(f"{path} is not a parameter backup.", "`profitool param backup` writes one.")
    if mark and int(mark[1]) > FORMAT:
        raise InputError(f"{path} has backup format {mark[1]}, and this profitool reads {FORMAT}.", "Update profitool.")
    if not _END_LINE.search(text):
        raise InputError(f"The backup {path} is cut off: its last line, [end], is missing.", "Use a whole copy.")


def _backup(document: dict[str, Any]) -> Backup:
    _only(document, [_MARK, "time", "version", "identity", *_SECTIONS, "unread", "end"], "the file")
    if _typed(document, _MARK, int) != FORMAT:
        raise ValueError(f"{_MARK} must be {FORMAT}")
    if stray := _typed(document, "end", dict):
        raise ValueError(f"{listed(stray)} comes after [end]; move it up to its block")
    entries = tuple(entry for section in _SECTIONS if section in document for entry in _entries(document, section))
    uses = Counter(parameter_key(entry.qualified_name) for entry in entries)
    if twice := [entry.qualified_name for entry in entries if uses[parameter_key(entry.qualified_name)] > 1]:
        raise ValueError(f"{twice[0]} is given twice")
    unread = _typed(document, "unread", dict) if "unread" in document else {}
    return Backup(
        _identity(_typed(document, "identity", dict)),
        _typed(document, "time", datetime),
        _typed(document, "version", str),
        entries,
        {name: _typed(unread, name, str) for name in unread},
    )


def _identity(table: dict[str, Any]) -> Identity:
    _only(table, [each.name for each in fields(Identity)], "[identity]")
    return Identity(**{key: _typed(table, key, int if key == "address" else str) for key in ("device", *table)})


def _entries(document: dict[str, Any], section: str) -> Iterator[Entry]:
    blocks = _typed(document, section, dict)
    for block in blocks:
        for name, value in _typed(blocks, block, dict).items():
            if isinstance(value, dict) and "hex" in value:
                _only(value, ["hex"], f"{block}.{name}")
                digits = _typed(value, "hex", str)
                value = parse_hex(digits) if digits else b""
            yield Entry(block, name, _SECTIONS[section][0], value)


def _only(table: dict[str, Any], keys: list[str], place: str) -> None:
    if unknown := [key for key in table if key not in keys]:
        raise ValueError(f"{place} has the unknown key {unknown[0]!r}; it may have {listed(keys)}")


def _typed(table: dict[str, Any], key: str, kind: type) -> Any:
    if type(table.get(key)) is not kind:
        expected = {int: "a whole number", str: "a text in quotes", dict: "a table", datetime: "a date and time"}[kind]
        raise ValueError(f"{key} must be {expected}" if key in table else f"{key} is missing")
    return table[key]
