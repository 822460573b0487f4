import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.devices.catalog import describe
from profitool.plan.config_match import compare_cfg, modules_from_cfg, slots_from_cfg
from profitool.plan.slots import describe_station

MODULAR = "Modular_Station=1\nMax_Module=244"


def match(cfg, description):
    slots, findings = slots_from_cfg(bytes.fromhex(cfg), description)
    return [slot.module for slot in slots], [(finding.code, finding.slot) for finding in findings]


def entries(cfg, description):
    return [spec.module for spec in modules_from_cfg(bytes.fromhex(cfg), description)]


def test_bytes_map_back_to_modules():
    assert match("94 00 94 C1 80 84 85", describe("0x9742")) == (["AI", "EMPTY_MODULE", "AI", "SETTOT_TOTAL"], [])


def test_without_a_gsd_each_identifier_is_a_slot():
    slots, findings = slots_from_cfg(bytes.fromhex("94 C1 81 84 85 F1"), None)
    places = [(s.number, s.input_offset, s.input_bytes, s.output_offset, s.output_bytes) for s in slots]
    assert (places, findings) == ([(1, 0, 5, 0, 0), (2, 5, 5, 0, 2), (3, 10, 4, 2, 4)], ())


@pytest.mark.parametrize(
    ("cfg", "fault"),
    [
        ("94 41 84 85 94 94", ("module_not_allowed", 2)),
        ("94 94 13", ("unknown_module", 3)),
        ("94 94 94 41 84 85 94", ("too_many_modules", 5)),
        ("94 94 94 C1 80", ("cfg_cut_off", 4)),
        ("", ("no_modules", None)),
        ("00" * 245, ("cfg_too_long", None)),
    ],
)
def test_the_first_slot_that_does_not_fit_is_named(cfg, fault):
    assert match(cfg, describe("0x9742"))[1] == [fault]


@pytest.mark.parametrize("device", ["mfc400", "mfc400-pa"])
@pytest.mark.parametrize(
    "module",
    ["42 84 85 81", "C2 80 84 85 83", "C2 80 84 85 85", "C2 81 84 85 87", "82 80 85 82", "82 80 85 84", "82 81 85 86"],
)
def test_the_mfc400_takes_its_seven_totalizer_modules_as_assumed(device, module):
    _, (finding,) = slots_from_cfg(bytes.fromhex(f"94 94 94 {module}"), describe(device))
    assert (finding.severity, finding.code, finding.slot) == ("warning", "assumed_module_bytes", 4)


def test_slots_after_a_misfit_keep_their_names_and_offsets():
    slots, _ = slots_from_cfg(bytes.fromhex("13 94"), describe("0x9742"))
    assert [(slot.module, slot.input_offset) for slot in slots] == [("13", 0), ("AI", 4)]


def test_a_device_rule_applies_to_bytes_too():
    assert match("94 00 00 00 00 A4", describe("mag6000"))[1] == [("module_needs_module", 6)]


def test_a_module_of_several_identifiers_is_one_slot(terminal):
    assert match("00 50 50 50", describe_station(None, terminal)) == (["Power supply", "2 AI", "1 AI"], [])


def test_the_longest_module_is_given_up_where_it_leads_nowhere(small_gsd):
    gsd = small_gsd(MODULAR, ("a", "0x10"), ("ab", "0x10,0x20"), ("bc", "0x20,0x30"))
    assert match("10 20 30", describe_station(None, gsd)) == (["a", "bc"], [])


def test_countless_divisions_are_not_tried_one_by_one(small_gsd):
    gsd = small_gsd(MODULAR, *((f"{n} in", ",".join(["0x10"] * n)) for n in (1, 2, 3)))
    assert match("10" * 243 + "20", describe_station(None, gsd))[1] == [("unknown_module", 82)]


def test_equal_bytes_draw_a_warning(terminal):
    assert match("00 20", describe_station(None, terminal))[1] == [("ambiguous_module", 2)]


def test_a_missing_preset_is_an_error(terminal):
    assert match("10", describe_station(None, terminal))[1] == [("module_not_allowed", 1)]


def test_entries_for_a_bus_file_keep_the_stations_bytes(terminal):
    assert entries("94 00 42 84 08 05 13", describe("fmt4xx")) == ["94", "empty", "AI", "13"]
    assert entries("00 10", describe_station(None, terminal)) == ["8 DI"]


def test_a_bus_file_gets_no_guess_between_modules_whose_parameters_differ(small_gsd):
    twins = [(f"in {n}", "0x10", "Ext_Module_Prm_Data_Len=1", f"Ext_User_Prm_Data_Const(0)={n}") for n in (1, 2)]
    assert entries("10", describe_station(None, small_gsd(MODULAR, *twins))) == ["10"]


@given(st.lists(st.sampled_from([b"\x00", b"\x94", b"\x41\x84\x85"]) | st.binary(max_size=2), max_size=15))
def test_any_bytes_divide_into_slots_without_loss(pieces):
    cfg = b"".join(pieces)
    for description in (None, describe("fmt4xx")):
        assert b"".join(slot.config for slot in slots_from_cfg(cfg, description)[0]) == cfg


def test_get_cfg_is_compared_slot_by_slot(plan):
    station = plan("0x9742", ["AI", "AI", "AI", "SETTOT_TOTAL"])
    second, fourth = compare_cfg(station, bytes.fromhex("94 00 94 41 84 85"))

    assert (second.slot, second.hint) == (2, "To match the station, use 'empty'.")
    assert (fourth.station, fourth.slot, fourth.hint) == (5, 4, "To match the station, use 'TOTAL'.")
    assert fourth.message == (
        "Planned C1 80 84 85 (SETTOT_TOTAL, 5 in, 1 out); the station has 41 84 85 (TOTAL, 5 in, 0 out)."
    )


def test_a_comparison_covers_missing_extra_and_unknown_modules(plan, terminal):
    station = plan(terminal, ["1 AI", "1 AI"])

    def hints(cfg):
        return [(finding.slot, finding.hint[:35]) for finding in compare_cfg(station, bytes.fromhex(cfg))]

    assert hints("00 50 50") == []
    assert hints("00 50") == [(3, "To match the station, remove this m")]
    assert hints("00 50 50 10") == [(4, "To match the station, add '8 DI'.")]
    assert hints("00 50 77") == [(3, "No module for this slot has those b")]


def test_empty_slots_at_the_end_draw_one_warning(plan, small_gsd):
    (spare,) = compare_cfg(plan("0x9742", ["AI"]), bytes.fromhex("94"))
    assert (spare.slot, spare.message) == (2, "The plan ends with 3 empty slots that the station does not have.")

    station = plan(small_gsd(MODULAR, ("in", "0x10"), ("out", "0x20"), ("empty", "0x00")), ["in"])
    other_module, spare = compare_cfg(station, bytes.fromhex("20 00 00"))
    assert (other_module.slot, spare.slot) == (1, 2)
    assert spare.message == "The station ends with 2 empty slots that the plan does not have."
