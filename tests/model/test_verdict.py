import math
from dataclasses import replace

import pytest

from profitool.decode.diagnosis import decode_diagnosis
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Station, StationState
from profitool.model.values import Forcing, Slot, Value
from profitool.model.verdict import Verdict
from profitool.pa.status import decode_status

FLOW = Value(1, "Flow", 7.5, "kg/h", decode_status(0x80), bytes.fromhex("40 F0 00 00 80"), 0)


def diagnosis(text):
    return decode_diagnosis(bytes.fromhex(text), None, (), None)


def flow(**changes):
    return {"values": (replace(FLOW, **changes),)}


def finding(severity, code="any"):
    return {"findings": (Finding(severity, code, "Words."),)}


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "ok"),
        ({"diagnosis": None}, "ok"),
        (finding(Severity.NOTE), "ok"),
        (flow(status=decode_status(0x84)), "ok"),
        ({"values": (), "slots": (Slot(1, "DO", b"\x20", 0, 0, 0, 1),)}, "ok"),
        ({"values": (), "inputs": b"", "stale": True}, "unknown"),
        ({"values": ()}, "unknown"),
        (flow(stale=True), "unknown"),
        (flow(guessed=True), "unknown"),
        (flow(guessed=True, status=decode_status(0x00)), "unknown"),
        ({"diagnosis": None, **flow(status=None)}, "unknown"),
        (flow(slot=None, value=None, status=None), "unknown"),
        (flow(slot=None), "ok"),
        (flow(value=None), "ok"),
        ({**finding(Severity.WARNING), "state": StationState.ABSENT}, "fault"),
        ({**finding(Severity.WARNING, "settings_unread"), **flow(forced=Forcing.HOLD)}, "attention"),
        ({"state": StationState.STARTING}, "unknown"),
        (finding(Severity.WARNING, "identity_unread"), "unknown"),
        (finding(Severity.WARNING), "attention"),
        (flow(forced=Forcing.HOLD), "attention"),
        (flow(value=math.nan), "attention"),
        *((flow(status=decode_status(raw)), "attention") for raw in (0x00, 0x24, 0x48, 0x83, 0xA4, 0xBC)),
        ({"diagnosis": diagnosis("00 0E 00 02 97 40")}, "attention"),
        ({"state": StationState.LOCKED}, "attention"),
        (finding(Severity.ERROR), "fault"),
        ({"state": StationState.ABSENT}, "fault"),
        ({"diagnosis": diagnosis("42 05 00 FF 97 40")}, "fault"),
    ],
)
def test_the_verdict(changes, verdict):
    healthy = Station(5, StationState.DATA_EXCHANGE, diagnosis=diagnosis("00 0C 00 02 97 40"), values=(FLOW,))
    station = replace(healthy, **changes)
    assert (station.verdict, station.ok) == (verdict, verdict != "fault")


def test_only_ok_is_labelled_ok():
    assert [each.label for each in Verdict] == ["OK", "Unknown", "Attention", "Fault"]
