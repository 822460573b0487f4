"""A station's record alone, fed with literal sightings."""

import pytest

from profitool.bus.backend import NamePlate, Sighting
from profitool.bus.inspection import Inspection
from profitool.bus.station import StationRecord
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.model.changes import StateChange
from profitool.model.findings import Finding, Severity
from profitool.model.plant import StationState
from profitool.model.values import StatusMode

H = bytes.fromhex
READY, FLOW = H("00 0C 00 02 97 40"), H("40 F0 00 00 80")
EXCHANGING = StationState.DATA_EXCHANGE


def exchanging(diagnosis=READY, **more):
    """A flow and a total, delivered at second 10."""
    record = StationRecord(5)
    record.take(Sighting(5, 10.0, EXCHANGING, inputs=FLOW * 2, diagnosis=diagnosis, config=H("94 41 84 85"), **more))
    return record


def test_only_the_value_of_the_slot_that_is_forced_is_marked():
    findings = [
        Finding(Severity.WARNING, "totalizer_held", "Held.", slot=2),
        Finding(Severity.WARNING, "totalizer_unit_mismatch", "Another unit.", slot=1),
        Finding(Severity.WARNING, "simulation_on", "The whole meter."),
    ]
    record = exchanging(inspection=Inspection(findings=findings))
    assert [value.forced for value in record.values(10.0)] == [None, "hold"]


def test_values_from_before_a_restart_stay_stale_until_new_ones_come():
    record = exchanging()
    record.take(Sighting(5, 10.1, EXCHANGING))
    assert not record.is_stale
    record.take(Sighting(5, 10.2, StationState.WAITING))
    record.take(Sighting(5, 10.3, EXCHANGING))
    assert record.is_stale
    record.take(Sighting(5, 10.4, inputs=FLOW * 2))
    assert not record.is_stale


def test_values_that_were_asked_for_in_vain_are_stale_at_once():
    record = exchanging()
    record.asked_for_values(10.0)
    assert not record.is_stale
    record.asked_for_values(10.1)
    assert record.is_stale


def test_a_station_that_was_away_is_inspected_again():
    record = exchanging(inspection=Inspection())
    assert record.inspected_at == 10.0
    record.take(Sighting(5, 11.0, StationState.ABSENT))
    assert record.inspected_at is None


def test_another_ident_takes_the_values_and_the_inspection_with_it():
    record = exchanging(inspection=Inspection())
    record.take(Sighting(5, 11.0, diagnosis=H("00 0C 00 02 06 49")))
    assert (record.values(11.0), record.inspection) == ((), None)


def test_a_name_plate_stays_until_another_comes():
    record = exchanging(name_plate=NamePlate("acme", "Acme 1"))
    record.take(Sighting(5, 11.0, EXCHANGING))
    assert record.station(11.0).model == "Acme 1"


@pytest.mark.parametrize(("has_no_master", "health"), [(True, "ok"), (False, "failure")])
def test_a_refusal_is_left_over_only_without_a_master(has_no_master, health):
    assert exchanging(H("06 05 00 FF 97 40"), has_no_master=has_no_master).diagnosis.health == health


def test_the_status_mode_is_called_read_only_if_no_master_has_set_it():
    def basis(**more):
        return exchanging(**more).diagnosis.status_mode_basis

    read = Inspection(status_mode=StatusMode.CONDENSED)
    set_prm = SetPrm(0x9740, PrmFlag.LOCK_REQ, user_prm=H("00 00 00 05 41 00 00 01"))
    bases = basis(inspection=read), basis(inspection=read, set_prm=set_prm), basis()
    assert [each == "read from the device" for each in bases] == [True, False, False]


def test_inputs_of_another_length_give_no_number_and_no_ok():
    record = exchanging()
    record.take(Sighting(5, 10.0, inputs=FLOW))
    station = record.station(10.0)
    assert ([(value.value, value.raw) for value in station.values], station.verdict) == ([(None, FLOW)], "unknown")


@pytest.mark.parametrize(("severity", "told"), [(Severity.ERROR, 1), (Severity.WARNING, 2)])
def test_an_error_in_other_words_is_no_news(severity, told):
    record, changes = StationRecord(5), []
    for words in ("One.", "Another."):
        record.take(Sighting(5, 10.0, StationState.PRESENT, (Finding(severity, "any", words),)))
        changes += record.changes(lambda: None, 10.0)
    assert [type(each) for each in changes] == [StateChange] * told
