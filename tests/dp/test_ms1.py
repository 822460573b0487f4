import pytest

from profitool.dp import dpv1
from profitool.dp.dpv1_transaction import TransactionError
from profitool.dp.ms1 import Ms1
from profitool.fdl.telegram import SHORT_ACK, Result, frame

H = bytes.fromhex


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
