"""Where a session hands in what happens. All of it is bounded, so a long run needs no more memory than a short one."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from profitool.analysis.wording import service_name
from profitool.capture.records import Record
from profitool.fdl.telegram import BROADCAST, Kind, Telegram
from profitool.jobs.live.journal import Journal
from profitool.jobs.recording import Recorder
from profitool.model.changes import Change, Notice
from profitool.model.findings import Finding

MAX_TELEGRAMS = 5000


class Traced(NamedTuple):
    """A reply has the station and the service of its request: a short acknowledge names neither."""

    number: int
    record: Record
    station: int | None
    service: str


class Feed:
    def __init__(
        self, recorder: Recorder | None, breathe: Callable[[], None], on_pulse_fault: Callable[[Finding], None]
    ) -> None:
        self.recorder = recorder
        self.breathe = breathe
        self.journal = Journal()
        self.trace: deque[Traced] = deque(maxlen=MAX_TELEGRAMS)
        self.lost_port: Finding | None = None
        self._on_pulse_fault = on_pulse_fault
        self._numbers = count()
        self._asked: tuple[int | None, str] | None = None

    def take_change(self, change: Change) -> None:
        self.journal.take(change)
        if isinstance(change, Notice):
            match change.finding.code:
                case "port_lost":
                    self.lost_port = change.finding
                case "port_back":
                    self.lost_port = None
                case "pulse_cut" | "pulse_left_open":
                    self._on_pulse_fault(change.finding)

    def take_records(self, records: Sequence[Record]) -> None:
        self.trace.extend(Traced(next(self._numbers), record, *self._subject(record)) for record in records)

    def _subject(self, record: Record) -> tuple[int | None, str]:
        item = record[1]
        asked, self._asked = self._asked, None
        if not isinstance(item, Telegram):
            return asked[0] if asked else None, type(item).__name__
        if item.kind is Kind.TOKEN:
            return None, "Token"
        service = service_name(item) or "Other"
        if item.is_request:
            self._asked = None if item.destination == BROADCAST else item.destination, service
            return self._asked
        source = None if item.kind is Kind.SHORT_ACK else item.source
        return asked if asked and source in (None, asked[0]) else (source, service)
