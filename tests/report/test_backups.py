import json
from dataclasses import replace

from profitool.parameters.backup import read_backup
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import run_restore
from profitool.parameters.restore_plan import plan_restore
from profitool.report.backups import (
    ComparisonJson,
    RestorePlanJson,
    RestoreReportJson,
    comparison_lines,
    restore_plan_lines,
    restore_report_lines,
)
from profitool.report.declaration import to_json
from tests.parameters.small_meter import BACKUP, SmallMeter


def words(lines):
    return " ".join(" ".join(lines).split())


def document(value):
    return json.loads(to_json(value))


def test_a_comparison_sets_apart_what_does_not_count():
    comparison = diff_device(read_backup(BACKUP), SmallMeter())
    counted, not_counted = words(comparison_lines(comparison)).split("These are not counted")
    assert "FLOW.UNIT kg/h (1324) kg/s (1322)" in counted
    assert "FLOW.FACTOR 1.5 1.0" in not_counted
    assert document(ComparisonJson.of(comparison))["ok"] is False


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
    assert "Now New FLOW.UNIT kg/s (1322) kg/h (1324)" in words(restore_plan_lines(plan))
    assert document(RestorePlanJson.of(plan))["changes"][-1]["name"] == "PB.LOCK"
    report = run_restore(meter, plan, tmp_path / "undo.toml")
    text = words(restore_report_lines(plan, report))
    assert "only with --sensor-values" in words(restore_plan_lines(plan))
    assert "--sensor-values" not in text
    assert "FLOW.UNIT written kg/s (1322) -> kg/h (1324) FLOW.SCALE perhaps written" in text
    assert text.endswith("Run it again to finish.")
    assert document(RestoreReportJson.of(report))["interrupted"] is True


def test_a_comparison_names_what_it_could_not_compare():
    comparison = replace(diff_device(read_backup(BACKUP), SmallMeter()), not_compared=("AI1.BATCH",))
    assert "did not read AI1.BATCH" in words(comparison_lines(comparison))
    assert document(ComparisonJson.of(comparison))["not_compared"] == ["AI1.BATCH"]
