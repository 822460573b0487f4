"""A cable on a virtual clock, shared by simulated PLCs, their slaves and one port. Frames that overlap collide."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram, TelegramError, build, parse
from profitool.fdl.timing import BITS_PER_BYTE
from profitool.sim.plc.master import Plc
from profitool.sim.segment import Segment

_PIECE_BYTES = 8  # a port hands a long frame over while it is still arriving


@dataclass(slots=True, eq=False)
class _Transmission:
    sender: Plc | None
    from_port: bool
    raw: bytes
    is_damaged: bool


class Cable:
    def __init__(self, segment: Segment, plcs: Iterable[Plc], baud: int) -> None:
        self.segment = segment
        self.plcs = list(plcs)
        self.baud = baud
        self.now = 0.0
        self.collisions = 0
        self.echoes = False  # whether the port hears itself
        self.spoil: Callable[[bytes], bytes] = lambda raw: raw
        self.to_port: Callable[[bytes, float], None] = lambda data, at: None
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._under_way: list[_Transmission] = []
        self._port_free_at = 0.0

    @property
    def next_event_at(self) -> float:
        return min([self._events[0][0] if self._events else math.inf, *(plc.due_at for plc in self.plcs)])

    def send_from_port(self, raw: bytes, at: float) -> None:
        at = max(at, self._port_free_at)
        self._port_free_at = at + self._wire_s(len(raw))
        self._schedule(at, partial(self._start, raw, from_port=True))

    def run_until(self, time: float) -> None:
        while (at := self.next_event_at) <= time:
            self.now = max(self.now, at)
            if self._events and self._events[0][0] == at:
                heapq.heappop(self._events)[2]()
                continue
            # Masters that are due at the same instant cannot hear each other in time.
            for plc, telegram in [(plc, plc.act(self.now)) for plc in self.plcs if plc.due_at <= self.now]:
                if telegram:
                    self._start(build(telegram), plc)
        self.now = max(self.now, time)

    def _start(self, raw: bytes, sender: Plc | None = None, from_port: bool = False) -> None:
        if not (arriving := self.spoil(raw)):
            return
        transmission = _Transmission(sender, from_port, arriving, is_damaged=arriving != raw)
        self._under_way.append(transmission)
        if len(self._under_way) > 1:
            self.collisions += 1
            for each in self._under_way:
                each.raw, each.is_damaged = bytes(len(each.raw)), True
        size = len(arriving)
        for start in range(0, size, _PIECE_BYTES) if self.echoes or not from_port else ():
            end = min(start + _PIECE_BYTES, size)
            self._schedule(self.now + self._wire_s(end), partial(self._hand_over, transmission, start, end))
        self._schedule(self.now + self._wire_s(size), partial(self._end, transmission))
        for plc in self.plcs:
            plc.ring.sense(self.now + self._wire_s(size))

    def _hand_over(self, transmission: _Transmission, start: int, end: int) -> None:
        self.to_port(transmission.raw[start:end], self.now)

    def _end(self, transmission: _Transmission) -> None:
        self._under_way.remove(transmission)
        item = _as_received(transmission)
        for plc in self.plcs:
            if plc is not transmission.sender:
                plc.hear(item, self.now)
        if isinstance(item, Telegram):
            slave = self.segment.slaves.get(item.destination)
            if (reply := self.segment.deliver(item, self.now)) and slave:
                self._schedule(self.now + slave.min_tsdr_bits / self.baud, partial(self._start, build(reply)))

    def _schedule(self, at: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (at, next(self._order), event))

    def _wire_s(self, byte_count: int) -> float:
        return byte_count * BITS_PER_BYTE / self.baud


def _as_received(transmission: _Transmission) -> Telegram | Damaged:
    """A station checks parity, so it notices damage even in a token."""
    try:
        return Damaged(transmission.raw) if transmission.is_damaged else parse(transmission.raw)
    except TelegramError:
        return Damaged(transmission.raw)
