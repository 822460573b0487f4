"""What has happened on a bus, how often, and the telegrams that show it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from profitool.analysis.history import History
from profitool.analysis.wording import clock_text, record_line
from profitool.capture.records import UNTIMED, Record
from profitool.model.findings import Finding, Severity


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
            self.first_at, self.records = history.now, history.about(address)
        self.count += 1
        self.last_at = history.now

    def finding(self, severity: Severity, code: str, message: str, hint: str | None) -> Finding:
        return Finding(severity, code, message, hint, evidence=self.evidence)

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
