import pytest

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.devices.catalog import describe
from profitool.plan.layout import slots_for
from profitool.plan.output_parts import WantedOutputs, switches
from profitool.plan.outputs import plan_outputs
from profitool.report.plans import output_lines
from tests.devices.stations import slots_of

SET_MODE = "C1 81 84 85"
FMT = "fmt4xx", ["00"] * 6 + [SET_MODE, "C1 80 84 85", "91", "A1", "A1"]
MFC = "mfc400", ["94"] * 3 + ["00", SET_MODE]
MAG = "mag6000", ["94"] * 3 + ["A0", "A0", "A4", "A4"]
OLD_MAG = "mag6000", ["94"] * 3 + ["00", "A0", "A3", "A3"]
VALVE = "0x9710", ["C6 84 86 08 05 08 05 05 05"]
OTHER = "0x1234", ["10", "21"]
UNSET = " 00" * 10


def plan(station, **settings):
    return plan_outputs(describe(station[0]), slots_of(*station[1]), settings)


@pytest.mark.parametrize(
    ("station", "settings", "steady", "pulses"),
    [
        (FMT, {}, "00 00 00 00 00 00 00", []),
        (FMT, {"tot2": "reset"}, "00 00 00 00 00 00 00", ["00 00 01 00 00 00 00"]),
        (FMT, {"tot1": "Preset", "tot1_mode": "hold"}, "00 03 00 00 00 00 00", ["02 03 00 00 00 00 00"]),
        (FMT, {"do2": True}, "00 00 00 00 00 01 80", []),
        (FMT, {"do1": "off", "do2": "1", "do2_status": "0x44"}, "00 00 00 00 80 01 44", []),
        (FMT, {"do1": "pulse"}, "00 00 00 00 80 00 00", ["00 00 00 01 80 00 00"]),
        (("0x9740", ["94", SET_MODE]), {"tot1": "reset", "tot1_mode": "positive"}, "00 01", ["01 01"]),
        (("0x9742", ["94", "00", "00", "C1 80 84 85"]), {"tot1": "preset"}, "00", ["02"]),
        (FMT, {"do1": "17", "do1_status": "255"}, "00 00 00 11 FF 00 00", []),
        (MFC, {}, "00 FF", []),
        (OLD_MAG, {}, "00" + " 00" * 8, []),
        (MFC, {"tot2": "reset", "tot2_mode": "all_negative"}, "00 F9", ["01 F9"]),
        (MAG, {}, "00 00" + UNSET, []),
        (MAG, {"tot1": "reset", "tot2_mode": "hold"}, "08 00" + UNSET, ["09 00" + UNSET]),
        (MAG, {"tot2": "reset", "zero_adjust": "start"}, "00 00" + UNSET, ["02 00" + UNSET, "10 00" + UNSET]),
        (MAG, {"batch_function": "off"}, "00 00" + UNSET, ["00 10" + UNSET]),
        (MAG, {"batch": "stop"}, "00 00" + UNSET, ["00 02" + UNSET]),
        (OLD_MAG, {"setpoint": 7.5, "compensation": 0}, "00 40 F0 00 00 00 00 00 00", ["04 40 F0 00 00 00 00 00 00"]),
        (VALVE, {}, "00 00 00 00 00", []),
        (VALVE, {"slot1": "7.5"}, "40 F0 00 00 80", []),
        (OTHER, {}, "00 00", []),
        (OTHER, {"slot2": "0x12, 0x34"}, "12 34", []),
    ],
)
def test_bytes(station, settings, steady, pulses):
    outputs = plan(station, **settings)
    assert (format_hex(outputs.steady), [format_hex(pulse.data) for pulse in outputs.pulses]) == (steady, pulses)


def test_a_batch_is_switched_on_then_given_its_set_point_then_started():
    outputs = plan(MAG, batch="start", setpoint=7.5, batch_function="on")
    assert format_hex(outputs.steady) == "00 08 40 F0 00 00 80 00 00 00 00 00"
    assert [pulse.data[1] for pulse in outputs.pulses] == [0x18, 0x0C, 0x09]
    assert min(pulse.hold_s for pulse in outputs.pulses) >= 0.1


@pytest.mark.parametrize(
    ("name", "config", "setting", "steady"),
    [
        ("TOT (Id.F.): ModeTot + Total", "C1 80 84 85", {"tot1_mode": "positive"}, b"\x01"),
        ("TOT (Id.F.): ModeTot", "20", {}, b"\xff"),
        ("TOT (Id.F.): SetTot + ModeTot", "A1", {}, b"\x00\xff"),
    ],
)
def test_a_vendors_totalizer_modules_are_told_by_name(name, config, setting, steady):
    assert plan(("mfc400", ["94"] * 3 + [(name, config)]), **setting).steady == steady


@pytest.mark.parametrize(
    ("station", "settings", "words"),
    [
        (FMT, {"tot1": 1}, "totalize, reset or preset"),
        (FMT, {"slot7": "01 00"}, "no output 'slot7'"),
        (FMT, {"tot2_mode": "hold"}, "no output 'tot2_mode'"),
        (FMT, {"tot1_mode": "all_positive"}, "negative or hold"),
        (FMT, {"do1": 256}, "0 to 255"),
        (FMT, {"do1": 1.5}, "0 to 255"),
        (FMT, {"do1_status": "good"}, "do1 is not"),
        (FMT, {"do1": 1, "DO1": 0}, "twice"),
        (MFC, {"tot1": "reset"}, "tot2 and tot2_mode"),
        (MAG, {"batch": "start", "batch_function": "off"}, "cannot start"),
        (MAG, {"batch": "start", "setpoint": 5, "setpoint_status": "bad"}, "setpoint_status is bad.*discards"),
        (MAG, {"batch": "start", "setpoint": 5, "setpoint_status": "0x44"}, "setpoint_status is uncertain"),
        (MAG, {"batch": "start", "setpoint": 5, "compensation": 1, "compensation_status": 0}, "discards that compen"),
        (OTHER, {"slot2": "100"}, 'decimal number 100, give "00 64"'),
        (OTHER, {"slot2": "70000"}, "70000 does not fit"),
        (OTHER, {"slot2": 1000}, 'decimal number 1000, give "03 E8"'),
        (OLD_MAG, {"setpoint": 5}, "would also set compensation to 0"),
        (VALVE, {"slot1": "nan"}, "32-bit float"),
        (VALVE, {"slot1": 1e39}, "32-bit float"),
        (VALVE, {"slot1": True}, "32-bit float"),
        (OTHER, {"slot2": "01"}, "exactly 2"),
        (OTHER, {"slot2": 1234}, "in quotes"),
        (("mag6000", ["94"]), {"tot1": "reset"}, "None of its modules has outputs"),
    ],
)
def test_refused(station, settings, words):
    with pytest.raises(InputError, match=words):
        plan(station, **settings)


@pytest.mark.parametrize(
    ("station", "settings", "words"),
    [
        (FMT, {}, "REPLACES the meter's mode"),
        (FMT, {"do1": 1}, "Depending on OUT_CHANNEL"),
        (MFC, {}, "the meter ignores this value"),
        (MAG, {}, "they are assumed"),
        (MAG, {"zero_adjust": "start"}, "= 10 once, for 0.3 s: start a ZERO ADJUSTMENT"),
        (OTHER, {}, "not known"),
        (OTHER, {"slot2": "1000"}, 'the number sent is 4096. For the decimal number 1000, give "03 E8"'),
        (OTHER, {"slot2": "-1000"}, 'the number sent is 4096. For the decimal number -1000, give "FC 18"'),
        (OTHER, {"slot2": "10 20"}, "read as hex. In decimal that is the number 4128"),
        (OTHER, {"slot2": "0009"}, "read as hex. In decimal that is the number 9."),
        (MAG, {}, "totalizer 1 runs and totalizer 2 runs. This ends any hold on the totalizers."),
        (MAG, {"tot1_mode": "hold"}, "totalizer 1 is HELD and totalizer 2 runs. This ends any hold on totalizer 2."),
        (MAG, {"setpoint": 5, "setpoint_status": "bad"}, "setpoint (which the meter DISCARDS"),
        (MAG, {"setpoint": 7.5, "setpoint_status": "0x84"}, "UPDATE the batch's setpoint to 7.5"),
        (FMT, {"do1": "on", "do2": "off"}, "do1 = 01 80: ON, with the status good"),
        (FMT, {"do2": "off"}, "do2 = 00 80: OFF, with the status good"),
        (MAG, {"batch_function": "on"}, "ON: totalizer 2 will show the batch's progress"),
        (VALVE, {}, "an actuator may go to its fail-safe position"),
    ],
)
def test_the_meaning_says_what_is_at_stake(station, settings, words):
    assert words in " ".join(" ".join(output_lines(plan(station, **settings))).split())


def positioner_outputs(settings):
    description = describe("0x9710")
    return plan_outputs(description, slots_for(description, ["SP+RIN+RB+ROUT+POS_D+CB"]), settings)


def test_a_positioner_gets_no_set_point_that_the_user_did_not_give():
    outputs = positioner_outputs({})
    assert (outputs.steady, [field.name for field in outputs.fields]) == (bytes(10), ["sp", "rcas_in"])
    assert all("MOVE a valve" in field.caution for field in outputs.fields)


@pytest.mark.parametrize("names", [("SP", "RCAS_IN"), ("slot1", "slot1_2"), ("slot1_sp", "slot1_rcas_in")])
def test_a_positioners_outputs_go_by_the_profiles_names_or_by_their_slot(names):
    sp, rcas_in = names
    outputs = positioner_outputs({sp: 50, rcas_in: 25, f"{rcas_in}_status": "0xC4"})
    assert outputs.steady == bytes.fromhex("42480000 80 41C80000 C4")


def test_two_names_for_one_set_point_are_refused():
    with pytest.raises(InputError, match="twice"):
        positioner_outputs({"sp": 50, "slot1": 60})


def test_only_a_module_with_a_cascade_input_is_cautioned_about_it():
    cautions = [each.fields[0].caution.lower() for each in (plan(VALVE), positioner_outputs({}))]
    assert ["cascade" in each for each in cautions] == [False, True]


def test_digits_for_switches_are_not_taken_as_hex_in_silence():
    part = switches("sp_b", WantedOutputs({"sp_b": "10"}), 2)
    assert part.steady == b"\x10\x80"
    assert 'the number sent is 16. For the decimal number 10, give "0x0A"' in part.meaning


def test_switches_by_their_slot_are_all_of_its_bytes_and_the_next_slot_follows_them():
    outputs = plan(("0x1234", ["82 81 0A 05", "21"]), slot1="05 80", slot2="0x12, 0x34")
    assert [(each.name, each.offset) for each in outputs.fields] == [("slot1", 0), ("slot2", 2)]
    assert format_hex(outputs.steady) == "05 80 12 34"


def test_each_field_of_a_module_lies_behind_the_one_before():
    outputs = plan(("0x1234", ["20", "C1 81 84 85"]))
    assert [(each.name, each.offset) for each in outputs.fields] == [("slot1", 0), ("slot2", 1), ("slot2_mode", 2)]


def test_switches_that_are_not_set_keep_their_length_and_have_a_bad_status():
    assert switches("sp_b", WantedOutputs({}), 3).steady == bytes(3)


@pytest.mark.parametrize(("mode", "back"), [("hold", {"tot1_mode": "net"}), ("positive", {})])
def test_only_a_hold_has_a_way_back_that_needs_no_reading(mode, back):
    assert next(each.back for each in plan(FMT, tot1_mode=mode).fields if each.name == "tot1_mode") == back
