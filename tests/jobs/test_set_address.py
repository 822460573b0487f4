import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.jobs.set_address import prepare_move
from tests.rig import Rig, plug_in, station


def test_a_new_address_is_proved():
    rig = Rig(station(126))
    prepare_move(rig.reading(), 126, 5).perform()
    assert (list(rig.segment.slaves), rig.sent(126, 55)) == ([5], [bytes.fromhex("05 34 35 00")])


@pytest.mark.parametrize(("old", "new", "cause"), [(9, 10, "No station answers"), (5, 6, "taken"), (6, 7, "master 2")])
def test_a_move_that_cannot_work_is_not_tried(old, new, cause):
    rig = Rig(station(5), station(6))
    rig.slave(6).master = 2
    with pytest.raises(DeviceError, match=cause):
        prepare_move(rig.reading(), old, new)


def test_an_acknowledge_alone_proves_no_new_address():
    rig = Rig(station(126))
    rig.slave(126).services[55] = rig.slave(126).services[62]
    with pytest.raises(DeviceError, match="still answers at 126"):
        prepare_move(rig.reading(), 126, 5).perform()


def test_no_station_is_moved_to_our_own_address():
    rig = Rig(station(126))
    with pytest.raises(InputError):
        prepare_move(rig.reading(), 126, 1)
    assert rig.requests == []


def test_a_station_that_restarts_for_its_new_address_is_waited_for():
    rig = Rig(station(126))
    move, deliver = prepare_move(rig.reading(), 126, 5), rig.segment.deliver
    back_at = rig.bus.now() + 2.5
    rig.segment.deliver = lambda request, now: (
        None if request.destination == 5 and now < back_at else deliver(request, now)
    )
    move.perform()
    assert rig.bus.now() >= back_at


def test_a_second_run_says_that_the_station_may_have_moved():
    with pytest.raises(DeviceError, match="A station answers at 5, so it may have moved already"):
        prepare_move(Rig(station(5)).reading(), 126, 5)


def test_ctrl_c_after_the_request_says_that_the_station_may_have_moved(profitool, monkeypatch):
    def interrupt(request, now):
        raise KeyboardInterrupt

    plug_in(monkeypatch, Rig(station(126))).slave(126).services[55] = interrupt
    result = profitool("set-address", 126, 5, "--port", "COM9", "--yes")
    assert (result.exit_code, "It may have been written: address 5." in result.stderr) == (130, True)
