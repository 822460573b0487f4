"""Acknowledges DP-V1 alarms over MS1. Until that is done, a slave sends no further alarm of the same type."""

from collections import deque
from collections.abc import Mapping

from profitool.dp.diag_blocks import dpv1_block_of, split_blocks
from profitool.dp.dpv1 import AlarmAck
from profitool.dp.dpv1_transaction import TransactionError
from profitool.dp.ms1 import Ms1
from profitool.dp.slave_diag import STANDARD_BYTES, SlaveDiag
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram

_POLL_S = 0.01  # leaves the bus to the cyclic data in between
_ATTEMPTS = 3
_SPECIFIER_AT = 3


class AlarmAcknowledger:
    """Call `next_request` between cyclic exchanges, and give its answer to `handle`."""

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
        self._due_at = now + _POLL_S
        try:
            if self.pending[0][0].advance(answer, now) is None:
                return
            is_over = True
        except TransactionError:
            self._failures += 1
            is_over = self._failures == _ATTEMPTS
        self._under_way = False
        if is_over:
            self._failures = 0
            self.pending.popleft()
