import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from profitool import sim
from profitool.capture.files import open_capture
from profitool.fdl.telegram import build

DEMO = Path(sim.__file__).with_name("demo.toml")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def objects(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_demo_plant_is_heard_recorded_and_analyzed(profitool, tmp_path):
    path = tmp_path / "bus.pcapng"
    lines = objects(
        profitool("monitor", "--port=sim", "--duration=3", "--record", path, "--telegrams", "--json").stdout
    )
    summary = lines[-1]
    assert {line["type"] for line in lines} >= {"state", "values", "diagnosis", "telegram", "summary"}
    assert all(line["simulated"] and line["time"] for line in lines)
    assert sum(line["type"] == "telegram" for line in lines) == summary["telegrams"]
    later = profitool("analyze", path, "--json").json
    assert (later["telegrams"], later["findings"], later["simulated"]) == (summary["telegrams"], [], True)
    assert [station["ident"] for station in later["stations"]] == ["0x3435", "0x4512", "0x0649", "0x0648"]


def test_run_records_what_its_bus_file_says(profitool, tmp_path):
    path = tmp_path / "run.pcapng"
    assert profitool("run", DEMO, "--cycles=5", "--yes", "--record", path).exit_code == 0
    later = profitool("analyze", path, DEMO, "--json").json
    assert (later["findings"], {station["state"] for station in later["stations"]}) == ([], {"released"})


def test_a_port_that_fails_leaves_no_recording_in_the_way(profitool, tmp_path):
    path = tmp_path / "run.pcapng"
    assert profitool("run", DEMO, "--port", tmp_path / "ttyUSB9", "--yes", "--record", path).exit_code == 3
    assert not path.exists()


def test_a_recording_is_never_replaced(profitool, tmp_path):
    path = tmp_path / "night.pcapng"
    path.write_bytes(b"a night's work")
    assert profitool("monitor", "--port=sim", "--duration=1", "--record", path).exit_code == 2
    assert path.read_bytes() == b"a night's work"


@pytest.mark.parametrize("flags", [["--trigger"], ["--duration=0"], ["--duration=nan"], ["--baud=115200"]])
def test_flags_that_make_no_sense(profitool, flags):
    assert profitool("monitor", "--port=sim", *flags).exit_code == 2


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_on_a_port_it_sends_nothing_and_its_recording_outlives_it(tmp_path, fixtures, stop):
    with open_capture(fixtures / "captures" / "drop-out.txt") as source:
        start_up = b"".join(build(item) for _, item in list(source.records())[:11])
    line, port = os.openpty()
    path = tmp_path / "bus.pcapng"
    command = [sys.executable, "-m", "profitool", "monitor", "--port", os.ttyname(port), "--record", path, "--json"]
    with subprocess.Popen([*command, "--duration=30"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"Listening" in process.stderr.readline()
        os.write(line, start_up)
        while json.loads(process.stdout.readline())["type"] != "values":
            pass
        process.send_signal(getattr(signal, stop))
        rest = objects(process.stdout.read())
    assert not select.select([line], [], [], 0)[0]
    os.close(line)
    os.close(port)
    with open_capture(path) as source:
        assert len(list(source.records())) == 11
    if stop == "SIGINT":
        assert (process.returncode, rest[-1]["telegrams"]) == (0, 11)


def test_no_values_leaves_the_events(profitool):
    lines = objects(profitool("monitor", "--port=sim", "--duration=3", "--no-values", "--json").stdout)
    assert {line["type"] for line in lines} == {"state", "diagnosis", "summary"}


def test_text_says_nothing_twice(profitool):
    text = " ".join(profitool("monitor", "--port=sim", "--duration=3").stdout.split())
    assert text.count("7 diagnosis:") == 1
    assert text.count("(all uncertain, process related, no maintenance)") == text.count("6 Mass flow") > 0


@pytest.mark.parametrize("port", ["COM3", "/dev/ttyUSB99", "/dev/cu.usbserial-X", "socket://127.0.0.1:1"])
@pytest.mark.parametrize("command", ["monitor", "dump", "run", "analyze"])
def test_a_port_is_never_opened_as_a_file(profitool, command, port):
    result = profitool(command, port)
    assert result.exit_code == 2
    assert f"{port} is a port, not a file" in result.stderr
