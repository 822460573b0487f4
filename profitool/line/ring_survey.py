"""Learns a token ring, and how late this port is, by listening alone."""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from profitool.base.progress import Progress
from profitool.dp.services import Sap
from profitool.dp.sweep import Sweep
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.ring import ActiveStations
from profitool.fdl.telegram import SHORT_ACK, Function, Kind, Telegram, build
from profitool.fdl.timing import BITS_PER_BYTE
from profitool.line.line import FRAME_PAUSE_LIMIT_S, Receiver
from profitool.line.silence import LISTEN_S

_LOOK_S = 0.005
_SLOT_SAMPLES = 4
_VISITS_WITHOUT_A_SWEEP = 3  # a sweep would have come by every other address meanwhile
_FIRST_GAP_POLLS = 3  # with two whole passes between them, in case one poll was hit by noise


@dataclass(slots=True)
class Survey:
    """What was heard, as the station at `address` would."""

    address: int
    ring: ActiveStations
    listened_s: float = 0.0
    telegrams: int = 0
    damaged: int = 0
    senders: set[int] = field(default_factory=set)  # of requests
    polled: Counter[int] = field(default_factory=Counter)  # with FDL status, by our predecessor
    is_in_use: bool = False  # something sends from our address, or is run as a slave there
    sweeps: defaultdict[int, Sweep] = field(default_factory=lambda: defaultdict(Sweep))  # by master
    is_invited: bool = False  # our address was polled, and nobody answered
    slot_samples_s: list[float] = field(default_factory=list)  # the silences after unanswered polls
    held_back_s: float = 0.0  # the longest that the port kept a frame while further bytes came in
    shortest_gap_s: float = math.inf  # between two deliveries: a latency timer allows none below its period
    overslept_s: float = 0.0  # the most by which a wait for the port overran

    @property
    def is_taken(self) -> bool:
        return self.is_in_use or self._times_missed > 0

    @property
    def _times_missed(self) -> int:
        """How often a master has asked for a slave at our address, unless it asks every address alike."""
        return sum(
            sweep.visits[self.address]
            for sweep in self.sweeps.values()
            if not (sweep.is_certain(self.senders | self.ring.others) and self.address in sweep.in_passing())
        )

    @property
    def slot_s(self) -> float | None:
        return statistics.median_low(self.slot_samples_s) if self.slot_samples_s else None

    @property
    def lateness_s(self) -> float:
        """A master waits the same time after every poll, so any spread in the samples is the port's doing."""
        slot_s = self.slot_s or 0.0
        spread_s = slot_s - min(self.slot_samples_s, default=0.0)
        return max(self.held_back_s, self.shortest_gap_s, self.overslept_s, spread_s)

    @property
    def has_seen_whole_gap(self) -> bool:
        """A pass starts just above the master that polls, and comes by address 0."""
        return max(self.polled[self.ring.predecessor + 1], self.polled[0]) >= _FIRST_GAP_POLLS

    @property
    def is_conclusive(self) -> bool:
        if self.is_taken or self.listened_s < LISTEN_S:
            return self.is_in_use or self._times_missed >= _VISITS_WITHOUT_A_SWEEP
        if not self.ring.is_valid:
            return self.listened_s >= 2 * LISTEN_S and not self.ring.others
        return len(self.slot_samples_s) >= _SLOT_SAMPLES if self.is_invited else self.has_seen_whole_gap


def survey_ring(receiver: Receiver, address: int, limit_s: float, progress: Progress) -> Survey:
    surveyor = _Surveyor(receiver, address)
    survey, started_at = surveyor.survey, receiver.now()
    while not survey.is_conclusive and survey.listened_s < limit_s:
        surveyor.look()
        before_s, survey.listened_s = survey.listened_s, receiver.now() - started_at
        if int(before_s) != int(survey.listened_s):
            progress(int(survey.listened_s), round(limit_s))
    return survey


class _Surveyor:
    def __init__(self, receiver: Receiver, address: int) -> None:
        self.survey = Survey(address, ActiveStations(address))
        self._receiver = receiver
        self._byte_s = BITS_PER_BYTE / receiver.baud
        self._reader = FrameReader()
        self._poll: tuple[Telegram, float] | None = None  # the latest frame, if it was a poll, and when it ended
        self._heard_at = receiver.now()
        self._tokens_from_us = 0
        self._previous: Telegram | None = None

    def look(self) -> None:
        survey, started_at = self.survey, self._receiver.now()
        data = self._receiver.read(_LOOK_S)
        now = self._receiver.now()
        survey.overslept_s = max(survey.overslept_s, now - started_at - _LOOK_S)
        if data:
            if survey.ring.is_valid:
                survey.shortest_gap_s = min(survey.shortest_gap_s, now - self._heard_at)
            self._heard_at = now
        items = self._reader.feed(data) if now - self._heard_at < FRAME_PAUSE_LIMIT_S else self._reader.flush()
        sizes = [len(item.raw if isinstance(item, Damaged) else build(item)) for item in items]
        for position, item in enumerate(items):
            later_s = sum(sizes[position + 1 :]) * self._byte_s
            if isinstance(item, Damaged):
                survey.damaged += 1
                self._poll = None
                continue
            if survey.ring.is_valid:  # before that, the bytes may have been waiting since the port was opened
                survey.held_back_s = max(survey.held_back_s, later_s)
            self._see(item, now - later_s, sizes[position] * self._byte_s)
            self._previous = item

    def _see(self, telegram: Telegram, ended_at: float, wire_s: float) -> None:
        survey = self.survey
        survey.telegrams += 1
        poll, self._poll = self._poll, None
        if telegram is SHORT_ACK:
            return
        if poll and not telegram.is_reply and telegram.source == poll[0].source:
            survey.slot_samples_s.append(max(0.0, ended_at - wire_s - poll[1]))
            survey.is_invited |= poll[0].destination == survey.address
        if telegram.kind is Kind.TOKEN:
            self._see_token(telegram)
            return
        survey.is_in_use |= telegram.source == survey.address
        if telegram.is_request:
            self._see_request(telegram, ended_at)

    def _see_token(self, telegram: Telegram) -> None:
        self.survey.ring.see_token(telegram.destination, telegram.source)
        self._tokens_from_us += telegram.source == self.survey.address
        self.survey.is_in_use |= self._tokens_from_us > 1  # a token has no checksum, so one proves nothing

    def _see_request(self, request: Telegram, ended_at: float) -> None:
        survey = self.survey
        survey.senders.add(request.source)
        if request.dsap == Sap.SLAVE_DIAG:
            survey.sweeps[request.source].visits[request.destination] += request != self._previous
            return
        if request.code != Function.FDL_STATUS:
            survey.is_in_use |= request.destination == survey.address
            return
        self._poll = (request, ended_at)
        if request.source == survey.ring.predecessor:
            survey.polled[request.destination] += 1
