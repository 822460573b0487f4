"""A slave that needs a second of traffic to find the rate is given it by every job."""

import pytest

from profitool.bus.probe import find_rate, link_over, live_list
from profitool.jobs.doctor import examine
from profitool.jobs.reading import dump, scan
from profitool.jobs.run import run_cycles
from profitool.jobs.set_address import prepare_move
from tests.rig import Rig, station
from tests.sim.faults import Faults


def searching(baud):
    """It answers from a second after the first telegram on."""
    rig, first = Rig(station(), baud=baud), []
    rig.slave().connected = False

    def watch(request, started_at, *rest):
        first.append(started_at)
        rig.slave().connected = started_at - first[0] >= 1

    rig.bus.watcher = watch
    return rig


def opens(rig):
    with rig.reading().open_device(5) as opened:
        return opened.device.identity.serial_number


def polls(rig):
    (session := rig.reading(rig.plan)).step()
    return session.plant().stations[0].present


JOBS = {
    "dump": lambda rig: dump(rig.reading(), addresses=[5], identify=False).stations[0].present,
    "scan": lambda rig: scan(rig.reading()).stations,
    "scan of one": lambda rig: scan(rig.reading(), addresses=[5]).stations,
    "param": opens,
    "set-address": lambda rig: prepare_move(rig.reading(), 5, 9).question,
    "doctor": lambda rig: examine(rig.bus, rig.plan.settings, (5,)).stations,
    "rate": lambda rig: find_rate(rig.bus, rig.plan.settings, rates=[rig.bus.baud]),
    "tui": polls,
    "run": lambda rig: run_cycles(rig.master, 1) and "absent" not in rig.states(),
}


@pytest.mark.parametrize("baud", [93_750, 1_500_000])
@pytest.mark.parametrize("job", JOBS)
def test_it_is_not_absent(job, baud):
    assert JOBS[job](searching(baud))


def test_a_station_that_answers_costs_no_extra_time():
    rig = Rig(station())
    dump(rig.reading(), addresses=[5], identify=False)
    scan(rig.reading(), addresses=[5])
    assert rig.bus.now() < 0.1


@pytest.mark.parametrize("late_s", [0.016, 0.06, 0.2])
def test_a_late_echo_of_a_scan_is_not_taken_for_another_master(late_s):
    rig = Rig(station(), baud=1_500_000, faults=Faults(echo=True))
    arrive = rig.bus.arrive
    rig.bus.arrive = lambda data, at: arrive(data, at + late_s)
    rig.bus.latency_s, rig.bus.watcher = 0.03, None
    assert live_list(link_over(rig.bus, rig.plan.settings)).slaves == (5,)
