"""The simulated slaves on one cable."""

from collections.abc import Iterable

from profitool.fdl.telegram import BROADCAST, Telegram
from profitool.sim.slave import Slave


class Segment:
    def __init__(self, slaves: Iterable[Slave]) -> None:
        self.slaves = {slave.address: slave for slave in slaves}

    def deliver(self, telegram: Telegram, now: float) -> Telegram | None:
        """The reply that a telegram draws, if any."""
        if not telegram.is_request:
            return None
        if telegram.destination == BROADCAST:
            for each in self.slaves.values():
                each.receive(telegram, now)
            return None
        slave = self.slaves.get(telegram.destination)
        if slave is None:
            return None
        reply = slave.receive(telegram, now)
        if slave.address != telegram.destination:
            self.slaves[slave.address] = self.slaves.pop(telegram.destination)
        return reply
