from datetime import UTC, datetime

import pytest

from profitool.base.errors import DeviceError, InputError, PortLostError
from profitool.parameters.backup import read_backup
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import run_restore, undo_path
from profitool.parameters.restore_plan import Outcome, plan_restore
from tests.parameters.small_meter import BACKUP, SmallMeter

NOW = datetime(2026, 3, 2, 9, 30, tzinfo=UTC)


@pytest.fixture
def meter():
    return SmallMeter()


@pytest.fixture
def restore(meter, tmp_path):
    def run(*edits, progress=lambda done, total: None, **options):
        text = BACKUP.read_text(encoding="utf-8")
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "meter.toml"
        path.write_text(text, encoding="utf-8")
        return run_restore(meter, plan_restore(meter, read_backup(path), **options), undo_path(path, NOW), progress)

    return run


def names(report, outcome):
    return [result.name for result in report.with_outcome(outcome)]


def test_a_fresh_meter_gets_every_setting_in_an_order_that_works(meter, restore):
    steps = []
    report = restore(progress=lambda done, total: steps.append((done, total)))
    assert report.ok
    assert (meter.writes[0], meter.writes[-1]) == ("FLOW.UNIT", "PB.LOCK")
    assert (meter.number("FLOW.RANGE_MIN"), meter.number("FLOW.RANGE_MAX")) == (7200, 36000)
    assert diff_device(read_backup(BACKUP), meter).same
    assert steps[-1][0] == steps[-1][1] == len(steps)


def test_only_settings_are_written_unasked(meter, restore):
    left_out = ["FLOW.FACTOR", "TOT.TOTAL", "PB.ADDRESS", "PB.BAUD", "FLOW.SIMULATE", "TOT.SET"]
    assert names(restore(), Outcome.SKIPPED) == left_out
    assert not set(left_out) & set(meter.writes)


def test_moving_or_adding_a_line_does_not_get_it_written(meter, restore):
    report = restore(("ADDRESS = 5\n", ""), ('MASK = "08 40"', 'ADDRESS = 5\nRESET = 1\nSERIAL = "X"'))
    assert {"PB.ADDRESS", "PB.RESET", "PB.SERIAL"} <= set(names(report, Outcome.SKIPPED)) - set(meter.writes)


def test_sensor_values_and_totals_are_carried_on_request(meter, restore):
    assert restore(sensor_values=True, totals=True).ok
    assert [meter.number(name) for name in ("FLOW.FACTOR", "TOT.TOTAL", "TOT.PRESET")] == [1.5, 1000, 1]
    assert (meter.memory["TOT.SET"], meter.memory["PB.ADDRESS"]) == (b"\0", b"\x7e")


def test_a_total_that_a_lost_connection_left_held_is_released(meter, restore):
    meter.memory |= {"TOT.TOTAL": bytes.fromhex("44 7A 00 00 80"), "TOT.SET": b"\x02"}
    assert restore(totals=True).ok
    assert meter.memory["TOT.SET"] == b"\0"


def test_a_value_that_is_equal_until_its_unit_changes_is_restored_too(meter, restore):
    report = restore(("RANGE_MAX = 36000.0", "RANGE_MAX = 1.0"), ("RANGE_MIN = 7200.0", "RANGE_MIN = 0.0"))
    assert "FLOW.RANGE_MAX" in names(report, Outcome.WRITTEN)
    assert meter.number("FLOW.RANGE_MAX") == 1


def test_a_range_is_not_written_in_the_wrong_unit_and_the_lock_stays_open(meter, restore):
    meter.refuses.add("FLOW.UNIT")
    of_unknown_unit = ["FLOW.SHARES", "FLOW.PRECISE", "TOT.PRESET"]
    report = restore()
    assert names(report, Outcome.FAILED) == ["FLOW.UNIT", "FLOW.RANGE_MIN", "FLOW.RANGE_MAX", *of_unknown_unit]
    assert not report.ok
    assert not {"FLOW.RANGE_MAX", "PB.LOCK"} & set(meter.writes)


def test_a_dropped_write_fails(meter, restore):
    meter.ignores |= {"FLOW.OFFSET", "TOT.PRESET"}
    assert names(restore(totals=True), Outcome.FAILED) == ["FLOW.OFFSET", "TOT.PRESET", "TOT.TOTAL"]


def test_an_edit_is_honoured(meter, restore):
    restore(("CUT_OFF = 0.2", 'CUT_OFF = "7,5"'))
    assert meter.number("FLOW.CUT_OFF") == 7.5


def test_bad_edits_are_all_named_before_anything_is_written(meter, restore):
    with pytest.raises(InputError, match=r"(?s)2 values.*FLOW.CUT_OFF: 11 is outside.*FLOW.PRECISE: nan"):
        restore(("CUT_OFF = 0.2", "CUT_OFF = 11"), ("5.525", "nan"))
    assert meter.writes == []


def test_a_misspelt_name_is_not_passed_over(restore):
    report = restore(("CUT_OFF =", "CUT_OF ="))
    assert (report.ok, names(report, Outcome.MISSING)) == (False, ["FLOW.CUT_OF"])


def test_another_type_of_device_is_refused():
    with pytest.raises(InputError, match=r"type small, .* type large"):
        plan_restore(SmallMeter(device="large"), read_backup(BACKUP))


def test_a_locked_meter_is_not_unlocked_behind_the_user_s_back(meter, restore):
    meter.memory["PB.LOCK"] = b"\0\0"
    with pytest.raises(DeviceError, match=r"Unlock PB\.LOCK"):
        restore()


def test_a_second_run_writes_and_saves_nothing(meter, restore):
    restore()
    meter.writes.clear()
    report = restore()
    assert (report.ok, report.saved_to, meter.writes) == (True, None, [])


def test_the_saved_settings_undo_the_restore(meter, restore, tmp_path):
    report = restore(("LOCK = 0 ", "LOCK = 2457 "))
    assert report.saved_to.name == "meter.before-20260302-093000.toml"
    assert run_restore(meter, plan_restore(meter, read_backup(report.saved_to)), tmp_path / "again.toml").ok
    assert meter.memory == SmallMeter().memory


@pytest.mark.parametrize("name", ["missing/undo.toml", "taken.toml"])
def test_nothing_is_written_unless_the_old_settings_are_saved(meter, tmp_path, name):
    (tmp_path / "taken.toml").touch()
    with pytest.raises(InputError):
        run_restore(meter, plan_restore(meter, read_backup(BACKUP)), tmp_path / name)
    assert meter.writes == []


@pytest.mark.parametrize("error", [KeyboardInterrupt(), DeviceError("No answer."), PortLostError("Unplugged.")])
@pytest.mark.parametrize("writes", range(1, 18))
def test_interrupted_anywhere_it_tells_what_was_written_and_can_be_run_again(meter, restore, writes, error):
    meter.fails_after = writes, error
    first = restore(totals=True)
    assert first.stopped_by is error
    told = names(first, Outcome.WRITTEN) + names(first, Outcome.UNCERTAIN)
    assert set(meter.writes) - {"TOT.SET"} == set(told) - {"TOT.TOTAL", "TOT.SET"}
    assert meter.memory["TOT.SET"] == b"\0"
    second = restore(totals=True)
    assert second.ok
    assert second.saved_to != first.saved_to
    assert diff_device(read_backup(BACKUP), meter).same
    assert meter.number("TOT.TOTAL") == 1000


def test_a_range_that_a_new_unit_has_converted_is_not_called_unchanged(meter, restore):
    meter.fails_after = 1, DeviceError("No answer.")
    report = restore(("RANGE_MAX = 36000.0", "RANGE_MAX = 1.0"), ("RANGE_MIN = 7200.0", "RANGE_MIN = 0.0"))
    assert meter.number("FLOW.RANGE_MAX") == 3600
    assert "FLOW.RANGE_MAX" in names(report, Outcome.NOT_REACHED)


def test_a_range_that_is_right_once_converted_counts_as_written(meter, restore):
    report = restore(("RANGE_MAX = 36000.0", "RANGE_MAX = 3600.0"), ("RANGE_MIN = 7200.0", "RANGE_MIN = 0.0"))
    assert "FLOW.RANGE_MAX" in set(names(report, Outcome.WRITTEN)) - set(meter.writes)


def test_an_equal_number_in_another_unit_is_not_called_unchanged(meter, restore):
    meter.refuses.add("FLOW.UNIT")
    assert "FLOW.RANGE_MAX" in names(restore(("RANGE_MAX = 36000.0", "RANGE_MAX = 1.0")), Outcome.FAILED)


def test_a_total_that_reads_as_no_number_was_not_taken(meter, restore):
    read = meter.read
    meter.read = lambda each: bytes.fromhex("7F C0 00 00 80") if each.name == "TOTAL" else read(each)
    assert names(restore(totals=True), Outcome.FAILED) == ["TOT.TOTAL"]


def test_a_setting_that_a_later_write_keeps_undoing_is_not_called_written(meter, restore):
    write = meter.write

    def entangled(parameter, raw):
        write(parameter, raw)
        if other := {"OFFSET": "FLOW.CUT_OFF", "CUT_OFF": "FLOW.OFFSET"}.get(parameter.name):
            meter.memory[other] = bytes(len(meter.memory[other]))

    meter.write = entangled
    report = restore()
    assert [(each.name, each.reason) for each in report.with_outcome(Outcome.FAILED)] == [
        ("FLOW.CUT_OFF", "another parameter sets it to 0.0")
    ]
    assert "PB.LOCK" in names(report, Outcome.SKIPPED)


def test_a_value_that_the_device_rounds_is_written_once(meter, restore):
    write = meter.write

    def rounding(parameter, raw):
        write(parameter, (int.from_bytes(raw) + 1).to_bytes(4) if parameter.name == "CUT_OFF" else raw)

    meter.write = rounding
    assert (restore().ok, meter.writes.count("FLOW.CUT_OFF")) == (True, 1)
