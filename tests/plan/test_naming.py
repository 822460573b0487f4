import pytest

from profitool.plan.naming import with_names
from profitool.plan.specs import ModuleSpec, StationSpec

DELAY = """Modular_Station=1
PrmText=1
Text(1)="short"
Text(2)="long"
EndPrmText
ExtUserPrmData=1 "Delay"
BitArea(0-1) 1 1-2
Prm_Text_Ref=1
EndExtUserPrmData
Ext_User_Prm_Data_Const(0)=0x00
Ext_User_Prm_Data_Ref(0)=1"""


@pytest.fixture
def named(small_gsd):
    twins = [(f"In {n}", "0x10", "Ext_Module_Prm_Data_Len=1", f"Ext_User_Prm_Data_Const(0)={n}") for n in (4, 8)]
    gsd = small_gsd(DELAY, *twins)
    return lambda cfg, prm: with_names(StationSpec(5, gsd=gsd, chk_cfg=bytes.fromhex(cfg), user_prm=bytes.fromhex(prm)))


def test_bytes_become_names_and_parameter_bytes_tell_twins_apart(named):
    spec = named("10 10", "02 08 04")
    assert (spec.chk_cfg, spec.user_prm, spec.parameters) == (None, None, {"Delay": "long"})
    assert spec.modules == (ModuleSpec("In 8"), ModuleSpec("In 4"))


def test_a_bit_that_no_name_covers_keeps_the_parameters_as_bytes(named):
    spec = named("10", "81 08")
    assert (spec.modules, spec.user_prm, spec.parameters) == ((ModuleSpec("In 8"),), b"\x81\x08", {})


def test_a_module_that_the_gsd_file_lacks_keeps_everything_as_bytes(named):
    spec = named("10 20", "01 08")
    assert (spec.modules, spec.chk_cfg, spec.user_prm) == (None, b"\x10\x20", b"\x01\x08")


def test_names_that_would_add_empty_slots_are_not_used():
    assert with_names(StationSpec(5, ident=0x3435, chk_cfg=b"\x94")).chk_cfg == b"\x94"
