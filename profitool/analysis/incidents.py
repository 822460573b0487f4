"""What has happened on a bus, how often, and the last telegrams, which show it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from profitool.analysis.telegram_lines import clock_text, record_line
from profitool.capture.records import UNTIMED, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Kind, Telegram
from profitool.model.findings import Finding, Severity

_RECORDS_REMEMBERED = 1024  # a cycle of the largest bus, and its retries
_EVIDENCE_LINES = 6


class History:
    def __init__(self) -> None:
        self.recent: deque[Record] = deque(maxlen=_RECORDS_REMEMBERED)

    @property
    def now(self) -> float:
        return self.recent[-1][0] if self.recent else UNTIMED

    @property
    def follows_something(self) -> bool:
        """Whether what came just before the newest record was heard too."""
        return len(self.recent) > 1 and not isinstance(self.recent[-2][1], Gap)

    @property
    def follows_damage(self) -> bool:
        return len(self.recent) > 1 and isinstance(self.recent[-2][1], Damaged)

    def back(self, steps: int) -> Telegram | None:
        """The telegram that many places before the newest record."""
        item = self.recent[-1 - steps][1] if steps < len(self.recent) else None
        return item if isinstance(item, Telegram) else None

    def about(self, address: int | None) -> tuple[Record, ...]:
        """The last telegrams to and from one station, or for None the last of all."""
        records = []
        concerned = False
        for record in self.recent:
            item = record[1]
            if isinstance(item, Telegram) and item.kind is not Kind.SHORT_ACK:
                concerned = address in (item.source, item.destination)
            if concerned or address is None:  # what names no station belongs to the telegram before it
                records.append(record)
        return tuple(records[-_EVIDENCE_LINES:])


@dataclass(slots=True)
class Incidents:
    """How often one kind of thing happened, with the telegrams that led up to the first time."""

    count: int = 0
    first_at: float = UNTIMED
    last_at: float = UNTIMED
    records: tuple[Record, ...] = ()

    @staticmethod
    def joined(parts: Iterable["Incidents"]) -> "Incidents":
        parts = sorted((part for part in parts if part.count), key=lambda part: part.first_at)
        if not parts:
            return Incidents()
        return replace(parts[0], count=sum(part.count for part in parts), last_at=max(part.last_at for part in parts))

    def add(self, history: History, address: int | None) -> None:
        if not self.count:
            self.records = history.about(address)
        self.count_at(history.now)

    def count_at(self, time: float) -> None:
        """Without evidence."""
        if not self.count:
            self.first_at = time
        self.count += 1
        self.last_at = time

    def finding(
        self, severity: Severity, code: str, message: str, hint: str | None, slot: int | None = None
    ) -> Finding:
        return Finding(severity, code, message, hint, slot=slot, evidence=self.evidence)

    @property
    def evidence(self) -> tuple[str, ...]:
        timed = any(time != UNTIMED for time, _ in self.records)
        return tuple(record_line(record, timed) for record in self.records)

    @property
    def when(self) -> str:
        """To end a sentence with; empty if the capture has no times."""
        if self.last_at == UNTIMED:
            return ""
        if self.count == 1:
            return f", at {clock_text(self.first_at)}"
        return f", first at {clock_text(self.first_at)} and last at {clock_text(self.last_at)}"

    @property
    def how_often(self) -> str:
        return {1: "once", 2: "twice"}.get(self.count, f"{self.count} times") + self.when


class StationIncidents:
    def __init__(self) -> None:
        self.absences = Incidents()  # before its first reply; later ones are drop-outs
        self.drop_outs = Incidents()
        self.exchange_exits = Incidents()
        self.refused_exchanges = Incidents()  # other than those that ended a running exchange
        self.departures = Incidents()  # of a master, from the token ring
        self.retries = Incidents()
        self.worst_cycles = Incidents()  # those with the most retries
        self.start_ups = Incidents()
        self.diagnoses = Incidents()
        self.recoveries = Incidents()
        self.needless_retries = Incidents()
        self.damaged = Incidents()
        self.garbage = Incidents()  # before its first reply; later it counts as damaged frames
        self.refusals = Incidents()
        self.parameter_requests = Incidents()
        self.start_up_loops = Incidents()
        self.flaps = Incidents()
        self.double_replies = Incidents()
        self.ident_changes = Incidents()
        self.first_slave_reply = Incidents()
