import random
import time

import pytest

from profitool.base.errors import BusError, InputError
from profitool.bus.probe import live_list
from profitool.dp import requests
from profitool.dp.services import Control
from profitool.fdl.initiator import Request
from profitool.fdl.ring import State
from profitool.fdl.telegram import Function, Kind
from profitool.line.ring_link import Attendant
from tests.sim.faults import Faults
from tests.sim.rings import INPUTS, WATCHDOG_1_S, Ring, plc


def one_plc():
    return Ring(plc(2, [20, 21]))


def two_plcs():
    return Ring(plc(2, [20, 21]), plc(6, [22]))


def read_inputs(link, times):
    return [reply and reply.data for reply in (link.exchange(requests.rd_inp(20)) for _ in range(times))]


@pytest.mark.parametrize("echoes", [False, True])
@pytest.mark.parametrize(
    ("plant", "address", "with_us", "without_us"),
    [
        (one_plc, 1, {(1, 2), (2, 1)}, {(2, 2)}),
        (one_plc, 9, {(9, 2), (2, 9)}, {(2, 2)}),
        (two_plcs, 1, {(1, 2), (2, 6), (6, 1)}, {(2, 6), (6, 2)}),
        (two_plcs, 4, {(2, 4), (4, 6), (6, 2)}, {(2, 6), (6, 2)}),
    ],
)
def test_joins_reads_and_leaves(plant, address, with_us, without_us, echoes):
    ring = plant()
    ring.cable.echoes = echoes
    with ring.join(address) as link:
        assert read_inputs(link, 20) == [INPUTS] * 20
        assert ring.last_passes() == with_us
    ring.run(0.01)
    sent = len(ring.sent_by(address))
    ring.run(1.0)
    assert (ring.last_passes(), len(ring.sent_by(address))) == (without_us, sent)
    ring.assert_unharmed()


def test_a_scan_of_silent_addresses_starves_no_slave():
    ring = two_plcs()
    with ring.join() as link:
        live = live_list(link, addresses=range(40))
    assert (live.slaves, live.masters) == ((20, 21, 22), (2, 6))
    ring.assert_unharmed()


def test_a_pause_keeps_the_token_going():
    ring = one_plc()
    with ring.join() as link:
        ring.frames.clear()
        link.pause(2.0)
        assert ring.last_passes(10_000) == {(1, 2), (2, 1)}
    ring.assert_unharmed()


@pytest.mark.parametrize("plant", [one_plc, two_plcs])
@pytest.mark.parametrize("seed", range(4))
def test_lost_and_damaged_frames_cause_no_collision_and_no_wrong_value(plant, seed):
    ring = plant()
    ring.cable.echoes = bool(seed % 2)
    with ring.join(4) as link:
        ring.spoil = Faults(seed, lost=0.03, damaged=0.03).spoil
        values = read_inputs(link, 60)
    assert set(values) <= {INPUTS, None, b""}  # a slave refuses while the PLC starts it again
    assert values.count(INPUTS) > 50
    ring.assert_unharmed()


@pytest.mark.parametrize("lost_token", ["DC 02 09", "DC 09 02"])
def test_a_token_lost_three_times_costs_nobody_their_place(lost_token):
    ring = one_plc()
    losses = [bytes.fromhex(lost_token)] * 3
    with ring.join(9) as link:
        ring.spoil = lambda raw: b"" if raw in losses and losses.pop() else raw
        assert read_inputs(link, 10) == [INPUTS] * 10
        assert not losses
        assert ring.last_passes(4) == {(2, 9), (9, 2)}
    ring.assert_unharmed()


def test_a_token_that_vanishes_is_claimed_by_the_plc_although_our_address_is_lower():
    ring = one_plc()
    with ring.join(1) as link:
        ring.frames.clear()
        # Noise in the token's place makes the PLC believe that it was taken.
        hits = [b"\xdc\x01\x02"]

        def spoil(raw):
            if raw not in hits:
                return raw
            hits.clear()
            ring.cable.send_from_port(b"\x00", ring.cable.now + 0.002)
            return b""

        ring.spoil = spoil
        assert read_inputs(link, 5) == [INPUTS] * 5
    assert ring.last_passes(10_000) == {(1, 2), (2, 1), (2, 2)}
    ring.assert_unharmed()


@pytest.mark.parametrize("seed", range(4))
def test_a_computer_that_stalls_never_answers_late(seed):
    ring, chance = two_plcs(), random.Random(seed)
    read = ring.bus.read

    def stalling_read(timeout_s):
        if chance.random() < 0.01:
            ring.bus.sleep(chance.uniform(0.0, 0.2))
        return read(timeout_s)

    with ring.join(4) as link:
        ring.bus.read = stalling_read
        values = read_inputs(link, 30)
    assert set(values) <= {INPUTS, None}
    assert values.count(INPUTS) > 20
    ring.assert_unharmed()


def test_a_station_that_turns_up_with_our_address_drives_us_out():
    ring = one_plc()
    link = ring.join(1)
    twin = plc(1)
    twin.ring.sense(ring.cable.now)
    ring.cable.plcs.append(twin)
    ring.run(2.0)
    with pytest.raises(BusError, match="Another station is sending as address 1"), link:
        pass
    ring.assert_unharmed()


def test_we_stop_when_the_plc_does():
    ring = one_plc()
    with ring.join() as link:
        ring.cable.plcs.clear()
        with pytest.raises(BusError, match="fallen silent"):
            read_inputs(link, 10)


def test_an_interrupt_leaves_the_ring_with_its_token():
    ring = one_plc()

    def interrupt(time, item):
        if item.data == INPUTS and item.destination == 1:
            link.taps.clear()
            raise KeyboardInterrupt

    link = ring.join()
    link.taps.append(interrupt)
    with pytest.raises(KeyboardInterrupt), link:
        read_inputs(link, 1)
    assert link.ring.state is State.OFFLINE
    assert ring.sent_by(1)[-1].kind is Kind.TOKEN
    ring.assert_unharmed()


@pytest.mark.parametrize(
    "request_",
    [
        requests.set_prm(20, WATCHDOG_1_S),
        requests.release(20, WATCHDOG_1_S),
        requests.chk_cfg(20, b"\x94"),
        requests.data_exchange(20, b"", True),
        requests.global_control(Control.CLEAR_DATA),
        requests.set_slave_add(20, 30, 0x9700),
        Request(20, 53, 62, b"\x00"),
        Request(20, 61, 50, b"\x00"),
        Request(20, 51, 51, b"\x5e\x00\x00\x01"),
        Request(20, 60, 62, function=Function.SDN_HIGH),
    ],
)
def test_what_only_the_owner_may_send_is_never_sent(request_):
    ring = one_plc()
    with ring.join() as link, pytest.raises(InputError, match="not sent"):
        link.exchange(request_)
    assert {each.code for each in ring.sent_by(1) if each.is_request} <= {Function.FDL_STATUS}


def test_on_a_real_port_the_token_keeps_going_while_the_user_thinks():
    ring = one_plc()
    ring.bus.simulated = False
    with ring.join() as link:
        ring.frames.clear()
        back_at = ring.bus.now() + 2.0
        while ring.bus.now() < back_at:
            time.sleep(0.01)
        assert read_inputs(link, 3) == [INPUTS] * 3
        assert ring.last_passes(10_000) == {(1, 2), (2, 1)}
    ring.assert_unharmed()


def test_the_attendant_works_while_the_caller_does_not_and_reports_its_failure():
    rounds = []

    def routine():
        rounds.append(time.sleep(0.001))
        if "fail" in rounds:
            raise BusError("The port has gone.")

    attendant = Attendant(routine)
    try:
        while len(rounds) < 3:
            time.sleep(0.001)
        assert attendant.run(lambda: 42) == 42
        with pytest.raises(ZeroDivisionError):
            attendant.run(lambda: 1 / 0)
        attendant.run(lambda: rounds.append("fail"))
        with pytest.raises(BusError, match="gone"):  # noqa: PT012
            while True:
                attendant.run(lambda: None)
                time.sleep(0.001)
    finally:
        attendant.stop()
