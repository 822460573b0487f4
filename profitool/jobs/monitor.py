"""Listen to a bus that another master runs. All it is given is a `Receiver`, which has no way to send."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from profitool.analysis.observer import Observation, Observer
from profitool.base.errors import BusError
from profitool.capture.records import Gap, Record
from profitool.fdl.rates import format_rate
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import Telegram
from profitool.jobs.lost_port import port_back, port_lost, try_reopen
from profitool.jobs.rate_search import RateSearch
from profitool.jobs.recording import Recorder
from profitool.line.line import FRAME_PAUSE_LIMIT_S, Receiver, WallClock
from profitool.model.changes import Change, Notice
from profitool.model.findings import Finding, Severity
from profitool.plan.plans import BusPlan

_STEP_S = 0.1


class Monitor:
    """`on_records` gets every telegram, and `on_rate` the rate once listening has proven it."""

    def __init__(
        self,
        receiver: Receiver,
        plan: BusPlan | None = None,
        *,
        find_rate: bool = False,
        recorder: Recorder | None = None,
        on_change: Callable[[Change], None] | None = None,
        on_records: Callable[[Sequence[Record]], None] = lambda records: None,
        on_rate: Callable[[int], None] = lambda baud: None,
    ) -> None:
        self.port_error: BusError | None = None  # while the port is lost
        self._receiver = receiver
        self._recorder = recorder
        self._on_change, self._on_records, self._on_rate = on_change, on_records, on_rate
        self._observer = Observer(plan, on_change)
        self._reader = FrameReader()
        self._search = RateSearch(receiver) if find_rate else None
        self._clock = WallClock(receiver)
        self._zero = self._clock.at(0.0).timestamp()
        self._heard_at = receiver.now()
        if recorder and not find_rate:
            recorder.add((), receiver.name, receiver.baud)

    def run(self, duration_s: float | None = None, after_step: Callable[[], None] = lambda: None) -> None:
        deadline = self._receiver.now() + (math.inf if duration_s is None else duration_s)
        while (left_s := deadline - self._receiver.now()) > 0:
            self.step(min(left_s, _STEP_S))
            after_step()

    def step(self, timeout_s: float = _STEP_S) -> None:
        """Take what arrives within the timeout. A lost port is opened again as soon as it is back."""
        try:
            if self.port_error:
                self._reopen()
            else:
                self._listen(timeout_s)
        except BusError as error:
            self.port_error = error
            self._reader = FrameReader()  # the frame that was arriving is not the bus's fault
            self._take([Gap(1)])
            self._notice(port_lost(error))

    def finish(self) -> None:
        """A frame that is still arriving is not damaged, so it is left out."""
        if not self._reader.inside_frame:
            self._take(self._reader.flush())
        if self._search:
            self._pass_on(self._search.garbage)
        self._observer.finish()

    def observation(self) -> Observation:
        origin = self._clock.origin()
        observation = self._observer.observation(replace(origin, baud=None) if self._search else origin)
        findings = (*observation.plant.findings, *self._line_findings(observation))
        return replace(observation, plant=replace(observation.plant, findings=findings))

    def _listen(self, timeout_s: float) -> None:
        if data := self._receiver.read(timeout_s):
            self._heard_at = self._receiver.now()
            self._take(self._reader.feed(data))
        elif self._receiver.now() - self._heard_at >= FRAME_PAUSE_LIMIT_S and (rest := self._reader.flush()):
            self._take(rest)
        if self._search and self._search.is_due and (rest := self._reader.flush()):
            self._take(rest)
        if self._search and self._search.is_due:
            self._search.move_on()

    def _take(self, items: Sequence[Telegram | Damaged | Gap]) -> None:
        time = self._zero + self._heard_at
        records: list[Record] = [(time, item) for item in items]
        if self._search:
            records = self._search.sift(records)
            if self._search.found:
                self._search = None
                self._on_rate(self._receiver.baud)
        if records:
            self._pass_on(records)

    def _pass_on(self, records: Sequence[Record]) -> None:
        if self._recorder:
            self._recorder.add(records, self._receiver.name, self._receiver.baud)
        self._on_records(records)
        self._observer.feed(records)

    def _reopen(self) -> None:
        if try_reopen(self._receiver):
            self.port_error = None
            self._notice(port_back(self._receiver))

    def _notice(self, finding: Finding) -> None:
        if self._on_change:
            self._on_change(Notice(self._clock.now(), finding))

    def _line_findings(self, observation: Observation) -> Iterator[Finding]:
        if observation.telegrams:
            return
        if not observation.errors:
            hint = "Check that the master runs, and that A and B are connected. `profitool scan` needs no master."
            yield Finding(Severity.ERROR, "bus_silent", "Nothing was heard on the line.", hint)
        elif self._search:
            hint = "Listen for longer, so that every rate is tried. The adapter may be unable to make the right one."
            yield Finding(Severity.WARNING, "rate_not_found", "No bit rate that was tried gave a telegram.", hint)
        else:
            message = f"The bus may not run at {format_rate(self._receiver.baud)}."
            yield Finding(Severity.WARNING, "rate_not_found", message, "Without --baud, listening finds the rate.")
