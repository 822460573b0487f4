import pytest

MODULAR = "Modular_Station=1\nMax_Module=244"


def faults(station):
    return [(finding.code, finding.slot) for finding in station.findings]


@pytest.mark.parametrize("entry", ["SETTOT_TOTAL", " settot_ total", 4, "4", "C1 80 84 85", "0xC1,0x80,0x84,0x85"])
def test_a_module_is_found_by_name_number_or_bytes(plan, entry):
    assert plan("0x9740", ["Empty", entry]).chk_cfg == bytes.fromhex("00 C1 80 84 85")


def test_a_name_comes_before_a_number_and_a_number_before_bytes(plan, small_gsd):
    fillers = [(f"filler {n}", "0x30") for n in range(4, 11)]
    gsd = small_gsd(MODULAR, ("2", "0x11"), ("b", "0x12"), ("c", "0x10"), *fillers)
    assert plan(gsd, ["2", "10", "0x10"]).chk_cfg == bytes.fromhex("11 30 10")


@pytest.mark.parametrize("entry", ["MODETOT_TOTAL", "SETTOT", "TOT", ""])
def test_a_part_of_a_name_is_never_enough(plan, entry):
    station = plan("0x9740", ["AI", entry])
    assert faults(station) == [("unknown_module", 2)]
    assert "'SETTOT_TOTAL'" in station.findings[0].hint
    assert station.output_bytes == 0


def test_a_bare_number_is_never_read_as_bytes(plan):
    (finding,) = plan("0x9740", [94]).findings
    assert (finding.code, 'quotes, as in "94"' in finding.hint) == ("unknown_module", True)


def test_equal_bytes_are_told_apart_by_the_slot(plan):
    station = plan("mag6000", ["94", "94", "00", "A0", "A0"])
    names = [slot.module for slot in station.slots[:5]]
    assert names == ["AI", "TOTAL", "EMPTY_MODULE", "TOTALIZER_CONTROL", "BATCH_CONTROL"]


def test_an_entry_that_fits_two_modules_is_an_error(plan, terminal, small_gsd):
    (finding,) = plan(terminal, ["20"]).findings
    assert (finding.code, finding.slot) == ("ambiguous_module", 2)
    assert "'8 DO' (number 3" in finding.hint
    assert faults(plan(small_gsd(MODULAR, ("In", "0x10"), ("IN", "0x11")), ["In"])) == [("ambiguous_module", 1)]
