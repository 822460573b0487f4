import re

import pytest

from profitool.devices.fcx400.bit_registers import decode_health
from profitool.modbus.registers import register_count, register_of
from profitool.parameters.definition import Register
from profitool.parameters.writing import hazard_of
from tests.modbus.rig import FCX400, named

TYPES = {"TUSIGN8": {"u8", "text"}, "TCHAR": {"text"}, "ACTION": {"u8"}, "TUSIGN16": {"u16"}, "TUSIGN32": {"u32"}}
TYPES["TFLOAT"] = {"float"}


@pytest.fixture(scope="module")
def manual(test_data):
    return (test_data / "manuals" / "abb-fcx400-modbus.txt").read_text(encoding="utf-8")


def between(text, start, end):
    return text[text.index(start) : text.index(end, text.index(start))]


@pytest.fixture(scope="module")
def chapter(manual):
    return between(manual, "Parameter range – Device info", "4 Diagnosis / error messages")


def test_the_manuals_health_example():
    events, (note,) = decode_health(bytes.fromhex("28 00 00 00 08 00"))
    assert [(each.code, each.namur) for each in events] == [("C078.004", "C"), ("C076.005", "C"), ("S059.035", "S")]
    assert "00 28 00 00 00 08" in note


def test_an_alarm_is_found_by_its_input_and_not_by_its_suffix():
    assert [each.code for each in FCX400.alarms.events(bytes.fromhex("00 00 00 20 80 00"))] == ["F096.039", "S041.039"]


def test_a_free_bit_is_reported():
    assert [each.text for each in FCX400.alarms.events(bytes.fromhex("00 00 00 00 00 08"))] == [
        "Byte 5, bit 3 is set; the manual names no alarm"
    ]


def test_class_and_priority_are_those_in_the_printed_code():
    assert [each.code for each in FCX400.alarms.alarms if each.code[:4] != f"{each.namur}{each.priority:03}"] == []


def test_remedies_name_only_parameters_that_exist():
    names = {name for alarm in FCX400.alarms.alarms for name in re.findall(r"[A-Z]+(?:_[A-Z]+)+", alarm.remedy)}
    assert {named(name).name for name in names} == names


def test_all_43_alarms_are_the_manuals(manual):
    rows = re.findall(r"^(20\d\d) (20\d\d) (\d) / (\d) (\S+)$", manual, re.M)
    assert len(rows) == 43
    assert [(each.input, each.input + 48, FCX400.alarms.bit_of(each), each.code) for each in FCX400.alarms.alarms] == [
        (int(active), int(history), 8 * int(byte) + int(bit), code) for active, history, byte, bit, code in rows
    ]


def test_every_typed_row_of_the_manual_has_its_type_and_length(chapter):
    pattern = r"(?:^|\. )(\d+)\*? [A-Z][^\n]{2,22}? (TUSIGN ?8|TUSIGN16|TUSIGN32|TFLOAT|TCHAR|ACTION) ?(?:\[(\d+)\])?"
    rows = re.findall(pattern, chapter, re.M)
    assert len(rows) > 290
    misfits = {
        int(register)
        for register, kind, length in rows
        if not any(
            each.fields[0].kind in TYPES[kind.replace(" ", "")] and register_count(each) == int(length or 2)
            for each in FCX400.parameters.at(Register(int(register)))
        )
    }
    # A double called a float, a version that overlaps the next, and two rows that seem to be swapped.
    assert misfits == {847, 3135, 3157}


def test_no_address_of_the_manual_is_left_out(manual, chapter):
    rows = re.findall(r"^ ?(\d+)\*? (?:[A-Z][a-z]|[A-Z]{2}|\(page)", chapter, re.M)
    variables = between(manual, "Available process variables\n", "Application of the Health")
    rows += re.findall(r"(\d+) \((?:double|float)\)", variables) + re.findall(r" (\d{3}) \d+ 0x", variables)
    page_number, misprint = 26, 3500
    assert {int(each) for each in rows} - {register_of(each) for each in FCX400.parameters} <= {page_number, misprint}


def test_no_address_is_made_up(manual):
    printed = {int(number) for number in re.findall(r"\d+", manual)}
    assert [each.name for each in FCX400.parameters if register_of(each) not in printed] == []


def test_choices_have_the_codes_of_the_manual(chapter):
    rows = re.findall(r"^(\d+) [^\n]*TUSIGN ?8 \[1\]\n((?:(?:\d+: [^\n]*|[a-z(][^\n]{0,12})\n){2,})", chapter, re.M)
    assert len(rows) > 70
    for register, lines in rows:
        codes = {int(code) for code in re.findall(r"^(\d+):", lines, re.M)}
        ours = [set(each.choices) for each in FCX400.parameters.at(Register(int(register)))]
        assert any(codes <= each for each in ours) or register == "3157", register


@pytest.mark.parametrize(
    ("number", "name"),
    [
        (1, "UNIT_VOLUMEFLOW_QV"),
        (2, "UNIT_MASSFLOW_QM"),
        (3, "UNIT_DENSITY"),
        (4, "UNIT_TEMPERATURE"),
        (6, "UNIT_MASS_TOTALIZER"),
        (7, "UNIT_VOL_TOTALIZER"),
        (8, "PRESSURE_UNIT"),
    ],
)
def test_units_have_the_codes_of_the_manual(manual, number, name):
    rows = re.findall(r"^(\S+) (\d+) [A-Z]", between(manual, f"Table {number}: ", f"Table {number + 1}: "), re.M)
    spelt = {"xx/yy": "custom", "Pound": "lb", "Bar": "bar", "mBar": "mbar"}
    assert named(name).choices == {int(code): spelt.get(unit, unit.replace("3", "³")) for unit, code in rows}


@pytest.mark.parametrize(
    ("registers", "value", "words"),
    [
        ((*range(102, 115), 119, 121), 1, "to zero"),
        ((3084, 3095, 3099), 1, "reset all totals"),
        ((70,), 15, "reset all totals"),
        ((93, 100, 123), 1, "calibration"),
        ((20, 24, 25, 55, 57, 58, 117, 3085, 3086), 1, "valve"),
        ((3149,), 0, "3.6 mA"),
        ((34, 35, 36, 37, 38), 1, "line settings"),
    ],
)
def test_a_write_that_acts_on_the_plant_says_so(registers, value, words):
    found = [each for register in registers for each in FCX400.parameters.at(Register(register))]
    assert {register_of(each) for each in found if words in (hazard_of(each, bytes([value])) or "")} == set(registers)


def test_only_registers_marked_so_have_two_meanings():
    owners = {}
    for each in FCX400.parameters:
        for offset in range(register_count(each)):
            owners.setdefault(register_of(each) + offset, []).append(each)
    assert [each.name for shared in owners.values() if len(shared) > 1 for each in shared if not each.also] == []


@pytest.mark.parametrize(
    ("unit", "base", "shown"),
    [("t/h", 1, 3.6), ("lb/ft³", 1, 62.42796), ("ugal/min", 1, 15.850323), ("bbl", 158.987295, 1), ("°F", 100, 212)],
)
def test_unit_conversions(unit, base, shown):
    factor, offset = FCX400.units.scale_of(unit)
    assert base * factor + offset == pytest.approx(shown)
