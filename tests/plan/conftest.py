import pytest

from profitool.plan.planner import plan_station
from profitool.plan.specs import ModuleSpec, StationSpec


@pytest.fixture
def terminal(fixtures):
    return fixtures / "bus" / "terminal.gsd"


@pytest.fixture
def real_gsd(test_data):
    return lambda name: test_data / "gsd" / "files" / name


@pytest.fixture
def small_gsd(tmp_path):
    """Writes a GSD file from its own lines and modules, each module as (name, bytes) or with more lines after them."""

    def write(lines, *modules):
        text = '#Profibus_DP\nVendor_Name="V"\nModel_Name="M"\nIdent_Number=0x1234\n93.75_supp=1\nMaxTsdr_93.75=60\n'
        for number, (name, config, *more) in enumerate(modules, 1):
            text += "\n".join([f'Module="{name}" {config}', str(number), *more, "EndModule\n"])
        path = tmp_path / "small.gsd"
        path.write_text(text + lines + "\n", encoding="ascii")
        return path

    return write


@pytest.fixture
def plan():
    """Plans station 5 from a device's name or a GSD file's path."""

    def make(source, modules=None, **keys):
        specs = modules and tuple(each if isinstance(each, ModuleSpec) else ModuleSpec(each) for each in modules)
        keys["device" if isinstance(source, str) else "gsd"] = source
        return plan_station(StationSpec(5, modules=specs, **keys))

    return make
