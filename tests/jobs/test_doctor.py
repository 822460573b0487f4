import pytest

from profitool.base.errors import InputError
from profitool.jobs.doctor import examine
from tests.rig import Rig, station
from tests.sim.faults import Faults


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
    with pytest.raises(InputError, match="profitool's own"):
        examine(rig.bus, rig.plan.settings, (1,))


@pytest.mark.parametrize("rate", [9_600, 19_200, 45_450, 187_500, 500_000, 1_500_000])
def test_doctor_hears_the_last_address_at_every_usual_rate(rate):
    rig = Rig(station(126), faults=Faults(delay_s=0.02))
    rig.bus.latency_s, rig.bus.rates, rig.bus.watcher = 0.03, {rate}, None
    assert (examine(rig.bus, rig.plan.settings).verdict, rig.bus.baud) == ("wrong_rate", rate)


def test_doctor_gives_up_a_silent_line_after_twelve_seconds_of_steady_progress():
    rig, shares = Rig(station()), []
    rig.bus.latency_s, rig.bus.watcher = 0.03, None
    pull_cable(rig)
    result = examine(rig.bus, rig.plan.settings, progress=lambda done, total: shares.append(done / total))
    assert (result.verdict, shares) == ("silence", sorted(shares))
    assert rig.bus.now() < 12
