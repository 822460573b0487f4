import pytest

from profitool.base.errors import InputError
from profitool.decode.values import InputDecoder, SlotLabel, device_status
from profitool.devices.catalog import describe
from profitool.gsd.files import read_gsd
from profitool.plan.layout import slots_for
from profitool.report.value_text import unit_text
from tests.devices.stations import slots_of

VALUE = bytes.fromhex("40 F0 00 00 80")  # 7.5, the MFC 400 manual's example


def decode(device, modules, raw, labels=None):
    return InputDecoder(describe(device), slots_of(*modules), labels=labels).decode(raw)


def test_mfc400_names_and_units():
    values = decode("mfc400", ["94"] * 3 + ["41 84 85"] * 3 + ["94"] * 5, VALUE * 11)
    assert [value.unit for value in values] == ["kg/s", "kg/l", "K", "kg", "m³", "kg", "m³/h", "%", "%", "kg/s", "kg/s"]
    assert {(value.value, value.status.quality, value.assumed) for value in values} == {(7.5, "good", True)}


def test_mass6000_has_density_before_temperature_and_empty_slots_take_no_bytes():
    values = decode("mass6000", ["00", "00", "94", "94"], VALUE * 2)
    assert [(value.slot, value.name, value.unit, value.offset) for value in values] == [
        (3, "Density", "kg/m³", 0),
        (4, "Temperature", "°C", 5),
    ]


def test_fmt4xx_discrete_input():
    (value,) = decode("fmt4xx", ["00"] * 8 + ["91", "A1"], b"\x01\x24")
    assert (value.slot, value.value, value.status.namur) == (9, 1, "F")


def test_what_the_device_says_replaces_what_is_assumed():
    labels = {
        1: SlotLabel("Volume flow", "m³/h", 1349),
        2: SlotLabel(unit="g/l", unit_code=1105),
        3: SlotLabel("Drive"),
    }
    values = decode("mfc400", ["94"] * 3, VALUE * 3, labels)
    assert [(value.name, value.unit, value.unit_code, value.assumed) for value in values] == [
        ("Volume flow", "m³/h", 1349, False),
        ("Density", "g/l", 1105, True),
        ("Drive", None, None, False),
    ]
    assert [unit_text(value) for value in values] == ["m³/h (code 1349)", "g/l (code 1105)", ""]


@pytest.mark.parametrize("size", [4, 6])
def test_another_length_gives_no_values(size):
    with pytest.raises(InputError, match="5 input bytes"):
        decode("mag6000", ["94"], bytes(size))


def test_any_pa_device_gives_values(test_data):
    description = describe(gsd=read_gsd(test_data / "gsd/files/SAMS071D.gsd"))
    slots = slots_of("C7 84 89 08 05 08 05 05 05 0A")
    values = InputDecoder(description, slots).decode(VALUE + bytes.fromhex("02 80 01 02 03"))
    assert [(value.value, value.offset) for value in values] == [(7.5, 0), (2, 5), (None, 7)]


def test_other_devices_give_raw_bytes_by_module():
    values = decode("0x1234", [("Counter", "94"), ("4DI", "10")], VALUE + b"\x05")
    assert [(each.name, each.value, each.status, each.raw) for each in values] == [
        ("Counter", None, None, VALUE),
        ("4DI", None, None, b"\x05"),
    ]


def test_a_positioners_inputs_have_the_profiles_names_and_meanings():
    module = "C7 84 89 08 05 08 05 05 05 0A"
    description = describe("0x9710")
    values = InputDecoder(description, slots_for(description, [module])).decode(
        bytes.fromhex("42480000 80 0380 040180")
    )
    assert [(each.name, each.value, each.warns) for each in values] == [
        ("READBACK", 50.0, False),
        ("POS_D", 3, False),
        ("CHECK_BACK", None, True),
    ]
    assert values[1].meanings == ("intermediate",)
    assert [each.split("(")[1] for each in values[2].meanings] == [
        "CB_LOCAL_OP)",
        "CB_ACT_OPEN)",
        "CB_ZERO_POINT_ERROR)",
    ]


def test_a_meters_own_meaning_of_a_status_has_its_own_remedy():
    assert "Wait" in device_status(0x4C).remedy
    assert "error number" in device_status(0x4C, describe("mag6000")).remedy


@pytest.mark.parametrize(
    ("raw", "meanings", "warns"),
    [
        ("05 80", ("As a valve: closed", "Sensor 1 is on"), False),
        ("22 80", ("As a valve: open", "Sensor 2 is on"), False),
        ("13 80", ("As a valve: intermediate", "Sensor 1 has a lead break"), True),
        ("40 80", ("As a valve: not initialised", "Sensor 2 has a short circuit"), True),
    ],
)
def test_an_on_off_valves_readback_is_given_in_words(raw, meanings, warns):
    (value,) = decode("0x9730", ["C1 81 81 83"], bytes.fromhex(raw))
    assert (value.meanings, value.warns) == (meanings, warns)
