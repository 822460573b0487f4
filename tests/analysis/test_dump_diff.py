from dataclasses import replace
from datetime import timedelta

import pytest

from profitool.analysis.dump_diff import diff_plants
from profitool.model.plant import Counters, StationState
from profitool.report.dump_file import read_dump


@pytest.fixture(scope="module")
def old(fixtures):
    return read_dump(fixtures / "dumps/schema-1.json")


def with_facts(station, **texts):
    return replace(
        station, identity=tuple(replace(each, text=texts.get(each.key, each.text)) for each in station.identity)
    )


def differences(old, *stations):
    diff = diff_plants(old, replace(old, stations=stations))
    return [(each.address, one.code, one.old, one.new) for each in diff.stations for one in each.differences]


def codes(old, *stations):
    return [code for _, code, _, _ in differences(old, *stations)]


def test_what_moves_is_no_difference(old):
    meter = with_facts(old.stations[0], sensor_run_hours="9999")
    reworded = replace(meter.diagnosis.events[0], text="Soiled sensor")
    meter = replace(
        meter,
        state=StationState.WAITING,
        inputs=bytes(15),
        counters=Counters(5),
        values=tuple(replace(value, value=1.0, raw=bytes(5)) for value in meter.values),
        diagnosis=replace(meter.diagnosis, master=None, events=(meter.diagnosis.events[1], reworded)),
    )
    later = replace(old.origin, time=old.origin.time + timedelta(days=400), version="2.0", port="COM7")
    assert diff_plants(old, replace(old, origin=later, stations=(meter,), cycle_ms=3.0)).same


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"software_revision": "01.03.00"}, ("firmware_changed", "01.02.00", "01.03.00")),
        ({"st_rev": "PB=3, AI1=8, AI2=0, AI3=0, TOT1=1, FLOW=12"}, ("parameters_changed", "AI1=7", "AI1=8")),
        ({"serial_number": "777", "st_rev": "PB=0"}, ("serial_changed", "0012345", "777")),
        ({"sensor_calibration_certificate": "C-5"}, ("identity_changed", "C-4711", "C-5")),
    ],
)
def test_a_changed_fact(old, facts, expected):
    assert differences(old, with_facts(old.stations[0], **facts)) == [(5, *expected)]


def test_a_meter_that_moved_is_gone_and_new(old):
    meter = old.stations[0]
    new = replace(old, stations=(replace(meter, state=StationState.ABSENT), replace(meter, address=9)))
    gone, arrived = (station.differences[0] for station in diff_plants(old, new).stations)
    assert (gone.code, arrived.code) == ("station_gone", "station_new")
    assert arrived.message.endswith("This device was at address 5.")


def test_another_kind_of_device_is_a_swap_and_nothing_more(old):
    other = replace(old.stations[0], ident=0x0649, device="mag6000", chk_cfg=b"\x94", identity=())
    assert codes(old, other) == ["station_swapped"]


def test_another_ident_of_the_same_meter_is_no_swap(old):
    adapted = replace(old.stations[0], ident=0x9740, device=None)
    assert codes(old, adapted) == codes(old, replace(adapted, identity=())) == ["ident_changed"]
    assert codes(old, with_facts(adapted, serial_number="777")) == ["station_swapped"]


def test_configuration_tag_and_unit(old):
    meter = old.stations[0]
    flow = replace(meter.values[0], unit="kg/s", unit_code=1322)
    assert differences(old, replace(meter, tag="FT-1", chk_cfg=b"\x94", values=(flow,))) == [
        (5, "tag_changed", "Kühlwasser 1", "FT-1"),
        (5, "config_changed", "42 84 08 05 00 42 84 08 05 C1 80 84 85", "94"),
        (5, "unit_changed", "kg/h", "kg/s"),
    ]


def test_events_come_and_go(old):
    meter = old.stations[0]
    dirty, cut = meter.diagnosis.events
    events = replace(dirty, text="Too hot", code="HOT", bit=70), cut
    assert differences(old, replace(meter, diagnosis=replace(meter.diagnosis, events=events))) == [
        (5, "event_came", None, "Too hot"),
        (5, "event_went", "Sensor is dirty", None),
    ]


def test_what_one_dump_did_not_read_is_named_but_is_no_difference(old):
    diff = diff_plants(old, replace(old, stations=(replace(old.stations[0], identity=(), chk_cfg=None, tag=None),)))
    assert diff.same
    assert diff.stations[0].not_compared == ("Configuration", "Identity")
