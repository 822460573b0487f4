import shutil

import pytest

from profitool.base.errors import InputError
from tests.pa_rig import PaRig


@pytest.fixture
def bare_folder(fixtures, device_folder):
    """A user's family without alarm and parameter tables."""
    tables = shutil.ignore_patterns("alarms.toml", "parameter*.toml")
    return shutil.copytree(fixtures / "device-folder/acme", device_folder / "acme", ignore=tables)


def test_a_family_without_tables_has_the_profiles_parameters_in_its_own_units(bare_folder):
    rig = PaRig("acme100")
    rig.write("AI1.PV_FTIME", "9")
    assert rig.read("AI1.PV_FTIME") == 9
    assert rig.read("AI1.OUT_SCALE")["unit"] == 1349  # m³/h in the PA profile
    with pytest.raises(InputError, match="No alarms are known for Acme Flow 100"):
        rig.bus.controls.alarms(5)


def test_a_users_alarm_gives_the_values_the_status_of_its_class(fixtures, device_folder):
    shutil.copytree(fixtures / "device-folder/acme", device_folder / "acme")
    rig = PaRig("acme100")
    rig.bus.controls.set_alarm(5, "EMPTY_PIPE", True)
    assert rig.meter().inputs(0.0)[4] == 0x24


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400", "mfc400-pa", "mag6000", "mass6000", "0x9700"])
def test_a_meter_as_it_comes_from_the_factory_is_ok(device):
    assert PaRig(device).inspected().verdict == "ok"
