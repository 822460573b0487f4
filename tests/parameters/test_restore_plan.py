"""What a restore must leave out, and what it must do first."""

from dataclasses import replace

import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.parameters.access import ParameterRefusedError, read_parameter
from profitool.parameters.backup import read_backup, take_backup, write_backup
from profitool.parameters.codec import encode
from profitool.parameters.definition import Role
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import run_restore
from profitool.parameters.restore_plan import Outcome, plan_restore
from profitool.parameters.table import Doubt, ParameterTable
from profitool.parameters.undo_notes import Notebook
from profitool.parameters.writing import prepare_write
from tests.parameters.small_meter import BACKUP, TABLE, SmallMeter, WiredMeter

RANGES = {"FLOW.RANGE_MIN", "FLOW.RANGE_MAX"}
FUNCTION, CONTACT = "SPECIAL.DIG_IN_V3_V4_FUNCTION", "SPECIAL.DIG_IN_V3_V4_ACTIVE_MODE"


@pytest.fixture
def restore(tmp_path):
    def run(meter, backup=None, **options):
        plan = plan_restore(meter, backup or read_backup(BACKUP), **options)
        return run_restore(meter, plan, tmp_path / "before.toml")

    return run


def failed(report):
    return {result.name for result in report.with_outcome(Outcome.FAILED)}


def without(backup, name):
    return replace(backup, entries=tuple(each for each in backup.entries if each.qualified_name != name))


def test_a_withheld_setting_is_a_gap_and_an_absent_one_is_not(tmp_path, restore):
    old = SmallMeter()
    assert (list(take_backup(old).unread), take_backup(old).gaps) == (["PB.CODE"], {})
    old.busy.add("FLOW.OFFSET")
    write_backup(tmp_path / "old.toml", take_backup(old))
    backup = read_backup(tmp_path / "old.toml")
    assert backup.gaps == {"FLOW.OFFSET": "Busy."}
    assert [each.with_units for each in diff_device(backup, old).differences] == [("(not read)", "(not read)")]
    assert not diff_device(backup, old).same
    assert failed(restore(SmallMeter(), backup)) == {"FLOW.OFFSET"}


@pytest.mark.parametrize("lack", ["line deleted", "unread by the release", "busy now", "absent now"])
def test_a_number_is_never_restored_without_its_unit(restore, lack):
    meter, backup = SmallMeter(), read_backup(BACKUP)
    if lack.endswith("now"):
        (meter.busy if lack == "busy now" else meter.absent).add("FLOW.UNIT")
    else:
        backup = replace(without(backup, "FLOW.UNIT"), unread={} if lack == "line deleted" else {"FLOW.UNIT": "Busy."})
    report = restore(meter, backup)
    assert failed(report) >= RANGES
    assert not {*RANGES, "PB.LOCK"} & set(meter.writes)
    assert "FLOW.CUT_OFF" in meter.writes
    assert ("FLOW.PRECISE" in meter.writes) == (lack == "line deleted")  # the table does not know its unit


def test_a_unit_that_neither_meter_has_holds_nothing_back(restore):
    meter = SmallMeter()
    meter.absent.add("FLOW.UNIT")
    assert restore(meter, without(read_backup(BACKUP), "FLOW.UNIT")).ok
    assert meter.number("FLOW.RANGE_MAX") == 36000


def test_a_step_waits_only_for_others_that_the_restore_writes():
    meter, backup = SmallMeter(), read_backup(BACKUP)
    needs = {step.parameter.name: {each.name for each in step.needs} for step in plan_restore(meter, backup).steps}
    assert (needs["RANGE_MAX"], needs["PRECISE"], needs["CUT_OFF"]) == ({"UNIT"}, {"UNIT", "SCALE"}, set())
    steps = plan_restore(meter, without(backup, "FLOW.SCALE")).steps
    assert [each.name for step in steps if step.parameter.name == "PRECISE" for each in step.needs] == ["UNIT"]


def test_a_scale_that_holds_its_own_unit_does_not_wait_for_itself():
    meter = SmallMeter()
    meter.parameters = ParameterTable(
        replace(each, unit_from="SCALE") if each.name == "SCALE" else each for each in TABLE
    )
    assert [
        step.needs for step in plan_restore(meter, read_backup(BACKUP)).steps if step.parameter.name == "SCALE"
    ] == [()]


def test_a_number_in_a_custom_unit_needs_the_units_size(restore):
    old, new = WiredMeter(MASS_FLOW_UNITS="custom", MASS_FLOW_QM_RANGE_MAX=7), WiredMeter()
    old.busy.add("FLOW.USER_UNIT_MASSFLOW_QM_FACTOR")
    assert "FLOW.MASS_FLOW_QM_RANGE_MAX" in failed(restore(new, take_backup(old)))
    assert new.writes == [("FLOW.MASS_FLOW_UNITS", 1521)]


def test_a_number_whose_unit_is_withheld_says_so_and_is_not_written():
    meter = SmallMeter()
    meter.busy.add("FLOW.UNIT")
    assert read_parameter(meter, TABLE.find("RANGE_MAX")).text == "1.0 (unit not read)"
    with pytest.raises(DeviceError, match="its unit is not known"):
        prepare_write(meter, TABLE.find("RANGE_MAX"), "5")


def test_a_block_in_doubt_is_neither_kept_nor_restored(restore):
    meter = SmallMeter()
    meter.parameters = ParameterTable(TABLE, Doubt("It is busy.", frozenset({"TOT"})))
    assert take_backup(meter).gaps == {"TOT": "It is busy."}
    assert failed(restore(meter)) == {"TOT.PRESET", "TOT.TOTAL", "TOT.SET"}
    assert "TOT.PRESET" not in meter.writes


@pytest.mark.parametrize(("function", "then"), [(4, [(FUNCTION, 4)]), (1, [(FUNCTION, 1)]), (0, [])])
def test_the_function_goes_off_before_the_contact_changes(restore, function, then):
    old = WiredMeter(DIG_IN_V3_V4_FUNCTION=function, DIG_IN_V3_V4_ACTIVE_MODE=1)
    new = WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    planned = [(step.parameter.qualified_name, step.wanted[0]) for step in plan_restore(new, take_backup(old)).changes]
    assert restore(new, take_backup(old)).ok
    assert new.writes == planned == [(FUNCTION, 0), (CONTACT, 1), *then]


def test_a_function_is_left_on_while_its_contact_stays(restore):
    new = WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    assert restore(new, take_backup(WiredMeter(DIG_IN_V3_V4_FUNCTION=4))).ok
    assert new.writes == [(FUNCTION, 4)]


@pytest.mark.parametrize(("lacking", "held_back"), [(FUNCTION, CONTACT), (CONTACT, FUNCTION)])
def test_neither_function_nor_contact_is_restored_without_the_other(restore, lacking, held_back):
    old, new = WiredMeter(DIG_IN_V3_V4_FUNCTION=1, DIG_IN_V3_V4_ACTIVE_MODE=1), WiredMeter(DIG_IN_V3_V4_FUNCTION=4)
    assert failed(restore(new, without(take_backup(old), lacking))) == {held_back}
    assert new.writes == []


@pytest.mark.parametrize(("refused", "writes"), [(FUNCTION, []), (CONTACT, [(FUNCTION, 0)])])
def test_a_refusal_never_lets_the_function_meet_the_wrong_contact(restore, refused, writes):
    old, new = WiredMeter(DIG_IN_V3_V4_FUNCTION=4, DIG_IN_V3_V4_ACTIVE_MODE=1), WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    new.refuses.add(refused)
    assert (failed(restore(new, take_backup(old))), new.writes) == ({FUNCTION, CONTACT}, writes)


def held_at_5000():
    meter = SmallMeter()
    meter.write(TABLE.find("PRESET"), encode(TABLE.find("PRESET"), 5000))
    meter.write(TABLE.find("SET"), b"\x02")
    meter.writes.clear()
    return meter


def test_a_standing_trigger_is_ended_first_and_the_total_stays(restore):
    meter = held_at_5000()
    report = restore(meter)
    assert (report.ok, meter.writes[0], meter.memory["TOT.SET"]) == (True, "TOT.SET", b"\0")
    assert (meter.number("TOT.TOTAL"), meter.number("TOT.PRESET")) == (5000, 1)
    assert [each.outcome for each in report.results if each.name == "TOT.SET"] == [Outcome.WRITTEN]


@pytest.mark.parametrize("trouble", ["refuses", "ignores", "busy"])
def test_the_preset_is_left_alone_while_the_trigger_may_stand(restore, trouble):
    meter = held_at_5000()
    getattr(meter, trouble).add("TOT.SET")
    assert "TOT.PRESET" in failed(restore(meter))
    assert meter.number("TOT.TOTAL") == 5000


@pytest.mark.parametrize("ends", [True, False])
def test_a_trigger_is_noted_on_disk_until_it_is_seen_to_have_ended(tmp_path, ends):
    meter, notebook = SmallMeter(), Notebook("COM3")
    write = meter.write

    def stuck(parameter, raw):
        if (parameter.name, raw) == ("SET", b"\0"):
            raise ParameterRefusedError("Busy.")
        write(parameter, raw)

    meter.write = write if ends else stuck
    plan = plan_restore(meter, read_backup(BACKUP), totals=True)
    report = run_restore(meter, plan, tmp_path / "before.toml", notebook=notebook)
    assert plan.question.startswith("This overwrites 1 total. Write ")
    assert (report.ok, meter.number("TOT.TOTAL")) == (ends, 1000)
    assert [each.note.writes[0].parameter for each in notebook.leftovers()] == ([] if ends else ["TOT.SET"])
    assert {each.name for each in report.with_outcome(Outcome.UNCERTAIN)} == (
        set() if ends else {"TOT.SET", "TOT.PRESET"}
    )


def test_rules_are_held_against_what_the_meter_will_be(restore):
    old, new = WiredMeter(DIG_OUT_41_42_MODE="pulse", DIG_OUT_51_52_MODE=5), WiredMeter()
    with pytest.raises(InputError, match="Shifted pulses need"):
        plan_restore(new, without(take_backup(old), "SPECIAL.DIG_OUT_41_42_MODE"))
    assert restore(new, take_backup(old)).ok


def test_an_old_backups_value_outside_the_range_is_no_error_where_nothing_changes(restore):
    meter = WiredMeter()
    backup = take_backup(meter)
    meter.memory["FLOW.GAS_SELECTION_2"] = b"\0"
    entries = tuple(replace(each, value=0) if each.name == "GAS_SELECTION_2" else each for each in backup.entries)
    assert restore(meter, replace(backup, entries=entries)).ok


def test_a_plan_passes_on_hazards_and_warnings():
    old = WiredMeter(DIG_IN_V3_V4_FUNCTION=1, DIG_OUT_41_42_MODE="binary")
    backup = without(take_backup(old), "SPECIAL.DIG_OUT_51_52_MODE")
    hazards = {
        step.parameter.name: step.hazard for step in plan_restore(WiredMeter(DIG_OUT_51_52_MODE=5), backup).changes
    }
    assert "resets the total" in hazards["DIG_IN_V3_V4_FUNCTION"]
    assert "no pulses to follow" in hazards["DIG_OUT_41_42_MODE"]


@pytest.mark.parametrize(("trouble", "outcome"), [("busy", Outcome.FAILED), ("absent", Outcome.MISSING)])
def test_a_setting_that_the_meter_does_not_give_is_named_and_not_written(restore, trouble, outcome):
    meter = SmallMeter()
    getattr(meter, trouble).add("FLOW.OFFSET")
    report = restore(meter)
    assert (report.ok, [each.name for each in report.with_outcome(outcome)]) == (False, ["FLOW.OFFSET"])
    assert "FLOW.OFFSET" not in meter.writes


def test_the_reason_says_on_which_side_the_unit_lacks():
    plan = plan_restore(SmallMeter(), without(read_backup(BACKUP), "FLOW.UNIT"))
    assert any("FLOW.UNIT is not in the backup" in each.reason for each in plan.left_out)
    assert not plan.is_whole


def test_a_number_in_a_fixed_unit_needs_no_custom_units_size(restore):
    old, new = WiredMeter(MASS_FLOW_UNITS="t/h", MASS_FLOW_QM_RANGE_MAX=7), WiredMeter()
    old.busy.add("FLOW.USER_UNIT_MASSFLOW_QM_FACTOR")
    restore(new, take_backup(old))
    assert new.writes == [("FLOW.MASS_FLOW_UNITS", 1328), ("FLOW.MASS_FLOW_QM_RANGE_MAX", 7)]


def test_an_interrupted_restore_says_that_a_function_is_still_off(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    new = WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    plan = plan_restore(new, take_backup(WiredMeter(DIG_IN_V3_V4_FUNCTION=1, DIG_IN_V3_V4_ACTIVE_MODE=1)))
    (result,) = (
        each for each in run_restore(new, plan, tmp_path / "b.toml", interrupt).results if each.name == FUNCTION
    )
    assert (result.outcome, result.reason) == (Outcome.NOT_REACHED, "it was switched off, and is still off")


@pytest.mark.parametrize(("offset", "is_written"), [(0, True), (1, False), ("busy", False)])
def test_a_setting_with_a_condition_is_written_only_while_that_is_seen_to_hold(restore, offset, is_written):
    meter = SmallMeter()
    meter.parameters = ParameterTable(
        replace(each, restored_while={"OFFSET": 0}) if each.name == "CUT_OFF" else each for each in TABLE
    )
    if offset == "busy":
        meter.busy.add("FLOW.OFFSET")
    else:
        meter.memory["FLOW.OFFSET"] = offset.to_bytes(2)
    report = restore(meter)
    assert ("FLOW.CUT_OFF" in meter.writes, "FLOW.CUT_OFF" in failed(report)) == (is_written, not is_written)


def test_a_gap_counts_only_if_the_restore_would_carry_it():
    old = SmallMeter()
    old.busy.add("TOT.TOTAL")
    backup = take_backup(old)
    assert [plan_restore(SmallMeter(), backup, totals=totals).is_whole for totals in (False, True)] == [True, False]


def test_the_plan_shows_each_number_in_its_own_unit():
    plan = plan_restore(SmallMeter(), read_backup(BACKUP))
    texts = {step.parameter.qualified_name: step.texts for step in plan.changes}
    assert texts["FLOW.RANGE_MAX"] == ("1.0 kg/s (1322)", "36000.0 kg/h (1324)")


def test_a_contact_changes_without_its_function_if_that_is_off_on_the_meter(restore):
    new = WiredMeter()
    restore(new, without(take_backup(WiredMeter(DIG_IN_V3_V4_ACTIVE_MODE=1)), FUNCTION))
    assert new.writes == [(CONTACT, 1)]


def test_a_function_is_switched_off_even_without_its_contact(restore):
    new = WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    restore(new, without(take_backup(WiredMeter()), CONTACT))
    assert new.writes == [(FUNCTION, 0)]


def test_a_function_that_stays_needs_no_contact(restore):
    backup = without(take_backup(WiredMeter(DIG_IN_V3_V4_FUNCTION=1)), CONTACT)
    assert restore(WiredMeter(DIG_IN_V3_V4_FUNCTION=1), backup).ok


def test_the_report_has_a_functions_value_from_before_it_was_switched_off(restore):
    old, new = WiredMeter(DIG_IN_V3_V4_FUNCTION=4, DIG_IN_V3_V4_ACTIVE_MODE=1), WiredMeter(DIG_IN_V3_V4_FUNCTION=1)
    changed = {each.name: each.old for each in restore(new, take_backup(old)).with_outcome(Outcome.WRITTEN)}
    assert changed == {CONTACT: "normally open (0)", FUNCTION: "counter reset (1)"}


def test_a_unit_that_is_not_carried_but_equal_holds_no_number_back(restore):
    meter = SmallMeter()
    meter.parameters = ParameterTable(
        replace(each, role=Role.SENSOR) if each.name == "UNIT" else each for each in TABLE
    )
    meter.memory["FLOW.UNIT"] = (1324).to_bytes(2)
    assert (restore(meter).ok, meter.number("FLOW.RANGE_MAX")) == (True, 36000)


@pytest.mark.parametrize(("function", "warns"), [(0, False), (1, True)])
def test_a_write_to_the_contact_warns_only_of_a_function_that_is_on(function, warns):
    meter = WiredMeter(DIG_IN_V3_V4_FUNCTION=function)
    assert bool(prepare_write(meter, meter.parameters.find(CONTACT), 1).warnings) == warns


def test_a_trigger_that_is_withheld_is_named_since_it_may_stand(restore):
    meter = held_at_5000()
    meter.busy.add("TOT.SET")
    assert (failed(restore(meter)), meter.number("TOT.TOTAL")) == ({"TOT.SET", "TOT.PRESET"}, 5000)
