"""125 stations, a million exchanges, 5 % of all telegrams spoilt, with the referee watching every one.

A value is wrong unless it is what its station holds at that moment. The exit status is 1 on a wrong value, on a
station that does not recover, or if memory grows.
"""

import gc
import sys
import tempfile
import time
from pathlib import Path

from plain_station import INPUTS, CountingApplication, plan_for

from profitool.bus.master import Class1Master
from profitool.bus.probe import link_over
from profitool.bus.session import Audience, Session
from profitool.model.changes import ValuesChange
from profitool.sim.bus import SimBus
from profitool.sim.slave import Segment, Slave
from tests.sim.faults import Faults
from tests.sim.referee import Referee

STATIONS, EXCHANGES, BAUD = 125, 1_000_000, 1_500_000
FAULTS = {"lost": 0.02, "damaged": 0.02, "noisy": 0.01}
ALLOWED_GROWTH = 1.02


class Checker:
    def __init__(self, applications):
        self.applications = applications
        self.checked = self.wrong = 0

    def __call__(self, change):
        if isinstance(change, ValuesChange) and not change.values[0].stale:
            truth = (change.address, self.applications[change.address].count)
            self.checked += 1
            self.wrong += INPUTS.unpack(change.values[0].raw) != truth


def main():
    with tempfile.TemporaryDirectory() as folder:
        plan = plan_for(Path(folder), STATIONS, BAUD)
    applications = {station.address: CountingApplication(station.address) for station in plan.stations}
    slaves = [Slave(address, application) for address, application in applications.items()]
    bus = SimBus(Segment(slaves), BAUD, Faults(seed=1, echo=True, split=True, **FAULTS))
    bus.watcher = Referee(plan.timing, plan.settings.retries)
    checker, blocks, started = Checker(applications), [], time.perf_counter()
    master = Class1Master(link_over(bus, plan.settings, plan), plan, interval_ms=0)
    with Session(master, plan, Audience(checker)) as session:
        for tenth in range(1, 11):
            while checker.checked < tenth * EXCHANGES // 10:
                session.step()
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        bus.wire = Faults()
        session.run(10)
        stations = session.plant().stations
    exchanging = sum(station.state == "data_exchange" for station in stations)
    print(f"{checker.checked} exchanges in {time.perf_counter() - started:.0f} s ({bus.now():.0f} s on the bus)")
    print(f"retries {sum(each.counters.retries for each in stations)}", end=", ")
    print(f"losses {sum(each.counters.losses for each in stations)}", end=", ")
    print(f"watchdog trips {sum(slave.watchdog_trips for slave in slaves)}")
    print(f"wrong values {checker.wrong}, stations in data exchange at the end {exchanging} of {STATIONS}")
    print(f"memory blocks after the first tenth {blocks[0]}, at the end {blocks[-1]}")
    return int(checker.wrong > 0 or exchanging < STATIONS or blocks[-1] > blocks[0] * ALLOWED_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
