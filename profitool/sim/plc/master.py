"""A simulated PLC: a class 1 master that is a member of the token ring."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from profitool.dp.identifiers import data_lengths
from profitool.dp.master import Master, SlaveSetup
from profitool.fdl.initiator import Initiator, Request
from profitool.fdl.reader import Damaged
from profitool.fdl.ring import MAX_SLOT_BITS, RingParameters, State, TokenRing
from profitool.fdl.telegram import UNANSWERED, Telegram, build
from profitool.plan.plans import BusPlan, StationPlan

PLC_ADDRESS = 2
_RETRIES = 1
_CYCLE_S = 0.1
_SLOT_S = 0.08  # far above a PLC's default, as on a bus that is set up for a laptop to join
_SLOTS_PER_WATCHDOG = 12
_HIGHEST_ADDRESS = 10
_GAP_PAUSE_S = 1.0
_TOKEN_KEPT_S = 0.01  # a real PLC passes it at once, which would only keep the processor busy


@dataclass(slots=True)
class _Cycle:
    request: Request
    telegram: Telegram
    attempts_left: int
    sent_at: float = 0.0


class Plc:
    """At `due_at`, put what `act` returns on the cable. It hears all other frames through `hear`."""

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
    address = next(each for each in (*range(PLC_ADDRESS, 126), 0, 1) if each not in taken)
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
