"""Drives message cycles over a line, one request at a time, and counts how they went."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from profitool.fdl.inbox import Inbox
from profitool.fdl.initiator import Initiator, Request
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import (
    LONGEST_FRAME_BYTES,
    SEND_AND_REQUEST,
    SHORT_ACK,
    UNANSWERED,
    Function,
    Kind,
    Telegram,
    build,
)
from profitool.fdl.timing import DEFAULT_RETRIES, Timing
from profitool.line.line import Line, is_network_port
from profitool.line.silence import LISTEN_S, master_appeared
from profitool.model.plant import Counters

Tap = Callable[[float, Telegram | Damaged], None]

_ECHO_MEMORY = 16  # an echo can be a few requests late
_HEAR_OUT_S = 0.25
_WAKING_S = 300e-6  # to wake, take a reply and build the next request. It is spent in the idle time
_TOKENS_TO_BELIEVE = 3  # a token has no checksum, so noise can pass for one
_LONGEST_BABBLE_BYTES = 4 * LONGEST_FRAME_BYTES


class Channel(Protocol):
    """A way to put requests on the bus as a master."""

    @property
    def address(self) -> int: ...

    def now(self) -> float: ...

    def pause(self, seconds: float) -> None: ...

    def exchange(self, request: Request) -> Telegram | None:
        """The reply, after retries; None if there is none."""


@dataclass(slots=True)
class StationStatistics:
    exchanges: int = 0
    replies: int = 0
    retries: int = 0
    losses: int = 0
    damaged: int = 0
    late_replies: int = 0
    total_reply_s: float = 0.0
    slowest_reply_s: float = 0.0
    answering: bool = False

    def answered(self, reply_s: float) -> None:
        self.answering = True
        self.replies += 1
        self.total_reply_s += reply_s
        if reply_s > self.slowest_reply_s:
            self.slowest_reply_s = reply_s

    def gave_up(self) -> None:
        if self.answering:
            self.losses += 1
        self.answering = False

    def counters(self) -> Counters:
        times_s = (self.total_reply_s / self.replies, self.slowest_reply_s) if self.replies else ()
        times_ms = (round(1000 * seconds, 2) for seconds in times_s)
        return Counters(self.exchanges, self.replies, self.retries, self.losses, self.damaged, *times_ms)


@dataclass(slots=True)
class LinkStatistics:
    stations: defaultdict[int, StationStatistics] = field(default_factory=lambda: defaultdict(StationStatistics))
    echo_s: float | None = None  # how soon our own telegram last came back, if the adapter echoes
    last_garbage: bytes = b""


class Link:
    """The `Channel` of a lone master. It raises `OtherMasterError` as soon as it hears that it is not alone."""

    has_company = False  # whether other masters share the bus

    def __init__(
        self, line: Line, address: int, timing: Timing, timeout_s: float | None = None, retries: int = DEFAULT_RETRIES
    ) -> None:
        self.line = line
        self.address = address
        self.timing = timing
        self.now = line.now
        self.initiator = Initiator(address, retries, timeout_s or timing.reply_timeout_s(line.latency_s))
        self.statistics = LinkStatistics()
        self.taps: list[Tap] = []  # each sees every telegram, sent or received, with its time
        self.sent_at = 0.0  # of the latest telegram
        # A network may bunch requests, and whoever sets a timeout knows of a delay.
        self.may_hurry = timeout_s is None and not is_network_port(line.name)
        self.hailed: set[int] = set()  # a reply from one of these is never late
        self._inbox = Inbox()
        self._sent: deque[Telegram] = deque(maxlen=_ECHO_MEMORY)
        self._hails: set[Telegram] = set()  # they follow each other so fast that an echo can be any number late
        self._token_times: deque[float] = deque(maxlen=_TOKENS_TO_BELIEVE)
        self._other_master: int | None = None
        self._idle_at = 0.0
        # An FDL status carries no data, so even a coupler needs no whole slot time for it. This keeps a scan short.
        self.status_timeout_s = timeout_s or timing.seconds(timing.max_tsdr_bits) + line.latency_s
        self._status_cycle_s = timing.status_cycle_s
        self._byte_s = timing.wire_s(1)
        self._idle_after_reply_s = timing.idle_after_reply_s

    def pause(self, seconds: float) -> None:
        if seconds > 0:
            self.line.sleep(seconds)

    def exchange(self, request: Request) -> Telegram | None:
        initiator = self.initiator
        self._await_idle(initiator.ready_at(request))
        telegram, attempts = initiator.begin(request)
        raw = build(telegram)
        if request.function in UNANSWERED:
            self._send(telegram, raw, self.timing.idle_after_broadcast_s)
            return None

        statistics = self.statistics.stations[request.address]
        timeout_s = self.status_timeout_s if request.function is Function.FDL_STATUS else initiator.timeout_s
        for attempt in range(attempts):
            if attempt:
                statistics.retries += 1
                self._await_idle(0.0)
            initiator.sent(request, self.now())
            sent_at = self._send(telegram, raw, timeout_s)
            reply, ended_at = self._await_reply(request, self._idle_at)
            if reply:
                self._idle_at = ended_at + self._idle_after_reply_s
                initiator.answered(request, telegram, ended_at)
                statistics.answered(ended_at - sent_at)
                if request.dsap is None and request.function in SEND_AND_REQUEST and not reply.is_refusal:
                    statistics.exchanges += 1
                return reply
            for damaged in self._inbox.flush():
                statistics.damaged += 1
                self._overhear(damaged)
        initiator.gave_up(request, self.now())
        statistics.gave_up()
        return None

    def hail(self, request: Request) -> None:
        """Send an FDL status request without awaiting its reply. The taps get that."""
        self._await_idle(0.0)
        telegram, _ = self.initiator.begin(request)
        raw = build(telegram)
        self.hailed.add(request.address)
        self._hails.add(telegram)
        self._send(telegram, raw, self._status_cycle_s - len(raw) * self._byte_s)

    def require_alone(self) -> None:
        if self._other_master is not None:
            raise master_appeared(self._other_master)

    def hear_out(self, seconds: float = _HEAR_OUT_S) -> None:
        """Count the replies that are still on their way. Whoever reads the line next would misread them."""
        self._await_idle(self.now() + seconds)

    def _await_idle(self, not_before: float) -> None:
        """Wait out the idle time, and clear away whatever has come unasked."""
        self.pause(max(self._idle_at, not_before) - self.now())
        heard = 0
        wait_s = 0.0
        while heard < _LONGEST_BABBLE_BYTES and (data := self.line.read(wait_s)):
            heard += len(data)
            for item in self._inbox.feed(data):
                self._overhear(item)
            wait_s = self.initiator.timeout_s if self._inbox.missing_bytes else self._idle_after_reply_s
        if self._inbox.pending:
            self._overhear(*self._inbox.flush())

    def _send(self, telegram: Telegram, raw: bytes, then_wait_s: float) -> float:
        if self._other_master is not None:  # also bars whatever would tidy up after the first such error
            raise master_appeared(self._other_master)
        self._sent.append(telegram)
        self.sent_at = self.now()
        # Set before the write, so that what follows a Ctrl-C does not run into the reply.
        self._idle_at = self.sent_at + len(raw) * self._byte_s + then_wait_s
        self.line.write(raw)
        if self.taps:
            self._tap(telegram)
        return self.sent_at

    def _await_reply(self, request: Request, deadline: float) -> tuple[Telegram | None, float]:
        """The reply, and by when it had left the wire."""
        inbox = self._inbox
        last_chance = reply = None
        ends_by = math.inf
        while data := self.line.read(max(0.0, deadline - self.now())):
            for item in inbox.feed(data, reply_is_due=True):
                is_open = reply is None or reply is SHORT_ACK  # an E5 before a frame was noise
                if is_open and isinstance(item, Telegram) and request.is_answered_by(item, self.address):
                    reply = item
                    if self.taps:
                        self._tap(item)
                else:
                    ends_by = math.inf  # what had begun was not the reply
                    self._overhear(item)
            if reply and not (reply is SHORT_ACK and inbox.missing_bytes):
                break
            # A frame that has begun gets time to end, but endless noise must not hold the bus.
            last_chance = last_chance or deadline + 2 * LONGEST_FRAME_BYTES * self._byte_s + self.initiator.timeout_s
            if self.now() > last_chance or len(inbox.pending) > _LONGEST_BABBLE_BYTES:
                break
            ends_by = self._sleep_through_frame()
            deadline = max(deadline, self.now() + self.initiator.timeout_s)
        return reply, min(self.now(), ends_by)

    def _sleep_through_frame(self) -> float:
        """Waking costs more than all else in a cycle, so one sleep covers a frame and the idle time after it.

        A frame has no gaps, so its header tells by when it ends. Without a header that is infinity.
        """
        rest_s = self._inbox.missing_bytes * self._byte_s
        if not self._inbox.has_header:
            self.pause(rest_s)
            return math.inf
        ends_by = self.now() + rest_s
        self.pause(rest_s + max(0.0, self._idle_after_reply_s - _WAKING_S))
        return ends_by

    def _overhear(self, item: Telegram | Damaged) -> None:
        if item in self._sent or item in self._hails:
            self.statistics.echo_s = self.now() - self.sent_at
            return
        self._tap(item)
        if isinstance(item, Damaged):
            self.statistics.last_garbage = item.raw
        elif item.kind is Kind.TOKEN:
            self._token_times.append(self.now())
            if len(self._token_times) == _TOKENS_TO_BELIEVE and self.now() - self._token_times[0] < LISTEN_S:
                self._yield_to(item.source)
        elif item.is_request:
            self._yield_to(item.source)
        elif item is SHORT_ACK:
            self.initiator.heard_late_ack()
        elif item.destination == self.address and item.source not in self.hailed:
            self.statistics.stations[item.source].late_replies += 1

    def _yield_to(self, master: int) -> None:
        self._other_master = master
        raise master_appeared(master)

    def _tap(self, item: Telegram | Damaged) -> None:
        for tap in self.taps:
            tap(self.now(), item)
