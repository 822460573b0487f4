"""Stations that keep dropping out, as with a loose contact in their supply."""

from collections.abc import Sequence

from profitool.sim.server import Responder
from profitool.sim.slave import Slave

PERIOD_S, AWAY_S = 6, 2


class Dropouts:
    def __init__(self, responder: Responder, slaves: Sequence[Slave]) -> None:
        self._responder = responder
        self._slaves = slaves
        self._started_at: float | None = None

    def respond(self, received: bytes, now: float) -> bytes:
        if self._started_at is None:
            self._started_at = now
        connected = (now - self._started_at) % PERIOD_S < PERIOD_S - AWAY_S
        for slave in self._slaves:
            if connected and not slave.connected:
                slave.restart()
            slave.connected = connected
        return self._responder.respond(received, now)
