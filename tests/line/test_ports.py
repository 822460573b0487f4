import subprocess
import sys

import pytest

from profitool.base.errors import InputError
from profitool.line.ports import Expected, bus_file_of, open_line, open_receiver
from tests.ports import PATIENT, needs_pty, served

LIST_SIMULATOR_MODULES = """
import atexit, runpy, sys
atexit.register(lambda: print("loaded:", any(name.startswith("profitool.sim") for name in sys.modules)))
runpy.run_module("profitool", run_name="__main__")
"""


def run(*arguments):
    command = [sys.executable, "-c", LIST_SIMULATOR_MODULES, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=False).stdout


def test_help_does_not_import_the_simulator():
    assert run("dump", "--help").endswith("loaded: False\n")


@needs_pty
def test_only_a_dump_on_the_simulated_port_imports_the_simulator():
    with served("--pty") as port:
        real = run("dump", "--port", port, "--address", "5", *PATIENT)
    assert "FT-101" in real
    assert real.endswith("loaded: False\n")
    assert run("dump", "--port", "sim", "--address", "5").endswith("loaded: True\n")


def test_a_simulated_port_builds_the_master_that_is_expected():
    assert open_receiver("sim", 93750).read(5) == b""
    assert open_receiver("sim", 93750, expected=Expected(other_master=True)).read(5)


def test_only_a_simulated_port_brings_a_bus_file():
    assert [station.address for station in bus_file_of("sim").stations] == [5, 6, 7, 8]
    assert bus_file_of("COM3") is None


def test_controls_name_a_station_that_is_not_there():
    with pytest.raises(InputError, match="address 9"):
        open_line("sim", 93750).controls.toggle_cable(9)
