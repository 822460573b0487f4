"""Watches a master on the simulated bus, and objects the moment that it breaks a rule."""

from profitool.fdl.telegram import FCB, FCV, UNANSWERED, Function, Telegram, build
from profitool.fdl.timing import SYNC_BITS, Timing

_ROUNDING_S = 1e-9


class BrokenRuleError(AssertionError):
    """The master did what the standard forbids."""


class Referee:
    """Set one as a `SimBus`'s watcher."""

    def __init__(self, timing: Timing, retries: int, min_interval_s: float = 0.0) -> None:
        self._timing = timing
        self._retries = retries
        self._min_interval_s = min_interval_s
        self._free_at = 0.0
        self._latest: dict[int, tuple[Telegram, int, bool, bool]] = {}  # request, repeats, executed, surely answered
        self._exchanged_at: dict[int, float] = {}

    def __call__(self, request: Telegram, started_at: float, reply: Telegram | None, whole_at: float | None) -> None:
        _require(started_at + _ROUNDING_S >= self._free_at, request, "was sent before the line was free")
        self._free_at = self._next_free_at(request, started_at, reply, whole_at)
        if request.code in UNANSWERED or request.code == Function.FDL_STATUS:
            _require(not request.fc & (FCB | FCV), request, "must not carry FCB or FCV")
        elif self._check_count_bit(request, reply, whole_at) and request.dsap is None:
            since_s = started_at - self._exchanged_at.get(request.destination, -self._min_interval_s)
            _require(since_s + _ROUNDING_S >= self._min_interval_s, request, "came before Min_Slave_Intervall")
            self._exchanged_at[request.destination] = started_at

    def _next_free_at(
        self, request: Telegram, started_at: float, reply: Telegram | None, whole_at: float | None
    ) -> float:
        timing = self._timing
        sent_at = started_at + timing.wire_s(len(build(request)))
        if request.code in UNANSWERED:
            return sent_at + timing.seconds(max(SYNC_BITS, timing.max_tsdr_bits))
        if reply is None:
            return sent_at + timing.seconds(timing.slot_bits)
        return (whole_at or sent_at) + timing.seconds(SYNC_BITS)

    def _check_count_bit(self, request: Telegram, reply: Telegram | None, whole_at: float | None) -> bool:
        """Whether this is a new request and no retry."""
        latest = self._latest.get(request.destination)
        repeats, executed = 0, reply is not None
        if not request.fc & FCV:
            _require(bool(request.fc & FCB), request, "opens with FCB 0")
        elif latest is None:
            raise BrokenRuleError(f"{request} is the first request, but no opening")
        elif request.fc & FCB != latest[0].fc & FCB:
            _require(latest[2], request, "flipped FCB although the last request drew no reply")
        else:
            repeats, executed = latest[1] + 1, executed or latest[2]
            _require(not latest[3], request, "kept FCB although the last request was answered")
            _require(request == latest[0], request, "kept FCB but is not the same frame")
            _require(repeats <= self._retries, request, "was repeated too often")
        self._latest[request.destination] = (request, repeats, executed, whole_at is not None)
        return not repeats


def _require(holds: bool, request: Telegram, complaint: str) -> None:
    if not holds:
        raise BrokenRuleError(f"{request} {complaint}")
