"""Reading each station's identity, channels and units in the background."""

from collections.abc import Callable, Iterable

from profitool.analysis.tracker import StationTracker
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.jobs.station_reader import StationReader
from profitool.line.link import Channel
from profitool.model.plant import StationState

_AGAIN_S = 60.0  # for the station in view: a unit can also be changed at the meter's display


class Inspector:
    """A station is inspected when it appears, comes back or shows another ident. It takes half of the time at most."""

    def __init__(self, channel: Channel, breathe: Callable[[], None]) -> None:
        self._channel = _Breathing(channel, breathe)
        self._readers: dict[int, StationReader] = {}
        self._done: dict[int, tuple[int | None, float]] = {}  # the ident then, and the time
        self._rested_at = 0.0

    def reader(self, tracker: StationTracker) -> StationReader:
        if tracker.address not in self._readers:
            self._readers[tracker.address] = StationReader(self._channel, tracker)
        return self._readers[tracker.address]

    def has_read(self, address: int) -> bool:
        return address in self._done

    def forget(self, address: int) -> None:
        self._done.pop(address, None)

    def next_due(self, trackers: Iterable[StationTracker], watched: int | None) -> StationTracker | None:
        due = [tracker for tracker in trackers if self._is_due(tracker, watched)]
        return min(due, key=lambda tracker: tracker.address != watched, default=None)

    @property
    def is_rested(self) -> bool:
        return self._channel.now() >= self._rested_at

    def inspect(self, tracker: StationTracker) -> None:
        started_at, ident = self._channel.now(), tracker.ident
        self.reader(tracker).inspect()
        now = self._channel.now()
        self._done[tracker.address], self._rested_at = (ident, now), now + (now - started_at)

    def _is_due(self, tracker: StationTracker, watched: int | None) -> bool:
        if tracker.state is StationState.ABSENT or tracker.ident is None:
            self.forget(tracker.address)
            return False
        ident, at = self._done.get(tracker.address, (None, 0.0))
        return ident != tracker.ident or (tracker.address == watched and self._channel.now() - at > _AGAIN_S)


class _Breathing:
    def __init__(self, channel: Channel, breathe: Callable[[], None]) -> None:
        self.address, self.now = channel.address, channel.now
        self._channel, self._breathe = channel, breathe

    def pause(self, seconds: float) -> None:
        self._channel.pause(seconds)

    def exchange(self, request: Request) -> Telegram | None:
        self._breathe()
        return self._channel.exchange(request)
