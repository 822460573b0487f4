"""The ways onto a cable that a simulated PLC runs: a `Line` on the virtual clock, or a served port in real time."""

from dataclasses import replace

from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import Telegram, build
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulate
from profitool.sim.plc.cable import Cable
from profitool.sim.plc.master import plc_for

_WRONG_RATE = b"\xfe"
_LONGEST_STEP_S = 0.01


class PlcBus(SimBus):
    """`delay_s` is how long the adapter takes each way."""

    def __init__(self, cable: Cable, delay_s: float = 0.0005) -> None:
        super().__init__(cable.segment, cable.baud)
        self.cable = cable
        self.delay_s = delay_s
        cable.to_port = self._receive

    def sleep(self, seconds: float) -> None:
        self.cable.run_until(self.now() + seconds)
        super().sleep(seconds)

    def read(self, timeout_s: float) -> bytes:
        until = self.now() + timeout_s
        while not self._arrivals and (at := self.cable.next_event_at) <= until:
            self.cable.run_until(at)
        return super().read(timeout_s)

    def write(self, data: bytes) -> None:
        self._require_port()
        self.cable.send_from_port(self._across_rates(data), self.now() + self.delay_s)

    def _receive(self, data: bytes, at: float) -> None:
        if self.plugged_in:
            self.arrive(self._across_rates(data), at + self.delay_s)

    def _across_rates(self, data: bytes) -> bytes:
        return data if self.baud == self.cable.baud else _WRONG_RATE * len(data)


def plant_with_plc(settings: BusSettings, plan: BusPlan | None) -> PlcBus:
    """The plan's stations, or the demo plant, with a PLC that is about to start them."""
    project = plan or plan_bus(replace(demo_bus_file(), settings=settings))
    return PlcBus(Cable(simulate(plan), [plc_for(project)], project.timing.baud))


class CableResponder:
    """Serves a cable's traffic. Its clock stands still while nobody calls, so a pause never ends in a flood."""

    TICK_S = 0.002

    def __init__(self, cable: Cable) -> None:
        self._cable = cable
        self._inbox = Inbox()
        self._outgoing = bytearray()
        self._called_at: float | None = None
        cable.to_port = lambda data, at: self._outgoing.extend(data)

    def respond(self, received: bytes, now: float) -> bytes:
        cable = self._cable
        step_s, self._called_at = min(now - (self._called_at or now), _LONGEST_STEP_S), now
        for item in self._inbox.feed(received) if received else self._inbox.flush():
            cable.send_from_port(build(item) if isinstance(item, Telegram) else item.raw, cable.now)
        cable.run_until(cable.now + step_s)
        outgoing = bytes(self._outgoing)
        self._outgoing.clear()
        return outgoing
