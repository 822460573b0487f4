"""The class 1 master: whose turn it is. Call `next_request`, put it on the bus, and give the answer to `handle`."""

import heapq
import math
from collections.abc import Callable, Iterable

from profitool.dp import requests
from profitool.dp.master_events import MasterEvent
from profitool.dp.services import Control
from profitool.dp.slave_control import Phase, SlaveControl, SlaveSetup
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram

_OPERATE = requests.global_control(Control.OPERATE)
_OPERATE_EVERY_S = 1.0
_PULSE_END_S = 0.1  # soon, yet longer than the Min_Slave_Intervall of any usual slave
_PULSE_GRACE_S = 3.0  # how long a stop waits for a slave that may still hold a pulse
_NEVER = (math.inf, 0)
_LEAVING = (Phase.RELEASE, Phase.DONE)


class Master:
    """Slaves that answer take turns by due time. Absent ones are probed, but each silent probe is followed by a turn
    for every answering slave that is due, so no number of them can run out a watchdog."""

    def __init__(self, address: int, setups: Iterable[SlaveSetup], report: Callable[[MasterEvent], None]) -> None:
        self.slaves = {setup.address: SlaveControl(setup, address, report) for setup in setups}
        self._current: SlaveControl | None = None
        self._silent_at = -math.inf
        self._losing = False
        self._operate_at = 0.0
        self._stop_by: float | None = None
        self._requeue()

    @property
    def is_done(self) -> bool:
        return all(slave.phase is Phase.DONE for slave in self.slaves.values())

    @property
    def has_open_pulse(self) -> bool:
        return any(slave.outputs.pulse_is_open for slave in self.slaves.values())

    @property
    def due_at(self) -> float:
        """When `next_request` will next have something."""
        return min(self._answering[0][0], self._probed[0][0], self._operate_at)

    def next_request(self, now: float) -> Request | None:
        self._current = None
        if self._operate_at <= now:
            self._operate_at = now + _OPERATE_EVERY_S
            return _OPERATE
        answering_at, probe_at = self._answering[0][0], self._probed[0][0]
        if probe_at <= now and answering_at > self._silent_at and (probe_at <= answering_at or answering_at > now):
            queue = self._probed
        elif answering_at <= now:
            queue = self._answering
        else:
            return None
        slave = self._current = self.slaves[heapq.heappop(queue)[1]]
        request = slave.request()
        # A cut cable takes many slaves at once. Retrying each would keep the others waiting three times as long.
        return request._replace(retry=False) if self._losing and self._stop_by is None else request

    def handle(self, reply: Telegram | None, sent_at: float, now: float) -> None:
        slave = self._current
        if slave is None:
            return
        if reply is None:
            self._silent_at = now
        self._losing = reply is None and (self._losing or slave.phase is not Phase.PROBE)
        slave.handle(reply, sent_at, now)
        if self._stop_by is not None:
            self._release_if_safe(slave, now)
        self._queue(slave)

    def lose_all(self) -> None:
        """The port has gone, and every slave with it."""
        for slave in self.slaves.values():
            slave.lose()
        self._requeue()

    def stop(self, now: float) -> None:
        """End every pulse, then release every slave. Go on calling `next_request` until `is_done`."""
        self._stop_by = now + _PULSE_GRACE_S
        self._operate_at = math.inf
        # Pulses come first: releasing dead slaves can take longer than a watchdog.
        release_at = now + 2 * _PULSE_END_S if self.has_open_pulse else now
        for slave in self.slaves.values():
            slave.outputs.cancel_pulses()
            slave.due_at = min(slave.due_at, now + _PULSE_END_S)
            self._release_if_safe(slave, release_at)
        self._requeue()

    def _release_if_safe(self, slave: SlaveControl, now: float) -> None:
        assert self._stop_by is not None
        if slave.phase not in _LEAVING and (not slave.outputs.pulse_is_open or now >= self._stop_by):
            slave.release(now)

    def _requeue(self) -> None:
        self._answering: list[tuple[float, int]] = [_NEVER]
        self._probed: list[tuple[float, int]] = [_NEVER]
        for slave in self.slaves.values():
            self._queue(slave)

    def _queue(self, slave: SlaveControl) -> None:
        if slave.phase is not Phase.DONE:
            queue = self._probed if slave.phase is Phase.PROBE else self._answering
            heapq.heappush(queue, (slave.due_at, slave.setup.address))
