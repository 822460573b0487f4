import json

import pytest

from profitool.devices.catalog import describe
from profitool.devices.parameter_tables import parameters_for
from profitool.parameters.access import Reading, read_parameters
from profitool.parameters.writing import perform_write, prepare_write
from profitool.report.declaration import to_json
from profitool.report.parameter_values import (
    ParameterJson,
    ReadingJson,
    WriteJson,
    brief_reading,
    parameter_list_lines,
    reading_lines,
    write_lines,
)
from tests.parameters.small_meter import TABLE, SmallMeter


def words(lines):
    return " ".join(" ".join(lines).split())


def document(value):
    return json.loads(to_json(value))


def test_a_list_shows_ranges_and_its_details_show_choices_and_hazards():
    assert "FLOW.CUT_OFF index 14 float rw Low flow cut-off [0 to 10, %]" in words(parameter_list_lines(TABLE))
    details = words(parameter_list_lines(TABLE, details=True))
    assert "Choices defaults (1), nothing (2)" in details
    assert "Caution On 1: This is a factory reset." in details
    assert document(ParameterJson.of(TABLE.find("CUT_OFF")))["fields"][0]["range"] == [0, 10]


def test_a_device_s_odd_values_stay_harmless():
    meter = SmallMeter()
    meter.memory |= {"PB.TAG": b"\x1b[2J\n", "FLOW.RANGE_MAX": bytes.fromhex("7F C0 00 00")}
    tag, limit = read_parameters(meter, [TABLE.find("PB.TAG"), TABLE.find("RANGE_MAX")])
    assert reading_lines([tag]) == [r"PB.TAG  \x1b[2J"]
    reading = document(ReadingJson.of(limit))
    assert [reading[key] for key in ("raw", "value", "unit", "unit_code")] == ["7F C0 00 00", None, "kg/s", 1322]


def test_a_write_shows_old_new_and_read_back():
    meter = SmallMeter()
    meter.ignores.add("FLOW.CUT_OFF")
    result = perform_write(meter, prepare_write(meter, TABLE.find("CUT_OFF"), "7.5"))
    assert "Old 0.0 % Written 7.5 % [40 F0 00 00] Read back 0.0 % The device accepted" in words(write_lines(result))
    assert document(WriteJson.of(result))["ok"] is False


@pytest.mark.parametrize(
    ("name", "raw", "unit", "brief"),
    [
        ("AI1.OUT", "43 8B 4E 2E 80", ("kg/h", 1324), "278.61 kg/h, status 80"),
        ("AI1.OUT_SCALE", "43 FA 00 00 00 00 00 00 05 2C 02", (None, None), "0.0 to 500.0 kg/h"),
        ("AI1.HI_LIM", "43 8B 4E 2E", ("none", 1997), "278.61078"),  # a setting keeps every digit
        ("AI1.HI_LIM", "3F 80 00 00", (None, 1799), "1.0 (unit code 1799)"),
        ("AI1.TARGET_MODE", "08", (None, None), "auto"),
        ("AI1.OUT", "01 02", (None, None), "01 02"),
    ],
)
def test_a_reading_in_brief(name, raw, unit, brief):
    meter = describe("fmt4xx")
    assert (
        brief_reading(Reading(parameters_for(meter.device, meter.ident).find(name), bytes.fromhex(raw), *unit)) == brief
    )
