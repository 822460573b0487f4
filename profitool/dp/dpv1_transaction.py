"""What MS1 and MS2 share: one request is sent once, and its reply is fetched by polling."""

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.dp import dpv1
from profitool.dp.dpv1 import Abort, Idle, Pdu, PduError, Refusal
from profitool.dp.dpv1_words import abort_text, pdu_text
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Function, Result, Telegram

RESPONSE_TIMEOUT_S = 40.0  # the C2_Response_Timeout of the PA profile's GSD files

_NOT_TAKEN = frozenset({Result.NO_RESOURCE, Result.DATA_LOW_NOT_TAKEN, Result.DATA_HIGH_NOT_TAKEN})


class TransactionError(DeviceError):
    """No usable reply came, so a write may or may not have been carried out."""


class SapClosedError(TransactionError):
    """The slave does not serve this SAP, or no longer."""


class AbortedError(TransactionError):
    """The slave has ended the connection."""


class Transaction:
    """Send `request`, hand the answer to `advance`, and repeat until that returns the reply."""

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
            return dpv1.parse_reply(data)
        except PduError as error:
            raise TransactionError(
                f"Station {self._address} answered {format_hex(data)}, which is no DP-V1 reply."
            ) from error


def _answers(request: Pdu, reply: Pdu) -> bool:
    match request, reply:
        case _, Refusal(service):
            return service == request.SERVICE
        case (dpv1.Read() as asked, dpv1.ReadReply() as got) | (dpv1.Write() as asked, dpv1.WriteReply() as got):
            return (asked.slot, asked.index) == (got.slot, got.index)
        case dpv1.Initiate(), dpv1.ServerSap() | dpv1.InitiateReply():
            return True
    return request == reply  # Idle and Alarm_Ack come back as they went
