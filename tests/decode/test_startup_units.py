import pytest

from profitool.decode.diagnosis import decode_diagnosis
from profitool.decode.values import InputDecoder
from profitool.devices.catalog import describe
from profitool.gsd.files import read_gsd
from profitool.jobs.reading import dump
from profitool.plan.layout import slots_for
from tests.rig import Rig


def values_of(path, user_prm=None):
    description = describe(gsd=read_gsd(path))
    decoder = InputDecoder(description, slots_for(description, ()), user_prm=user_prm and bytes.fromhex(user_prm))
    return [(each.name, each.unit, each.assumed) for each in decoder.decode(bytes(decoder.input_bytes))]


@pytest.fixture
def coriolis(test_data):
    return test_data / "gsd/files/pa05B333.gsd"


def test_the_files_default_units_are_assumed(coriolis):
    units = [("Mass flow", "kg/s"), ("Density", "kg/l"), ("Temperature", "°C"), ("Mass", "kg")]
    assert values_of(coriolis) == [(*each, True) for each in units]


@pytest.mark.parametrize(("switch", "assumed"), [("00", True), ("01", False)])
def test_set_prms_units_are_sure_only_if_the_device_is_told_to_apply_them(coriolis, switch, assumed):
    user_prm = f"80 00 08  05 42 00 00 {switch}  0A 44 01 00 0532 0453 03EA  07 43 04 00 0446 00"
    assert [each[1:] for each in values_of(coriolis, user_prm)] == [
        (u, assumed) for u in ("lb/s", "lb/ft³", "°F", "lb")
    ]


def test_parameters_of_another_length_give_no_unit(coriolis):
    assert {unit for _, unit, _ in values_of(coriolis, "80 00 08")} == {None}


def test_every_value_of_the_profile_4_files_has_a_unit(test_data):
    values = [each for path in (test_data / "gsd/files").glob("pa05*") for each in values_of(path)]
    assert (len(values) > 20, [name for name, unit, _ in values if not unit]) == (True, [])


def test_profile_4_has_two_diagnosis_bits_of_its_own(coriolis):
    raw = bytes.fromhex("08 0C 00 01 B3 33  08 FE 00 01 00 00 18 00")
    events = decode_diagnosis(raw, describe(gsd=read_gsd(coriolis))).events
    assert [(each.bit, each.code, each.namur) for each in events] == [
        (43, "DIA_OUT_OF_SPEC", "S"),
        (44, "DIA_UPDATE_EVENT", "I"),
    ]


def test_a_master_and_a_dump_show_the_units(coriolis):
    settings = {"Startup parameters": "Applied", "Unit (Mass flow)": "lb/s"}
    rig = Rig({"address": 5, "gsd": str(coriolis), "parameters": settings})
    rig.run(0.5)
    flow = rig.station().values[0]
    assert (flow.unit, flow.unit_code, flow.assumed) == ("lb/s", 1330, False)
    dumped = dump(rig.reading(rig.plan), addresses=[5]).stations[0]
    assert [each.unit for each in dumped.values][1:] == ["kg/l", "°C", "kg"]


def test_a_profile_4_device_has_no_parameter_by_name(coriolis):
    rig = Rig({"address": 5, "gsd": str(coriolis)})
    with rig.reading(rig.plan).open_device(5) as opened:
        assert len(opened.device.parameters) == 0
        assert "PA profile 4.0" in opened.notes[0]
