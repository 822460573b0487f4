"""From settings to a port that can only listen."""

from profitool.jobs.connect import require_port
from profitool.line.line import Receiver
from profitool.line.ports import Expected, open_receiver
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings


def open_bus_receiver(settings: BusSettings, plan: BusPlan | None = None, paced: bool = True) -> Receiver:
    """`paced` keeps a simulated plant from running faster than a real one."""
    receiver = open_receiver(require_port(settings), settings.baud, expected=Expected(plan, other_master=True))
    if paced:
        receiver.keep_real_time()
    return receiver
