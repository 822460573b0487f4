"""Serves simulated stations on a real adapter, where real stations may be on the same cable."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NoReturn

from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import BROADCAST, SHORT_ACK, Kind, Telegram, build
from profitool.fdl.timing import BITS_PER_BYTE, RATE_SEARCH_S
from profitool.line.line import Line
from profitool.sim.server import IDLE_S, Responder
from profitool.sim.slave import Segment

_UNANSWERED_TO_BE_FREE = 12  # a slave that searches for the rate has been seen to ignore nine requests
_ECHOES_KEPT = 8


class GuestResponder:
    """Answers for an address only once that is shown to be free, and never again after another station has used it.

    An address is `free` from the start, or becomes so when a master has asked it in vain for long enough.
    """

    def __init__(self, segment: Segment, free: Iterable[int], on_taken: Callable[[int], None]) -> None:
        self._segment, self._on_taken = segment, on_taken
        self._free = set(free)
        self._taken: set[int] = set()
        self._unanswered: dict[int, tuple[float, int]] = {}  # since when, and how often
        self._asked: int | None = None
        self._inbox = Inbox()

    def respond(self, received: bytes, now: float) -> bytes:
        items = self._inbox.feed(received) if received else [*self._inbox.flush()]
        reply = b""
        for item in items:
            reply = b""  # whatever follows a request shows that it is too late to answer it
            if isinstance(item, Telegram):
                reply = self._hear(item, now)
        return b"" if self._inbox.pending else reply

    def _hear(self, telegram: Telegram, now: float) -> bytes:
        asked, self._asked = self._asked, None
        if telegram.kind is not Kind.TOKEN:  # it has no checksum, so noise can pass for one
            self._take(asked if telegram is SHORT_ACK else telegram.source)
        if not telegram.is_request:
            return b""
        address = self._asked = telegram.destination
        if address != BROADCAST and not self._is_free(address, now):
            return b""
        reply = self._segment.deliver(telegram, now)
        return build(reply) if reply else b""

    def _take(self, address: int | None) -> None:
        if address is not None and address not in self._taken:
            self._taken.add(address)
            if address in self._segment.slaves:
                self._on_taken(address)

    def _is_free(self, address: int, now: float) -> bool:
        if address not in self._free:
            since, count = self._unanswered.get(address, (now, 0))
            self._unanswered[address] = since, count + 1
            if count >= _UNANSWERED_TO_BE_FREE and now - since > 2 * RATE_SEARCH_S:
                self._free.add(address)
        return address in self._free and address not in self._taken


class WithoutEcho:
    """Some adapters hand back what they send, and that must not pass for another station."""

    def __init__(self, responder: Responder, latency_s: float, byte_s: float) -> None:
        self._responder, self._latency_s, self._byte_s = responder, latency_s, byte_s
        self._sent: deque[tuple[float, bytes]] = deque(maxlen=_ECHOES_KEPT)
        self._echoes: bool | None = None  # until the first reply has shown it
        self._held = b""  # may be the start of an echo

    def respond(self, received: bytes, now: float) -> bytes:
        data, self._held = self._held + received, b""
        while self._sent and data:
            due_by, sent = self._sent[0]
            if received and now < due_by and len(data) < len(sent) and sent.startswith(data):
                self._held = data
                return b""
            self._sent.popleft()
            is_echo = now < due_by and data.startswith(sent)
            self._echoes = self._echoes or is_echo
            data = data[len(sent) :] if is_echo else data
        reply = self._responder.respond(data, now) if data or not received else b""
        if reply and self._echoes is not False:  # a Modbus write's reply equals its request, which may come again
            self._sent.append((now + len(reply) * self._byte_s + self._latency_s, reply))
        return reply


def slot_time_s(line: Line) -> float:
    """The request is handed over late, and the system may then take as long again to let us answer."""
    return 2 * line.latency_s


def serve_line(responder: Responder, line: Line, gap_s: float) -> NoReturn:
    """`gap_s` is the least time between a request and its reply."""
    responder = WithoutEcho(responder, 10 * slot_time_s(line), BITS_PER_BYTE / line.baud)
    while True:
        if reply := responder.respond(line.read(IDLE_S), line.now()):
            line.sleep(gap_s)
            line.write(reply)
