"""From settings to a port that can only listen."""

from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram, build
from profitool.jobs.connect import link_over, require_port
from profitool.jobs.cyclic import CyclicMaster
from profitool.line.line import Receiver
from profitool.line.serial_port import open_receiver
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan
from profitool.plan.settings import BusSettings
from profitool.sim.bus import SIM_PORT, SimBus
from profitool.sim.plant import demo_bus_file, simulate


def open_bus_receiver(settings: BusSettings, plan: BusPlan | None = None, paced: bool = True) -> Receiver:
    """`paced` keeps a simulated plant from running faster than a real one."""
    port = require_port(settings)
    if port != SIM_PORT:
        return open_receiver(port, settings.baud)
    bus = SimBus(simulate(plan), settings.baud)
    if paced:
        bus.keep_real_time()
    return _Overheard(bus, settings, plan or plan_bus(demo_bus_file()))


def rate_is_ours(receiver: Receiver) -> bool:
    """Behind a plain socket the converter sets the rate, so there is none to find."""
    return not receiver.name.startswith("socket://")


class _Overheard:
    """What a listener hears of a simulated plant while a master runs it."""

    simulated = True
    features: tuple[str, ...] = ()

    def __init__(self, bus: SimBus, settings: BusSettings, plan: BusPlan) -> None:
        self.name, self.baud, self.latency_s = bus.name, bus.baud, bus.latency_s
        self._bus = bus
        self._heard = bytearray()
        link = link_over(bus, settings, plan)
        link.taps.append(self._hear)
        self._master = CyclicMaster(link, plan)

    def now(self) -> float:
        return self._bus.now()

    def sleep(self, seconds: float) -> None:
        self._master.pause(seconds)

    def read(self, timeout_s: float) -> bytes:
        deadline = self.now() + timeout_s
        while not self._heard and self.now() < deadline:
            self._master.step()
        data, self._heard = bytes(self._heard), bytearray()
        return data if self.baud == self._bus.baud else bytes(len(data))

    def set_baud(self, baud: int) -> None:
        self.baud = baud

    def reopen(self) -> None:
        self._bus.reopen()

    def close(self) -> None:
        self._bus.close()

    def _hear(self, time: float, item: Telegram | Damaged) -> None:
        self._heard += item.raw if isinstance(item, Damaged) else build(item)
