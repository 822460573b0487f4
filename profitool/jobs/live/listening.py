"""The sessions that send nothing: a live monitor, and the replay of a capture."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from profitool.analysis.observer import Observation, Observer
from profitool.base.text import count_of
from profitool.capture.files import open_capture
from profitool.capture.records import UNTIMED, Source
from profitool.jobs.analyze import capture_origin
from profitool.jobs.listen import open_bus_receiver
from profitool.jobs.live.feed import Feed
from profitool.jobs.live.session import Mode, Session
from profitool.jobs.monitor import Monitor
from profitool.line.line import Receiver, rate_is_ours
from profitool.model.plant import Plant
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings

_SPEEDS = (1.0, 10.0, math.inf)
_STEP_S = 0.02
_UNTIMED_GAP_S = 0.1
_LONGEST_GAP_S = 1.0  # nobody wants to sit through a capture's quiet hours


class Listening(Session):
    """The plant as an observer sees it, with each note on what could not be decoded beside its station."""

    _damaged = 0  # on the whole line, which includes the stations' own

    def errors(self, plant: Plant) -> int:
        counters = (station.counters for station in plant.stations)
        return self._damaged + sum(each.errors - each.damaged for each in counters if each)

    def _plant_of(self, observation: Observation) -> Plant:
        self._damaged = observation.errors
        stations = (
            replace(each, findings=(*each.findings, *(n for n in observation.notes if n.station == each.address)))
            for each in observation.plant.stations
        )
        return replace(observation.plant, stations=tuple(stations))


class Monitoring(Listening):
    mode = Mode.MONITOR

    def __init__(self, monitor: Monitor, line: Receiver) -> None:
        self.line = line
        self._monitor = monitor

    def step(self) -> None:
        self._monitor.step()

    def plant(self) -> Plant:
        return self._plant_of(self._monitor.observation())


class Replay(Listening):
    mode = Mode.REPLAY

    def __init__(self, source: Source, plan: BusPlan | None, feed: Feed) -> None:
        self._source = source
        self._feed = feed
        self._observer = Observer(plan, feed.take_change)
        self._records = source.records()
        self._next = next(self._records, None)
        self._time = self._next[0] if self._next else UNTIMED
        self._played = 0
        self._paused = False
        self._speed = _SPEEDS[0]
        self._due_at = time.monotonic()

    @property
    def activity(self) -> str:
        if self._next is None:
            ending = "cut off" if self._source.facts.broken else "ended"
            return f"{ending} after {count_of(self._played, 'telegram')}"
        pace = "at full speed" if math.isinf(self._speed) else f"×{self._speed:g}"
        return f"{'paused at' if self._paused else f'playing {pace},'} telegram {self._played}"

    def step(self) -> None:
        wait_s = math.inf if self._paused or self._next is None else self._due_at - time.monotonic()
        if wait_s > 0:
            time.sleep(min(wait_s, _STEP_S))
        else:
            self._due_at += self._play_one() / self._speed

    def plant(self) -> Plant:
        return self._plant_of(self._observer.observation(capture_origin(self._source, self._time)))

    def toggle_pause(self) -> None:
        self._paused, self._due_at = not self._paused, time.monotonic()

    def single_step(self) -> None:
        self._paused = True
        self._play_one()

    def change_speed(self) -> None:
        self._speed = _SPEEDS[(_SPEEDS.index(self._speed) + 1) % len(_SPEEDS)]
        self._due_at = time.monotonic()

    def _play_one(self) -> float:
        """The time until the next."""
        if (record := self._next) is None:
            return 0.0
        self._time, self._played = record[0], self._played + 1
        self._feed.take_records((record,))
        self._observer.feed((record,))
        self._next = next(self._records, None)
        if self._next is None:
            self._observer.finish()
            return 0.0
        gap_s = self._next[0] - self._time
        return _UNTIMED_GAP_S if self._next[0] == UNTIMED else min(max(gap_s, 0.0), _LONGEST_GAP_S)


@contextmanager
def open_monitor(
    settings: BusSettings, plan: BusPlan | None, simulated: BusPlan | None, find_rate: bool, feed: Feed
) -> Iterator[Session]:
    """`simulated` is what the port `sim` holds; None is the demo plant."""
    with closing(open_bus_receiver(settings, simulated)) as receiver:
        monitor = Monitor(
            receiver,
            plan,
            find_rate=find_rate and rate_is_ours(receiver),
            recorder=feed.recorder,
            on_change=feed.take_change,
            on_records=feed.take_records,
        )
        yield Monitoring(monitor, receiver)
        monitor.finish()


@contextmanager
def open_replay(path: Path, plan: BusPlan | None, feed: Feed) -> Iterator[Session]:
    with open_capture(path) as source:
        yield Replay(source, plan, feed)
