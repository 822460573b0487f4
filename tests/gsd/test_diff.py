import pytest

from profitool.gsd.diff import diff_gsd


@pytest.mark.parametrize(
    ("old", "new", "subject", "words"),
    [
        ("0x1234", "0x1235", "station", "Ident_Number"),
        ("1.5M_supp = 1", "", "station", "1.5M is no longer supported"),
        ("Max_Input_Len = 16", "Max_Input_Len = 8", "station", "was 16, and is now 8"),
        ("DPV1_Slave = 1", "DPV1_Slave = 1\nFail_Safe_required = 1", "station", "Fail_Safe_required"),
        ("0x80,0x00,0x00", "0xC0,0x00,0x00", "station", "parameter bytes"),
        ('"8 DO" 0x20', '"8 DO" 0x21', "module '8 DO'", "was '20', and is now '21'"),
        ('"8 DO"', '"8 DQ"', "module '8 DO'", "The name"),
        ('Module = "8 DO" 0x20\n2\nEndModule', "", "module '8 DO'", "Removed"),
        ("Ext_User_Prm_Data_Ref(3) = 1", "", "station, parameter 'Alarm'", "Removed"),
        ('"Filter"', '"Damping"', "module '2 AI', parameter 'Filter'", "The name"),
        ("8 2,4,8", "8 4,8", "module '2 AI', parameter 'Filter'", "The range"),
        ('Text(1) = "on"', 'Text(1) = "latched"', "station, parameter 'Alarm'", "Choice 1"),
        ("1 1,2", "1 1", "slot 1", "No longer takes '8 DO'"),
        ("1 1,2", "2 1,2", "slot 1", "The default module"),
    ],
)
def test_breaking_changes(terminal, edited, old, new, subject, words):
    (change,) = diff_gsd(terminal, edited(old, new))
    assert (change.subject, change.breaking) == (subject, True)
    assert words in change.message


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("V1.9", "V2.0"),
        ("Max_Input_Len = 16", "Max_Input_Len = 32"),
        ("8 2,4,8", "8 1-9"),
        ('"8 DO"', '"8  do"'),
        ("SlotDefinition", 'Module = "new" 0x10\n3\nEndModule\nSlotDefinition'),
        ('"Right" 2 2', '"Right" 2 1-2'),
        ("Supply low", "Supply too low"),
    ],
)
def test_harmless_changes(terminal, edited, old, new):
    assert [change.breaking for change in diff_gsd(terminal, edited(old, new))] == [False]


def test_comments_notation_and_flags_set_to_zero_are_no_change(terminal, edited):
    assert diff_gsd(terminal, edited("Max_Module = 2", "MAX_MODULE=0x02 ; two\nFMS_supp=0")) == ()
