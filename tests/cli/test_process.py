"""What only a whole process shows: its start, its streams and its command line."""

import errno
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from profitool.cli.console import print_bytes, print_json, print_lines
from tests.ports import start

windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows does this")
CTRL_C_IN_AN_IMPORT = """
import runpy, sys

class CtrlC:
    def find_spec(self, name, path, target=None):
        if name == sys.argv[-1]:
            raise KeyboardInterrupt

sys.meta_path.insert(0, CtrlC())
runpy.run_module("profitool", run_name="__main__")
"""


def python(*arguments, **options):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONUTF8", "PYTHONIOENCODING")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=environment, check=False, **options)


@pytest.mark.parametrize("module", ["click", "profitool.cli.console", "profitool.cli.validate"])
def test_ctrl_c_during_an_import_shows_no_traceback(module):
    result = python("-c", CTRL_C_IN_AN_IMPORT, "validate", module)
    assert (result.returncode, result.stderr) == (130, "Interrupted.\n")


def test_a_reader_that_leaves_early_is_no_failure():
    with start("param", "list", "--device", "fsm4000", "--json") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == ("", 0)


@pytest.mark.parametrize(("show", "what"), [(print_lines, ["a"]), (print_json, {}), (print_bytes, b"a")])
def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch, show, what):
    def closed(*arguments, **options):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr("click.echo", closed)
        with pytest.raises(BrokenPipeError):
            show(what)


def test_a_converter_that_greets_and_hangs_up_shows_no_traceback():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        process = start("scan", "--port", f"rfc2217://127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as client:
            client.sendall(bytes.fromhex("FF FD 00 FF FB 00 FF FD 05") * 3)  # Telnet options that want answers
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, errors.startswith("Error: Cannot connect")) == (3, True), errors


def test_the_null_device_is_no_terminal_to_ask():
    result = python("-m", "profitool", "set-address", 5, 20, "--port", "sim", stdin=subprocess.DEVNULL)
    assert (result.returncode, "Add --yes" in result.stderr) == (2, True)


@windows
def test_redirected_text_keeps_what_the_code_page_lacks():
    assert "MΩ" in python("-m", "profitool", "param", "list", "--device", "fsm4000", "isolation").stdout


@windows
@pytest.mark.parametrize("word", ["*", "%OS%", "~", "5%%"])
def test_a_word_that_names_no_file_arrives_as_typed(word):
    assert repr(word) in python("-m", "profitool", "scan", "--port", "sim", "--retries", word).stderr


@windows
def test_wildcards_in_file_names_are_expanded(profitool, fixtures, tmp_path):
    gsd = next((fixtures.parent / "profitool/devices/mfc400").glob("*4512*")).read_bytes()
    for name in ("meter[1].gsd", "meter[1]b.gsd", "meter1.gsd"):
        (tmp_path / name).write_bytes(gsd)
    output = profitool("gsd", "check", tmp_path / "meter[1]*.gsd").stdout
    assert [name in output for name in ("meter[1].gsd", "meter[1]b.gsd", "meter1.gsd")] == [True, True, False]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="only Linux has a device that is always full")
@pytest.mark.parametrize("words", ["decode status 80 --json", "--help", "monitor --port sim --duration 1"])
def test_a_full_disk_under_standard_output_is_named(words):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "profitool", *words.split()]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert result.returncode == 2
    assert "cannot be written: No space left on device." in result.stderr
    assert "unexpectedly" not in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="only Linux has a device that is always full")
@pytest.mark.parametrize(
    ("words", "outcome"),
    [("param write --address 7 AI1.PV_FTIME 2", "Read back  2.0"), ("set-address 7 9 --json", "answers at address 9")],
)
def test_the_outcome_of_a_write_is_not_lost_with_standard_output(words, outcome):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "profitool", *words.split(), "--port", "sim", "--yes"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (result.returncode, outcome in result.stderr) == (2, True)


def test_a_closed_pipe_does_not_make_a_failed_restore_a_success(profitool, tmp_path):
    path, target = tmp_path / "backup.toml", ("--port", "sim", "--address", 7)
    profitool("param", "backup", path, *target)
    path.write_text(path.read_text("utf-8").replace("PV_FTIME", "PV_FTYME"), "utf-8")
    with start("param", "restore", path, *target, "--yes") as process:
        process.stdout.close()
        assert ("0 written" in process.stderr.read(), process.wait(60)) == (True, 1)
