"""The back end that listens to a bus that another master runs. Its port has no way to send."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from profitool.analysis.standstill import bus_stopped
from profitool.base.errors import BusError, PortLostError
from profitool.bus.backend import Mode
from profitool.bus.overhearing import Overhearing
from profitool.bus.session import NOBODY, Audience, Session
from profitool.bus.target import ProfibusTarget, notebook_of, require_port
from profitool.capture.records import Gap, Record
from profitool.fdl.rates import format_rate
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import Kind, Telegram
from profitool.line.line import FRAME_PAUSE_LIMIT_S, Receiver, WallClock, rate_is_ours
from profitool.line.ports import Expected, open_receiver
from profitool.line.silence import LISTEN_S
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Origin, Plant

# The couplers' rates and the PLCs' usual one come first.
_LIKELIEST_FIRST = (93_750, 45_450, 1_500_000, 500_000, 187_500, 19_200, 9_600, 3_000_000, 6_000_000, 12_000_000)
_GARBAGE_S = 0.4  # long enough for the longest frame at 9.6k
_TOKENS_IN_A_ROW = 6
_SILENCE_TOLD_S = 3.0
_SILENCE_HINT = "Check that the master runs, and that A and B are connected. `profitool scan` needs no master."
_AWAY_S = 1.0  # if we have not looked at the port for this long, its bytes are of unknown age
_LONGEST_BACKLOG_BYTES = 1 << 20


class Listener(Overhearing):
    """With `finds_rate`, it tries one bit rate after another until it hears telegrams."""

    mode = Mode.MONITOR

    def __init__(self, receiver: Receiver, finds_rate: bool = False) -> None:
        super().__init__()
        self.port = self._receiver = receiver
        self._reader = FrameReader()
        self._search = _RateSearch(receiver) if finds_rate else None
        self._clock = WallClock(receiver)
        self._zero = self._clock.at(0.0).timestamp()
        self._began_at = self._heard_at = self._looked_at = receiver.now()

    @property
    def knows_rate(self) -> bool:
        return self._search is None

    def start(self, session: Session) -> None:
        super().start(session)
        if self.knows_rate:
            session.overhear(())  # a recording names its port even if nothing is ever heard

    def step(self, timeout_s: float) -> None:
        data = self._receiver.read(timeout_s)
        if self._receiver.lapses:
            self.port_lost()
        now = self._receiver.now()
        if now - self._looked_at > timeout_s + _AWAY_S:
            self._take_backlog(data, now)
            return
        self._looked_at = now
        if data:
            self._heard_at = self._looked_at
            self._take(self._reader.feed(data))
        elif self._receiver.now() - self._heard_at >= FRAME_PAUSE_LIMIT_S and (rest := self._reader.flush()):
            self._take(rest)
        if self._search and self._search.is_due and (rest := self._reader.flush()):
            self._take(rest)
        if self._search and self._search.is_due:
            self._search.move_on()

    def stop(self) -> None:
        """A frame that is still arriving is not damaged, so it is left out."""
        if not self._reader.inside_frame:
            self._take(self._reader.flush())
        if self._search:
            self.feed(self._search.garbage)
        self.finish()

    def port_lost(self) -> None:
        self._reader = FrameReader()  # the frame that was arriving is not the bus's fault
        self._take([Gap(1)])

    def port_back(self) -> None:
        self._heard_at = self._looked_at = self._receiver.now()
        self._take([Gap(1)])

    def now(self) -> float:
        return self._zero + self._receiver.now()

    def origin(self) -> Origin:
        return self._clock.origin() if self.knows_rate else replace(self._clock.origin(), baud=None)

    def assess(self, plant: Plant) -> Plant:
        plant = super().assess(plant)
        return plant if self.traffic.telegrams else replace(plant, findings=(*plant.findings, self._why_no_telegram()))

    def standing_findings(self, address: int | None = None) -> Iterator[Finding]:
        yield from super().standing_findings(address)
        if address is None and self._heard_at == self._began_at <= self._looked_at - _SILENCE_TOLD_S:
            yield Finding(Severity.WARNING, "bus_silent", "Nothing has been heard on the line so far.", _SILENCE_HINT)

    def _bus_findings(self) -> Iterator[Finding]:
        yield from super()._bus_findings()
        yield from bus_stopped(self.traffic, self._zero + self._looked_at)

    def _take_backlog(self, data: bytes, now: float) -> None:
        """Bytes that waited while the computer slept count as the oldest that they can be. Others may be lost."""
        while len(data) < _LONGEST_BACKLOG_BYTES and (more := self._receiver.read(0.0)):
            data += more
        for log in self.traffic.logs:
            log.cycles.end_run()
        since = self._heard_at = self._looked_at
        self._take([Gap(1) if isinstance(item, Damaged) else item for item in self._reader.feed(data)])
        self._heard_at = self._looked_at = now
        self._take([Gap(1)])
        message = f"This computer did not listen for {now - since:.1f} s, so telegrams may be missing."
        self.session.notice(Finding(Severity.NOTE, "listening_paused", message))

    def _take(self, items: Sequence[Telegram | Damaged | Gap]) -> None:
        heard_at = self._zero + self._heard_at
        records: list[Record] = [(heard_at, item) for item in items]
        if self._search:
            records = self._search.sift(records)
            if self._search.found:
                self._search = None
                self.session.audience.tell(f"The bus runs at {format_rate(self._receiver.baud)}.")
        if records:
            self.feed(records)

    def _why_no_telegram(self) -> Finding:
        if not self.traffic.errors:
            return Finding(Severity.ERROR, "bus_silent", "Nothing was heard on the line.", _SILENCE_HINT)
        if self._search:
            hint = "Listen for longer, so that every rate is tried. The adapter may be unable to make the right one."
            return Finding(
                Severity.WARNING, "rate_not_found", "No telegram could be read at any rate that was tried.", hint
            )
        message = f"The bus may not run at {format_rate(self._receiver.baud)}."
        return Finding(
            Severity.WARNING, "rate_not_found", message, "Leave out --baud, and profitool finds the rate by listening."
        )


@contextmanager
def listen(target: ProfibusTarget, audience: Audience = NOBODY) -> Iterator[Session]:
    """A session that sends nothing."""
    notebook_of(target).remind(audience.warn)
    settings, expected = target.settings, Expected(None if target.is_draft else target.plan, other_master=True)
    port = require_port(settings)
    with closing(open_receiver(port, settings.baud, any_rate=target.finds_rate, expected=expected)) as receiver:
        listener = Listener(receiver, target.finds_rate and rate_is_ours(receiver))
        with Session(listener, target.plan, audience) as session:
            yield session


class _RateSearch:
    """At any rate but the bus's own, no frame's checksum comes out right."""

    def __init__(self, receiver: Receiver) -> None:
        self.found = False
        self.garbage: list[Record] = []  # what the last noisy rate gave
        self._receiver = receiver
        others = (rate for rate in _LIKELIEST_FIRST if rate != receiver.baud)
        self._rates = itertools.cycle([*others, receiver.baud])
        self._held: list[Record] = []
        self._tokens = 0
        self._move_on_at = receiver.now() + LISTEN_S

    @property
    def is_due(self) -> bool:
        return self._receiver.now() >= self._move_on_at

    def sift(self, records: Sequence[Record]) -> list[Record]:
        """Take what some bytes gave. Once the rate is proven, everything heard at it comes back."""
        self._move_on_at = min(self._move_on_at, self._receiver.now() + _GARBAGE_S)
        self._held += records
        for _, item in records:
            kind = item.kind if isinstance(item, Telegram) else None
            self._tokens = 0 if kind is None else self._tokens + (kind is Kind.TOKEN)
            self.found |= kind in (Kind.SD1, Kind.SD2, Kind.SD3) or self._tokens >= _TOKENS_IN_A_ROW
        if self.found:
            return list(itertools.dropwhile(lambda record: isinstance(record[1], Damaged), self._held))
        self.garbage = [record for record in self._held if isinstance(record[1], Damaged)][:16] or self.garbage
        return []

    def move_on(self) -> None:
        """Go to the next rate that the adapter can make."""
        self._held, self._tokens = [], 0
        for attempts_left in reversed(range(len(_LIKELIEST_FIRST))):
            try:
                self._receiver.set_baud(next(self._rates))
                break
            except BusError as error:
                if not attempts_left:
                    raise PortLostError(error.message, error.hint) from error
        self._move_on_at = self._receiver.now() + LISTEN_S
