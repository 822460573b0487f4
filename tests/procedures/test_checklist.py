from dataclasses import replace

import pytest

from profitool.devices.catalog import describe
from profitool.model.plant import Fact, Station, StationState
from profitool.model.values import Range
from profitool.procedures.checklist import Evidence, Mark, Step, checklist
from profitool.procedures.records import Records, identity_of
from profitool.report.loop_checks import read_loop_check, save_loop_check

MASS_FLOW = Range("AI1", 1, "Mass flow", 0.0, 250.0, "kg/h")
METER = Station(
    5,
    StationState.WAITING,
    ident=0x3435,
    device="fmt4xx",
    identity=(Fact("serial_number", "Serial number", "0012345"),),
    ranges=(MASS_FLOW,),
)


@pytest.fixture
def records(tmp_path, fixtures):
    """With a loop check of `METER` that passed."""
    check = read_loop_check(next((fixtures / "loop-checks").iterdir()))
    save_loop_check(replace(check, points=tuple(replace(each, confirmed=True) for each in check.points)))
    return Records(tmp_path / "backups")


def mark(step, station, records, **changes):
    evidence = Evidence(station, describe("fmt4xx"), None, False, True, records, is_simulated=False, is_modbus=False)
    return checklist(replace(evidence, **changes))[step].mark


@pytest.mark.parametrize(
    ("station", "changes", "expected"),
    [
        (METER, {}, Mark.DONE),
        (replace(METER, ranges=(MASS_FLOW, replace(MASS_FLOW, block="AI2", slot=2))), {}, Mark.PARTLY),
        (replace(METER, ranges=(replace(MASS_FLOW, unit="t/h"),)), {}, Mark.OPEN),
        (replace(METER, ranges=(replace(MASS_FLOW, at_100=500.0),)), {}, Mark.OPEN),
        (replace(METER, identity=(Fact("serial_number", "Serial number", "0012346"),)), {}, Mark.OPEN),
        (METER, {"is_simulated": True}, Mark.OPEN),
        (METER, {"is_identified": False}, Mark.UNKNOWN),
        (replace(METER, state=StationState.ABSENT), {}, Mark.UNKNOWN),
        (replace(METER, identity=()), {}, Mark.UNKNOWN),
    ],
)
def test_a_loop_check_counts_only_for_this_meter_as_it_is_set_now(records, station, changes, expected):
    assert mark(Step.LOOP, station, records, **changes) is expected


def test_a_report_is_open_again_after_a_change(records, tmp_path):
    records.note_report(tmp_path / "report.html", [METER])
    assert mark(Step.REPORT, METER, records) is Mark.DONE
    records.note_change(identity_of(METER), ["AI1"])
    assert mark(Step.REPORT, METER, records) is Mark.OPEN


def test_a_station_without_a_serial_number_loses_its_report_when_it_falls_silent(records, tmp_path):
    rack = Station(12, StationState.WAITING, ident=0x806A)
    records.note_report(tmp_path / "report.html", [rack])
    records.see([rack], {12})
    assert records.report_of(rack)
    records.see([replace(rack, state=StationState.ABSENT)], ())
    assert records.report_of(rack) is None


def test_a_damaged_file_in_the_backup_folder_is_no_backup(records):
    records.backup_folder.mkdir()
    (records.backup_folder / "station-005.toml").write_text("profitool_backup = 1\n[identity", encoding="ascii")
    assert mark(Step.BACKUP, METER, records) is Mark.OPEN
