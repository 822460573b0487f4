"""A simulated PLC in a token ring, the cable that it runs, and the ways onto that cable: a `Line` or a served port."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from profitool.dp.identifiers import data_lengths
from profitool.dp.master import Master, SlaveSetup
from profitool.fdl.inbox import Inbox
from profitool.fdl.initiator import Initiator, Request
from profitool.fdl.reader import Damaged
from profitool.fdl.ring import MAX_SLOT_BITS, RingParameters, State, TokenRing
from profitool.fdl.telegram import UNANSWERED, Telegram, TelegramError, build, parse
from profitool.fdl.timing import BITS_PER_BYTE
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.specs import BusSettings
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulate
from profitool.sim.slave import Segment

_PLC_ADDRESS = 2
_RETRIES = 1
_CYCLE_S = 0.1
_SLOT_S = 0.08  # far above a PLC's default, as on a bus that is set up for a laptop to join
_SLOTS_PER_WATCHDOG = 12
_HIGHEST_ADDRESS = 10
_GAP_PAUSE_S = 1.0
_TOKEN_KEPT_S = 0.01  # a real PLC passes it at once, which would only keep the processor busy
_PIECE_BYTES = 8  # a port hands a long frame over while it is still arriving
_WRONG_RATE = b"\xfe"
_LONGEST_STEP_S = 0.01


@dataclass(slots=True)
class _Cycle:
    request: Request
    telegram: Telegram
    attempts_left: int
    sent_at: float = 0.0


class Plc:
    """A class 1 master. At `due_at`, put what `act` returns on the cable. It hears all other frames through `hear`."""

    def __init__(self, address: int, parameters: RingParameters, setups: Iterable[SlaveSetup] = ()) -> None:
        self.ring = TokenRing(address, parameters, 0.0)
        self.master = Master(address, setups, lambda event: None)
        self._initiator = Initiator(address, _RETRIES, parameters.slot_s)
        self._cycle: _Cycle | None = None
        self._token_kept_s = min(_TOKEN_KEPT_S, parameters.slot_s / 2)

    @property
    def due_at(self) -> float:
        ring = self.ring
        if self._cycle:
            return ring.quiet_at + ring.parameters.slot_s
        return max(ring.due_at, ring.taken_at + self._token_kept_s if ring.state is State.HOLDING else 0.0)

    def act(self, now: float) -> Telegram | None:
        if self._cycle and not self._cycle.attempts_left:
            self._end_cycle(self._cycle, None, now)
        # One round of the slaves a visit, or on a slow bus no time would ever be left for the GAP.
        if not self._cycle and self.ring.cycles < len(self.master.slaves) and self.ring.may_request(now):
            request = self.master.next_request(now)
            self._cycle = request and _Cycle(request, *self._initiator.begin(request))
        return self._attempt(self._cycle, now) if self._cycle else self.ring.next_telegram(now)

    def hear(self, item: Telegram | Damaged, now: float) -> None:
        self.ring.hear(item, now)
        if not (cycle := self._cycle) or isinstance(item, Damaged):
            return
        if cycle.request.is_answered_by(item, self.ring.address):
            self._initiator.answered(cycle.request, cycle.telegram, now)
            self._end_cycle(cycle, item, now)
        elif not item.is_reply or self.ring.state is not State.HOLDING:
            self._end_cycle(cycle, None, now)

    def _attempt(self, cycle: _Cycle, now: float) -> Telegram:
        timing = self.ring.parameters.timing
        ends_at = now + timing.wire_s(len(build(cycle.telegram)))
        if cycle.request.function in UNANSWERED:
            self._cycle = None
            ends_at += min(timing.idle_after_broadcast_s, self.ring.parameters.slot_s)
        else:
            self._initiator.sent(cycle.request, now)
            cycle.attempts_left, cycle.sent_at = cycle.attempts_left - 1, now
        self.ring.request_sent(ends_at)
        return cycle.telegram

    def _end_cycle(self, cycle: _Cycle, reply: Telegram | None, now: float) -> None:
        self._cycle = None
        self.master.handle(reply, cycle.sent_at, now)


def plc_for(plan: BusPlan, slot_bits: int | None = None, configs: Mapping[int, bytes] | None = None) -> Plc:
    """It sends what the plan says, or else the Chk_Cfg that `configs` gives for an address."""
    watchdog_s = plan.shortest_watchdog_ms / 1000
    raised_bits = min(MAX_SLOT_BITS, round(min(_SLOT_S, watchdog_s / _SLOTS_PER_WATCHDOG) * plan.timing.baud))
    timing = replace(plan.timing, slot_bits=slot_bits or max(plan.timing.slot_bits, raised_bits))
    taken = {station.address for station in plan.stations}
    address = next(each for each in (*range(_PLC_ADDRESS, 126), 0, 1) if each not in taken)
    rotation_s = 2 * plan.cycle_ms / 1000 + 4 * timing.seconds(timing.slot_bits)
    parameters = RingParameters(timing, max(_HIGHEST_ADDRESS, address), _GAP_PAUSE_S, rotation_s)
    interval_s = min(_CYCLE_S, watchdog_s / 4)
    setups = (_setup(each, (configs or {}).get(each.address, each.chk_cfg), interval_s) for each in plan.stations)
    return Plc(address, parameters, setups)


def _setup(station: StationPlan, config: bytes, interval_s: float) -> SlaveSetup:
    input_bytes, output_bytes = data_lengths(config)
    steady = station.outputs.steady
    return SlaveSetup(
        station.address,
        station.set_prm,
        config,
        input_bytes,
        steady if len(steady) == output_bytes else bytes(output_bytes),
        max(interval_s, station.min_interval_s),
        may_adapt=lambda ident: True,  # a PLC leaves the verdict on the ident to the slave
    )


@dataclass(slots=True, eq=False)
class _Transmission:
    sender: Plc | None
    raw: bytes
    is_damaged: bool


class Cable:
    """On a virtual clock, shared by PLCs, their slaves and one port. Frames that overlap collide."""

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
        transmission = _Transmission(sender, arriving, is_damaged=arriving != raw)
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


class PlcBus(SimBus):
    """`delay_s` is how long the adapter takes each way."""

    def __init__(self, cable: Cable, delay_s: float = 0.0005) -> None:
        super().__init__(cable.segment, cable.baud)
        self.cable = cable
        self.delay_s = delay_s
        cable.to_port = self._receive

    def sleep(self, seconds: float) -> None:
        self.cable.run_until(self.now() + seconds)
        super().sleep(seconds)

    def read(self, timeout_s: float) -> bytes:
        until = self.now() + timeout_s
        while not self._arrivals and (at := self.cable.next_event_at) <= until:
            self.cable.run_until(at)
        return super().read(timeout_s)

    def write(self, data: bytes) -> None:
        self._require_port()
        self.cable.send_from_port(self._across_rates(data), self.now() + self.delay_s)

    def _receive(self, data: bytes, at: float) -> None:
        if self.plugged_in:
            self.arrive(self._across_rates(data), at + self.delay_s)

    def _across_rates(self, data: bytes) -> bytes:
        return data if self.baud == self.cable.baud else _WRONG_RATE * len(data)


def plant_with_plc(plan: BusPlan | None, baud: int) -> PlcBus:
    """The plan's stations, or the demo plant at this rate, with a PLC that is about to start them."""
    project = plan or plan_bus(replace(demo_bus_file(), settings=BusSettings(baud=baud)))
    return PlcBus(Cable(simulate(plan), [plc_for(project)], project.timing.baud))


class CableResponder:
    """Serves a cable's traffic. Its clock stands still while nobody calls, so a pause never ends in a flood."""

    TICK_S = 0.002

    def __init__(self, cable: Cable) -> None:
        self._cable = cable
        self._inbox = Inbox()
        self._outgoing = bytearray()
        self._called_at: float | None = None
        cable.to_port = lambda data, at: self._outgoing.extend(data)

    def respond(self, received: bytes, now: float) -> bytes:
        cable = self._cable
        step_s, self._called_at = min(now - (self._called_at or now), _LONGEST_STEP_S), now
        for item in self._inbox.feed(received) if received else self._inbox.flush():
            cable.send_from_port(build(item) if isinstance(item, Telegram) else item.raw, cable.now)
        cable.run_until(cable.now + step_s)
        outgoing = bytes(self._outgoing)
        self._outgoing.clear()
        return outgoing
