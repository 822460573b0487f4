import math

import pytest

from profitool.base.errors import BusError
from profitool.base.progress import no_progress
from profitool.bus.join import listen_for_rate, terms_of_joining
from profitool.capture.files import open_capture
from profitool.fdl.telegram import build
from profitool.line.ring_survey import survey_ring
from profitool.sim.bus import SimBus
from tests.sim.rings import BAUD, Ring, plc


def refusal(ring, address=1, **options):
    written = []
    ring.bus.write = written.append
    with pytest.raises(BusError) as caught:
        terms_of_joining(ring.bus, address, **options)
    assert not written
    return str(caught.value)


def with_latency_timer(ring, period_s):
    """An FTDI chip hands over what it has only when its timer runs out."""
    ring.cable.to_port = lambda data, at: ring.bus.arrive(data, math.ceil(at / period_s) * period_s)
    return ring


@pytest.mark.parametrize("slot_bits", [640, 4095])
def test_the_slot_time_is_measured_from_unanswered_polls(slot_bits):
    ring = Ring(plc(2, [20], slot_bits), plc(6, [21], slot_bits))
    terms = terms_of_joining(ring.bus, 1)
    assert (terms.masters, terms.parameters.timing.slot_bits) == ((2, 6), slot_bits)
    assert not ring.sent_by(1)


@pytest.mark.parametrize(("given", "used"), [(1000, 1000), (9000, 1500)])
def test_a_given_slot_time_cannot_exceed_the_one_heard(given, used):
    assert terms_of_joining(Ring(plc(2, [20])).bus, 1, given).parameters.timing.slot_bits == used


def test_the_default_slot_time_is_too_short_for_any_usb_adapter():
    ring = Ring(plc(2, [20], slot_bits=100))
    assert "slot time is 1.1 ms (100 bit times at 93.75k), and this port may take 2." in refusal(ring)


def test_a_latency_timer_of_16_ms_is_noticed_and_one_of_1_ms_passes():
    assert "late answer would collide" in refusal(with_latency_timer(Ring(plc(2, [20])), 0.016))
    ring = with_latency_timer(Ring(plc(2, [20])), 0.001)
    with ring.join() as link:
        link.pause(1.0)
    ring.assert_unharmed()


def test_an_address_above_the_hsa():
    assert "polls only up to address 10, so it never invites 11" in refusal(Ring(plc(2, [20])), 11)


def test_a_plc_that_polls_no_gap():
    ring = Ring(plc(2, [20], gap_pause_s=math.inf))
    ring.run(1.0)
    assert "polled no address in 5 s" in refusal(ring, wait_s=5)


@pytest.mark.parametrize("address", [2, 5, 20, 21])
def test_the_address_of_a_master_or_a_slave_present_or_not(address):
    ring = Ring(plc(2, [5, 20, 21]))
    ring.segment.slaves[21].connected = False
    assert f"Address {address} belongs to another station" in refusal(ring, address)


def test_a_bus_without_a_master():
    assert "no ring to join" in refusal(Ring())


def test_a_master_that_passes_no_token():
    ring = Ring(plc(2, [20]))
    ring.spoil = lambda raw: b"" if raw[0] == 0xDC else raw
    assert "Master 2 is active, but no token was heard" in refusal(ring)


def test_a_wrong_rate_is_named_and_the_right_one_found():
    ring = Ring(plc(2, [20]))
    ring.bus.set_baud(19_200)
    assert "unreadable at 19.2k" in refusal(ring)
    listen_for_rate(ring.bus, 30)
    assert ring.bus.baud == BAUD


class Playback(SimBus):
    """A logged bus, at its own pace."""

    def __init__(self, path):
        super().__init__((), BAUD)
        with open_capture(path) as source:
            for time, telegram in source.records():
                self.arrive(build(telegram), time)


@pytest.mark.parametrize(("address", "is_taken"), [(1, False), (4, False), (5, True)])
def test_a_sweep_with_slave_diag_takes_no_address(test_data, address, is_taken):
    survey = survey_ring(Playback(test_data / "cases/diag-sweep.txt.gz"), address, 30, no_progress)
    assert (survey.is_taken, survey.is_invited) == (is_taken, not is_taken)
