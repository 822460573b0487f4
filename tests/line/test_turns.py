"""Several meters behind a coupler, each of which thinks for 50 ms, are read side by side."""

import signal
from contextlib import suppress
from itertools import count

import pytest

from profitool.base.errors import PortLostError
from profitool.bus.probe import link_over
from profitool.bus.reader import Reader
from profitool.bus.session import Audience, Session
from profitool.jobs.bus_thread import AbandonedError
from profitool.jobs.plant_backup import back_up_plant
from profitool.jobs.reading import dump
from tests.rig import Rig, station
from tests.sim.faults import Faults

INITIATE, ABORT, READ = 0x57, 0x58, 0x5E
SIX = range(5, 11)


def segment(addresses=SIX, **bus):
    rig = Rig(*(station(each, tag=f"FT-{each}") for each in addresses), faults=Faults(delay_s=0.009), **bus)
    rig.bus.latency_s = 0.03
    rig.link = link_over(rig.bus, rig.plan.settings, rig.plan)
    for slave in rig.segment.slaves.values():
        slave.think_s = 0.05
    return rig


def open_connections(rig):
    """The addresses that hold one, after each request."""
    held = set()
    for request in rig.requests:
        if request.data[:1] == bytes([INITIATE]):
            held.add(request.destination)
        elif request.data[:1] == bytes([ABORT]):
            held.discard(request.destination)
        yield set(held)


def serial_numbers(plant):
    return [fact.text for each in plant.stations for fact in each.identity if fact.key == "serial_number"]


def test_six_meters_keep_the_wire_busy_and_each_gives_its_own_answers():
    one, six = segment([5]), segment()
    dump(one.reading(), addresses=[5])
    plant = dump(six.reading(), addresses=SIX)
    assert serial_numbers(plant) == [f"SIM-{each:06}" for each in SIX]
    assert [(each.tag, each.verdict) for each in plant.stations] == [(f"FT-{each}", "ok") for each in SIX]
    assert six.bus.now() < 2.5 * one.bus.now()
    assert list(open_connections(six))[-1] == set()


def test_a_meter_is_seldom_polled_before_it_is_ready():
    rig = segment([5])
    dump(rig.reading(), addresses=[5])
    acyclic = rig.sent(dsap=48)
    assert acyclic.count(b"") < 1.3 * (len(acyclic) - acyclic.count(b""))


def test_a_backup_of_the_plant_and_the_first_fill_are_side_by_side_too(tmp_path):
    rig = segment([5, 6])
    assert back_up_plant(rig.reading(), tmp_path, addresses=[5, 6]).ok
    assert max(map(len, open_connections(rig))) == 2

    rig = segment()
    session = rig.reading()
    while session.backend.activity:
        session.step()
    assert len(serial_numbers(session.plant())) == 6
    assert max(map(len, open_connections(rig))) > 2


def test_the_class_1_master_keeps_every_watchdog_meanwhile():
    rig = segment()
    rig.run(2)
    rig.master.inspect_all()
    assert len(serial_numbers(rig.master.session.plant())) == 6
    assert max(map(len, open_connections(rig))) > 1
    assert [each.watchdog_trips for each in rig.segment.slaves.values()] == [0] * 6


@pytest.mark.parametrize("timeout_ms", [None, 250, 2000])
@pytest.mark.parametrize("after", [0, 40, 300])
def test_stations_that_fall_silent_cost_the_others_nothing_but_time(after, timeout_ms):
    rig = segment(**({"timeout_ms": timeout_ms} if timeout_ms else {}))

    def pull_cables(request, *rest):
        rig.requests.append(request)
        for address in (6, 7, 9):
            rig.slave(address).connected = len(rig.requests) < after

    rig.bus.watcher = pull_cables
    verdicts = {each.address: each.verdict for each in dump(rig.reading(), addresses=SIX).stations}
    assert [verdicts[address] for address in (5, 8, 10)] == ["ok"] * 3
    assert "ok" not in (verdicts[7], verdicts[9])


def as_class_1_master(rig):
    rig.run(2)
    rig.master.inspect_all()


@pytest.mark.parametrize("job", [lambda rig: dump(rig.reading(), addresses=SIX), as_class_1_master])
@pytest.mark.parametrize(
    ("service", "number"), [(INITIATE, 1), (INITIATE, 3), (READ, 1), (READ, 40), (READ, 200), (ABORT, 1), (ABORT, 6)]
)
def test_ctrl_c_ends_the_job_and_closes_every_connection(job, service, number):
    rig, handler, sent = segment(), signal.getsignal(signal.SIGINT), []

    def interrupt(request, *rest):
        rig.requests.append(request)
        if request.data[:1] == bytes([service]):
            sent.append(request)
            if len(sent) == number:
                signal.raise_signal(signal.SIGINT)

    rig.bus.watcher = interrupt
    with pytest.raises(KeyboardInterrupt):
        job(rig)
    assert list(open_connections(rig))[-1] == set()
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_job_that_is_given_up_just_as_a_station_is_done_closes_that_connection_too():
    def dumped(give_up_at):
        rig, breaths = segment([5, 6]), count(1)

        def breathe():
            if next(breaths) == give_up_at:
                raise AbandonedError

        with suppress(AbandonedError):
            dump(Session(Reader(rig.link), audience=Audience(breathe=breathe)), addresses=[5, 6])
        return rig

    acyclic = [each.data[:1] for each in dumped(None).requests if each.dsap in (48, 49)]
    rig = dumped(acyclic.index(bytes([ABORT])) + 1)
    assert list(open_connections(rig))[-1] == set()


def test_a_lost_port_ends_all_jobs_and_the_next_job_starts_clean():
    rig = segment()
    session = rig.reading()
    rig.bus.watcher = lambda *watched: setattr(rig.bus, "plugged_in", rig.bus.now() < 2)
    with pytest.raises(PortLostError):
        dump(session, addresses=SIX)
    rig.bus.watcher, rig.bus.plugged_in = None, True
    rig.bus.sleep(13)
    assert [each.verdict for each in dump(session, addresses=SIX).stations] == ["ok"] * 6
