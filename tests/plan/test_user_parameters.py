import pytest

from profitool.model.values import StatusMode
from profitool.plan.specs import ModuleSpec

CLASSIC, CONDENSED = StatusMode.CLASSIC, StatusMode.CONDENSED


def faults(plan):
    return [(finding.severity, finding.code) for finding in plan.findings]


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400", "mfc400-pa"])
@pytest.mark.parametrize(("mode", "block"), [(CLASSIC, "05 41 00 00 00"), (CONDENSED, "05 41 00 00 01")])
def test_the_status_mode_goes_into_prm_cond(plan, device, mode, block):
    station = plan(device, status_mode=mode)
    assert (station.set_prm.user_prm[3:], station.status_mode) == (bytes.fromhex(block), mode)


def test_the_status_mode_follows_its_parameter_and_may_not_contradict_it(plan):
    assert plan("fmt4xx", parameters={"condensed status": 0}).status_mode is CLASSIC
    clash = plan("fmt4xx", parameters={"condensed status": 1}, status_mode=CLASSIC)
    assert faults(clash) == [("error", "conflicting_settings")]


def test_prm_cond_is_not_sent_where_the_gsd_lacks_it(plan):
    station = plan("0x9740", status_mode=CONDENSED)
    assert (station.set_prm.user_prm, faults(station)) == (bytes(3), [("warning", "status_mode_not_sent")])
    assert faults(plan("mag6000", status_mode=CONDENSED)) == [("error", "status_mode_unsupported")]
    assert faults(plan("mag6000", status_mode=CLASSIC)) == []


def test_bits_that_the_gsd_requires_are_set(plan, small_gsd):
    lines = "DPV1_Slave=1\nUser_Prm_Data_Len=3\nUser_Prm_Data=0,1,0\nFail_Safe_required=1\nC1_Read_Write_required=1"
    assert plan(small_gsd(lines, ("in", "0x10"))).set_prm.user_prm == bytes.fromhex("C0 01 00")


@pytest.mark.parametrize(
    ("keyword", "status_2", "codes"),
    [
        ("Diagnostic_Alarm_required=1", "0x40", ["required_bit_not_sent"]),
        ("Diagnostic_Alarm_required=1", "0x20", []),
        ("Pull_Plug_Alarm_required=0", "0", []),
        ("Isochron_Mode_required=1", "0", ["isochronous_mode_required"]),
    ],
)
def test_a_requirement_that_set_prm_does_not_meet_draws_a_warning(plan, small_gsd, keyword, status_2, codes):
    station = plan(small_gsd(f"DPV1_Slave=1\nUser_Prm_Data=0x80,{status_2},0\n{keyword}", ("in", "0x10")))
    assert (station.ok, [finding.code for finding in station.findings]) == (True, codes)


def test_parameter_faults_name_their_slot_and_range(plan, terminal):
    station = plan(terminal, [ModuleSpec("2 AI", {"Offset": 101})], parameters={"Mains filtre": 1})
    misspelt, too_high = station.findings
    assert (misspelt.code, misspelt.slot, "'Mains filter'" in misspelt.hint) == ("unknown_parameter", None, True)
    assert (too_high.code, too_high.slot, "-100 to 100" in too_high.message) == ("value_out_of_range", 2, True)


def test_a_stations_setting_reaches_a_module_only_if_it_is_clear_which(plan, terminal):
    assert plan(terminal, ["8 DI"], parameters={"Input delay": "15 ms"}).set_prm.user_prm[4:] == b"\x82"
    assert plan(terminal, ["8 DI"] * 2, parameters={"3:Input delay": 2}).set_prm.user_prm[4:] == b"\x80\x82"
    assert faults(plan(terminal, ["8 DI"] * 2, parameters={"Input delay": 2})) == [("error", "ambiguous_parameter")]
