"""The commands, as processes."""

import signal
import subprocess
import sys

import pytest

from profitool.capture.files import open_capture
from profitool.dp.services import Sap
from tests.ports import needs_pty
from tests.tui.terminal import CTRL_Q, DELETE, ENTER, LEFT, in_terminal

BUS = 'format = 1\n[bus]\nport = "sim"\n[[station]]\naddress = 5\ndevice = "fmt4xx"\nmodules = ["AI"]\n'
UNLOCK_REQ = 0x40


@needs_pty
def test_the_demo_opens_the_ui_and_ctrl_q_ends_it_with_status_0():
    with in_terminal("demo") as user:
        user.sees("Two-phase flow")
        user.press(CTRL_Q)
        assert user.exit_status() == 0


@needs_pty
def test_sigterm_releases_the_station_and_keeps_unsaved_changes(tmp_path):
    (bus := tmp_path / "plant.toml").write_text(BUS, encoding="ascii")
    with in_terminal("tui", bus, "--record", tmp_path / "bus.pcapng") as user:
        user.sees("fmt4xx")
        user.press("5", "Setting")
        user.press("d", "Download and start")
        user.press(LEFT + ENTER, "CLASS 1 MASTER")
        user.press("1", "Live list", "exchange")
        user.press("5", "Setting")
        user.press(DELETE, "out of the bus file")
        user.press(LEFT + ENTER, "unsaved")
        user.process.send_signal(signal.SIGTERM)
        assert user.exit_status() == 0
        user.sees("The unsaved changes are in")
    assert bus.read_text(encoding="ascii") == BUS
    assert "[[station]]" not in (tmp_path / "plant.unsaved.toml").read_text(encoding="utf-8")
    with open_capture(tmp_path / "bus.pcapng") as source:
        set_prm = [item for _, item in source.records() if item.dsap == Sap.SET_PRM]
    assert [bool(each.data[0] & UNLOCK_REQ) for each in set_prm] == [False, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "needs a terminal"),
        (("--replay", "missing.pcapng"), "missing.pcapng"),
        (("--replay", "bus.pcapng", "--port", "sim"), "cannot be used with"),
        (("--join", "--monitor", "--port", "sim"), "--monitor cannot be used here"),
        (("--join", "--port", "sim", "--timeout", "100"), "--timeout cannot be used with --join"),
        (("--join",), "No port was given"),
        (("--device", "fcx400", "--port", "sim"), "Add --address N"),
        (("--device", "fcx400", "--port", "sim", "--address", "1"), "needs a terminal"),
    ],
)
def test_what_cannot_be_shown_is_refused(profitool, arguments, message):
    result = profitool("tui", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_no_command_loads_textual_until_it_has_a_terminal():
    script = """
import sys
from profitool.cli.main import cli
for name in cli.list_commands(None):
    cli.get_command(None, name)
cli(["demo"], standalone_mode=False)
sys.exit("textual" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True, encoding="utf-8")
    assert "FT-101" in result.stdout, result.stderr
    assert result.returncode == 0
