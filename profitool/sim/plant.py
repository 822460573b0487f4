"""Builds the simulated stations for a plan, or the demo plant."""

from pathlib import Path

from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.specs import BusFile
from profitool.sim.meter import Meter
from profitool.sim.segment import Segment
from profitool.sim.slave import Slave

_DEMO_PATH = Path(__file__).with_name("demo.toml")
_DEMO_ALARMS = {5: "SENSOR_SOILING_ALARM", 6: "S_PROC_2_PHASE_FLOW"}


def demo_bus_file() -> BusFile:
    return read_bus_file(_DEMO_PATH)


def simulated_slave(station: StationPlan) -> Slave:
    return Slave(station.address, Meter(station.description, station.chk_cfg, seed=station.address))


def simulate(plan: BusPlan | None) -> Segment:
    """A plan's stations, all healthy; without one, the demo plant, where some have something to report."""
    if plan is not None:
        return Segment(map(simulated_slave, plan.stations))
    segment = simulate(plan_bus(demo_bus_file()))
    for address, code in _DEMO_ALARMS.items():
        meter_at(segment, address).set_alarm(code)
    return segment


def meter_at(segment: Segment, address: int) -> Meter:
    meter = segment.slaves[address].application
    assert isinstance(meter, Meter)
    return meter
