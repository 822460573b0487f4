"""A master's side of one message cycle: the frame count bit, retries, and which reply belongs to a request."""

from dataclasses import dataclass
from typing import NamedTuple

from profitool.fdl.telegram import BROADCAST, FCB, FCV, REQUEST_BIT, SHORT_ACK, UNANSWERED, Function, Telegram, frame

_UNCOUNTED = UNANSWERED | {Function.FDL_STATUS}
_OPENING = FCB  # FCV clear: the slave executes it whatever it saw last
_LATEST_REPLY_S = 0.5  # a reply later than this, beyond the timeout, is taken to be lost
_ACKS_TRUSTED_S = 30.0


class Request(NamedTuple):
    address: int
    dsap: int | None = None
    ssap: int | None = None
    data: bytes = b""
    function: Function = Function.SRD_HIGH
    expects_data: bool = False  # then a short acknowledge, which names no station, is never its reply
    retry: bool = True

    def is_answered_by(self, reply: Telegram, master: int) -> bool:
        if reply is SHORT_ACK:
            return not self.expects_data
        if not reply.is_reply or reply.source != self.address or reply.destination != master:
            return False
        if reply.ssap == self.dsap and reply.dsap == self.ssap:
            return True
        return reply.ssap is None and reply.dsap is None and not reply.data  # a bare result carries no SAPs


@dataclass(slots=True)
class _Peer:
    count_bits: int = _OPENING
    unanswered: int = 0
    first_unanswered_at: float = 0.0
    quiet_at: float = 0.0
    given_up: Request | None = None
    given_up_quiet_at: float = 0.0


class Initiator:
    """Call `begin`, then `sent` for each attempt, then `answered` or `gave_up`.

    An attempt that timed out may still be answered. Such a reply looks just like the next request's, so `ready_at`
    holds that request back until it would have come, but never for longer than `patience_s`.
    """

    def __init__(self, address: int, retries: int, timeout_s: float) -> None:
        self.address = address
        self.retries = retries
        self.timeout_s = timeout_s
        self.patience_s = 1.0
        self._peers = [_Peer() for _ in range(BROADCAST + 1)]
        self._acks_quiet_at = 0.0
        self._acks_trusted_until = 0.0

    def ready_at(self, request: Request) -> float:
        peer = self._peers[request.address]
        quiet_at = peer.quiet_at
        # A reply from another SAP cannot be mistaken, and one to the very same question is as good as a new one.
        if peer.given_up and peer.given_up.dsap == request.dsap and peer.given_up != request:
            quiet_at = max(quiet_at, peer.given_up_quiet_at)
        return quiet_at if request.expects_data else max(quiet_at, self._acks_quiet_at)

    def begin(self, request: Request) -> tuple[Telegram, int]:
        """The telegram, and how often it may be sent in all."""
        address, dsap, ssap, data, function, _, retry = request
        count_bits = 0
        if function not in _UNCOUNTED:
            peer = self._peers[address]
            # Until a reply proves where the sequence stands, say after Ctrl-C, only an opening is sure to be executed.
            count_bits, peer.count_bits = peer.count_bits, _OPENING
        attempts = 1 + self.retries if retry and count_bits & FCV else 1
        return frame(address, self.address, REQUEST_BIT | count_bits | function, dsap, ssap, data), attempts

    def sent(self, request: Request, now: float) -> None:
        peer = self._peers[request.address]
        if not peer.unanswered or now - peer.first_unanswered_at > self._horizon_s:
            peer.unanswered, peer.first_unanswered_at = 0, now
        peer.unanswered += 1

    def answered(self, request: Request, telegram: Telegram, now: float) -> None:
        peer = self._peers[request.address]
        if request.function not in _UNCOUNTED:
            peer.count_bits = FCV | (~telegram.fc & FCB)
        outstanding, peer.unanswered, peer.given_up = peer.unanswered - 1, 0, None
        if outstanding:
            # If this was the first attempt's reply, each of the others may take as long again.
            wait_s = outstanding * (now - peer.first_unanswered_at) + self.timeout_s
            peer.quiet_at = now + min(wait_s, self.patience_s)
            if not request.expects_data:
                self._acks_quiet_at = peer.quiet_at

    def gave_up(self, request: Request, now: float) -> None:
        peer = self._peers[request.address]
        peer.given_up, peer.given_up_quiet_at = request, now + min(_LATEST_REPLY_S, self.patience_s)
        # A cut cable takes many stations at once, and waiting for each would starve the rest. One wait in which no
        # acknowledge comes shows that they are lost, not late.
        if not request.expects_data and now >= self._acks_trusted_until:
            self._acks_quiet_at, self._acks_trusted_until = peer.given_up_quiet_at, now + _ACKS_TRUSTED_S

    def heard_late_ack(self) -> None:
        self._acks_trusted_until = 0.0

    def start_afresh(self) -> None:
        """The next request to each station is an opening."""
        self._peers = [_Peer() for _ in self._peers]

    @property
    def _horizon_s(self) -> float:
        return (1 + self.retries) * self.timeout_s + _LATEST_REPLY_S
