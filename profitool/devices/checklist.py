"""A family's `checklist.toml`, on any bus: what identifies a device, and which of its settings falsify a reading."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Annotated, TypeVar

from msgspec import Meta

from profitool.base.progress import no_progress
from profitool.base.text import count_of, listed
from profitool.devices.data_file import Data, read_data_file
from profitool.devices.family import Family
from profitool.model.findings import Finding, Severity
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.parameters.access import ParameterDevice, ReadsMany, read_if_present
from profitool.parameters.codec import decode, value_text
from profitool.parameters.definition import Parameter

CHECKLIST_FILE = "checklist.toml"

_Key = Annotated[str, Meta(pattern="^[a-z][a-z0-9_]*$")]
_TextOf = Callable[[Parameter, bytes], str]
_Held = list[tuple[Parameter, bytes, str]]  # each with the row's words for it


class _Row(Data, frozen=True):
    parameter: str | dict[str, str]  # one; or several switches, each with the words for it

    @property
    def words(self) -> dict[str, str]:
        return {self.parameter: ""} if isinstance(self.parameter, str) else self.parameter


class FactRow(_Row, frozen=True):
    key: _Key
    label: str
    brief: bool = False  # a scan reads it too


class WarningRow(_Row, frozen=True):
    """In its texts, `{name}` stands for the parameter's name and `{value}` for what it holds."""

    code: _Key
    message: str
    hint: str
    among: tuple[int, ...] | None = None  # the values to warn of; unless given, all but 0


class AlarmMask(Data, frozen=True):
    parameter: str  # laid out as DIAGNOSIS_EXTENSION
    spares: tuple[Namur, ...] = ()  # the classes that it cannot mask


class StandIn(Data, frozen=True):
    """While a function is on, its value takes the place of a block's in the cyclic data."""

    block: str
    when: str  # the parameter that is then not 0
    name: str
    value: str
    unit: str  # the parameter that holds the unit's code

    @property
    def own_block(self) -> str:
        return self.value.partition(".")[0]


class Checklist(Data, frozen=True):
    fact: tuple[FactRow, ...] = ()
    warning: tuple[WarningRow, ...] = ()
    stand_in: tuple[StandIn, ...] = ()
    alarm_mask: AlarmMask | None = None
    totalizers_convert: bool = True  # False where they add the flow up as it comes, whatever their own unit


_RowT = TypeVar("_RowT", bound=_Row)


@cache
def family_checklist(family: Family) -> Checklist:
    path = family.file(CHECKLIST_FILE)
    return read_data_file(path, Checklist) if path else Checklist()


def read_facts(device: ParameterDevice, rows: Sequence[FactRow], text_of: _TextOf = value_text) -> Iterator[Fact]:
    """What the device lacks, refuses or holds empty is left out."""
    for row, held in _read(device, rows):
        texts = [(words if any(raw) else "") if words else text_of(each, raw).strip() for each, raw, words in held]
        if text := ", ".join(filter(None, texts)):
            yield Fact(row.key, row.label, text)


def read_warnings(
    device: ParameterDevice, rows: Sequence[WarningRow], address: int, text_of: _TextOf = value_text
) -> Iterator[Finding]:
    for row, held in _read(device, rows):
        on = {
            each.name: words or text_of(each, raw)
            for each, raw, words in held
            if (any(raw) if row.among is None else decode(each, raw) in row.among)
        }
        if on:
            message, hint = (
                text.replace("{name}", listed(on)).replace("{value}", listed(on.values()))
                for text in (row.message, row.hint)
            )
            yield Finding(Severity.WARNING, row.code, message, hint, address)


def unread_settings(withheld: Mapping[str, str], address: int) -> Iterator[Finding]:
    """`withheld` has the refusal of each setting that was asked for. Such a one may be forcing a value."""
    if withheld:
        first, *others = withheld
        names = f"{first} and {count_of(len(others), 'other setting')}" if others else first
        message = f"{names} could not be read, so a forced value or a masked alarm would not be seen."
        yield Finding(Severity.WARNING, "settings_unread", message, f"{withheld[first]} Try again.", address)


def _read(device: ParameterDevice, rows: Sequence[_RowT]) -> Iterator[tuple[_RowT, _Held]]:
    """Row by row, so that a lost connection leaves the earlier rows, unless the device can give all at once."""
    known = {name: each for row in rows for name in row.words if (each := device.parameters.get(name))}
    answers = device.read_many(list(known.values()), no_progress) if isinstance(device, ReadsMany) else None
    for row in rows:
        held: _Held = []
        for name in filter(known.__contains__, row.words):
            raw = read_if_present(device, name) if answers is None else answers[known[name]]
            if raw and isinstance(raw, bytes):
                held.append((known[name], raw, row.words[name]))
        yield row, held
