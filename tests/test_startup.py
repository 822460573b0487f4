"""A command loads only the slow modules that it uses. `benchmarks/startup.py` times the result."""

import re
import subprocess
import sys

import pytest

LIBRARIES = {"construct", "lxml", "msgspec", "platformdirs", "pymodbus", "rich", "serial", "textual", "tomlkit"}
OUR_PACKAGES = {"bus", "gsd", "plan", "sim", "tui"}
SLOW = LIBRARIES | {f"profitool.{name}" for name in OUR_PACKAGES}
CATALOG = "msgspec platformdirs gsd"
PLANNER = f"{CATALOG} construct plan"


@pytest.mark.parametrize(
    ("command", "allowed"),
    [
        ("--help", ""),
        ("--version", ""),
        ("decode status 0x89", ""),
        ("decode telegram 68 05 05 68 88 81 6D 3C 3E F0 16", "construct"),
        ("decode diag 00 0C 00 01 34 35", f"{CATALOG} construct"),
        ("decode inputs 40 F0 00 00 80 --device mag6000 --module AI", PLANNER),
        ("validate bus/format-1.toml", PLANNER),
        ("gsd show fmt4xx", CATALOG),
        ("diff dumps/schema-1.json dumps/schema-1.json", "msgspec"),
        ("report dumps/schema-1.json", "msgspec"),
        ("analyze captures/drop-out.txt", f"{PLANNER} bus"),
        ("param list --device fmt4xx unit", f"{PLANNER} bus"),
        ("dump --port sim --address 5", f"{PLANNER} bus sim"),
    ],
)
def test_a_command_loads_only_the_slow_modules_that_it_uses(fixtures, command, allowed):
    arguments = [sys.executable, "-X", "importtime", "-m", "profitool", *command.split()]
    result = subprocess.run(arguments, cwd=fixtures, capture_output=True, check=False)
    loaded = set(re.findall(r"\| +([\w.]+)", result.stderr.decode()))
    assert result.stdout
    assert "profitool.cli.main" in loaded
    assert {name.removeprefix("profitool.") for name in loaded & SLOW} <= set(allowed.split())
