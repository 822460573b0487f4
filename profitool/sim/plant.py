"""Builds the simulated stations for a plan, or the demo plant."""

from contextlib import suppress
from pathlib import Path

from profitool.base.errors import InputError
from profitool.line.line import AlarmSwitch
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus, plan_station
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.specs import BusFile, StationSpec
from profitool.sim.meter import Meter
from profitool.sim.pa.dpv1_server import Dpv1Server
from profitool.sim.pa.fmt4xx import FAMILY as FMT4XX
from profitool.sim.pa.fmt4xx import Fmt4xx
from profitool.sim.pa.meter import PaMeter
from profitool.sim.pa.records import PaRecords
from profitool.sim.segment import Segment
from profitool.sim.slave import Slave

_DEMO_PATH = Path(__file__).with_name("demo.toml")
_MFC400_CONNECTIONS = 3
_DEMO_ALARMS = {5: "SENSOR_SOILING_ALARM", 6: "S_PROC_2_PHASE_FLOW"}


def demo_bus_file() -> BusFile:
    return read_bus_file(_DEMO_PATH)


def simulated_slave(station: StationPlan) -> Slave:
    description, address = station.description, station.address
    device, gsd = description.device, description.gsd
    if device is None and not (description.is_pa and gsd and gsd.is_dpv1):
        return Slave(address, Meter(description, station.chk_cfg, seed=address))
    family = device.family.name if device else None
    meter = (Fmt4xx if family == FMT4XX else PaMeter)(description, station.chk_cfg, seed=address)
    with suppress(InputError):  # a plan's tag need not fit a device's 32 ASCII characters
        meter.memory["PB.TAG_DESC"] = station.tag or ""
    slave = Slave(address, meter)
    Dpv1Server(slave, PaRecords(meter, slave), _MFC400_CONNECTIONS if family == "mfc400" else 1)
    return slave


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


class PlantControls:
    """The `Controls` of a simulated port."""

    def __init__(self, segment: Segment) -> None:
        self._segment = segment

    def alarms(self, address: int) -> list[AlarmSwitch]:
        meter = meter_at(self._segment, self._slave(address).address)
        if meter.description.device is None:
            raise InputError(f"No alarms are known for {meter.description.model}.")
        alarms = meter.description.device.alarms.alarms
        switches = (AlarmSwitch(each.code, each.text, each.namur, each.code in meter.alarms) for each in alarms)
        return sorted(switches, key=lambda each: (not each.raised, -each.namur.health.rank))

    def set_alarm(self, address: int, code: str, raised: bool) -> None:
        meter_at(self._segment, self._slave(address).address).set_alarm(code, raised)

    def toggle_cable(self, address: int) -> bool:
        slave = self._slave(address)
        slave.connected = not slave.connected
        return slave.connected

    def swap_device(self, address: int, device: str) -> None:
        station = plan_station(StationSpec(self._slave(address).address, device=device))
        self._segment.slaves[address] = simulated_slave(station)

    def _slave(self, address: int) -> Slave:
        if address not in self._segment.slaves:
            raise InputError(f"No PROFIBUS station is simulated at address {address}.")
        return self._segment.slaves[address]
