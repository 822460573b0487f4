import pytest

from tests.pa_rig import PaRig


def test_its_value_is_the_transducers_in_the_unit_of_its_scale():
    rig = PaRig("0x9700")
    (value,) = rig.inspected().values
    assert (value.value, value.unit, value.unit_code) == (pytest.approx(2.5, rel=0.1), "bar", 1137)
    rig.write("PRIMARY_VALUE_UNIT", "kPa")
    assert rig.read("PRIMARY_VALUE")["value"] == pytest.approx(250, rel=0.1)
    assert rig.read("AI1.PV_SCALE") == rig.read("TB1.SCALE_OUT") == {"at_100": 1000, "at_0": 0}
    assert rig.read("AI1.OUT")["value"] == pytest.approx(2.5, rel=0.1)


def test_as_a_flowmeter_it_takes_the_root_of_the_normalised_pressure():
    rig = PaRig("0x9700")
    rig.write("TB1.LIN_TYPE", "square root")
    assert rig.read("SECONDARY_VALUE_2")["value"] == pytest.approx(0.25, rel=0.1)
    assert rig.read("PRIMARY_VALUE")["value"] == pytest.approx(5, rel=0.1)
