"""What sets off a recording, and which telegrams are then kept."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from profitool.analysis.station_log import StationLog
from profitool.analysis.telegram_filter import TelegramFilter
from profitool.analysis.telegram_lines import moment_text
from profitool.analysis.traffic import Traffic
from profitool.base.errors import InputError
from profitool.base.text import listed, name_key
from profitool.bus.backend import Sighting
from profitool.bus.station import StationRecord
from profitool.capture.records import UNTIMED, Record
from profitool.capture.window import DEFAULT_AROUND, Window
from profitool.fdl.telegram import BROADCAST, Telegram
from profitool.model.findings import Finding, Severity
from profitool.model.values import Quality, Value
from profitool.model.watch import Happening

if TYPE_CHECKING:
    from profitool.plan.plans import BusPlan, StationPlan

_BAD_STATUS = "bad-status"
_LIMIT = re.compile(r"(?:([^:<>]+):)?([^<>]+)([<>])([^<>]+)")
_WORDS = {
    Happening.LOSS: "it was lost",
    Happening.START_UP: "a master started it",
    Happening.DIAGNOSIS: "it gave a new diagnosis",
    Happening.RETRY: "a request was repeated",
    Happening.DAMAGED: "a frame was damaged",
    Happening.WRITE: "a master wrote to it",
}


class Limit(NamedTuple):
    text: str
    station: str | None  # an address or a tag, as a `name_key`
    value: str  # a name or a slot number, likewise
    is_upper: bool
    number: float

    def concerns(self, record: StationRecord, value: Value) -> bool:
        tag = name_key(record.plan.tag or "") if record.plan else None
        is_named = self.value in (name_key(value.name), str(value.slot))
        return is_named and self.station in (None, str(record.address), tag) and value.value is not None

    def is_passed_by(self, number: float) -> bool:
        return number > self.number if self.is_upper else number < self.number


@dataclass(frozen=True, slots=True)
class Choice:
    """Which telegrams the user wants. Without a trigger, all that pass the filters."""

    triggers: tuple[str, ...] = ()
    around: int = DEFAULT_AROUND
    stations: tuple[int, ...] = ()
    services: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.triggers:
            _parse(self.triggers)
        self.new_filter()

    def new_filter(self) -> TelegramFilter:
        return TelegramFilter(self.stations, self.services)


EVERYTHING = Choice()


class Sieve:
    """Lets the chosen telegrams through, with a gap in place of the others."""

    def __init__(self, choice: Choice, notes_every_hit: bool = False) -> None:
        self.hits = 0
        self._notes_every_hit = notes_every_hit
        self._choice = choice
        self._filter = choice.new_filter()
        self._window = Window(choice.around if choice.triggers else None)
        self._triggers: _Triggers | None = None

    def sift(self, records: Sequence[Record], plan: "BusPlan | None") -> tuple[Sequence[Record], list[Finding]]:
        """The records to keep, and notes: for every hit, or for those that begin a new stretch of records."""
        choice, window, passes = self._choice, self._window, self._filter.passes
        if not (choice.triggers or choice.stations or choice.services):
            return records, []
        if choice.triggers and (self._triggers is None or self._triggers.plan is not plan):
            self._triggers = _Triggers(choice, plan)
        kept: list[Record] = []
        notes = []
        for record in records:
            if self._triggers and (hits := self._triggers.see(record)):
                self.hits += len(hits)
                notes += hits if self._notes_every_hit or not window.is_open else []
                kept += window.open()
            kept += window.sift(record, passes(record))
        return kept, notes

    def blind_triggers(self) -> Iterator[Finding]:
        """A trigger that had nothing to look at must not pass for a quiet night."""
        hint = "A station's values are known only from its start-up, or from a bus file. Check the names, too."
        for text in sorted(self._triggers.values.unused if self._triggers else ()):
            yield Finding(Severity.WARNING, "trigger_unused", f"No value was heard that {text!r} applies to.", hint)


class _Triggers:
    """Follows the traffic on its own, so that it works alike beside a listener and beside our own master."""

    def __init__(self, choice: Choice, plan: "BusPlan | None") -> None:
        self.plan = plan
        self._stations = choice.stations
        self._happenings, bad_status, limits = _parse(choice.triggers)
        self.values = _ValueTriggers(bad_status, limits, plan.stations if plan else ())
        self._watches_values = bad_status or bool(limits)
        self._traffic = Traffic(self.values.look_afresh)
        self._traffic.night.happened = self._happened
        self._hits: list[Finding] = []

    def see(self, record: Record) -> list[Finding]:
        self._hits = []
        self._traffic.feed((record,))
        time, item = record
        if self._watches_values and type(item) is Telegram and item.data and item.source != BROADCAST:
            log = self._traffic.logs[item.source]
            if log.unreported_at is not None and self._concerns(log.address):
                log.unreported_at = None
                self._hits += (_hit(time, log.address, words) for words in self.values.see(log))
        return self._hits

    def _happened(self, time: float, address: int | None, happening: Happening) -> None:
        if happening in self._happenings and self._concerns(address):
            self._hits.append(_hit(time, address, _WORDS[happening]))

    def _concerns(self, address: int | None) -> bool:
        return not self._stations or address in self._stations


class _ValueTriggers:
    """Each fires when its condition begins. Every cycle is checked, but decoded only if a watched byte has changed."""

    def __init__(self, bad_status: bool, limits: Sequence[Limit], plans: Iterable["StationPlan"]) -> None:
        self.unused = {*(limit.text for limit in limits), *[_BAD_STATUS] * bad_status}
        self._bad_status, self._limits = bad_status, limits
        self._records = {plan.address: StationRecord(plan.address, plan) for plan in plans}
        self._watched: dict[int, tuple[Callable[[bytes], object], object]] = {}
        self._holding: dict[int, Collection[object]] = {}

    def look_afresh(self, log: StationLog) -> None:
        self._watched.pop(log.address, None)

    def see(self, log: StationLog) -> list[str]:
        address, inputs = log.address, log.inputs or b""
        if (watched := self._watched.get(address)) and (len(inputs), watched[0](inputs)) == watched[1]:
            return []
        record = self._records.get(address) or self._records.setdefault(address, StationRecord(address))
        record.take(Sighting(address, UNTIMED, diagnosis=log.raw_diagnosis, set_prm=log.set_prm, config=log.config))
        record.take(Sighting(address, UNTIMED, inputs=inputs))
        spans, holding = [slice(0)], {}
        for value in record.values(None):
            end = (value.offset or 0) + len(value.raw)
            if self._bad_status and value.status:
                self.unused.discard(_BAD_STATUS)
                spans.append(slice(end - 1, end))
                if value.status.quality is Quality.BAD:
                    holding[value.offset, _BAD_STATUS] = f"{value.name} has a bad status ({value.status.substatus})"
            for limit in self._limits:
                if limit.concerns(record, value):
                    self.unused.discard(limit.text)
                    spans.append(slice(value.offset, end))
                    if value.value is not None and limit.is_passed_by(value.value):
                        side = f"{'above' if limit.is_upper else 'below'} {limit.number:g}"
                        holding[value.offset, limit.text] = f"{value.name} is {value.value:g}, which is {side}"
        pick = itemgetter(*spans)
        self._watched[address] = pick, (len(inputs), pick(inputs))
        before, self._holding[address] = self._holding.get(address, ()), holding.keys()
        return [words for condition, words in holding.items() if condition not in before]


def _hit(time: float, address: int | None, words: str) -> Finding:
    when = "" if time == UNTIMED else f" at {moment_text(time)}"
    return Finding(Severity.NOTE, "triggered", f"Trigger{when}: {words}.", station=address)


def _parse(triggers: Sequence[str]) -> tuple[set[Happening], bool, list[Limit]]:
    names = {text: text.strip().lower().replace("_", "-") for text in triggers}
    known = (*Happening, _BAD_STATUS)
    limits = [_limit(text, known) for text, name in names.items() if name not in known]
    return {each for each in Happening if each in names.values()}, _BAD_STATUS in names.values(), limits


def _limit(text: str, others: Sequence[str]) -> Limit:
    hint = f'The triggers are {listed(others)}, and a limit in quotes, such as "5:Mass flow>1200" or "FT-101:1<0.5".'
    if not (found := _LIMIT.fullmatch(text)):
        raise InputError(f"There is no trigger {text!r}.", hint)
    station, value, sign, digits = found.groups()
    try:
        number = float(digits)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"The limit in {text!r} must be a number with a decimal point, and without a unit.", hint)
    return Limit(text, station and name_key(station), name_key(value), sign == ">", number)
