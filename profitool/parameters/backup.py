"""A backup: all that a device holds apart from its measurements and constants."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from profitool.base.errors import DeviceError, InputError
from profitool.base.hexbytes import format_hex
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of
from profitool.base.version import __version__
from profitool.parameters.access import Identity, ParameterDevice
from profitool.parameters.codec import decode, encode, value_text
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.reading import Reading, read_parameters

KEPT_ROLES = (Role.SETTING, Role.SENSOR, Role.TOTAL, Role.LINE, Role.STATE)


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


def take_backup(device: ParameterDevice, progress: Progress = no_progress) -> Backup:
    return backup_of(device.identity, read_kept(device, progress))


def read_kept(device: ParameterDevice, progress: Progress = no_progress) -> tuple[Reading, ...]:
    """Read every parameter that belongs in a backup."""
    readings = read_parameters(device, (each for each in device.parameters if each.role in KEPT_ROLES), progress)
    if all(reading.raw is None for reading in readings):
        reason = readings[0].refusal if readings else "None of its settings has a known address."
        raise DeviceError("No setting of this device could be read.", reason)
    return readings


def backup_of(identity: Identity, readings: tuple[Reading, ...]) -> Backup:
    entries = tuple(_entry(reading, reading.raw) for reading in readings if reading.raw is not None)
    unread = {each.parameter.qualified_name: each.refusal for each in readings if each.refusal is not None}
    return Backup(identity, datetime.now().astimezone().replace(microsecond=0), __version__, entries, unread)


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
