"""The commands, as processes."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from profitool.capture.files import open_capture
from profitool.dp.services import Sap
from tests.ports import needs_pty

BUS = 'format = 1\n[bus]\nport = "sim"\n[[station]]\naddress = 5\ndevice = "fmt4xx"\nmodules = ["AI"]\n'
UNLOCK_REQ = 0x40


@contextmanager
def in_terminal(*arguments):
    ours, theirs = os.openpty()
    environment = {**os.environ, "TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    command = [sys.executable, "-m", "profitool", *map(str, arguments)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:

        def press(keys, expected):
            os.write(ours, keys.encode())
            seen, deadline = b"", time.monotonic() + 60
            while not (expected.encode() in seen if expected else process.poll() is not None):
                assert time.monotonic() < deadline, seen[-2000:]
                seen += os.read(ours, 1 << 16) if select.select([ours], [], [], 0.05)[0] else b""

        try:
            yield process, press
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


@needs_pty
def test_the_demo_opens_the_ui_and_ctrl_q_ends_it_with_status_0():
    with in_terminal("demo") as (process, press):
        press("", "Two-phase flow")
        press("\x11", None)
        assert process.returncode == 0


@needs_pty
def test_sigterm_releases_the_station_and_keeps_unsaved_changes(tmp_path):
    (bus := tmp_path / "plant.toml").write_text(BUS, encoding="ascii")
    with in_terminal("tui", bus, "--record", tmp_path / "bus.pcapng") as (process, press):
        press("", "fmt4xx")
        press("5", "Setting")
        press("d", "Download and start")
        press("\x1b[D\r", "CLASS 1 MASTER")
        press("1", "exchange")
        press("5", "Setting")
        press("\x1b[3~", "out of the bus file")
        press("\x1b[D\r", "unsaved")
        process.send_signal(signal.SIGTERM)
        press("", "The unsaved changes are in")
        press("", None)
        assert process.returncode == 0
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
        (("--replay", "bus.pcapng", "--port", "sim"), "goes with none of"),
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
