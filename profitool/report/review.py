"""What the report to sign says of a plant: what is open, and what was not checked. It claims only what was read."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from profitool.base.text import count_of
from profitool.model.diagnosis import Event, EventSource
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.health import Health
from profitool.model.loop_check import LoopCheck, Outcome
from profitool.model.plant import Plant, Station, StationState
from profitool.model.values import Range
from profitool.model.verdict import Verdict, objections
from profitool.report.loop_checks import StoredChecks
from profitool.report.plant_text import COUNTED

OUTDATED = "outdated"
_LOOP_RESULTS = (Outcome.FAILED, OUTDATED, Outcome.INCOMPLETE, Outcome.UNCONFIRMED, Outcome.PASSED)  # the worst first
_LOOP_POINTS = {
    Outcome.FAILED: (Verdict.FAULT, "The loop check of {} failed.", "Find the cause, and repeat the check."),
    OUTDATED: (Verdict.ATTENTION, "The loop check of {} was made with another range or unit.", "Repeat the check."),
    Outcome.INCOMPLETE: (Verdict.ATTENTION, "The loop check of {} was not finished.", "Repeat the check."),
}
_BYTES = re.compile(r"(?<![\w.-])[0-9A-F]{2}(?: [0-9A-F]{2})+(?![\w-])")
_CONFIG_DIFFERS = "Its modules differ from those in the bus file."
_VALUES_NAMED = 2
_SHORTEST_RUN = 3


class Point(NamedTuple):
    verdict: Verdict
    text: str
    remedy: str | None = None
    is_event: bool = False


@dataclass(frozen=True)
class StationReview:
    station: Station
    checks: tuple[LoopCheck, ...]

    @cached_property
    def ranges(self) -> tuple[Range, ...]:
        """Without those of the blocks that the PLC does not get."""
        slots = {value.slot for value in self.station.values}
        return tuple(each for each in self.station.ranges if each.slot in slots or not slots)

    def result_of(self, check: LoopCheck) -> str:
        """A check proves nothing about a range that the meter does not have."""
        now = next((each for each in self.station.ranges if each.block == check.block), None)
        is_outdated = now is not None and not _has_range(check, now)
        return OUTDATED if is_outdated and check.outcome is not Outcome.FAILED else check.outcome

    @property
    def loop_result(self) -> str | None:
        return min(map(self.result_of, self.checks), key=_LOOP_RESULTS.index, default=None)

    @property
    def without_loop_check(self) -> list[Range]:
        return [each for each in self.ranges if all(check.block != each.block for check in self.checks)]

    @cached_property
    def open_points(self) -> list[Point]:
        points = (*_device_points(self.station), *self._loop_points(), *self._backup_points())
        return sorted(dict.fromkeys(points), key=lambda point: -point.verdict.rank)

    @cached_property
    def not_checked(self) -> list[str]:
        station = self.station
        if not station.present:
            return ["Everything, because there was no answer."]
        unknown = [each for each in objections(station) if each.verdict is Verdict.UNKNOWN]
        says_why = any(each.code == "values_unread" for each in unknown)
        gaps = [without_bytes(each.message) for each in unknown if not (says_why and each.code == "no_values")]
        if not station.identity:
            gaps.append("Identity, ranges, and whether a simulation is on: they were not read.")
        elif not station.ranges:
            gaps.append("The ranges: this reading does not hold them.")
        if station.state is StationState.WAITING:
            gaps.append("Data exchange with the PLC: no master was running the station.")
        return [*gaps, *self._loop_gaps(), *self._backup_gaps()]

    def _loop_points(self) -> Iterator[Point]:
        for check in self.checks:
            if wording := _LOOP_POINTS.get(self.result_of(check)):
                verdict, text, remedy = wording
                if not check.put_back:
                    remedy = f"Make sure with `profitool loop-check --clear` that no simulation is on. {remedy}"
                yield Point(verdict, text.format(check.name or check.block), remedy)

    def _loop_gaps(self) -> Iterator[str]:
        if not self.checks:
            is_known = self.station.fact("serial_number")
            yield f"The loop: {'no loop check is stored' if is_known else 'a loop check needs a serial number'}."
        elif self.without_loop_check:
            yield "Some of the loops: not every value has a loop check."
        if Outcome.UNCONFIRMED in map(self.result_of, self.checks):
            yield "What the control room reads: it did not confirm every point of the loop check."

    def _backup_points(self) -> Iterator[Point]:
        if (backup := self.station.backup) and backup.other_meter:
            yield Point(Verdict.ATTENTION, "Its last backup is of another meter.", "Take a new backup.")
        if backup and (changes := backup.changes):
            text = f"{count_of(len(changes), 'setting differs', 'settings differ')} from the last backup."
            yield Point(Verdict.ATTENTION, text, "Take a new backup, or restore the last one.")

    def _backup_gaps(self) -> Iterator[str]:
        backup = self.station.backup
        if backup is None or backup.problem:
            yield "Changes of the settings: they were not compared with a backup."
        elif backup.unread:
            yield "Some settings: they could not be compared with the backup."


@dataclass(frozen=True)
class PlantReview:
    plant: Plant
    stations: tuple[StationReview, ...]
    unreadable_checks: tuple[str, ...]

    @property
    def summary(self) -> str:
        """Such as `5 stations: 1 has a fault, 4 are OK. A loop check failed at 1 station. 2 points are open.`"""
        verdicts = Counter(each.verdict for each in self.plant.stations)
        counts = (count_of(verdicts[each], *words) for each, words in COUNTED.items() if verdicts[each])
        failed = sum(each.loop_result is Outcome.FAILED for each in self.stations)
        sentences = (
            f"{count_of(verdicts.total(), 'station')}: {', '.join(counts)}." if verdicts else "No station was found.",
            "The bus has a fault." * has_errors(self.plant.findings),
            f"A loop check failed at {count_of(failed, 'station')}." * bool(failed),
            f"{count_of(len(self.open_points), 'point is', 'points are')} open." * bool(self.open_points),
        )
        return " ".join(filter(None, sentences))

    @cached_property
    def open_points(self) -> list[tuple[Point, list[int]]]:
        """The worst first, each once, with the stations that it is about. A point of the bus may have none."""
        addresses: dict[Point, list[int]] = {}
        for finding in self.plant.findings:
            if finding.severity is not Severity.NOTE:
                about = [] if finding.station is None else [finding.station]
                addresses.setdefault(_point_of(finding), []).extend(about)
        for review in self.stations:
            for point in review.open_points:
                addresses.setdefault(point, []).append(review.station.address)
        return sorted(addresses.items(), key=lambda pair: -pair[0].verdict.rank)

    @cached_property
    def not_checked(self) -> list[tuple[str, list[int]]]:
        addresses: dict[str, list[int]] = {}
        for review in self.stations:
            for gap in review.not_checked:
                addresses.setdefault(gap, []).append(review.station.address)
        return [*addresses.items(), *((gap, []) for gap in self._gaps_of_the_bus())]

    def _gaps_of_the_bus(self) -> Iterator[str]:
        plant = self.plant
        if plant.scanned is None:
            yield "Whether the bus has other stations, or lacks planned ones: this reading does not say."
        if plant.scanned is False:
            yield "Other stations: only the addresses in this report were read."
        if plant.planned is False:
            yield "Whether a planned station is missing: the bus was not compared with a plan."
        if self.unreadable_checks:
            yield f"{count_of(len(self.unreadable_checks), 'stored loop check')} cannot be read: see the appendix."
        yield "The accuracy of the meters: this report is not a calibration certificate."


def review(plant: Plant, stored: StoredChecks) -> PlantReview:
    simulated = bool(plant.origin.simulated)
    stations = tuple(StationReview(each, stored.latest_of(each, simulated)) for each in plant.stations)
    return PlantReview(plant, stations, stored.problems)


def without_bytes(text: str) -> str:
    """The appendix has the whole text."""
    return _BYTES.sub("(bytes in the appendix)", text)


def addresses_text(addresses: Sequence[int]) -> str:
    """Such as `3, 5 to 9, 12`."""
    words: list[str] = []
    for _, pairs in groupby(enumerate(sorted(addresses)), lambda pair: pair[1] - pair[0]):
        run = [str(address) for _, address in pairs]
        words += [f"{run[0]} to {run[-1]}"] if len(run) >= _SHORTEST_RUN else run
    return ", ".join(words)


def telling_events(events: Iterable[Event]) -> list[Event]:
    """Without the profile's bare summary of a class, where the device's own event says what is the matter."""
    events = list(events)
    explained = {each.namur for each in events if each.source is not EventSource.DIAGNOSIS}
    return [each for each in events if not (_is_summary(each) and each.namur in explained)]


def _is_summary(event: Event) -> bool:
    return event.source is EventSource.DIAGNOSIS and not event.remedy


def _has_range(check: LoopCheck, now: Range) -> bool:
    ends = math.isclose(check.at_0, now.at_0) and math.isclose(check.at_100, now.at_100)
    return ends and check.unit == now.unit and (check.name == now.name or None in (check.name, now.name))


def _point_of(finding: Finding) -> Point:
    verdict = Verdict.FAULT if finding.severity is Severity.ERROR else Verdict.ATTENTION
    return Point(verdict, without_bytes(finding.message), finding.hint and without_bytes(finding.hint))


def _device_points(station: Station) -> Iterator[Point]:
    """The verdict's objections, without those that only repeat another."""
    events = station.diagnosis.events if station.diagnosis else ()
    said = {f"{each.health.label}: {each.text}" for each in set(events) - set(telling_events(events))}
    found = [each for each in objections(station) if each.verdict is not Verdict.UNKNOWN]
    for each in found:
        text = _CONFIG_DIFFERS if each.code == "config_differs" else without_bytes(each.message)
        if each.code != "value_not_good" and not said & {each.message, text}:
            said.add(text)
            yield Point(each.verdict, text, each.hint and without_bytes(each.hint), each.code in tuple(Health))
    classes = {each.namur for each in events if each.namur}
    explained = {each.slot for each in station.values if each.status and each.status.namur in classes}
    explained -= {each.slot for each in station.values if each.warns or each.forced}
    doubts = [each for each in found if each.code == "value_not_good" and each.slot not in explained]
    if len(doubts) > _VALUES_NAMED:
        yield Point(Verdict.ATTENTION, f"{len(doubts)} values are doubtful or bad.", "See the station's sheet.")
    else:
        yield from (Point(each.verdict, each.message, each.hint) for each in doubts)
