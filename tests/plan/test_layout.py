import pytest
from msgspec import structs

from profitool.base.errors import InputError
from profitool.devices.catalog import Description, describe
from profitool.devices.device import Hints
from profitool.plan.layout import lay_out, slots_for
from profitool.plan.specs import ModuleSpec

MODULAR = "Modular_Station=1\nMax_Module=244"


def faults(station):
    return [(finding.code, finding.slot) for finding in station.findings]


def test_the_fullest_fmt4xx_has_42_input_and_8_output_bytes(plan):
    station = plan("fmt4xx", ["AI"] * 6 + ["SETTOT_MODETOT_TOTAL"] * 2 + ["DI", "DO", "DO"])

    assert station.findings == ()
    assert station.chk_cfg == bytes.fromhex("42 84 08 05" * 6 + "C1 81 84 85" * 2 + "91 A1 A1")
    assert (station.input_bytes, station.output_bytes) == (42, 8)
    assert [slot.input_offset for slot in station.slots[:9]] == [0, 5, 10, 15, 20, 25, 30, 35, 40]
    assert [slot.output_offset for slot in station.slots[6:]] == [0, 2, 4, 4, 6]


def test_every_fault_comes_at_once_with_its_slot(plan):
    station = plan("0x9742", ["TOTAL", "AI", "IA", "AI", "AI"])
    assert faults(station) == [
        ("module_not_allowed", 1),
        ("unknown_module", 3),
        ("module_not_allowed", 4),
        ("too_many_modules", 5),
    ]
    assert station.findings[0].hint == (
        "Slot 1 takes 'empty' or 'AI'. This module fits slot 4: write 'empty' for each unused slot before it."
    )


def test_slots_left_over_are_empty(plan):
    assert plan("mfc400", ["AI"]).chk_cfg == bytes.fromhex("94" + "00" * 10)


def test_a_slot_without_an_empty_module_must_be_filled(plan, small_gsd):
    slots = 'SlotDefinition\nSlot(1)="a" 1 1\nSlot(2)="b" 2 2\nEndSlotDefinition'
    gsd = small_gsd(f"{MODULAR}\n{slots}", ("in", "0x10"), ("out", "0x20"))
    assert faults(plan(gsd, ["in"])) == [("slot_cannot_be_empty", 2)]
    assert plan(gsd, ["in", "out", "in"]).chk_cfg == bytes.fromhex("10 20 10")  # slots past the definitions are free


def test_empty_never_means_hardware_that_has_the_identifier_00(plan, small_gsd):
    power = ("Power module", "0x00", "Ext_Module_Prm_Data_Len=1", "Ext_User_Prm_Data_Const(0)=0x20")
    assert faults(plan(small_gsd(MODULAR, power, ("in", "0x10")), ["empty", "in"])) == [("slot_cannot_be_empty", 1)]
    assert plan(small_gsd(MODULAR, power, ("Leerplatz", "0x00")), ["empty"]).slots[0].module == "Leerplatz"


@pytest.mark.parametrize("modules", [["8 DI"], ["Power supply", "8 DI"], [1, 2], ["00", "10"]])
def test_a_preset_takes_the_first_slot_listed_or_not(plan, terminal, modules):
    assert [(slot.number, slot.module) for slot in plan(terminal, modules).slots] == [(1, "Power supply"), (2, "8 DI")]


def test_a_preset_fits_no_other_slot(plan, terminal):
    assert faults(plan(terminal, ["8 DI", "Power supply"])) == [("module_not_allowed", 3)]


@pytest.mark.parametrize("modules", [None, ()])
def test_a_compact_station_has_its_modules_without_a_list(plan, small_gsd, modules):
    station = plan(small_gsd("Modular_Station=0", ("in", "0x13"), ("out", "0x21")), modules)
    assert (station.chk_cfg, station.findings) == (b"\x13\x21", ())


def test_a_part_of_a_compact_station_draws_a_warning(plan, small_gsd):
    station = plan(small_gsd("Modular_Station=0", ("in", "0x13"), ("out", "0x21")), ["out"])
    assert (station.ok, faults(station)) == (True, [("compact_station_changed", None)])


def test_a_compact_station_whose_modules_are_alternatives_needs_a_choice(plan, small_gsd):
    gsd = small_gsd("Modular_Station=0\nMax_Input_Len=4", ("short", "0x11"), ("long", "0x13"))
    assert faults(plan(gsd)) == [("no_modules", None)]
    assert (plan(gsd, ["long"]).chk_cfg, plan(gsd, ["long"]).findings) == (b"\x13", ())


def test_an_empty_chk_cfg_is_never_valid(plan, small_gsd):
    assert faults(plan(small_gsd(MODULAR, ("a", "0x10"), ("b", "0x20")))) == [("no_modules", None)]
    assert not plan(small_gsd("Modular_Station=0")).ok


@pytest.mark.parametrize(("config", "sizes"), [("0x94", (5, 0)), ("0x21", (0, 2)), ("0xC1,0x81,0x84,0x85", (5, 2))])
def test_sizes_come_from_the_modules_and_one_direction_is_enough(plan, small_gsd, config, sizes):
    station = plan(small_gsd("Modular_Station=0", ("only", config)))
    assert (station.ok, (station.input_bytes, station.output_bytes)) == (True, sizes)


@pytest.mark.parametrize(
    ("modules", "expected"),
    [
        (["2 AI", "2 AI", "8 DI", "8 DO"], []),
        (["2 AI", "2 AI", "1 AI"], [("input_too_long", 4)]),
        (["8 DO"] * 3, [("output_too_long", 4)]),
        (["8 DI"] * 5, [("too_many_modules", 6)]),
        (["2 AI", "2 AI", "8 DI", "8 DI"], [("input_too_long", 5), ("prm_too_long", 5)]),
    ],
)
def test_limits_name_the_first_slot_past_them(plan, terminal, modules, expected):
    assert faults(plan(terminal, modules)) == expected


def test_max_data_len_counts_both_directions(plan, small_gsd):
    gsd = small_gsd(f"{MODULAR}\nMax_Data_Len=6", ("io", "0x31"))
    assert faults(plan(gsd, ["io", "io"])) == [("data_too_long", 2)]


def test_a_telegram_holds_244_bytes_whatever_the_gsd_says(plan, small_gsd):
    gsd = small_gsd(f"{MODULAR}\nMax_Input_Len=255", ("big", "0x5F"), ("wordy", "0x43,0x00,1,2,3"))
    assert faults(plan(gsd, ["big"] * 8)) == [("input_too_long", 8)]
    assert faults(plan(gsd, ["wordy"] * 49)) == [("cfg_too_long", 49)]


def test_the_fmt4xx_takes_the_short_ai_identifier_as_typed(plan):
    station = plan("fmt4xx", ["94", "42 84 08 05"])
    assert (station.chk_cfg[:5], station.findings) == (bytes.fromhex("94 42 84 08 05"), ())


def test_assumed_bytes_are_a_warning(plan):
    station = plan("mfc400", ["42 84 08 05"])
    assert (station.ok, faults(station)) == (True, [("assumed_module_bytes", 1)])


@pytest.mark.parametrize("name", ["BATCH_TOTAL", "TOT (Id.F.): Batch + Total"])
def test_a_module_with_unknown_bytes_is_named_as_such(name):
    known = describe("mfc400")
    device = structs.replace(known.device, unknown_modules=("BATCH_TOTAL",), hints=Hints(unknown_modules="Ask."))
    modules = [ModuleSpec(each) for each in ("AI", "AI", "AI", name)]
    (finding,) = lay_out(Description(known.ident, device, known.gsd), modules).findings
    assert (finding.code, finding.slot, finding.hint[:4]) == ("module_bytes_unknown", 4, "Ask.")


def test_a_batch_set_point_needs_batch_control(plan):
    start = ["AI", "empty", "empty", "empty"]
    assert faults(plan("mag6000", [*start, "empty", "SETPOINT"])) == [("module_needs_module", 6)]
    assert faults(plan("mag6000", [*start, "BATCH_CONTROLL", "SETPOINT"])) == [("unknown_module", 5)]


def test_slots_for_refuses_a_wrong_module():
    with pytest.raises(InputError, match="Slot 1: 'TOTAL' does not fit"):
        slots_for(describe("fmt4xx"), ["TOTAL"])
