import json

from profitool.parameters.access import perform_write, prepare_write, read_parameters
from profitool.parameters.backup import read_backup
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import plan_restore, run_restore
from profitool.report.json_documents import to_json
from profitool.report.parameters import as_json as parameter_json
from profitool.report.parameters.as_text import parameter_list_lines, reading_lines, write_lines
from profitool.report.parameters.backup_text import comparison_lines, restore_plan_lines, restore_report_lines
from tests.parameters.small_meter import BACKUP, TABLE, SmallMeter


def words(lines):
    return " ".join(" ".join(lines).split())


def document(value):
    return json.loads(to_json(value))


def test_a_list_shows_ranges_and_its_details_show_choices_and_hazards():
    assert "FLOW.CUT_OFF index 14 float rw Low flow cut-off [0 to 10, %]" in words(parameter_list_lines(TABLE))
    details = words(parameter_list_lines(TABLE, details=True))
    assert "Choices defaults (1), nothing (2)" in details
    assert "Caution On 1: This is a factory reset." in details
    assert document(parameter_json.parameter_json(TABLE.find("CUT_OFF")))["fields"][0]["range"] == [0, 10]


def test_a_device_s_odd_values_stay_harmless():
    meter = SmallMeter()
    meter.memory |= {"PB.TAG": b"\x1b[2J\n", "FLOW.RANGE_MAX": bytes.fromhex("7F C0 00 00")}
    tag, limit = read_parameters(meter, [TABLE.find("PB.TAG"), TABLE.find("RANGE_MAX")])
    assert reading_lines([tag]) == [r"PB.TAG  \x1b[2J"]
    reading = document(parameter_json.reading_json(limit))
    assert [reading[key] for key in ("raw", "value", "unit", "unit_code")] == ["7F C0 00 00", None, "kg/s", 1322]


def test_a_write_shows_old_new_and_read_back():
    meter = SmallMeter()
    meter.ignores.add("FLOW.CUT_OFF")
    result = perform_write(meter, prepare_write(meter, TABLE.find("CUT_OFF"), "7.5"))
    assert "Old 0.0 % Written 7.5 % [40 F0 00 00] Read back 0.0 % The device accepted" in words(write_lines(result))
    assert document(parameter_json.write_json(result))["ok"] is False


def test_a_comparison_sets_apart_what_does_not_count():
    comparison = diff_device(read_backup(BACKUP), SmallMeter())
    counted, not_counted = words(comparison_lines(comparison)).split("Not counted")
    assert "FLOW.UNIT kg/h (1324) kg/s (1322)" in counted
    assert "FLOW.FACTOR 1.5 1.0" in not_counted
    assert document(parameter_json.comparison_json(comparison))["ok"] is False


def test_each_side_of_a_diff_or_a_restore_shows_its_own_unit(tmp_path):
    meter, backup = SmallMeter(), read_backup(BACKUP)
    comparison, plan = diff_device(backup, meter), plan_restore(meter, backup)
    assert "FLOW.RANGE_MAX 36000.0 kg/h (1324) 1.0 kg/s (1322)" in words(comparison_lines(comparison))
    assert "FLOW.CUT_OFF 0.2 % 0.0 %" in words(comparison_lines(comparison))
    assert "FLOW.RANGE_MAX 1.0 kg/s (1322) 36000.0 kg/h (1324)" in words(restore_plan_lines(plan))
    report = run_restore(meter, plan, tmp_path / "undo.toml")
    assert "written 1.0 kg/s (1322) -> 36000.0 kg/h (1324)" in words(restore_report_lines(plan, report))


def test_an_interrupted_restore_says_how_far_it_came(tmp_path):
    meter = SmallMeter()
    meter.fails_after = 2, KeyboardInterrupt()
    plan = plan_restore(meter, read_backup(BACKUP))
    assert "Now Backup FLOW.UNIT kg/s (1322) kg/h (1324)" in words(restore_plan_lines(plan))
    assert document(parameter_json.restore_plan_json(plan))["changes"][-1]["name"] == "PB.LOCK"
    report = run_restore(meter, plan, tmp_path / "undo.toml")
    text = words(restore_report_lines(plan, report))
    assert "only with --sensor-values" in words(restore_plan_lines(plan))
    assert "--sensor-values" not in text
    assert "FLOW.UNIT written kg/s (1322) -> kg/h (1324) FLOW.SCALE perhaps written" in text
    assert text.endswith("Run it again to finish.")
    assert document(parameter_json.restore_report_json(report))["interrupted"] is True
