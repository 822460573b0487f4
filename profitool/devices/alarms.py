"""A family's alarms and its own status meanings, as read from its `alarms.toml`."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Annotated

from msgspec import Meta, Struct, field
from msgspec.structs import replace

from profitool.base.errors import InputError
from profitool.base.text import listed, near_names
from profitool.devices.data_file import Byte, Data, data_error, read_data_file
from profitool.devices.family import Family
from profitool.model.health import Namur
from profitool.model.values import StatusMode
from profitool.pa.diagnosis import FIRST_DIAGNOSIS_BIT, FIRST_EXTENSION_BIT

# The profile's extension has six bytes, but some meters go on to the end of the block, which holds 62.
_ExtensionBit = Annotated[int, Meta(ge=FIRST_EXTENSION_BIT, le=8 * 62 - 1)]
_DiagnosisBit = Annotated[int, Meta(ge=FIRST_DIAGNOSIS_BIT, le=FIRST_EXTENSION_BIT - 1)]


class Alarm(Data, frozen=True):
    code: str  # the manual's mnemonic, or the error number
    text: str
    namur: Namur
    remedy: str
    status: Mapping[StatusMode, Byte] = {}  # the status byte that it gives the values, if not its class's
    bit: _ExtensionBit | None = None  # Unit_Diag_Bit number; None for an error number
    priority: int | None = None  # higher is more urgent
    simulation: int | None = None  # the value of DIAG_ALARM_SIMULATION that simulates it
    changeable: bool = False  # the user can give it another class
    also_sets: _ExtensionBit | None = None  # another alarm's bit
    note: str | None = None


class AlarmClass(Data, frozen=True):
    """How a family reports the alarms of one NE 107 class."""

    namur: Namur
    ext_diag: bool = False  # they set Ext_Diag
    summary_bit: Mapping[StatusMode, _DiagnosisBit] = {}  # the DIAGNOSIS bit that they set, where the manual says
    status: Mapping[StatusMode, Byte] = {}


class StatusMeaning(Data, frozen=True):
    mode: StatusMode
    status: Byte
    text: str
    any_limit: bool = False
    namur: Namur | None = None
    remedy: str | None = None  # where the profile's does not fit this meaning


class ErrorBlock(Data, frozen=True):
    """A list of pending error numbers, one a byte, that a meter sends in place of DIAGNOSIS. It is no DP-V1 block."""

    size: Annotated[int, Meta(ge=2, le=63)]  # with its first byte, which holds this size
    first_error_byte: Annotated[int, Meta(ge=1, le=62)]
    no_error: Byte
    unknown_remedy: str
    note: str | None = None  # for every listed error

    def __post_init__(self) -> None:
        if self.first_error_byte >= self.size:
            raise ValueError("first_error_byte must be less than size")


class AlarmTable(Struct, frozen=True):
    alarms: tuple[Alarm, ...] = ()
    classes: Mapping[Namur, AlarmClass] = {}
    status_meanings: tuple[StatusMeaning, ...] = ()
    details: str | None = None  # where the meter says more than its diagnosis does
    error_block: ErrorBlock | None = None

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


class _ErrorRange(Data, frozen=True):
    first: Byte
    last: Byte
    text: str
    namur: Namur
    remedy: str
    status: Mapping[StatusMode, Byte] = {}

    def alarms(self, notes: Mapping[str, str]) -> list[Alarm]:
        return [
            Alarm(code, f"Error {code}: {self.text}", self.namur, self.remedy, self.status, note=notes.get(code))
            for code in map(str, range(self.first, self.last + 1))
        ]


class _AlarmsFile(Data, frozen=True):
    details: str | None = None
    classes: tuple[AlarmClass, ...] = field(default=(), name="class")
    alarm: tuple[Alarm, ...] = ()
    status_meaning: tuple[StatusMeaning, ...] = ()
    error_block: ErrorBlock | None = None
    error_range: Annotated[tuple[_ErrorRange, ...], Meta(max_length=256)] = ()
    error_notes: Mapping[str, str] = {}

    def __post_init__(self) -> None:
        if self.error_range and not self.error_block:
            raise ValueError("[[error_range]] needs an [error_block]")
        if self.alarm and self.error_block:
            raise ValueError("a meter has either [[alarm]] bits or an [error_block], not both")


@cache
def alarm_table(family: Family) -> AlarmTable:
    """Empty for a family without the file."""
    path = family.file("alarms.toml")
    if path is None:
        return AlarmTable()
    file = read_data_file(path, _AlarmsFile)
    for number, alarm in enumerate(file.alarm, 1):
        if alarm.bit is None:
            raise data_error(path, f"alarm {number}", "the key bit is missing")
    alarms = [*file.alarm, *(alarm for each in file.error_range for alarm in each.alarms(file.error_notes))]
    uses = Counter(key for alarm in alarms for key in (alarm.code, alarm.bit) if key is not None)
    if twice := [key for key, count in uses.items() if count > 1]:
        raise data_error(path, "alarm", f"more than one has {listed(twice)}")
    for number, alarm in enumerate(file.alarm, 1):
        if alarm.also_sets and alarm.also_sets not in uses:
            raise data_error(path, f"alarm {number}, also_sets", f"no alarm has the bit {alarm.also_sets}")
    classes = {each.namur: each for each in file.classes}
    for alarm in alarms:
        classes.setdefault(alarm.namur, AlarmClass(alarm.namur))
    whole = tuple(replace(each, status={**classes[each.namur].status, **each.status}) for each in alarms)
    return AlarmTable(whole, classes, file.status_meaning, file.details, file.error_block)
