"""The back end that plays a capture: all at once, or at the pace at which it was recorded."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from profitool.analysis.telegram_lines import calendar_time
from profitool.base.text import count_of
from profitool.base.version import __version__
from profitool.bus.backend import Mode
from profitool.bus.overhearing import Overhearing
from profitool.bus.session import NOBODY, Audience, Session
from profitool.capture.files import open_capture
from profitool.capture.records import UNTIMED, Record, Source
from profitool.line.ports import is_simulated
from profitool.model.plant import Origin

if TYPE_CHECKING:
    from profitool.plan.plans import BusPlan

_SPEEDS = (1.0, 10.0, math.inf)
_UNTIMED_GAP_S = 0.1
_LONGEST_GAP_S = 1.0  # nobody wants to sit through a capture's quiet hours


class Replay(Overhearing):
    mode = Mode.REPLAY

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self._batches = filter(None, source.batches())
        self._waiting = deque(next(self._batches, ()))
        self._time = self._waiting[0][0] if self._waiting else UNTIMED
        self.has_times = self._time != UNTIMED
        self._played = 0
        self._paused = False
        self._speed = _SPEEDS[0]
        self._due_at = time.monotonic()

    @property
    def activity(self) -> str:
        if not self._waiting:
            return f"{'cut off' if self.source.facts.broken else 'ended'} after {count_of(self._played, 'telegram')}"
        pace = "at full speed" if math.isinf(self._speed) else f"×{self._speed:g}"
        return f"{'paused at' if self._paused else f'playing {pace},'} telegram {self._played}"

    def step(self, timeout_s: float) -> None:
        wait_s = math.inf if self._paused or not self._waiting else self._due_at - time.monotonic()
        if wait_s > 0:
            time.sleep(min(wait_s, timeout_s))
        else:
            self._due_at += self._play_one() / self._speed

    def play_to_end(self) -> None:
        while self._waiting:
            self._play(list(self._waiting))
            self._waiting = deque(next(self._batches, ()))
        self.finish()

    def toggle_pause(self) -> None:
        self._paused, self._due_at = not self._paused, time.monotonic()

    def single_step(self) -> None:
        self._paused = True
        self._play_one()

    def change_speed(self) -> None:
        self._speed = _SPEEDS[(_SPEEDS.index(self._speed) + 1) % len(_SPEEDS)]
        self._due_at = time.monotonic()

    def now(self) -> float:
        return self._time

    def stale_after_s(self, address: int) -> float:
        return super().stale_after_s(address) if self._has_true_times else math.inf

    def origin(self) -> Origin:
        """A capture without dates is given the present one."""
        facts, date = self.source.facts, calendar_time(self._time) or datetime.now().astimezone()
        return Origin(self.source.name, facts.baud, is_simulated(facts.port), date, __version__)

    @property
    def _has_true_times(self) -> bool:
        return self.has_times and self.source.facts.times_in_order

    def _play(self, records: Sequence[Record]) -> None:
        self._time, self._played = records[-1][0], self._played + len(records)
        self.feed(records)

    def _play_one(self) -> float:
        """The time until the next."""
        if not self._waiting:
            return 0.0
        self._play((self._waiting.popleft(),))
        self._waiting = self._waiting or deque(next(self._batches, ()))
        if not self._waiting:
            self.finish()
            return 0.0
        next_time = self._waiting[0][0]
        return _UNTIMED_GAP_S if next_time == UNTIMED else min(max(next_time - self._time, 0.0), _LONGEST_GAP_S)


@contextmanager
def replay(path: Path, plan: "BusPlan | None" = None, audience: Audience = NOBODY) -> Iterator[Session]:
    with open_capture(path) as source, Session(Replay(source), plan, audience) as session:
        yield session
