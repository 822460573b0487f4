import pytest

from profitool.dp import requests
from profitool.dp.services import Control
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import SHORT_ACK, Result, reply_to
from profitool.line.silence import OtherMasterError, require_silence
from tests.rig import Rig, station
from tests.sim.faults import Faults

ECHO_SAP = 20


def echoing_rig(**arguments):
    """Station 5 answers each request with that request's data, so a reply shows whose it is."""
    rig = Rig(station(), station(6), **arguments)
    rig.executed = []

    def echo(request, now):
        rig.executed.append(request.data)
        return reply_to(request, Result.DATA_LOW, request.data)

    rig.slave().services[ECHO_SAP] = echo
    return rig


def numbered(number):
    return Request(5, ECHO_SAP, 62, bytes([number]), expects_data=True)


def test_the_count_bit_opens_then_flips_and_ignores_uncounted_services():
    rig = Rig(station())
    for request in (requests.slave_diag(5), requests.get_cfg(5), requests.fdl_status(5), *[requests.slave_diag(5)] * 2):
        rig.link.exchange(request)
    rig.link.exchange(requests.global_control(Control.OPERATE))
    assert [request.fc for request in rig.requests] == [0x6D, 0x5D, 0x49, 0x7D, 0x5D, 0x46]
    assert rig.frames()[-1] == "68 07 07 68 FF 81 46 3A 3E 00 00 3E 16"


def test_a_silent_station_gets_identical_retries_and_then_single_openings():
    rig = Rig(station(), retries=2)
    rig.link.exchange(requests.slave_diag(5))
    rig.slave().connected = False
    assert [rig.link.exchange(requests.slave_diag(5)) for _ in range(3)] == [None] * 3
    assert [request.fc for request in rig.requests] == [0x6D, 0x5D, 0x5D, 0x5D, 0x6D, 0x6D]
    counters = rig.link.statistics.stations[5].counters()
    assert (counters.replies, counters.retries, counters.losses) == (1, 2, 1)


def test_a_refused_data_exchange_and_other_services_are_replies_but_no_exchanges():
    rig = Rig(station())
    for request in (requests.fdl_status(5), requests.slave_diag(5), requests.data_exchange(5, b"", has_inputs=True)):
        rig.link.exchange(request)
    counters = rig.link.statistics.stations[5].counters()
    assert (counters.exchanges, counters.replies) == (0, 3)


@pytest.mark.parametrize("seed", range(5))
def test_on_a_bad_line_each_request_is_executed_once_and_gets_its_own_reply(seed):
    rig = echoing_rig(faults=Faults(seed, echo=True, split=True, lost=0.05, damaged=0.1, noisy=0.1))
    replies = {number: rig.link.exchange(numbered(number)) for number in range(250)}
    answered = {number: reply.data[0] for number, reply in replies.items() if reply}
    assert len(answered) > 220
    assert all(number == echoed for number, echoed in answered.items())
    assert len(rig.executed) == len(set(rig.executed))


@pytest.mark.parametrize("delay_s", [0.04, 0.06, 0.09, 0.12])
def test_a_late_reply_is_never_taken_for_the_next_request(delay_s):
    rig = echoing_rig(timeout_ms=30)
    rig.link.exchange(numbered(0))
    rig.bus.wire.delay_s = delay_s
    rig.bus.watcher = None  # the referee takes every reply to be on time
    replies = {number: rig.link.exchange(numbered(number)) for number in range(1, 20)}
    assert all(reply.data == bytes([number]) for number, reply in replies.items() if reply)
    assert any(replies.values()) or rig.link.statistics.stations[5].late_replies


def test_a_longer_timeout_reaches_a_slow_station():
    rig = Rig(station(), timeout_ms=200, faults=Faults(delay_s=0.12))
    assert rig.link.exchange(requests.chk_cfg(5, b"\x94")) is SHORT_ACK


def test_after_an_interrupted_cycle_the_next_request_is_executed():
    def interrupt(time, telegram):
        raise KeyboardInterrupt

    rig = echoing_rig()
    rig.link.exchange(numbered(1))
    rig.link.taps.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.link.exchange(numbered(2))
    rig.link.taps.clear()
    assert rig.link.exchange(numbered(3)).data == b"\x03"


def test_endless_noise_does_not_hold_the_master():
    rig = Rig(station())
    for tick in range(20_000):
        rig.bus.arrive(b"\x00", tick / 1000)
    rig.link.exchange(requests.slave_diag(9))
    assert rig.bus.now() < 2


@pytest.mark.parametrize(
    ("traffic", "cause"),
    [("10 08 02 49 53 16", "address 2"), ("DC 02 02", "address 2"), ("E7 A7 DA 00 FF 00 F8 80", "unreadable")],
)
def test_a_master_that_is_heard_only_late_in_the_wait_bars_us(traffic, cause):
    rig = Rig(station())
    rig.bus.arrive(bytes.fromhex(traffic), 1.9)
    with pytest.raises(OtherMasterError, match=f"{cause}.*monitor"):
        require_silence(rig.bus)


def test_a_few_stray_bytes_are_no_master():
    rig = Rig(station())
    rig.bus.arrive(bytes.fromhex("00 FF 00"), 1)
    require_silence(rig.bus)
    assert rig.link.exchange(requests.fdl_status(5))


@pytest.mark.parametrize("traffic", ["10 08 02 49 53 16", "10 08 01 49 52 16", "DC 02 02 DC 02 02 DC 02 02"])
def test_a_master_that_appears_later_silences_us_for_good(traffic):
    rig = Rig(station())
    rig.run(1)
    sent = len(rig.requests)
    rig.bus.arrive(bytes.fromhex(traffic), rig.bus.now())
    with pytest.raises(OtherMasterError), rig.master.session:
        rig.run(1)
    assert len(rig.requests) == sent


def answer_with(rig, *chunks):
    """In place of the station, 0.1 ms apart."""
    rig.slave().connected = False

    def answer(*watched):
        for at, chunk in enumerate(chunks):
            rig.bus.arrive(bytes.fromhex(chunk), rig.bus.now() + 0.002 + at / 10_000)

    rig.bus.watcher = answer


def test_a_stray_token_delimiter_before_a_reply_is_no_master():
    rig = Rig(station())
    answer_with(rig, "DC", "10", "01", "05", "00", "06", "16")
    assert all(rig.link.exchange(requests.fdl_status(5)) for _ in range(5))


@pytest.mark.parametrize("chunks", [["E5 10 01 05 03 09 16"], ["E5 10 01", "05 03 09 16"]])
def test_a_stray_acknowledge_does_not_hide_the_reply_behind_it(chunks):
    rig = Rig(station())
    answer_with(rig, *chunks)
    assert rig.link.exchange(requests.rd_inp(5)).is_refusal


def test_no_late_acknowledge_is_taken_for_the_next_stations():
    rig = Rig(*(station(address) for address in (5, 6, 7)), timeout_ms=30, faults=Faults(delay_s=0.05))
    rig.slave(7).connected = False
    assert [rig.link.exchange(requests.chk_cfg(address, b"\x94")) for address in (5, 6, 7)] == [None] * 3
