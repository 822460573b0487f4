import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.parameters.codec import decode, encode, value_text
from tests.parameters.small_meter import TABLE

SCALE = bytes.fromhex("42 C8 00 00 00 00 00 00 05 2C 02")


@pytest.mark.parametrize(
    ("name", "raw", "value", "text"),
    [
        ("FACTOR", "40 F0 00 00", 7.5, "7.5"),  # the MFC 400 manual's example
        ("PRECISE", "40 16 19 99 99 99 99 9A", 5.525, "5.525"),  # the FCx400 manual's
        ("FACTOR", "3E 4C CC CD", 0.2, "0.2"),
        ("FACTOR", "7F 7F FF FF", 3.4028235e38, "3.4028235e+38"),
        ("OFFSET", "FF FE", -2, "-2"),
        ("UNIT", "05 2C", 1324, "kg/h (1324)"),
        ("PB.TAG", "46 54 2D 31 20 20 20 20", "FT-1", "FT-1"),
        ("MASK", "08 40", b"\x08\x40", "08 40"),
        ("SHARES", "3F 80 00 00 40 00 00 00 00 00 00 00", (1.0, 2.0, 0.0), "1.0; 2.0; 0.0"),
        (
            "SCALE",
            SCALE.hex(),
            {"at_100": 100.0, "at_0": 0.0, "unit": 1324, "decimals": 2},
            "at_100=100.0 at_0=0.0 unit=kg/h (1324) decimals=2",
        ),
    ],
)
def test_bytes_value_and_text_stand_for_each_other(name, raw, value, text):
    parameter, raw = TABLE.find(name), bytes.fromhex(raw)
    assert (decode(parameter, raw), value_text(parameter, raw)) == (value, text)
    assert encode(parameter, value) == encode(parameter, text) == raw


@pytest.mark.parametrize(
    ("name", "raw", "value"),
    [
        ("ADDRESS", "05 2C", 1324),
        ("FACTOR", "40 F0 00 00 80", {"value": 7.5, "status": b"\x80"}),
        ("FACTOR", "40 F0", b"\x40\xf0"),
        ("SCALE", "01 02 03", b"\x01\x02\x03"),
        ("PB.TAG", "41 42", "AB"),
        ("OFFSET", "", b""),
    ],
)
def test_the_length_that_the_device_returns_decides(name, raw, value):
    assert decode(TABLE.find(name), bytes.fromhex(raw)) == value


def test_a_write_has_the_length_that_the_device_returned():
    assert encode(TABLE.find("ADDRESS"), "7", b"\0\0") == b"\0\x07"
    assert encode(TABLE.find("FACTOR"), "7.5", bytes.fromhex("00 00 00 00 80")) == bytes.fromhex("40 F0 00 00 80")
    with pytest.raises(InputError, match="holds 2 bytes, which is no float"):
        encode(TABLE.find("FACTOR"), "10", b"\0\0")


@pytest.mark.parametrize(
    ("name", "texts", "raw"),
    [
        ("UNIT", ["kg/h", " KG/H ", "kg / h", "1324", "0x052C", "52Ch", "16#52C", "1324.0"], "05 2C"),
        ("UNIT", ["m³/h", "m3/h"], "05 45"),
        ("UNIT", ["Ml/d"], "05 4B"),
        ("UNIT", ["ml/d", "mL/d"], "04 10"),
        ("BAUD", ["9600", "0"], "00"),
        ("FACTOR", ["7.5", "7,5", "+7.50", "75e-1", "\u00a07.5\r\n"], "40 F0 00 00"),
        ("FACTOR", ["0,125"], "3E 00 00 00"),
        ("OFFSET", ["-2", "−2"], "FF FE"),
        ("MASK", ["0840", "0x08, 0x40"], "08 40"),
        ("SHARES", ["1 2 0", "1,2,0", "[1, 2, 0]", "1,0; 2,0; 0"], "3F 80 00 00 40 00 00 00 00 00 00 00"),
    ],
)
def test_values_are_taken_as_people_type_them(name, texts, raw):
    assert {encode(TABLE.find(name), text) for text in texts} == {bytes.fromhex(raw)}


def test_a_record_keeps_the_fields_that_are_left_out():
    changed = encode(TABLE.find("SCALE"), "UNIT = kg/s, at_0=7,5", SCALE)
    assert changed == bytes.fromhex("42 C8 00 00 40 F0 00 00 05 2A 02")
    assert encode(TABLE.find("SIMULATE"), "7.5 enabled=1", b"\x80" + bytes(5)) == bytes.fromhex("80 40 F0 00 00 01")


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("FACTOR", "nan", "not a finite number"),
        ("FACTOR", float("nan"), "not a finite number"),
        ("FACTOR", "inf", "not a finite number"),
        ("FACTOR", "1e999", "not a finite number"),
        ("FACTOR", "1e39", "does not fit its type"),
        ("FACTOR", "1e-60", "does not fit its type"),
        ("FACTOR", "1,500", "could mean 1.500 or 1500"),
        ("FACTOR", "1.000,5", "not a finite number"),
        ("FACTOR", "", "not a finite number"),
        ("FACTOR", True, "takes a number"),
        ("CUT_OFF", "10.1", "outside its range, 0 to 10"),
        ("ADDRESS", "256", "does not fit its type, u8"),
        ("ADDRESS", "-1", "does not fit its type, u8"),
        ("ADDRESS", "1.5", "not a whole number"),
        ("OFFSET", "1.000", "not a whole number"),
        ("UNIT", "kg", r"not one of kg/s \(1322\), kg/h"),
        ("UNIT", "1325", "not one of"),
        ("UNIT", "kg/s (1324)", "not one choice"),
        ("BAUD", "2", r"could mean '2 \(1\)' or '19200 \(2\)'"),
        ("PB.TAG", "123456789", "9 characters, and 8 fit"),
        ("PB.TAG", "Kühl", "lacks 'ü'"),
        ("PB.TAG", 101, "takes a text"),
        ("MASK", "08", "takes 2 bytes, not 1"),
        ("SHARES", "1;2", "takes 3 values"),
        ("SCALE", "top=1", "its fields are at_100, at_0, unit and decimals"),
        ("SCALE", "at_0=1 at_0=2", "given twice"),
        ("SCALE", "at_0=1", "at_100, unit and decimals must be given too"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_reason(name, value, reason):
    with pytest.raises(InputError, match=reason):
        encode(TABLE.find(name), value)


@given(st.sampled_from(list(TABLE)), st.text("0123456789.,;= -exh()valuekg/"), st.binary(max_size=12))
def test_any_text_gives_bytes_of_the_device_s_length_or_an_input_error(parameter, text, current):
    assert value_text(parameter, current).isprintable() or parameter.type.startswith("text")
    with contextlib.suppress(InputError):
        assert len(encode(parameter, text, current)) == (len(current) or parameter.size)
