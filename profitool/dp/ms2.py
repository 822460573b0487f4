"""MS2: a class 2 master's connection to one slave. It needs no Set_Prm, and another master may own the slave."""

from enum import Enum, auto

from profitool.base.errors import DeviceError
from profitool.dp.dpv1 import MAX_RECORD_BYTES, TIMEOUT_STEP_S, Abort, Initiate, InitiateReply, Pdu, Refusal, ServerSap
from profitool.dp.dpv1_transaction import (
    RESPONSE_TIMEOUT_S,
    AbortedError,
    SapClosedError,
    Transaction,
    TransactionError,
)
from profitool.dp.dpv1_words import pdu_text, refusal_text
from profitool.dp.services import Sap
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Function, Telegram

SEND_TIMEOUT_S = 10.0
HIGHEST_SERVER_SAP = 48


class NoConnectionError(DeviceError):
    """The slave has no DP-V1, or no connection to spare: on the wire the two look alike."""


class Ms2State(Enum):
    CLOSED = auto()
    ASKING = auto()  # the resource manager has yet to name a SAP
    CONNECTING = auto()  # that SAP has yet to give the Initiate reply
    OPEN = auto()


class Ms2:
    """After `initiate` or `start`, send `request` and hand the answer to `advance` until that returns a reply.

    After any error, send what `abort` returns.
    """

    def __init__(self, address: int, response_timeout_s: float = RESPONSE_TIMEOUT_S) -> None:
        self.address = address
        self.state = Ms2State.CLOSED
        self.send_timeout_s = SEND_TIMEOUT_S
        self.max_length = MAX_RECORD_BYTES
        self._response_timeout_s = response_timeout_s
        self._server_sap: int | None = None
        self._last_answer = 0.0
        self._transaction: Transaction

    def initiate(self, now: float) -> None:
        self.state, self.send_timeout_s = Ms2State.ASKING, SEND_TIMEOUT_S
        self._begin(Sap.RESOURCE_MANAGER, Initiate(round(SEND_TIMEOUT_S / TIMEOUT_STEP_S)), now)

    def start(self, pdu: Pdu, now: float) -> None:
        """Begin a Read, a Write or an Idle on the open connection."""
        if self.state is not Ms2State.OPEN or self._server_sap is None:
            raise RuntimeError("the connection is not open")
        self._begin(self._server_sap, pdu, now)

    @property
    def request(self) -> Request:
        return self._transaction.request

    @property
    def idle_due(self) -> float:
        """When an Idle must go out, if nothing else has."""
        return self._last_answer + self.send_timeout_s / 2

    def expired(self, now: float) -> bool:
        """Whether the slave may have given the connection up for our silence."""
        return now > self._last_answer + self.send_timeout_s

    def advance(self, answer: Telegram | None, now: float) -> Pdu | None:
        try:
            reply = self._transaction.advance(answer, now)
        except (SapClosedError, AbortedError) as error:
            asking = self.state is Ms2State.ASKING
            self._close()  # the SAP may be another master's by now, so it gets no Abort
            if asking and isinstance(error, SapClosedError):
                raise NoConnectionError(
                    f"Station {self.address} offers no DP-V1 connection, so its parameters cannot be reached.",
                    "Either it is a DP-V0 slave, or other tools hold all its connections. "
                    "A connection that a tool left open frees itself, usually within a minute.",
                ) from error
            raise
        self._last_answer = now
        if reply is None or self.state is Ms2State.OPEN:
            return reply
        return self._connect(reply, now)

    def abort(self) -> Request | None:
        """Close, and return the request that tells the slave, if it holds a connection for us."""
        sap = self._server_sap
        self._close()
        return None if sap is None else Request(self.address, sap, Sap.MS2_MASTER, Abort().build(), Function.SRD_LOW)

    def _connect(self, reply: Pdu, now: float) -> InitiateReply | None:
        match self.state, reply:
            case Ms2State.ASKING, ServerSap(sap, least_steps) if sap <= HIGHEST_SERVER_SAP:
                self.state, self._server_sap = Ms2State.CONNECTING, sap
                self.send_timeout_s = max(SEND_TIMEOUT_S, least_steps * TIMEOUT_STEP_S)
                self._begin(sap, self._transaction.pdu, now, sent=True)
                return None
            case Ms2State.CONNECTING, InitiateReply(max_length) as accepted:
                self.state = Ms2State.OPEN
                self.max_length = min(max_length or MAX_RECORD_BYTES, MAX_RECORD_BYTES)
                return accepted
            case _, Refusal() as refusal:
                self._close()
                raise NoConnectionError(f"Station {self.address} refused a DP-V1 connection: {refusal_text(refusal)}.")
        raise TransactionError(f"Station {self.address} answered an Initiate with '{pdu_text(reply)}'.")

    def _begin(self, sap: int, pdu: Pdu, now: float, sent: bool = False) -> None:
        self._transaction = Transaction(self.address, sap, Sap.MS2_MASTER, pdu, now, self._response_timeout_s, sent)

    def _close(self) -> None:
        self.state, self._server_sap = Ms2State.CLOSED, None
