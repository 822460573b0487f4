"""A master's side of the DP-V1 acyclic services. A request is sent once, and its reply is fetched by polling.

MS1 is for the master that owns a slave: Set_Prm opens it, and it ends with the cyclic data. MS2 is a class 2 master's
connection. It needs no Set_Prm, and another master may own the slave.
"""

from collections import deque
from collections.abc import Mapping
from enum import Enum, auto

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.dp.dpv1 import (
    MAX_RECORD_BYTES,
    TIMEOUT_STEP_S,
    Abort,
    AlarmAck,
    Idle,
    Initiate,
    InitiateReply,
    Pdu,
    PduError,
    Read,
    ReadReply,
    Refusal,
    ServerSap,
    Write,
    WriteReply,
    abort_text,
    parse_reply,
    pdu_text,
    refusal_text,
)
from profitool.dp.services import Sap
from profitool.dp.set_prm import Dpv1Status1, SetPrm
from profitool.dp.slave_diag import STANDARD_BYTES, SlaveDiag, dpv1_block_of, split_blocks
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Function, Result, Telegram

RESPONSE_TIMEOUT_S = 40.0  # the C2_Response_Timeout of the PA profile's GSD files

_NOT_TAKEN = frozenset({Result.NO_RESOURCE, Result.DATA_LOW_NOT_TAKEN, Result.DATA_HIGH_NOT_TAKEN})

EXTRA_ALARM_SAP = 50

_ALARM_POLL_S = 0.01  # leaves the bus to the cyclic data in between
_ALARM_ATTEMPTS = 3
_SPECIFIER_AT = 3

# The least that common firmware takes. It is short because a connection whose Abort is lost stays taken for three times
# as long.
SEND_TIMEOUT_S = 4.0
HIGHEST_SERVER_SAP = 48


class TransactionError(DeviceError):
    """No usable reply came, so a write may or may not have been carried out."""


class SapClosedError(TransactionError):
    """The slave does not serve this SAP, or no longer."""


class AbortedError(TransactionError):
    """The slave has ended the connection."""


class NoConnectionError(DeviceError):
    """The slave gives us no DP-V1 connection."""


class NoFreeConnectionError(NoConnectionError):
    """The slave has no DP-V1, or no connection to spare: on the wire the two look alike."""


class Transaction:
    """What MS1 and MS2 share. Send `request`, hand the answer to `advance`, and repeat until that returns the reply."""

    def __init__(
        self, address: int, dsap: int, ssap: int, pdu: Pdu, now: float, timeout_s: float, sent: bool = False
    ) -> None:
        self.pdu = pdu
        self._address, self._dsap, self._ssap = address, dsap, ssap
        self._timeout_s = timeout_s
        self._deadline = now + timeout_s
        self._unsent = b"" if sent else pdu.build()

    @property
    def request(self) -> Request:
        """With no data it is a poll."""
        return Request(self._address, self._dsap, self._ssap, self._unsent, Function.SRD_LOW)

    def advance(self, answer: Telegram | None, now: float) -> Pdu | None:
        """The reply, which may be a `Refusal`; None while it is still to come."""
        if answer is None:
            raise TransactionError(f"Station {self._address} stopped answering.")
        taken = answer.code not in _NOT_TAKEN
        if taken and answer.is_refusal:
            raise SapClosedError(f"Station {self._address} does not serve SAP {self._dsap}.")
        if taken:
            self._unsent = b""
        reply = self._parse(answer.data) if answer.data else None
        if isinstance(reply, Abort):
            raise AbortedError(f"Station {self._address} ended the connection: {abort_text(reply)}.")
        if reply is not None and taken:
            if _answers(self.pdu, reply):
                return reply
            if not isinstance(reply, Idle):
                raise TransactionError(
                    f"Station {self._address} answered '{pdu_text(self.pdu)}' with '{pdu_text(reply)}'."
                )
            self._unsent = reply.build()  # a slow slave asks whether we are still there
        if now >= self._deadline:
            raise TransactionError(
                f"Station {self._address} gave no reply to '{pdu_text(self.pdu)}' within {self._timeout_s:g} s."
            )
        return None

    def _parse(self, data: bytes) -> Pdu:
        try:
            return parse_reply(data)
        except PduError as error:
            raise TransactionError(
                f"Station {self._address} answered {format_hex(data)}, which is not a DP-V1 reply."
            ) from error


def _answers(request: Pdu, reply: Pdu) -> bool:
    match request, reply:
        case _, Refusal(service):
            return service == request.SERVICE
        case (Read() as asked, ReadReply() as got) | (Write() as asked, WriteReply() as got):
            return (asked.slot, asked.index) == (got.slot, got.index)
        case Initiate(), ServerSap() | InitiateReply():
            return True
    return request == reply  # Idle and Alarm_Ack come back as they went


def opens_ms1(parameters: SetPrm) -> bool:
    """For a DP-V1 slave. To another, the first user byte means something else."""
    return bool(parameters.user_prm and parameters.user_prm[0] & Dpv1Status1.DPV1_ENABLE)


class Ms1:
    """After `start`, send `request` and hand the answer to `advance` until that returns a reply."""

    def __init__(
        self, address: int, response_timeout_s: float = RESPONSE_TIMEOUT_S, extra_alarm_sap: bool = False
    ) -> None:
        self.address = address
        self._response_timeout_s = response_timeout_s
        self._alarm_sap = EXTRA_ALARM_SAP if extra_alarm_sap else Sap.MS1
        self._sap: int = Sap.MS1
        self._unfinished: set[int] = set()  # the SAPs where the reply to a request that we gave up may still wait
        self.busy = False  # a slave takes one request at a time
        self._clearing = False
        self._transaction: Transaction

    def start(self, pdu: Pdu, now: float) -> None:
        """Begin a Read, a Write or an Alarm_Ack."""
        self._sap = self._alarm_sap if isinstance(pdu, AlarmAck) else Sap.MS1
        # MS1 has no Abort, so an old reply is fetched and dropped, lest it pass for the new one.
        self._clearing = self._sap in self._unfinished
        self._unfinished.add(self._sap)
        self.busy = True
        self._transaction = Transaction(self.address, self._sap, Sap.MS1, pdu, now, self._response_timeout_s)

    @property
    def request(self) -> Request:
        if self._clearing:
            return Request(self.address, self._sap, Sap.MS1, function=Function.SRD_LOW)
        return self._transaction.request

    def advance(self, answer: Telegram | None, now: float) -> Pdu | None:
        if self._clearing and answer is not None:
            self._clearing = False
            return None
        self.busy = False
        try:
            reply = self._transaction.advance(answer, now)
        except SapClosedError as error:
            raise SapClosedError(
                f"Station {self.address} offers no acyclic access to its class 1 master.",
                "That needs a DP-V1 slave in data exchange, with DPV1_Enable set in its Set_Prm.",
            ) from error
        if reply is None:
            self.busy = True
        else:
            self._unfinished.discard(self._sap)
        return reply


class AlarmAcknowledger:
    """A slave sends no further alarm of a type until the last one is acknowledged, over MS1.

    Call `next_request` between cyclic exchanges, and give its answer to `handle`.
    """

    def __init__(self, master: int, machines: Mapping[int, Ms1]) -> None:
        self.pending: deque[tuple[Ms1, AlarmAck]] = deque()
        self._master = master
        self._machines = machines
        self._under_way = False
        self._failures = 0
        self._due_at = 0.0

    def see_diagnosis(self, address: int, raw: bytes) -> None:
        machine = self._machines.get(address)
        if machine is None or len(raw) < STANDARD_BYTES or (diagnosis := SlaveDiag.parse(raw)).master != self._master:
            return
        for block in split_blocks(diagnosis.extended):
            alarm = dpv1_block_of(block)
            if alarm and alarm.is_alarm and not block.fault:
                entry = machine, AlarmAck(alarm.slot, alarm.type, block.raw[_SPECIFIER_AT])
                if entry not in self.pending:
                    self.pending.append(entry)

    def next_request(self, now: float) -> Request | None:
        if not self.pending or now < self._due_at:
            return None
        machine, acknowledge = self.pending[0]
        if not self._under_way:
            if machine.busy:
                return None
            machine.start(acknowledge, now)
            self._under_way = True
        return machine.request

    def handle(self, answer: Telegram | None, now: float) -> None:
        """A refusal ends the matter too: the slave does not expect that acknowledge."""
        self._due_at = now + _ALARM_POLL_S
        try:
            if self.pending[0][0].advance(answer, now) is None:
                return
            is_over = True
        except TransactionError:
            self._failures += 1
            is_over = self._failures == _ALARM_ATTEMPTS
        self._under_way = False
        if is_over:
            self._failures = 0
            self.pending.popleft()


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
        """After a slave has named a longer Send_Timeout as its least, that is what is asked for."""
        self.state = Ms2State.ASKING
        self._begin(Sap.RESOURCE_MANAGER, Initiate(round(self.send_timeout_s / TIMEOUT_STEP_S)), now)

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

    @property
    def orphan_s(self) -> float:
        """How long the slave keeps a connection that nobody has closed."""
        return 3 * self.send_timeout_s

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
                raise NoFreeConnectionError(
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
                self.send_timeout_s = max(self.send_timeout_s, least_steps * TIMEOUT_STEP_S)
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
