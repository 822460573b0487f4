"""From settings to a port that can only listen."""

from profitool.jobs.connect import require_port
from profitool.line.line import SIM_PORT, Receiver
from profitool.line.serial_port import open_receiver
from profitool.plan.plans import BusPlan
from profitool.plan.settings import BusSettings
from profitool.sim.plc.bus import plant_with_plc


def open_bus_receiver(settings: BusSettings, plan: BusPlan | None = None, paced: bool = True) -> Receiver:
    """`paced` keeps a simulated plant from running faster than a real one. That one is a `SimBus`."""
    port = require_port(settings)
    if port != SIM_PORT:
        return open_receiver(port, settings.baud)
    bus = plant_with_plc(settings, plan)
    if paced:
        bus.keep_real_time()
    return bus
