"""The state machines alone, answered with literal replies."""

from types import SimpleNamespace

import pytest

from profitool.dp.master import Master, OutputImage, PulseOutcome, SlaveControl, SlaveSetup
from profitool.dp.master_events import Cause, DataExchanged, StateEntered
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.fdl.telegram import BROADCAST, SHORT_ACK, frame

DIAG, SET_PRM, CHK_CFG, GET_CFG, EXCHANGE = 60, 61, 62, 59, None
WAITING, READY = "02 05 00 FF 80 E0", "00 0C 00 01 80 E0"


def data(text, fc=0x08):
    return frame(1, 8, fc, data=bytes.fromhex(text))


START_UP = [(DIAG, data(WAITING)), (SET_PRM, SHORT_ACK), (CHK_CFG, SHORT_ACK), (DIAG, data(READY))]


def converse(script, input_bytes=2):
    """Each step is the SAP that the master must ask next, and the reply that it gets."""
    events = []
    setup = SlaveSetup(8, SetPrm(0x80E0, PrmFlag.LOCK_REQ), b"\x11", input_bytes)
    master, now = Master(1, [setup], events.append), 0.0
    for sap, reply in script:
        while not (request := master.next_request(now)) or request.address == BROADCAST:
            now = max(now, master.due_at)
        assert request.dsap == sap
        master.handle(reply, now, now + 0.001)
        now += 0.001
    states = [(event.state, event.cause) for event in events if isinstance(event, StateEntered)]
    return states, [event.inputs.hex() for event in events if isinstance(event, DataExchanged)]


def test_a_cfg_fault_left_by_an_earlier_master_does_not_count():
    states, inputs = converse([(DIAG, data("06 05 00 FF 80 E0")), *START_UP[1:], (EXCHANGE, data("12 34"))])
    assert (states[-1], inputs) == (("data_exchange", None), ["1234"])


def test_not_ready_is_asked_again_and_prm_req_starts_over():
    not_yet = [(DIAG, data("02 0C 00 01 80 E0")), (DIAG, data("00 0E 00 01 80 E0")), (DIAG, data(WAITING))]
    states, _ = converse([*START_UP[:3], *not_yet, *START_UP[1:], (EXCHANGE, data("12 34"))])
    assert states == [("starting", None), ("data_exchange", None)]


@pytest.mark.parametrize(
    ("verdict", "more", "cause"),
    [
        ("42 05 00 FF 80 E0", [], Cause.PRM_FAULT),
        ("12 05 00 FF 80 E0", [], Cause.NOT_SUPPORTED),
        ("06 05 00 FF 80 E0", [(GET_CFG, data("00 10 10"))], Cause.CFG_FAULT),
    ],
)
def test_a_refusal_is_reported_once_and_tried_again(verdict, more, cause):
    attempt = [*START_UP[:3], (DIAG, data(verdict)), *more]
    assert converse(attempt * 2)[0] == [("starting", None), ("refused", cause)]


def test_endless_requests_for_parameters_become_a_refusal():
    states, _ = converse([START_UP[0], *[*START_UP[1:3], (DIAG, data(WAITING))] * 5])
    assert states[-1] == ("refused", Cause.KEEPS_ASKING)


@pytest.mark.parametrize(
    ("diagnosis", "state"), [("00 0C 00 02 80 E0", "locked"), ("02 05 00 FF 80 6A", "refused"), ("", "refused")]
)
def test_a_foreign_station_is_sent_nothing_but_slave_diag(diagnosis, state):
    assert [each for each, _ in converse([(DIAG, data(diagnosis))] * 3)[0]] == [state]


def test_high_priority_data_is_good_and_draws_a_slave_diag():
    _, inputs = converse([*START_UP, (EXCHANGE, data("12 34", 0x0A)), (DIAG, data(READY)), (EXCHANGE, data("56 78"))])
    assert inputs == ["1234", "5678"]


@pytest.mark.parametrize("flagged", [data("", 0x0A), data("00", 0x0A)])
def test_a_slave_without_inputs_acknowledges_and_can_flag_diagnosis(flagged):
    states, inputs = converse([*START_UP, (EXCHANGE, SHORT_ACK), (EXCHANGE, flagged), (DIAG, data(READY))], 0)
    assert (states[-1], inputs) == (("data_exchange", None), ["", ""])


def test_service_not_active_restarts_the_slave():
    states, _ = converse([*START_UP, (EXCHANGE, data("12 34")), (EXCHANGE, data("", 0x03)), *START_UP])
    assert states[-1] == ("starting", Cause.LEFT_EXCHANGE)


def test_inputs_of_another_length_never_become_a_value():
    states, inputs = converse([*START_UP, (EXCHANGE, data("12 34 56"))])
    assert (states[-1], inputs) == (("refused", Cause.WRONG_INPUT_LENGTH), [])


RESET = SimpleNamespace(data=b"\1", hold_s=0.3)


def send(image, *times):
    for now in times:
        image.acknowledged(image.to_send(), now)


@pytest.mark.parametrize(
    ("acknowledged_at", "is_out", "outcome"),
    [
        ((0,), True, PulseOutcome.UNSENT),
        ((0, 1), False, PulseOutcome.UNSENT),
        ((0, 1), True, PulseOutcome.IN_DOUBT),
        ((0, 1, 2), False, PulseOutcome.SHORT),
        ((0, 1, 2, 3), False, PulseOutcome.DONE),
    ],
)
def test_a_pulse_that_is_cancelled_has_the_outcome_that_the_wire_proves(acknowledged_at, is_out, outcome):
    image = OutputImage(b"\0")
    image.change(b"\0", [RESET])
    send(image, *acknowledged_at)
    if is_out:
        image.to_send()
    image.cancel_pulses()
    assert image.outcomes == [(RESET, outcome)]


def test_outputs_count_as_sent_when_they_go_out_and_as_taken_when_they_are_acknowledged():
    image = OutputImage(b"\0")
    assert (image.was_sent, image.steady_is_taken) == (False, False)
    image.to_send()
    assert (image.was_sent, image.steady_is_taken) == (True, False)
    image.acknowledged(b"\0", 0)
    assert image.steady_is_taken


def started():
    slave = SlaveControl(SlaveSetup(8, SetPrm(0x80E0, PrmFlag.LOCK_REQ), b"\x11", 2, b"\0"), 1, lambda event: None)
    for _, reply in START_UP:
        answer(slave, reply, 0.0)
    return slave


def answer(slave, reply, now):
    slave.request()
    slave.handle(reply, now, now)


@pytest.mark.parametrize(
    ("reply", "is_taken"), [(data("12 34"), True), (data("12 34", 0x0C), False), (SHORT_ACK, False)]
)
def test_outputs_are_taken_only_with_valid_inputs_and_never_by_rdl(reply, is_taken):
    answer(slave := started(), reply, 1.0)
    assert slave.outputs.steady_is_taken == is_taken


def test_exchanges_are_counted_and_timed():
    slave = started()
    for now in (1.0, 1.25):
        answer(slave, data("12 34"), now)
    assert (slave.exchanges, slave.cycle_s) == (2, 0.25)


@pytest.mark.parametrize(("reply", "end"), [(SHORT_ACK, ("released", None)), (None, ("absent", Cause.SILENT))])
def test_a_station_is_called_released_only_if_it_answers(reply, end):
    slave = started()
    slave.release(1.0)
    for _ in range(5 if reply is None else 1):
        answer(slave, reply, 1.0)
    assert (slave.state, slave.cause) == end


def test_a_lost_port_loses_every_station():
    master = Master(1, [SlaveSetup(8, SetPrm(0x80E0, PrmFlag.LOCK_REQ), b"\x11", 2)], lambda event: None)
    master.lose_all()
    assert master.slaves[8].state == "absent"


def test_a_station_is_not_absent_before_it_has_had_a_second_to_find_the_rate():
    slave = SlaveControl(SlaveSetup(8, SetPrm(0x80E0, PrmFlag.LOCK_REQ), b"\x11", 2), 1, lambda event: None)
    for now in (0.0, 0.1, 0.2, 0.3, 0.4):
        answer(slave, None, now)
    assert slave.state != "absent"
    for now in (1.5, 1.6, 1.7):
        answer(slave, None, now)
    assert slave.state == "absent"


def test_a_cfg_fault_is_a_refusal_also_if_get_cfg_is_not_answered():
    states, _ = converse([*START_UP[:3], (DIAG, data("06 05 00 FF 80 E0")), (GET_CFG, None)])
    assert states[-1] == ("refused", Cause.CFG_FAULT)
