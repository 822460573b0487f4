"""What differs between two backups, or between a backup and a device."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import parameter_key
from profitool.parameters.access import Identity, ParameterDevice, Reading, with_unit
from profitool.parameters.backup import Backup, Entry, check_fit, check_same_type, respelled, stored_text, take_backup
from profitool.parameters.codec import value_text
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import holds

_UNREAD = "(not read)"
_Side = Mapping[str, Entry]  # one backup, by `parameter_key`


@dataclass(frozen=True, slots=True)
class Difference:
    name: str
    role: Role
    first: str | None  # None where that side lacks the parameter
    second: str | None
    expected: bool  # a total moves on, and another meter has its own calibration and address
    with_units: tuple[str | None, str | None]  # `first` and `second`, each in the unit that its own side selects
    description: str | None = None

    @property
    def is_unread(self) -> bool:
        """One side withheld it, so it may be the same after all."""
        return _UNREAD in self.with_units


@dataclass(frozen=True, slots=True)
class Comparison:
    first: Identity
    second: Identity
    compared: int
    differences: tuple[Difference, ...]
    not_compared: tuple[str, ...] = ()  # the release that took the older backup did not read them

    @property
    def same(self) -> bool:
        return all(difference.expected for difference in self.differences)


def diff_device(backup: Backup, device: ParameterDevice, progress: Progress = no_progress) -> Comparison:
    check_fit(backup, device)
    return diff_backups(backup, take_backup(device, progress), device.parameters)


def diff_backups(first: Backup, second: Backup, parameters: ParameterTable | None = None) -> Comparison:
    """With the device's table, values are compared by meaning and shown in words; without it, as they are stored."""
    check_same_type(first.identity, second.identity)
    if parameters:
        first, second = respelled(first, parameters), respelled(second, parameters)
    serial_numbers = {first.identity.serial_number, second.identity.serial_number}
    swapped = len(serial_numbers) == 2 and all(serial_numbers)
    left, right = _by_key(first), _by_key(second)
    gaps = _gaps(first, left), _gaps(second, right)
    newly_known = _newly_known(first, second)
    compared = {key: entry for key, entry in (left | right).items() if key not in newly_known}
    differences = []
    for key, entry in compared.items():
        parameter = parameters.get(key) if parameters else None
        one, other = left.get(key), right.get(key)
        if one is None or other is None or not _alike(parameter, one, other):
            role = parameter.role if parameter else entry.role
            expected = role is Role.TOTAL or (swapped and role is not Role.SETTING)
            texts = _text(parameter, one, other), _text(parameter, other, one)
            with_units = (
                _UNREAD if key in gaps[0] else _text_with_unit(parameters, key, left, right) or texts[0],
                _UNREAD if key in gaps[1] else _text_with_unit(parameters, key, right, left) or texts[1],
            )
            about = parameter.description if parameter else None
            differences.append(Difference(entry.qualified_name, role, *texts, expected, with_units, about))
    for key, name in (gaps[0] | gaps[1]).items():
        if key not in left and key not in right:  # nobody knows that they are equal
            parameter = parameters.get(key) if parameters else None
            role = parameter.role if parameter else Role.SETTING
            unread = _UNREAD if key in gaps[0] else None, _UNREAD if key in gaps[1] else None
            differences.append(Difference(name, role, None, None, role is Role.TOTAL, unread))
    return Comparison(first.identity, second.identity, len(compared), tuple(differences), tuple(newly_known.values()))


def _by_key(backup: Backup) -> dict[str, Entry]:
    return {parameter_key(each.qualified_name): each for each in backup.entries}


def _gaps(backup: Backup, side: _Side) -> dict[str, str]:
    """The names, by key, without those whose value was typed in afterwards."""
    return {key: name for name in backup.gaps if (key := parameter_key(name)) not in side}


def _newly_known(one: Backup, other: Backup) -> dict[str, str]:
    """The names, by key, that the older backup never asked for, because its release had a smaller table."""
    older, newer = sorted((one, other), key=lambda backup: backup.time.timestamp())
    if older.version == newer.version:
        return {}
    asked = {*_by_key(older), *map(parameter_key, older.unread)}
    return {key: entry.qualified_name for key, entry in _by_key(newer).items() if key not in asked}


class BackedUp(NamedTuple):
    differs: bool
    text: str
    reading: Reading | None  # None for an edited value that the parameter cannot take


class BackupLookup:
    """For comparing readings with a backup one by one, as they come in."""

    def __init__(self, backup: Backup, parameters: ParameterTable) -> None:
        self._parameters = parameters
        self._entries = _by_key(respelled(backup, parameters))

    def compare(self, reading: Reading) -> BackedUp | None:
        """None if either side has no value. The same number in another unit differs."""
        parameter, key = reading.parameter, parameter_key(reading.name)
        if reading.raw is None or (entry := self._entries.get(key)) is None:
            return None
        held = Entry(parameter.block, parameter.name, parameter.role, reading.raw)
        stored = _reading(self._parameters, key, self._entries, {key: held})
        units = {reading.unit_code, stored.unit_code if stored else None} - {None}
        differs = len(units) > 1 or not _alike(parameter, entry, held)
        return BackedUp(differs, stored.text if stored else stored_text(entry.value), stored)


def _alike(parameter: Parameter | None, one: Entry, other: Entry) -> bool:
    if one.value == other.value:
        return True
    if parameter is None:
        return False
    first, second = _raw(parameter, one, other), _raw(parameter, other, one)
    return first is not None and second is not None and holds(parameter, first, second)


def _text(parameter: Parameter | None, entry: Entry | None, other: Entry | None) -> str | None:
    if entry is None:
        return None
    if parameter and (raw := _raw(parameter, entry, other)) is not None:
        return value_text(parameter, raw)
    return stored_text(entry.value)


def _text_with_unit(parameters: ParameterTable | None, key: str, own: _Side, other: _Side) -> str | None:
    reading = _reading(parameters, key, own, other)
    return reading.text if reading else None


def _reading(parameters: ParameterTable | None, key: str, own: _Side, other: _Side) -> Reading | None:
    """None where the side lacks the parameter, or its bytes are not known."""
    if parameters is None or (parameter := parameters.get(key)) is None or key not in own:
        return None
    raw = _raw(parameter, own[key], other.get(key))
    selector = parameters.unit_parameter(parameter)
    unit_entry = own.get(parameter_key(selector.qualified_name)) if selector else None
    selected = _raw(selector, unit_entry, None) if selector and unit_entry else None
    return None if raw is None else with_unit(parameter, raw, selector, selected)


def _raw(parameter: Parameter, entry: Entry, other: Entry | None) -> bytes | None:
    """None for an edited value that the parameter cannot take: it differs from whatever a device holds."""
    if isinstance(entry.value, bytes):
        return entry.value
    try:
        # As in a restore, the other side supplies the fields of a record that an edit has left out.
        return entry.raw_for(parameter, _raw(parameter, other, None) if other else None)
    except InputError:
        return None
