"""One station against a scripted ring, at 100 kbit/s with a slot time of 10 ms."""

from dataclasses import replace

import pytest

from profitool.base.hexbytes import format_hex
from profitool.fdl.reader import Damaged
from profitool.fdl.ring import Departure, RingParameters, State, TokenRing
from profitool.fdl.telegram import build, parse
from profitool.fdl.timing import derive_timing

SLOT_S = 0.01
STATUS_FROM_2, STATUS_FROM_6 = "10 04 02 49 4F 16", "10 04 06 49 53 16"
NOT_READY, READY, IN_RING = "10 02 04 10 16 16", "10 02 04 20 26 16", "10 02 04 30 36 16"
POLL_5 = "10 05 04 49 52 16"


class Station:
    """Address 4, which stands between masters 2 and 6."""

    def __init__(self, **changes):
        timing = replace(derive_timing(100_000), slot_bits=1000)
        self.ring = TokenRing(4, replace(RingParameters(timing, 7, gap_pause_s=5.0), **changes), 0.0)
        self.now = 0.0

    def hears(self, *frames):
        for text in frames:
            self.now = max(self.now, self.ring.quiet_at) + 0.001
            self.ring.sense(self.now)
            self.ring.hear(parse(bytes.fromhex(text)), self.now)
        return self

    def sends(self, late_s=0.0):
        self.now = self.ring.due_at + late_s
        telegram = self.ring.next_telegram(self.now)
        return telegram and format_hex(build(telegram))

    def learns(self):
        return self.hears("DC 06 02", "DC 02 06", "DC 06 02", "DC 02 06")

    def enters(self):
        self.learns().hears("DC 04 02")
        while self.sends() != "DC 06 04":
            pass
        return self.hears("DC 02 06")


def test_status_tells_how_far_the_station_has_come():
    station = Station().hears("DC 06 02", "DC 02 06")
    assert station.hears(STATUS_FROM_2).sends() == NOT_READY
    assert station.hears("DC 06 02", "DC 02 06", STATUS_FROM_2).sends() == READY
    assert station.hears(STATUS_FROM_6).sends() == "10 06 04 10 1A 16"
    assert station.enters().hears(STATUS_FROM_2).sends() == IN_RING


def test_rotations_that_differ_do_not_make_the_list_valid():
    station = Station().hears("DC 06 02", "DC 02 06", "DC 02 02", "DC 06 02", "DC 02 06")
    assert station.ring.state is State.LISTENING


def test_an_answer_waits_for_the_idle_time():
    station = Station().learns().hears(STATUS_FROM_2)
    assert station.ring.next_telegram(station.now + 33 / 100_000) is None
    assert station.sends() == READY


@pytest.mark.parametrize("frame", [STATUS_FROM_2, "DC 04 02"])
def test_a_station_that_would_be_late_stays_silent(frame):
    assert Station(latency_s=0.004).learns().hears(frame).sends(late_s=0.005) is not None
    assert Station(latency_s=0.004).learns().hears(frame).sends(late_s=0.006) is None


def test_a_poll_that_has_been_followed_by_another_frame_is_not_answered():
    station = Station().learns().hears(STATUS_FROM_2, "DC 06 02")
    assert station.ring.next_telegram(station.now + 0.001) is None


def test_a_token_from_a_stranger_counts_the_second_time():
    station = Station().enters()
    assert station.hears("DC 04 01").ring.state is State.IDLE
    assert station.hears("DC 04 01").ring.state is State.HOLDING
    assert station.ring.stations.predecessor == 1


def test_the_token_is_sent_three_times_and_then_to_the_next_master():
    station = Station().enters().hears("DC 04 02")
    assert [station.sends() for _ in range(4)] == ["DC 06 04", "DC 06 04", "DC 06 04", "DC 02 04"]


def test_even_a_damaged_frame_shows_that_the_token_was_taken():
    station = Station().enters().hears("DC 04 02")
    station.sends()
    station.ring.hear(Damaged(b"\x68\x00"), station.now + 0.001)
    assert station.ring.state is State.IDLE


def test_a_lost_token_is_claimed_after_6_plus_twice_the_address_slot_times():
    station = Station()
    assert station.ring.due_at == pytest.approx(14 * SLOT_S)
    assert [station.sends() for _ in range(2)] == ["DC 04 04", "DC 04 04"]
    assert [station.sends()[3:5] for _ in range(7)] == ["05", "06", "07", "00", "01", "02", "03"]
    assert station.sends() == "DC 04 04"


def test_a_guest_never_claims():
    station = Station(guest=True).enters()
    assert station.ring.due_at - station.now > 18 * SLOT_S  # master 6's timeout
    assert station.sends() is None
    assert station.ring.departure is Departure.RING_SILENT


def test_a_ready_master_in_the_gap_becomes_the_successor():
    station = Station().learns().hears("DC 04 02")
    assert station.sends() == POLL_5
    assert station.hears("10 04 05 20 29 16").sends() == "DC 05 04"


@pytest.mark.parametrize("status", ["10 04 05 00 09 16", "10 04 05 10 19 16"])
def test_a_slave_or_an_unready_master_does_not(status):
    station = Station().learns().hears("DC 04 02")
    assert station.sends() == POLL_5
    assert station.hears(status).sends() == "DC 06 04"


def test_the_gap_is_polled_again_after_its_pause():
    station = Station().enters()
    assert station.hears("DC 04 02").sends() == "DC 06 04"
    station.now += 5.0
    assert station.hears("DC 02 06", "DC 04 02").sends() == POLL_5


@pytest.mark.parametrize(("rotation_s", "cycles"), [(0.055, 5), (0.2, 1)])
def test_the_holding_time_is_what_the_rotation_left_but_one_cycle_is_always_allowed(rotation_s, cycles):
    station = Station(target_rotation_s=0.1).enters()
    ring = station.ring
    station.now = ring.taken_at + rotation_s
    station.hears("DC 04 02")
    done = 0
    while ring.may_request(ring.due_at):
        ring.request_sent(ring.quiet_at + 0.01)
        done += 1
    assert done == cycles


@pytest.mark.parametrize("frame", ["DC 02 06", "10 08 02 7D 87 16"])
def test_a_second_token_is_given_up(frame):
    station = Station().enters().hears("DC 04 02", frame)
    assert station.ring.state is State.IDLE
    assert not station.ring.may_request(station.now + 0.001)


def test_a_station_that_is_passed_over_waits_to_be_invited_again():
    station = Station().enters().hears("DC 06 02")
    assert station.hears("DC 02 06", STATUS_FROM_2).sends() == READY


def test_a_guest_invites_a_master_back_that_a_new_token_left_out():
    station = Station(guest=True).enters().hears("DC 02 02", "DC 02 02", "DC 04 02")
    assert not station.ring.may_request(station.ring.due_at)
    assert station.sends() == "10 06 04 49 53 16"
    assert station.hears("10 04 06 20 2A 16").sends() == "DC 06 04"


def test_its_own_address_heard_twice_takes_it_offline():
    station = Station().hears("DC 06 04", "DC 02 06", "DC 04 02", "DC 04 02")
    assert station.ring.state is State.LISTENING
    assert station.hears("DC 06 04", STATUS_FROM_2).ring.departure is Departure.DUPLICATE_ADDRESS
    assert station.ring.next_telegram(1000.0) is None


def test_a_guest_whose_answers_go_unheard_stops_answering():
    station = Station(guest=True).learns()
    assert [station.hears(STATUS_FROM_2).sends() for _ in range(3)] == [READY] * 3
    assert station.hears(STATUS_FROM_2).ring.departure is Departure.NOT_HEARD


def test_leaving_hands_on_the_token_first():
    station = Station().enters().hears("DC 04 02")
    station.ring.leave()
    assert [station.sends(), station.sends()] == ["DC 06 04", "DC 06 04"]
    assert station.hears("DC 02 06", "DC 04 02").ring.departure is Departure.LEFT
    assert station.ring.next_telegram(1000.0) is None
