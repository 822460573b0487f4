"""The one judgement of a station. Every summary, screen, document and exit status follows it."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from profitool.model.findings import Severity
from profitool.model.health import Health
from profitool.model.values import Limit, Quality, Value

if TYPE_CHECKING:
    from profitool.model.plant import Station

# These warnings say that we could not look, and not that something is wrong.
GAPS_IN_THE_EVIDENCE = ("identity_unread", "settings_unread", "values_unread", "layout_unknown")


class Verdict(StrEnum):
    """From best to worst."""

    OK = "ok"
    UNKNOWN = "unknown"
    ATTENTION = "attention"
    FAULT = "fault"

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)

    @property
    def label(self) -> str:
        return "OK" if self is Verdict.OK else self.title()


class Objection(NamedTuple):
    """One reason why a station is not `ok`."""

    verdict: Verdict
    code: str
    message: str
    hint: str | None = None
    slot: int | None = None


def verdict_of(station: "Station") -> Verdict:
    return next((each.verdict for each in objections(station)), Verdict.OK)


def objections(station: "Station") -> list[Objection]:
    """The worst first. A station is `ok` only if there is none, and a lack of evidence is one."""
    found = list(_from_findings(station))
    if station.present:
        found += (*_from_diagnosis(station), *_from_values(station), *_missing_evidence(station))
    else:
        found.append(Objection(Verdict.FAULT, "station_missing", "It does not answer."))
    return sorted(dict.fromkeys(found), key=lambda each: -each.verdict.rank)


def _from_findings(station: "Station") -> Iterator[Objection]:
    for finding in station.findings:
        if finding.severity is Severity.ERROR:
            verdict = Verdict.FAULT
        elif finding.severity is Severity.WARNING:
            verdict = Verdict.UNKNOWN if finding.code in GAPS_IN_THE_EVIDENCE else Verdict.ATTENTION
        else:
            continue
        yield Objection(verdict, finding.code, finding.message, finding.hint, finding.slot)


def _from_diagnosis(station: "Station") -> Iterator[Objection]:
    diagnosis = station.diagnosis
    for event in diagnosis.events if diagnosis else ():
        if event.health is not Health.OK:
            verdict = Verdict.FAULT if event.health is Health.FAILURE else Verdict.ATTENTION
            yield Objection(verdict, event.health, f"{event.health.label}: {event.text}", event.remedy, event.slot)
    if station.state.is_turned_down:
        yield Objection(Verdict.ATTENTION, "not_started", "It has refused a master, so that master gets no values.")


def _from_values(station: "Station") -> Iterator[Objection]:
    for value in station.values:
        if not (value.stale or value.guessed) and (doubt := _doubt(value)):
            remedy = value.status.remedy if value.status else None
            yield Objection(Verdict.ATTENTION, "value_not_good", f"{value.name} {doubt}.", remedy, value.slot)


def _doubt(value: Value) -> str | None:
    status = value.status
    if value.forced:
        return f"does not follow the process ({value.forced})"
    if value.warns:
        return f"says: {'; '.join(value.meanings)}"
    if status and (status.quality is not Quality.GOOD or (status.namur and status.namur.health is not Health.OK)):
        return f"has the status {status.quality}, {status.substatus}"
    if status and status.limit is Limit.CONSTANT:
        return "has the status constant, so it does not follow the process"
    return "is not a number" if value.value != value.value else None


def _missing_evidence(station: "Station") -> Iterator[Objection]:
    values = station.values
    has_no_inputs = station.inputs == b"" or (station.slots and not any(slot.input_bytes for slot in station.slots))
    if station.stale or any(value.stale for value in values):
        yield Objection(Verdict.UNKNOWN, "stale", "Its last data is stale.")
    elif not values and not has_no_inputs:
        yield Objection(Verdict.UNKNOWN, "no_values", "None of its values has been read.")
    elif any(value.guessed or (value.slot is None and value.value is None) for value in values):
        yield Objection(Verdict.UNKNOWN, "layout_unknown", "The layout of its inputs is not known.")
    elif not station.diagnosis and not any(value.status for value in values):
        yield Objection(Verdict.UNKNOWN, "no_diagnosis", "Neither its diagnosis nor a value's status has been seen.")
    elif station.state.is_starting:
        yield Objection(Verdict.UNKNOWN, "starting", "Its start-up has not ended.")
