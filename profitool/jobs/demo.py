"""The demo without a terminal: the simulated plant in data exchange, read once."""

from profitool.jobs.connect import connect
from profitool.jobs.cyclic import CyclicMaster
from profitool.jobs.run import run_cycles
from profitool.jobs.station_reader import StationReader
from profitool.model.plant import Plant
from profitool.plan.plans import BusPlan

_CYCLES = 5


def run_and_read(demo: BusPlan) -> Plant:
    with connect(demo.settings) as link, CyclicMaster(link, demo) as cyclic:
        run_cycles(cyclic, _CYCLES)
        for tracker in cyclic.trackers.values():
            StationReader(cyclic, tracker).inspect()
        return cyclic.plant()
