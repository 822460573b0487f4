"""What came and went, and the last telegrams. Both are bounded, so a long run needs no more memory than a short one."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from typing import NamedTuple

from profitool.analysis.telegram_filter import Subjects
from profitool.capture.records import Record
from profitool.model.changes import Change, DiagnosisChange, Notice, StateChange
from profitool.model.diagnosis import Event
from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import StationState

_MAX_ENTRIES = 5000
_MAX_TELEGRAMS = 5000


@dataclass(frozen=True, slots=True)
class Entry:
    number: int
    time: datetime
    address: int | None
    kind: str  # "came", "went", "state", "error" or "warning"
    text: str
    namur: Namur | None = None
    code: str | None = None
    remedy: str | None = None


class Journal:
    """Keeps the newest entries."""

    def __init__(self) -> None:
        self.entries: deque[Entry] = deque(maxlen=_MAX_ENTRIES)
        self._numbers = count()
        self._states: dict[int, StationState] = {}
        self._events: dict[int, dict[tuple[str | None, str], Event]] = {}

    def take(self, change: Change) -> None:
        match change:
            case StateChange():
                self.entries.extend(self._of_state(change))
            case DiagnosisChange():
                self.entries.extend(self._of_diagnosis(change))
            case Notice():
                self.entries.append(self._of_finding(change, change.finding))

    def _of_state(self, change: StateChange) -> Iterator[Entry]:
        if self._states.get(change.address) is not change.state:
            self._states[change.address] = change.state
            yield Entry(next(self._numbers), change.time, change.address, "state", change.state.label)
        yield from (self._of_finding(change, finding) for finding in change.findings)

    def _of_diagnosis(self, change: DiagnosisChange) -> Iterator[Entry]:
        before = self._events.get(change.address, {})
        now = self._events[change.address] = {(event.code, event.text): event for event in change.diagnosis.events}
        for kind, these, others in (("went", before, now), ("came", now, before)):
            # The worst is entered last, so that it tops a list that has the newest first.
            for event in (these[key] for key in reversed(these) if key not in others):
                details = event.text, event.namur, event.code, event.remedy
                yield Entry(next(self._numbers), change.time, change.address, kind, *details)

    def _of_finding(self, change: Change, finding: Finding) -> Entry:
        number, kind = next(self._numbers), finding.severity
        return Entry(number, change.time, change.address, kind, finding.message, None, finding.code, finding.hint)


class Traced(NamedTuple):
    """A reply has the station and the service of its request: a short acknowledge names neither."""

    number: int
    record: Record
    station: int | None
    service: str


class Trace:
    """Keeps the newest telegrams."""

    def __init__(self) -> None:
        self.telegrams: deque[Traced] = deque(maxlen=_MAX_TELEGRAMS)
        self._numbers = count()
        self._subjects = Subjects()

    def take(self, records: Sequence[Record]) -> None:
        self.telegrams.extend(Traced(next(self._numbers), record, *self._subjects.of(record)) for record in records)
