import pytest

from profitool.devices.family import DEVICES_FOLDER
from profitool.gsd.check import check_gsd
from profitool.gsd.files import read_gsd


def test_clean_files_have_no_findings(terminal):
    assert check_gsd(terminal) == ()
    assert {check_gsd(read_gsd(path)) for path in DEVICES_FOLDER.glob("*/*.gsd")} == {()}


@pytest.mark.parametrize(
    ("old", "new", "severity", "code", "line"),
    [
        ("#Profibus_DP", "", "warning", "missing_keyword", 1),
        ("MaxTsdr_1.5M = 150", "", "warning", "missing_keyword", 11),
        ("Station_Type = 0", "Station_Type = 1", "warning", "master_file", 9),
        ("Max_Input_Len = 16", "Max_Input_Len = 3", "warning", "module_too_large", 71),
        ("Max_Module = 2", "Max_Module = 1", "warning", "too_many_slots", 17),
        ('"8 DO"', '"2  ai"', "warning", "duplicate_module_name", 85),
        ("1 1,2", "1 1-4000000000", "warning", "undefined_module", 90),
        ('"Right" 2 2', '"Right" 1 2', "warning", "bad_slot_default", 91),
        ("1 0-2", "1 0-1", "warning", "choice_out_of_range", 36),
        ("8 2,4,8", "3 2,4,8", "warning", "bad_default", 43),
        ("8 2,4,8", "300 2,4,8", "error", "bad_default", 43),
        ("Bit(7) 1", "Bit(7) 0", "warning", "default_contradicts_constant", 52),
        ("Ref(4) = 4", "Ref(3) = 4", "warning", "overlapping_parameters", 79),
        ("Ref(4) = 5", "Ref(40) = 5", "warning", "prm_too_long", 53),
        ("Ref(4) = 5", "Ref(4000000000) = 5", "error", "prm_too_long", 53),
        ("Data_Len = 7", "Data_Len = 4", "warning", "prm_length", 74),
        ("Prm_Text_Ref = 1", "Prm_Text_Ref = 9", "warning", "undefined_text_list", 32),
    ],
)
def test_each_fault_has_its_finding(edited, old, new, severity, code, line):
    assert [(each.severity, each.code, each.line) for each in check_gsd(edited(old, new))] == [(severity, code, line)]


def test_an_unknown_keyword_gets_the_nearest_right_one(edited):
    (finding,) = check_gsd(edited("Max_Input_Len", "Max_Imput_Len"))
    assert "Max_Input_Len" in finding.hint


@pytest.mark.parametrize(
    ("allowed", "words"),
    [("1 0-1", "1 choice out of range, first 'Pt100 °C' (2)"), ("2 0,2", "(1)"), ("1 1", "2 choices")],
)
def test_hidden_choices_are_counted_and_the_first_is_named(edited, allowed, words):
    (finding,) = (each for each in check_gsd(edited("1 0-2", allowed)) if each.code == "choice_out_of_range")
    assert words in finding.message
