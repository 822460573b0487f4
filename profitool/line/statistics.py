"""What a link has counted."""

from collections import defaultdict
from dataclasses import dataclass, field

from profitool.model.plant import Counters


@dataclass(slots=True)
class StationStatistics:
    exchanges: int = 0
    replies: int = 0
    retries: int = 0
    losses: int = 0
    damaged: int = 0
    late_replies: int = 0
    total_reply_s: float = 0.0
    slowest_reply_s: float = 0.0
    answering: bool = False

    def answered(self, reply_s: float) -> None:
        self.answering = True
        self.replies += 1
        self.total_reply_s += reply_s
        if reply_s > self.slowest_reply_s:
            self.slowest_reply_s = reply_s

    def gave_up(self) -> None:
        if self.answering:
            self.losses += 1
        self.answering = False

    def counters(self) -> Counters:
        times_s = (self.total_reply_s / self.replies, self.slowest_reply_s) if self.replies else ()
        times_ms = (round(1000 * seconds, 2) for seconds in times_s)
        return Counters(self.exchanges, self.replies, self.retries, self.losses, self.damaged, *times_ms)


@dataclass(slots=True)
class LinkStatistics:
    stations: defaultdict[int, StationStatistics] = field(default_factory=lambda: defaultdict(StationStatistics))
    echo_s: float | None = None  # how soon our own telegram last came back, if the adapter echoes
    last_garbage: bytes = b""
