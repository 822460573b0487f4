"""The DP-V1 side of a simulated slave: the resource manager, MS2 connections and MS1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from profitool.dp import dpv1
from profitool.dp.dpv1 import TIMEOUT_STEP_S, ErrorCode, Pdu, PduError, Service
from profitool.dp.dpv1_master import EXTRA_ALARM_SAP, HIGHEST_SERVER_SAP, opens_ms1
from profitool.dp.services import Sap
from profitool.fdl.telegram import SHORT_ACK, Result, Telegram, reply_to
from profitool.sim.slave import Slave

Sequel = Callable[[], None]

_MAX_LENGTH = 128
_LEAST_TIMEOUT_STEPS = 400
_SEQUENCE_ERROR, _BAD_REQUEST, _TIMEOUT = 0x11, 0x12, 0x13


class RecordError(Exception):
    def __init__(self, code: ErrorCode) -> None:
        super().__init__(code.name)
        self.code = code


class Records(Protocol):
    """What lies at the slots and indexes. A refusal is a `RecordError`."""

    def read(self, slot: int, index: int, now: float) -> bytes: ...

    def write(self, slot: int, index: int, data: bytes, now: float) -> Sequel | None:
        """May return what has to wait until the reply is fetched, such as a change of address."""


@dataclass(slots=True)
class _Mailbox:
    """A request is only acknowledged. Its reply waits here for a poll."""

    reply: Pdu | None = None
    sequel: Sequel | None = None
    ready_at: float = 0.0

    def fetch(self, poll: Telegram, now: float) -> Telegram:
        if self.reply is None or now < self.ready_at:
            return SHORT_ACK
        data, sequel, self.reply, self.sequel = self.reply.build(), self.sequel, None, None
        if sequel:
            sequel()
        return reply_to(poll, Result.DATA_LOW, data)


@dataclass(slots=True)
class _Connection:
    master: int
    timeout_s: float
    heard_at: float
    mailbox: _Mailbox


class Dpv1Server:
    """Adds its SAPs to the slave's."""

    def __init__(self, slave: Slave, records: Records, connections: int = 1) -> None:
        self._connections: dict[int, _Connection] = {}
        self._slave = slave
        self._records = records
        self._saps = range(HIGHEST_SERVER_SAP, HIGHEST_SERVER_SAP - connections, -1)
        self._ms1: dict[int | None, _Mailbox] = {Sap.MS1: _Mailbox(), EXTRA_ALARM_SAP: _Mailbox()}
        slave.services[Sap.RESOURCE_MANAGER] = self._serve_resource_manager
        slave.services.update(dict.fromkeys(self._saps, self._serve_ms2))
        slave.services.update(dict.fromkeys(self._ms1, self._serve_ms1))

    def _serve_resource_manager(self, request: Telegram, now: float) -> Telegram:
        self._drop_silent(now)
        sap = next((sap for sap in self._saps if sap not in self._connections), None)
        initiate = _parsed(request)
        if sap is None or not isinstance(initiate, dpv1.Initiate):
            return reply_to(request, Result.NOT_ACTIVE) if request.data else SHORT_ACK
        timeout_s = max(initiate.send_timeout_steps, _LEAST_TIMEOUT_STEPS) * TIMEOUT_STEP_S
        mailbox = _Mailbox(dpv1.InitiateReply(_MAX_LENGTH))
        self._connections[sap] = _Connection(request.source, timeout_s, now, mailbox)
        return reply_to(request, Result.DATA_LOW, dpv1.ServerSap(sap, _LEAST_TIMEOUT_STEPS).build())

    def _serve_ms2(self, request: Telegram, now: float) -> Telegram:
        self._drop_silent(now)
        sap = request.dsap
        if sap not in self._connections or self._connections[sap].master != request.source:
            return reply_to(request, Result.NOT_ACTIVE)
        connection = self._connections[sap]
        connection.heard_at, mailbox = now, connection.mailbox
        if not request.data:
            if isinstance(mailbox.reply, dpv1.Abort):
                del self._connections[sap]
            return mailbox.fetch(request, now)
        pdu = _parsed(request)
        if isinstance(pdu, dpv1.Abort):
            del self._connections[sap]
        elif mailbox.reply or not isinstance(pdu, dpv1.Read | dpv1.Write | dpv1.Idle):
            connection.mailbox = _Mailbox(dpv1.Abort(reason=_SEQUENCE_ERROR if mailbox.reply else _BAD_REQUEST))
        else:
            connection.mailbox = self._execute(pdu, now)
        return SHORT_ACK

    def _serve_ms1(self, request: Telegram, now: float) -> Telegram:
        parameters = self._slave.parameters
        if request.source != self._slave.master or parameters is None or not opens_ms1(parameters):
            return reply_to(request, Result.NOT_ACTIVE)
        if not request.data:
            return self._ms1[request.dsap].fetch(request, now)
        pdu = _parsed(request)
        if not isinstance(pdu, dpv1.Read | dpv1.Write | dpv1.AlarmAck):
            return reply_to(request, Result.NOT_ACTIVE)
        self._ms1[request.dsap] = self._execute(pdu, now)
        return SHORT_ACK

    def _execute(self, pdu: Pdu, now: float) -> _Mailbox:
        mailbox = _Mailbox(pdu, ready_at=now + self._slave.think_s)  # Idle and Alarm_Ack go back as they came
        try:
            if isinstance(pdu, dpv1.Read):
                if not 0 < pdu.max_length <= dpv1.MAX_RECORD_BYTES:
                    raise RecordError(ErrorCode.TYPE_CONFLICT)
                data = self._records.read(pdu.slot, pdu.index, now)
                mailbox.reply = dpv1.ReadReply(pdu.slot, pdu.index, data[: pdu.max_length])
            elif isinstance(pdu, dpv1.Write):
                mailbox.sequel = self._records.write(pdu.slot, pdu.index, pdu.data, now)
                mailbox.reply = dpv1.WriteReply(pdu.slot, pdu.index, len(pdu.data))
        except RecordError as error:
            mailbox.reply = dpv1.Refusal(Service(pdu.SERVICE), error.code)
        return mailbox

    def _drop_silent(self, now: float) -> None:
        for sap, connection in list(self._connections.items()):
            silent_s, reply = now - connection.heard_at, connection.mailbox.reply
            if silent_s > 3 * connection.timeout_s:
                del self._connections[sap]
            elif silent_s > connection.timeout_s * (1 if reply else 2):
                connection.mailbox = _Mailbox(dpv1.Abort(reason=_TIMEOUT))


def _parsed(request: Telegram) -> Pdu | None:
    try:
        return dpv1.parse_request(request.data)
    except PduError:
        return None
