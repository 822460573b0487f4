"""Builds the simulated stations for a plan, or the demo plant."""

from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

from profitool.base.errors import InputError
from profitool.devices.family import Family
from profitool.devices.parameter_tables import blocks_of
from profitool.line.line import AlarmSwitch
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus, plan_station
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.specs import BusFile, StationSpec
from profitool.sim import pressure
from profitool.sim.dpv1_server import Dpv1Server
from profitool.sim.meter import Meter
from profitool.sim.pa_meter import PaMeter
from profitool.sim.pa_records import PaRecords
from profitool.sim.positioner import Positioner, positioner_slot
from profitool.sim.slave import Segment, Slave

_DEMO_PATH = Path(__file__).with_name("demo.toml")
_SPARES = count(1)  # so that each swapped-in device has a serial number of its own
_DEMO_ALARMS = {5: "SENSOR_SOILING_ALARM", 6: "S_PROC_2_PHASE_FLOW"}


def demo_bus_file() -> BusFile:
    return read_bus_file(_DEMO_PATH)


def meter_class(family: Family) -> Any:
    """The `METER` in `families/` under this family's name. None for a family that is simulated from its data alone."""
    name = f"{__package__}.families.{family.name}"
    return import_module(name).METER if family.is_built_in and find_spec(name) else None


def _pa_class(station: StationPlan) -> type[PaMeter]:
    description = station.description
    if description.device:
        return meter_class(description.device.family) or PaMeter
    if positioner_slot(description, station.slots) is not None:
        return Positioner
    return pressure.PressureTransmitter if description.ident == pressure.IDENT else PaMeter


def simulated_slave(station: StationPlan, serial_number: str | None = None) -> Slave:
    description, address = station.description, station.address
    device, gsd = description.device, description.gsd
    if not (blocks_of(device, description.ident) or (description.is_pa and gsd and gsd.is_dpv1)):
        return Slave(address, Meter(description, station.chk_cfg, seed=address))
    meter: PaMeter = _pa_class(station)(description, station.chk_cfg, seed=address)
    with suppress(InputError):  # a plan's tag need not fit a device's 32 ASCII characters
        meter.memory["PB.TAG_DESC"] = station.tag or ""
    if serial_number:
        meter.memory["PB.DEVICE_SER_NUM"] = serial_number
    slave = Slave(address, meter)
    Dpv1Server(slave, PaRecords(meter, slave), meter.CONNECTIONS)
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
        if not (alarms := meter.description.alarms.alarms):
            raise InputError(f"No alarms are known for {meter.description.model}.")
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
        self._segment.slaves[address] = simulated_slave(station, f"SIM-{next(_SPARES):03}{address:03}")

    def _slave(self, address: int) -> Slave:
        if address not in self._segment.slaves:
            raise InputError(f"No PROFIBUS station is simulated at address {address}.")
        return self._segment.slaves[address]
