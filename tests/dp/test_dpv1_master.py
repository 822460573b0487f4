import pytest

from profitool.dp import dpv1
from profitool.dp.dpv1_master import Ms1, Ms2, Ms2State, NoConnectionError, TransactionError
from profitool.fdl.telegram import SHORT_ACK, Result, build, frame, parse

H = bytes.fromhex
INITIATE = "57 00 00 00 03 E8 01 00 00 00 97 00 00 02 00 02 00 00 00 00"
ACCEPTED = "57 80 01 00 00 00 97 00 00 02 00 02 00 00 00 00"
NOT_ACTIVE = frame(1, 6, Result.NOT_ACTIVE)


def step(machine, answer):
    """What the machine sent, and what it made of the answer."""
    request = machine.request
    telegram = frame(1, 6, Result.DATA_LOW, 51, 51, H(answer)) if answer else SHORT_ACK
    return (request.dsap, request.ssap, request.data.hex(" ").upper()), machine.advance(telegram, 0.0)


def test_a_write_is_polled_for_on_sap_51():
    machine = Ms1(6)
    machine.start(dpv1.Write(0, 4, b"\x02"), 0.0)
    assert step(machine, "") == ((51, 51, "5F 00 04 01 02"), None)
    assert step(machine, "5F 00 04 01") == ((51, 51, ""), dpv1.WriteReply(0, 4, 1))
    machine.start(dpv1.Read(3, 48, 40), 0.0)
    assert step(machine, "5E 03 30 01 81") == ((51, 51, "5E 03 30 28"), dpv1.ReadReply(3, 48, b"\x81"))


@pytest.mark.parametrize(("extra_alarm_sap", "sap"), [(False, 51), (True, 50)])
def test_an_alarm_is_acknowledged_on_the_sap_that_the_gsd_names(extra_alarm_sap, sap):
    machine = Ms1(6, extra_alarm_sap=extra_alarm_sap)
    machine.start(dpv1.AlarmAck(2, 1, 9), 0.0)
    assert step(machine, "") == ((sap, 51, "5C 02 01 09"), None)
    assert step(machine, "5C 02 01 09") == ((sap, 51, ""), dpv1.AlarmAck(2, 1, 9))


def test_the_reply_to_a_request_that_was_given_up_never_passes_for_the_next_ones():
    machine = Ms1(6)
    machine.start(dpv1.Read(3, 48, 40), 0.0)
    with pytest.raises(TransactionError):
        machine.advance(None, 0.0)
    machine.start(dpv1.Read(3, 48, 40), 0.0)
    assert step(machine, "5E 03 30 01 01") == ((51, 51, ""), None)
    assert step(machine, "5E 03 30 01 02") == ((51, 51, "5E 03 30 28"), dpv1.ReadReply(3, 48, b"\x02"))


def test_a_closed_sap_names_dpv1_enable():
    machine = Ms1(6)
    machine.start(dpv1.Read(3, 48), 0.0)
    with pytest.raises(TransactionError, match="DPV1_Enable"):
        machine.advance(frame(1, 6, Result.NOT_ACTIVE), 0.0)


def data(raw, result=Result.DATA_LOW):
    return frame(1, 6, result, 50, 48, H(raw))


def converse(machine, *steps, now=0.0):
    """Each step is the SAP and the data that the machine must send, and the answer that it gets."""
    reply = None
    for sap, sent, answer in steps:
        assert reply is None
        assert (machine.request.dsap, machine.request.ssap, machine.request.data) == (sap, 50, H(sent))
        reply = machine.advance(answer, now)
    return reply


@pytest.fixture
def asking():
    machine = Ms2(6)
    machine.send_timeout_s = 10  # as in the reference conversation
    machine.initiate(0.0)
    return machine


@pytest.fixture
def reading(asking):
    converse(asking, (49, INITIATE, data("56 30 01 90")), (48, "", data(ACCEPTED)))
    asking.start(dpv1.Read(1, 0, 12), 0.0)
    return asking


def test_a_whole_conversation_telegram_by_telegram(asking):
    def sent(request, fcb):
        return build(frame(6, 1, 0x40 | fcb | request.function, request.dsap, request.ssap, request.data))

    def step(fcb, request, answer):
        assert sent(asking.request, fcb) == H(request)
        return asking.advance(parse(H(answer)), 0.0)

    step(0x20, f"68 19 19 68 86 81 6C 31 32 {INITIATE} B4 16", "68 09 09 68 81 86 08 32 31 56 30 01 90 89 16")
    step(0x10, "68 05 05 68 86 81 5C 30 32 C5 16", f"68 15 15 68 81 86 08 32 30 {ACCEPTED} E4 16")
    assert (asking.state, asking.max_length) == (Ms2State.OPEN, 128)
    asking.start(dpv1.Read(1, 0, 12), 0.0)
    step(0x30, "68 09 09 68 86 81 7C 30 32 5E 01 00 0C 50 16", "E5")
    header = "00 00 00 01 00 01 00 06 00 01 00 03"
    reply = step(0x10, "68 05 05 68 86 81 5C 30 32 C5 16", f"68 15 15 68 81 86 08 32 30 5E 01 00 0C {header} E8 16")
    assert reply == dpv1.ReadReply(1, 0, H(header))
    assert sent(asking.abort(), 0x30) == H("68 08 08 68 86 81 7C 30 32 58 00 20 5D 16")
    assert asking.abort() is None


def test_the_resource_manager_may_need_polling_and_may_hand_out_any_sap(asking):
    steps = [(49, INITIATE, SHORT_ACK), (49, "", SHORT_ACK), (49, "", data("56 00 01 90"))]
    assert converse(asking, *steps, (0, "", SHORT_ACK), (0, "", data(ACCEPTED))) == dpv1.InitiateReply(128)
    assert asking.abort().dsap == 0


@pytest.mark.parametrize(("least", "timeout_s"), [("01 90", 10), ("0B B8", 30)])
def test_the_larger_timeout_counts_and_idle_is_due_at_half_of_it(asking, least, timeout_s):
    converse(asking, (49, INITIATE, data(f"56 2F {least}")), (47, "", data(ACCEPTED)), now=2.0)
    assert asking.idle_due == 2 + timeout_s / 2
    assert not asking.expired(2 + timeout_s)
    assert asking.expired(2.1 + timeout_s)


def test_a_slave_without_dpv1_draws_a_plain_message(asking):
    with pytest.raises(NoConnectionError, match="Station 6 offers no DP-V1 connection"):
        asking.advance(NOT_ACTIVE, 0.0)
    assert asking.abort() is None


def test_a_refused_initiate_reads_in_words(asking):
    with pytest.raises(NoConnectionError, match="feature not supported"):
        converse(asking, (49, INITIATE, data("56 30 01 90")), (48, "", data("D7 80 A9 00")))


def test_a_dp_service_is_never_taken_for_the_server_sap(asking):
    with pytest.raises(TransactionError, match="SAP 61"):
        asking.advance(data("56 3D 01 90"), 0.0)
    assert asking.abort() is None


def test_a_connection_that_is_half_open_is_aborted_too(asking):
    with pytest.raises(TransactionError, match="stopped answering"):
        converse(asking, (49, INITIATE, data("56 30 01 90")), (48, "", None))
    assert asking.abort().data == H("58 00 20")


@pytest.mark.parametrize("not_yet", [SHORT_ACK, frame(1, 6, Result.NO_DATA), frame(1, 6, Result.DATA_LOW)])
def test_a_request_is_sent_once_and_then_polled_for(reading, not_yet):
    steps = [(48, "5E 01 00 0C", not_yet), (48, "", not_yet), (48, "", data("5E 01 00 01 07"))]
    assert converse(reading, *steps).data == b"\x07"


@pytest.mark.parametrize("priority", [Result.DATA_LOW, Result.DATA_HIGH])
def test_a_reply_may_come_at_once(reading, priority):
    assert converse(reading, (48, "5E 01 00 0C", data("5E 01 00 01 07", priority))).data == b"\x07"


def test_a_request_that_was_not_taken_is_sent_again(reading):
    steps = [(48, "5E 01 00 0C", frame(1, 6, Result.NO_RESOURCE)), (48, "5E 01 00 0C", data("DE 80 B0 00"))]
    assert converse(reading, *steps) == dpv1.Refusal(dpv1.Service.READ, 0xB0)


def test_a_slow_slaves_idle_is_returned(reading):
    steps = [(48, "5E 01 00 0C", SHORT_ACK), (48, "", data("48")), (48, "48", SHORT_ACK)]
    assert converse(reading, *steps, (48, "", data("5E 01 00 00"))).data == b""


@pytest.mark.parametrize("reply", ["48", "48 00"])
def test_our_idle_is_answered_by_idle(reading, reply):
    reading.start(dpv1.Idle(), 0.0)
    assert converse(reading, (48, "48", SHORT_ACK), (48, "", data(reply))) == dpv1.Idle()


@pytest.mark.parametrize(("answer", "words"), [(data("58 00 13"), "timed out"), (NOT_ACTIVE, "does not serve SAP 48")])
def test_a_connection_that_the_slave_closed_needs_no_abort(reading, answer, words):
    with pytest.raises(TransactionError, match=words):
        reading.advance(answer, 0.0)
    assert reading.abort() is None


@pytest.mark.parametrize(
    "raw", ["5E 01 01 01 07", "5E 02 00 01 07", "5F 01 00 01", "DF 80 B0 00", "5E 01 00 05 07", "00"]
)
def test_a_reply_to_something_else_is_never_taken(reading, raw):
    with pytest.raises(TransactionError, match="Station 6 answered"):
        reading.advance(data(raw), 0.0)


def test_polling_ends_at_the_response_timeout(reading):
    assert reading.advance(SHORT_ACK, 39.9) is None
    with pytest.raises(TransactionError, match="within 40 s"):
        reading.advance(SHORT_ACK, 40.0)
