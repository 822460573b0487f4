"""One master's part in the token ring.

Tell it of every byte on the line with `sense`, and of every frame from another station with `hear`. At `due_at`, start
a message cycle if `may_request` allows it, or else send whatever `next_telegram` returns.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass
from enum import Enum, auto

from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import REQUEST_BIT, SHORT_ACK, Function, Kind, StationType, Telegram, build, frame, token
from profitool.fdl.timing import Timing

_RECALLS_PER_TOKEN, _MOST_RECALLS = 2, 20

MIN_SLOT_BITS, MAX_SLOT_BITS = 100, 16_383
_TOKEN_ATTEMPTS = 3
_SIGHTINGS_OF_DUPLICATE = 2
_UNHEARD_OFFERS = 3
_LONGEST_SILENCE_SLOTS = 5  # after six, a master at address 0 claims the token


class State(Enum):
    LISTENING = auto()  # learning who is in the ring
    READY = auto()  # waiting to be invited
    IDLE = auto()  # in the ring, while another master has the token
    CLAIMING = auto()  # making a new token
    HOLDING = auto()
    POLLING = auto()  # waiting for the status of a GAP address
    PASSING = auto()  # waiting for a sign that the successor took the token
    OFFLINE = auto()


class Event(Enum):
    RING_LEARNT = auto()
    TOKEN_TAKEN = auto()
    PASSED_OVER = auto()  # a token went past this station
    SILENCE = auto()  # for so long that the token must be lost
    POLL_SENT = auto()
    TOKEN_SENT = auto()
    WAIT_ENDED = auto()  # by a GAP address's status, or by the slot time
    ACTIVITY = auto()  # of any kind, even a damaged frame
    OTHER_HOLDER = auto()  # a token or a request from somebody else
    TOO_LATE = auto()  # the others have stopped waiting for this station


class Departure(Enum):
    """Why a station is offline."""

    LEFT = auto()
    DUPLICATE_ADDRESS = auto()
    RING_SILENT = auto()
    NOT_HEARD = auto()  # it said again and again that it is ready, and got no token


# An event that a state does not list leaves it as it is. Leaving, or a duplicate address, leads to OFFLINE from any.
_TRANSITIONS: dict[State, dict[Event, State]] = {
    State.LISTENING: {Event.RING_LEARNT: State.READY, Event.SILENCE: State.CLAIMING},
    State.READY: {Event.TOKEN_TAKEN: State.HOLDING, Event.SILENCE: State.CLAIMING},
    State.IDLE: {Event.TOKEN_TAKEN: State.HOLDING, Event.PASSED_OVER: State.READY, Event.SILENCE: State.CLAIMING},
    State.CLAIMING: {Event.TOKEN_TAKEN: State.HOLDING, Event.OTHER_HOLDER: State.READY},
    State.HOLDING: {
        Event.POLL_SENT: State.POLLING,
        Event.TOKEN_SENT: State.PASSING,
        Event.OTHER_HOLDER: State.IDLE,
        Event.TOO_LATE: State.IDLE,
    },
    State.POLLING: {Event.WAIT_ENDED: State.HOLDING, Event.OTHER_HOLDER: State.IDLE},
    State.PASSING: {Event.ACTIVITY: State.IDLE, Event.WAIT_ENDED: State.HOLDING},
    State.OFFLINE: {},
}

_WITH_TOKEN = frozenset({State.CLAIMING, State.HOLDING, State.POLLING, State.PASSING})

# What each state answers to an FDL status request; the others answer nothing.
STATION_TYPES = {
    State.LISTENING: StationType.MASTER_NOT_READY,
    State.READY: StationType.MASTER_READY,
    State.IDLE: StationType.MASTER_IN_RING,
}


def _lies_between(address: int, first: int, last: int) -> bool:
    """Whether a token from `first` to `last` passes over the address. One that stays with its sender passes all."""
    return first < address < last if first < last else address > first or address < last


class ActiveStations:
    """The LAS, as one station learns it from the tokens that go by."""

    def __init__(self, address: int) -> None:
        self.others: set[int] = set()
        self.is_valid = False  # two rotations in a row have matched
        self._address = address
        self._rotation: set[int] = set()
        self._previous_rotation: set[int] = set()

    @property
    def successor(self) -> int:
        higher = (other for other in self.others if other > self._address)
        return min(higher, default=min(self.others, default=self._address))

    @property
    def predecessor(self) -> int:
        lower = (other for other in self.others if other < self._address)
        return max(lower, default=max(self.others, default=self._address))

    def see_token(self, destination: int, source: int) -> None:
        self.others = {other for other in self.others if not _lies_between(other, source, destination)} | {source}
        self._rotation.add(source)
        if destination <= source:
            self.is_valid |= self._rotation == self._previous_rotation
            self._previous_rotation, self._rotation = self._rotation, set()


class _Gap:
    """The addresses from a master up to its successor, where another master may wait to be invited."""

    def __init__(self, address: int, highest_address: int, pause_s: float) -> None:
        self._address = address
        self._addresses = [*range(address + 1, highest_address + 1), *range(address)]
        self._pause_s = pause_s
        self._left: deque[int] = deque()
        self._next_pass_at = 0.0
        self._recalls: Counter[int] = Counter()

    def start_pass(self) -> None:
        self._left = deque(self._addresses)

    def pause(self, now: float) -> None:
        self._left.clear()
        self._next_pass_at = now + self._pause_s

    def remember(self, master: int) -> None:
        """Should it drop out of the ring, poll it before any other: its slaves' watchdogs would not outlast a pass.

        Each token from it earns it more polls, so one that noise invented gets few.
        """
        self._recalls[master] = min(self._recalls[master] + _RECALLS_PER_TOKEN, _MOST_RECALLS)

    def missing_master(self, successor: int) -> int | None:
        missing = (master for master in +self._recalls if _lies_between(master, self._address, successor))
        return max(missing, key=self._recalls.__getitem__, default=None)

    def next_address(self, successor: int, now: float) -> int | None:
        if (master := self.missing_master(successor)) is not None:
            self._recalls[master] -= 1
            return master
        if not self._left and now >= self._next_pass_at:
            self.start_pass()
        if not self._left:
            return None
        address = self._left.popleft()
        is_in_gap = _lies_between(address, self._address, successor)
        if not is_in_gap or not self._left:
            self.pause(now)
        return address if is_in_gap else None


@dataclass(frozen=True, slots=True)
class RingParameters:
    """A `guest` does not know the ring's Ttr, and only roughly its slot time. So it takes one message cycle a visit,
    rests for as long as that took, leaves claiming a lost token to the ring's own masters, and at once invites back
    any of them that drops out."""

    timing: Timing
    highest_address: int  # HSA
    gap_pause_s: float  # G × Ttr
    target_rotation_s: float = 0.0  # Ttr
    latency_s: float = 0.0  # from the end of a frame on the wire to the start of this station's answer, at worst
    guest: bool = False

    @property
    def slot_s(self) -> float:
        return self.timing.seconds(self.timing.slot_bits)

    def claim_after_s(self, address: int) -> float:
        """The silence after which a master makes a new token. The lowest address is the first to."""
        return (6 + 2 * address) * self.slot_s


class TokenRing:
    def __init__(self, address: int, parameters: RingParameters, now: float) -> None:
        self.address = address
        self.parameters = parameters
        self.state = State.LISTENING
        self.departure: Departure | None = None
        self.stations = ActiveStations(address)
        self.quiet_at = now  # when the line fell silent, or will
        self.taken_at = -math.inf
        self.cycles = 0  # since then
        self._gap = _Gap(address, parameters.highest_address, parameters.gap_pause_s)
        self._answer: Telegram | None = None
        self._respond_by: float | None = None  # while somebody waits a slot time for this station
        self._hold_until = self._rested_at = -math.inf
        self._passes = self._offers = self._sightings = 0
        self._polled: int | None = None  # in this visit
        self._polls_whole_gap = False
        self._offered_by: int | None = None
        self._leaving = False
        if parameters.guest:
            self._gap.pause(now)

    @property
    def due_at(self) -> float:
        if self._answer or self.state in (State.HOLDING, State.CLAIMING):
            return self.quiet_at + self.parameters.timing.idle_after_reply_s
        if self.state in _WITH_TOKEN:
            return self.quiet_at + self.parameters.slot_s + self.parameters.latency_s
        return math.inf if self.state is State.OFFLINE else self.quiet_at + self._timeout_s

    def sense(self, until: float) -> None:
        self.quiet_at = max(self.quiet_at, until)

    def hear(self, item: Telegram | Damaged, at: float) -> None:
        """`at` is the earliest time at which the frame may have ended."""
        self._answer = None
        self._on(Event.ACTIVITY)
        if isinstance(item, Damaged) or item is SHORT_ACK or self.state is State.OFFLINE:
            return
        if item.source == self.address:
            self._sightings += 1
            if self._sightings >= _SIGHTINGS_OF_DUPLICATE:
                self._go_offline(Departure.DUPLICATE_ADDRESS)
        elif item.is_reply:
            self._hear_reply(item, at)
        else:
            self._on(Event.OTHER_HOLDER)
            if item.kind is Kind.TOKEN:
                self._hear_token(item, at)
            elif item.destination == self.address and item.code == Function.FDL_STATUS:
                self._prepare_status(item.source, at)

    def holds_token(self, now: float) -> bool:
        if self.state is State.HOLDING and self._is_late(now):
            self._on(Event.TOO_LATE)
        return self.state is State.HOLDING

    def may_request(self, now: float) -> bool:
        is_busy = self._polled is not None or self._passes or self._polls_whole_gap or self._is_recalling
        return now >= self.due_at and self.holds_token(now) and not is_busy and self._has_time(now)

    def request_sent(self, until: float) -> None:
        self.cycles += 1
        self._sent(until)

    def next_telegram(self, now: float) -> Telegram | None:
        """The ring's own business: a status, a GAP poll or the token."""
        if now < self.due_at:
            return None
        telegram = self._status_answer(now) if self._answer else self._take_turn(now)
        if telegram:
            self._sent(now + self.parameters.timing.wire_s(len(build(telegram))))
        return telegram

    def leave(self) -> None:
        """Hand on the token, if it is here, and take it no more. The ring has no telegram for a goodbye."""
        self._leaving = True
        self._enter(self.state)

    def _on(self, event: Event) -> None:
        if state := _TRANSITIONS[self.state].get(event):
            self._enter(state)

    def _enter(self, state: State) -> None:
        self.state = state
        is_needed = state in _WITH_TOKEN or (state is State.IDLE and self._is_recalling)
        if self._leaving and not is_needed:
            self._go_offline(Departure.LEFT)

    def _go_offline(self, departure: Departure) -> None:
        self.state, self.departure, self._answer = State.OFFLINE, self.departure or departure, None

    def _hear_token(self, telegram: Telegram, at: float) -> None:
        source, destination = telegram.source, telegram.destination
        is_expected = source in (self.stations.predecessor, self._offered_by)
        self._offered_by = source if destination == self.address else None
        if destination == self.address and not is_expected:
            return  # it counts when it comes a second time
        self.stations.see_token(destination, source)
        if self.parameters.guest:
            self._gap.remember(source)
        if destination == self.address:
            self._take_token(at)
            self._expect_response(at)
        elif _lies_between(self.address, source, destination):
            self._on(Event.PASSED_OVER)
        if self.stations.is_valid:
            self._on(Event.RING_LEARNT)

    def _hear_reply(self, reply: Telegram, at: float) -> None:
        if self.state is State.POLLING and (reply.source, reply.destination) == (self._polled, self.address):
            self._on(Event.WAIT_ENDED)
            if reply.station_type is StationType.MASTER_READY:
                self.stations.others.add(reply.source)
                self._gap.pause(at)
                self._polls_whole_gap = False

    def _prepare_status(self, asker: int, at: float) -> None:
        if (station_type := STATION_TYPES.get(self.state)) is None:
            return
        if station_type is StationType.MASTER_READY:
            if asker != self.stations.predecessor:
                station_type = StationType.MASTER_NOT_READY
            elif self.parameters.guest and self._offers >= _UNHEARD_OFFERS:
                self._go_offline(Departure.NOT_HEARD)  # each late answer may hit another station's frame
                return
        self._answer = frame(asker, self.address, station_type << 4)
        self._expect_response(at)

    def _status_answer(self, now: float) -> Telegram | None:
        answer, self._answer = self._answer, None
        if answer is None or self._is_late(now):
            return None
        self._offers += answer.station_type is StationType.MASTER_READY
        return answer

    def _take_turn(self, now: float) -> Telegram | None:
        if self.state is State.CLAIMING:
            self._take_token(now)
            self._polls_whole_gap = True
            self._gap.start_pass()
            return token(self.address, self.address)
        if self.state not in _WITH_TOKEN:
            return self._claim()
        self._on(Event.WAIT_ENDED)
        return (self._poll_gap(now) or self._pass_token(now)) if self.holds_token(now) else None

    def _claim(self) -> Telegram | None:
        if self.parameters.guest:
            self._go_offline(Departure.RING_SILENT)
            return None
        self._on(Event.SILENCE)
        self.stations.others.clear()
        return token(self.address, self.address)

    def _take_token(self, at: float) -> None:
        self._on(Event.TOKEN_TAKEN)
        if self.state is not State.HOLDING:
            return
        self._hold_until, self.taken_at = self.taken_at + self.parameters.target_rotation_s, at
        self.cycles = self._passes = self._offers = self._sightings = 0
        self._polled, self._polls_whole_gap = None, False

    def _poll_gap(self, now: float) -> Telegram | None:
        has_turn = self._polled is None and not self._passes and (self._has_time(now) or self._is_recalling)
        if not (has_turn or self._polls_whole_gap):
            return None
        address = self._gap.next_address(self.stations.successor, now)
        if address is None:
            self._polls_whole_gap = False
            return None
        self._polled = address
        self.cycles += 1
        self._on(Event.POLL_SENT)
        return frame(address, self.address, REQUEST_BIT | Function.FDL_STATUS)

    def _pass_token(self, now: float) -> Telegram:
        if self._passes == _TOKEN_ATTEMPTS:
            self.stations.others.discard(self.stations.successor)
            self._passes = 0
        if self.parameters.guest and self.cycles and not self._passes:
            self._rested_at = now + (now - self.taken_at)
        self._passes += 1
        if (successor := self.stations.successor) != self.address:
            self._on(Event.TOKEN_SENT)
        elif (self._leaving or self.parameters.guest) and not self._is_recalling:
            self._go_offline(Departure.LEFT if self._leaving else Departure.RING_SILENT)
        else:
            self._take_token(now)
        return token(successor, self.address)

    @property
    def _is_recalling(self) -> bool:
        return self._gap.missing_master(self.stations.successor) is not None

    def _has_time(self, now: float) -> bool:
        """One message cycle is allowed even when no holding time is left."""
        return not self._leaving and now >= self._rested_at and (not self.cycles or now < self._hold_until)

    def _expect_response(self, at: float) -> None:
        self._respond_by = at + self.parameters.slot_s

    def _is_late(self, now: float) -> bool:
        limit = self._respond_by or self.quiet_at + _LONGEST_SILENCE_SLOTS * self.parameters.slot_s
        return now + self.parameters.latency_s > limit

    def _sent(self, until: float) -> None:
        self._respond_by = None
        self.sense(until)

    @property
    def _timeout_s(self) -> float:
        """A guest waits until every other master has had its chance."""
        parameters = self.parameters
        if parameters.guest:
            return 2 * parameters.claim_after_s(max(self.stations.others, default=parameters.highest_address))
        return parameters.claim_after_s(self.address)
