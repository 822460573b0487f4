from types import SimpleNamespace

import pytest
from click.shell_completion import ShellComplete

from profitool.cli.main import cli


def offered(line):
    *words, typed = line.split(" ")
    return [each.value for each in ShellComplete(cli, {}, "profitool", "").get_completions(words, typed)]


@pytest.mark.parametrize("command", ["dump", "monitor", "param read", "sim"])
def test_ports(monkeypatch, command):
    adapter = SimpleNamespace(device="COM7", description="", vid=1, pid=2)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    assert offered(f"{command} --port ") == ["COM7", "sim"]


@pytest.mark.parametrize("command", ["validate", "decode diag", "new", "param list", "dump"])
def test_devices(command):
    assert sorted(offered(f"{command} --device f")) == ["fcx400", "fmt4xx", "fsm4000"]


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("param read --device fmt4xx ai1.pv_f", ["AI1.PV_FTIME"]),
        ("param read --device fmt4xx PB.TAG_DESC MASS_FLOW_U", ["MASS_FLOW_UNITS"]),
        ("param write --device fcx400 SENSOR_TA", ["SENSOR_TAG"]),
        ("param write --device fmt4xx PB.TAG_DESC P", []),
        ("param read --bus plant.toml --address 7 PB.TAG", ["PB.TAG_DESC"]),
        ("param read --bus lost.toml --address 7 PB.TAG", []),
        ("param read PB.TAG", []),
    ],
)
def test_parameters(tmp_path, monkeypatch, line, names):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.toml").write_text('[[station]]\naddress = 7\ndevice = "mfc400"\n', encoding="utf-8")
    assert offered(line) == names
