"""MS1: the acyclic services of the master that owns a slave. Set_Prm opens them, and they end with the cyclic data."""

from profitool.dp.dpv1 import AlarmAck, Pdu
from profitool.dp.dpv1_transaction import RESPONSE_TIMEOUT_S, SapClosedError, Transaction
from profitool.dp.services import Sap
from profitool.dp.set_prm import Dpv1Status1, SetPrm
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Function, Telegram

EXTRA_ALARM_SAP = 50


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
