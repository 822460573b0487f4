import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.jobs.doctor import examine
from profitool.jobs.dump import dump
from profitool.jobs.scan import find_rate, scan
from profitool.jobs.set_address import inspect_move, move
from profitool.sim.faults import Faults
from tests.rig import Rig, station

CHANGING_SERVICES = {None, 55, 58, 61, 62}


def test_a_scan_finds_both_ends_and_a_slave_that_searches_for_the_rate():
    rig = Rig(station(0, "mfc400"), station(126))
    rig.slave(0).requests_to_ignore = 1
    plant = scan(rig.link)
    assert [(each.address, each.device) for each in plant.stations] == [(0, "mfc400"), (126, "fmt4xx")]
    assert "set-address 126" in plant.findings[0].hint


def test_a_scan_hears_a_station_that_answers_too_late():
    rig = Rig(station(), faults=Faults(delay_s=0.12))
    rig.bus.watcher = None
    (finding,) = scan(rig.link).findings
    assert (finding.station, "--timeout" in finding.hint) == (5, True)


def test_a_scan_of_one_address_outlasts_a_search_for_the_rate():
    rig = Rig(station())
    rig.slave().requests_to_ignore = 9
    assert [each.address for each in scan(rig.link, addresses=[5]).stations] == [5]


def test_a_scan_names_an_address_at_which_replies_collide():
    rig = Rig(station())

    def collide(request, *rest):
        if request.destination == 126:
            rig.bus.arrive(bytes.fromhex("10 01 7E 40 F7"), rig.bus.now() + 0.002)

    rig.bus.watcher = collide
    plant = scan(rig.link)
    assert ([(each.station, each.code) for each in plant.findings], plant.ok) == ([(126, "garbled_reply")], False)


@pytest.mark.parametrize("delay_s", [0, 0.12])
def test_the_rate_is_found(delay_s):
    rig = Rig(station(77), faults=Faults(delay_s=delay_s))
    rig.bus.rates, rig.bus.watcher = {500_000}, None
    assert find_rate(rig.bus, rig.plan.settings) == rig.bus.baud == 500_000


def test_a_dump_reads_inputs_and_outputs_and_changes_nothing():
    rig = Rig(station(modules=["AI", *["empty"] * 5, "SETTOT_TOTAL"]))
    rig.run(1)
    rig.requests.clear()
    (found,) = dump(rig.link, addresses=[5]).stations
    assert ([value.slot for value in found.values], found.outputs) == ([1, 7], b"\x00")
    assert not {request.dsap for request in rig.requests} & CHANGING_SERVICES


def test_a_new_address_is_proved():
    rig = Rig(station(126))
    move(rig.link, inspect_move(rig.link, 126, 5), 5)
    assert (list(rig.segment.slaves), rig.sent(126, 55)) == ([5], [bytes.fromhex("05 34 35 00")])


@pytest.mark.parametrize(("old", "new", "cause"), [(9, 10, "No station answers"), (5, 6, "taken"), (6, 7, "master 2")])
def test_a_move_that_cannot_work_is_not_tried(old, new, cause):
    rig = Rig(station(5), station(6))
    rig.slave(6).master = 2
    with pytest.raises(DeviceError, match=cause):
        inspect_move(rig.link, old, new)


def test_an_acknowledge_alone_proves_no_new_address():
    rig = Rig(station(126))
    rig.slave(126).services[55] = rig.slave(126).services[62]
    with pytest.raises(DeviceError, match="still answers at 126"):
        move(rig.link, inspect_move(rig.link, 126, 5), 5)


def checkup(prepare, **arguments):
    rig = Rig(station(), **arguments)
    rig.bus.watcher = lambda request, *rest: rig.requests.append(request)
    prepare(rig)
    return examine(rig.bus, rig.plan.settings), rig


def pull_cable(rig):
    rig.slave().connected = False


def test_doctor_measures_a_working_line():
    result, _ = checkup(lambda rig: None, faults=Faults(echo=True, delay_s=0.0015))
    assert (result.verdict, result.stations, result.echo) == ("ok", (5,), True)
    assert result.round_trip_ms == pytest.approx(1.5, abs=0.2)


def test_doctor_tells_silence_from_echo():
    assert checkup(pull_cable)[0].verdict == "silence"
    assert checkup(pull_cable, faults=Faults(echo=True))[0].verdict == "echo"


@pytest.mark.parametrize("garbage", ["00 FF 00", "E7 A7 DA"])
def test_doctor_names_garbage_in_place_of_replies(garbage):
    def spoil(rig):
        pull_cable(rig)
        rig.bus.watcher = lambda *watched: rig.bus.arrive(bytes.fromhex(garbage), rig.bus.now() + 0.001)

    result, _ = checkup(spoil)
    assert (result.verdict, garbage in result.message, "swapped" in result.causes[0]) == ("garbage", True, True)


def test_doctor_finds_a_wrong_rate():
    result, _ = checkup(lambda rig: setattr(rig.bus, "rates", {45_450}))
    assert (result.verdict, result.next_step) == ("wrong_rate", "Use --baud 45.45k.")


def test_doctor_sends_nothing_beside_another_master():
    result, rig = checkup(lambda rig: rig.bus.arrive(bytes.fromhex("10 08 02 49 53 16"), 1))
    assert (result.verdict, rig.requests) == ("other_master", [])


def test_doctor_does_not_take_a_late_reply_for_that_of_its_next_request():
    rig = Rig(station(), faults=Faults(delay_s=0.12))
    rig.bus.watcher = None
    result = examine(rig.bus, rig.plan.settings, (5,))
    assert (result.verdict, result.round_trip_ms) == ("late", None)


def test_doctor_does_not_pass_a_line_that_spoils_many_replies():
    rig = Rig(station(), faults=Faults(damaged=0.2))
    result = examine(rig.bus, rig.plan.settings, (5,))
    assert (result.verdict, result.stations, "of 20 replies" in result.message) == ("garbage", (5,), True)


def test_doctor_refuses_to_look_for_a_station_at_our_own_address():
    rig = Rig(station())
    with pytest.raises(InputError, match="our own"):
        examine(rig.bus, rig.plan.settings, (1,))
