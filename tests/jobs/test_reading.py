import pytest

from profitool.bus.probe import find_rate, link_over
from profitool.jobs.reading import dump, scan
from tests.rig import Rig, station
from tests.sim.faults import Faults


def test_a_scan_finds_both_ends_and_a_slave_that_searches_for_the_rate():
    rig = Rig(station(0, "mfc400"), station(126))
    rig.slave(0).requests_to_ignore = 1
    plant = scan(rig.reading())
    assert [(each.address, each.device) for each in plant.stations] == [(0, "mfc400"), (126, "fmt4xx")]
    assert "set-address 126" in plant.findings[0].hint


def test_a_scan_hears_a_station_that_answers_too_late():
    rig = Rig(station(), faults=Faults(delay_s=0.12))
    rig.bus.watcher = None
    plant = scan(rig.reading())
    (finding,) = plant.findings
    assert (plant.stations[0].address, finding.station, "--timeout" in finding.hint) == (5, 5, True)


def test_a_scan_of_one_address_outlasts_a_search_for_the_rate():
    rig = Rig(station())
    rig.slave().requests_to_ignore = 9
    assert [each.address for each in scan(rig.reading(), addresses=[5]).stations] == [5]


def test_a_scan_names_an_address_at_which_replies_collide():
    rig = Rig(station())

    def collide(request, *rest):
        if request.destination == 126:
            rig.bus.arrive(bytes.fromhex("10 01 7E 40 F7"), rig.bus.now() + 0.002)

    rig.bus.watcher = collide
    plant = scan(rig.reading())
    assert ([(each.station, each.code) for each in plant.findings], plant.ok) == ([(126, "garbled_reply")], False)


@pytest.mark.parametrize("delay_s", [0, 0.12])
def test_the_rate_is_found(delay_s):
    rig = Rig(station(77), faults=Faults(delay_s=delay_s))
    rig.bus.rates, rig.bus.watcher = {500_000}, None
    assert find_rate(rig.bus, rig.plan.settings) == rig.bus.baud == 500_000


CHANGING_SERVICES = {None, 55, 58, 61, 62}


def test_a_dump_reads_inputs_and_outputs_and_changes_nothing():
    rig = Rig(station(modules=["AI", *["empty"] * 5, "SETTOT_TOTAL"]))
    rig.run(1)
    rig.requests.clear()
    (found,) = dump(rig.reading(), addresses=[5]).stations
    assert ([value.slot for value in found.values], found.outputs) == ([1, 7], b"\x00")
    assert not {request.dsap for request in rig.requests} & CHANGING_SERVICES


@pytest.mark.parametrize("delay_s", [0, 0.016, 0.028])
@pytest.mark.parametrize("baud", [9_600, 93_750, 1_500_000])
def test_a_scan_does_not_wait_for_the_adapter(baud, delay_s):
    """At 93.75k a coupler takes 1000 bit times, which with request and reply is 12 ms an address."""
    rig = Rig(station(5), station(6), station(125), baud=baud, faults=Faults(delay_s=delay_s))
    rig.bus.latency_s, rig.bus.watcher = 0.03, None
    rig.link = link_over(rig.bus, rig.plan.settings)
    plant = scan(rig.reading())
    assert ([(each.address, each.ident) for each in plant.stations], plant.findings) == (
        [(5, 0x3435), (6, 0x3435), (125, 0x3435)],
        (),
    )
    assert rig.bus.now() < {9_600: 6, 93_750: 3.5, 1_500_000: 2}[baud]


def test_a_scan_blames_late_garbage_on_the_address_that_drew_it():
    rig = Rig(station())
    rig.bus.latency_s = 0.03
    rig.link = link_over(rig.bus, rig.plan.settings)

    def collide(request, *rest):
        if request.destination == 40:
            rig.bus.arrive(bytes.fromhex("10 01 28 40 F7"), rig.bus.now() + 0.025)

    rig.bus.watcher = collide
    assert [(each.station, each.code) for each in scan(rig.reading()).findings] == [(40, "garbled_reply")]


def test_a_scan_through_a_network_awaits_each_reply():
    rig = Rig(station())
    rig.bus.name, rig.bus.latency_s = "socket://converter:4001", 0.03
    rig.link = link_over(rig.bus, rig.plan.settings)
    scan(rig.reading())
    assert rig.bus.now() > 250 * 0.03
