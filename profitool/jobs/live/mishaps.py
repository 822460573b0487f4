"""What can go wrong in a simulated plant, at the press of a key."""

from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.jobs.live.session import Session
from profitool.model.health import Namur
from profitool.plan.planner import plan_station
from profitool.plan.specs import StationSpec
from profitool.sim.bus import SimBus
from profitool.sim.plant import meter_at, simulated_slave
from profitool.sim.segment import Segment


class Switch(NamedTuple):
    code: str
    text: str
    namur: Namur
    raised: bool


def alarm_switches(session: Session, address: int) -> list[Switch]:
    """The raised ones first, then the worst."""
    meter = meter_at(_segment(session, address), address)
    if meter.description.device is None:
        raise InputError(f"No alarms are known for {meter.description.model}.")
    alarms = meter.description.device.alarms.alarms
    switches = (Switch(each.code, each.text, each.namur, each.code in meter.alarms) for each in alarms)
    return sorted(switches, key=lambda each: (not each.raised, -each.namur.health.rank))


def flip_alarm(session: Session, address: int, switch: Switch) -> None:
    meter_at(_segment(session, address), address).set_alarm(switch.code, not switch.raised)


def toggle_cable(session: Session, address: int) -> bool:
    """Whether it is plugged in now."""
    slave = _segment(session, address).slaves[address]
    slave.connected = not slave.connected
    return slave.connected


def swap_device(session: Session, address: int, device: str) -> None:
    """For one that is fresh from the factory, but for its address."""
    _segment(session, address).slaves[address] = simulated_slave(plan_station(StationSpec(address, device=device)))
    session.device_changed(address)


def _segment(session: Session, address: int) -> Segment:
    if not isinstance(session.line, SimBus) or address not in session.line.segment.slaves:
        raise InputError(f"No PROFIBUS station is simulated at address {address}.")
    return session.line.segment
