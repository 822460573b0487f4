import pytest

from tests.pa_rig import PaRig


def test_its_value_is_the_transducers_in_the_unit_of_its_scale():
    rig = PaRig("0x9700")
    (value,) = rig.inspected().values
    assert (value.value, value.unit, value.unit_code) == (pytest.approx(2.5, rel=0.1), "bar", 1137)
    rig.write("PRIMARY_VALUE_UNIT", "kPa")
    assert rig.read("PRIMARY_VALUE")["value"] == pytest.approx(250, rel=0.1)
