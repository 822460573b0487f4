"""Jobs for several stations on one line. One request is on the wire at a time, but the stations think side by side.

Each job is ordinary blocking code in a greenlet. All run on the caller's thread, and give way only inside this channel.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from profitool.base.signals import is_uninterrupted, uninterrupted
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.line.link import Channel

if TYPE_CHECKING:
    from greenlet import greenlet

Item = TypeVar("Item")
Result = TypeVar("Result")

_EXCHANGES_IN_A_TURN = 2  # the poll that fetches a reply, and the next request


class Turns:
    """A `Channel`. No further job is begun if a round of them all could take longer than `longest_round_s`."""

    def __init__(self, channel: Channel, longest_round_s: float) -> None:
        self.address, self.now = channel.address, channel.now
        self._channel = channel
        self._longest_round_s = longest_round_s
        self._give_way: Callable[[], object] | None = None  # set while jobs take turns
        self._current: greenlet
        self._paused: dict[greenlet, float] = {}  # until when
        self._unanswered: deque[greenlet] = deque()
        self._exchange_s = 0.0  # how long the latest one took

    def exchange(self, request: Request) -> Telegram | None:
        started_at = self.now()
        reply = self._channel.exchange(request)
        if reply:
            self._exchange_s = self.now() - started_at
        elif self._give_way and not is_uninterrupted():  # meanwhile no other job would get a Ctrl-C
            self._unanswered.append(self._current)
            self._give_way()
        return reply

    def pause(self, seconds: float) -> None:
        if self._give_way and not is_uninterrupted():
            self._paused[self._current] = self.now() + seconds
            self._give_way()
        else:
            self._channel.pause(seconds)

    def side_by_side(self, job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """As `map`. If a job raises, or the user stops us, the others are unwound, so that each hangs up."""
        if len(items) < 2 or self._give_way:
            return [job(item) for item in items]
        from greenlet import getcurrent, greenlet  # a job on one station starts faster without it

        results: dict[int, Result] = {}

        def work(place: int) -> None:
            results[place] = job(items[place])

        jobs = [greenlet(partial(work, place)) for place in range(len(items))]
        self._give_way = getcurrent().switch
        try:
            self._take_turns(deque(jobs))
        finally:
            with uninterrupted():
                self._give_way = None
                self._paused.clear()
                self._unanswered.clear()
                for unfinished in filter(None, jobs):  # a greenlet is true from its start to its end
                    with suppress(Exception):  # it must not hide the error that brought us here
                        unfinished.throw()
        return [results[place] for place in range(len(items))]

    def _take_turns(self, waiting: deque[greenlet]) -> None:
        """Silence costs a timeout, so one silent station a round is asked. A job begins when the wire would be idle."""
        paused, unanswered = self._paused, self._unanswered
        while waiting or paused or unanswered:
            now = self.now()
            due = sorted((job for job, until in paused.items() if until <= now), key=paused.__getitem__)
            for job in due:
                del paused[job]
                self._resume(job)
            if unanswered:
                self._resume(unanswered.popleft())
            elif due:
                continue
            elif waiting and (not paused or self._has_room):
                self._resume(waiting.popleft())
            else:
                first = min(paused, key=paused.__getitem__)
                self._channel.pause(paused.pop(first) - now)
                self._resume(first)

    @property
    def _has_room(self) -> bool:
        return (len(self._paused) + 1) * _EXCHANGES_IN_A_TURN * self._exchange_s < self._longest_round_s

    def _resume(self, job: greenlet) -> None:
        self._current = job
        job.switch()
