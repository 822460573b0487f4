"""A family's alarms and its own status meanings, as read from its `alarms.toml`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.text import listed, near_names
from profitool.devices.data_file import DEVICES_FOLDER, Entry, read_data_file
from profitool.model.health import Namur
from profitool.model.values import StatusMode
from profitool.pa.diagnosis import EXTENSION_BYTES, FIRST_EXTENSION_BIT

_EXTENSION_BITS = range(FIRST_EXTENSION_BIT, FIRST_EXTENSION_BIT + 8 * EXTENSION_BYTES)


class Alarm(NamedTuple):
    code: str  # the manual's mnemonic, or the error number
    text: str
    namur: Namur
    remedy: str
    status: Mapping[StatusMode, int]  # the status byte that it gives the values
    bit: int | None = None  # Unit_Diag_Bit number; None for an error number
    priority: int | None = None  # higher is more urgent
    simulation: int | None = None  # the value of DIAG_ALARM_SIMULATION that simulates it
    changeable: bool = False  # the user can give it another class
    also_sets: int | None = None  # another alarm's bit
    note: str | None = None


class AlarmClass(NamedTuple):
    """How a family reports the alarms of one NE 107 class."""

    namur: Namur
    ext_diag: bool  # they set Ext_Diag
    summary_bit: Mapping[StatusMode, int]  # the DIAGNOSIS bit that they set, where the manual says
    status: Mapping[StatusMode, int]


class StatusMeaning(NamedTuple):
    mode: StatusMode
    status: int
    any_limit: bool
    namur: Namur | None
    text: str


@dataclass(frozen=True, slots=True)
class AlarmTable:
    alarms: tuple[Alarm, ...]
    classes: Mapping[Namur, AlarmClass]
    status_meanings: tuple[StatusMeaning, ...]
    details: str | None  # where the meter says more than its diagnosis does

    @property
    def has_error_numbers(self) -> bool:
        """The meter sends a list of pending error numbers in place of DIAGNOSIS."""
        return self.alarms[0].bit is None

    def at_bit(self, bit: int) -> Alarm | None:
        return next((alarm for alarm in self.alarms if alarm.bit == bit), None)

    def with_code(self, code: str) -> Alarm | None:
        return next((alarm for alarm in self.alarms if alarm.code == code), None)

    def named(self, code: str) -> Alarm:
        if alarm := self.with_code(code):
            return alarm
        near = near_names(code, (alarm.code for alarm in self.alarms))
        raise InputError(f"There is no alarm {code!r}.", f"Did you mean {listed(near, 'or')}?" if near else None)

    def class_summarised_by(self, bit: int) -> Namur | None:
        return next((each.namur for each in self.classes.values() if bit in each.summary_bit.values()), None)


@cache
def alarm_table(family: str) -> AlarmTable:
    return read_alarm_table(DEVICES_FOLDER / family / "alarms.toml")


def read_alarm_table(path: Path) -> AlarmTable:
    return read_data_file(path, _table)


def _table(entry: Entry) -> AlarmTable:
    classes = {each.namur: each for each in entry.tables("class", _class)}
    alarms = entry.tables("alarm", lambda table: _alarm(table, classes))
    notes = entry.mapping("error_notes", str)
    for errors in entry.tables("error_range", _error_range):
        alarms += tuple(error._replace(note=notes.get(error.code)) for error in errors)
    uses = Counter(key for alarm in alarms for key in (alarm.code, alarm.bit) if key is not None)
    if twice := [key for key, count in uses.items() if count > 1]:
        raise entry.error(f"more than one alarm has {listed(twice)}")
    if not alarms:
        raise entry.error("it has no alarms")
    return AlarmTable(alarms, classes, entry.tables("status_meaning", _status_meaning), entry.optional("details", str))


def _by_mode(entry: Entry, key: str) -> dict[StatusMode, int]:
    return {StatusMode(mode): number for mode, number in entry.mapping(key, int).items()}


def _class(entry: Entry) -> AlarmClass:
    namur = Namur(entry.required("namur", str))
    return AlarmClass(namur, entry.flag("ext_diag"), _by_mode(entry, "summary_bit"), _by_mode(entry, "status"))


def _alarm(entry: Entry, classes: Mapping[Namur, AlarmClass]) -> Alarm:
    namur = Namur(entry.required("namur", str))
    if namur not in classes:
        raise entry.error(f"there is no class {namur}")
    bit = entry.required("bit", int)
    if bit not in _EXTENSION_BITS:
        raise entry.error(f"bit {bit} is outside DIAGNOSIS_EXTENSION")
    return Alarm(
        entry.required("code", str),
        entry.required("text", str),
        namur,
        entry.required("remedy", str),
        {**classes[namur].status, **_by_mode(entry, "status")},
        bit,
        entry.optional("priority", int),
        entry.optional("simulation", int),
        entry.flag("changeable"),
        entry.optional("also_sets", int),
        entry.optional("note", str),
    )


def _error_range(entry: Entry) -> list[Alarm]:
    numbers = range(entry.required("first", int), entry.required("last", int) + 1)
    text, namur, remedy = (
        entry.required("text", str),
        Namur(entry.required("namur", str)),
        entry.required("remedy", str),
    )
    status = _by_mode(entry, "status")
    return [Alarm(str(number), f"Error {number}: {text}", namur, remedy, status) for number in numbers]


def _status_meaning(entry: Entry) -> StatusMeaning:
    namur = entry.optional("namur", str)
    return StatusMeaning(
        StatusMode(entry.required("mode", str)),
        entry.required("status", int),
        entry.flag("any_limit"),
        Namur(namur) if namur else None,
        entry.required("text", str),
    )
