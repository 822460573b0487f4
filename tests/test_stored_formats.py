"""What an earlier release stored opens in this one. Each format's own tests check its details."""

import re
import shutil

import pytest

# For each stored file or folder: a command that opens it, and words that it prints only if it could.
STORED = {
    "bus/format-1.toml": ("validate bus/format-1.toml", "FT-101"),
    "bus/format-1-imported.toml": ("validate bus/format-1-imported.toml", "B8 14 0A 0B 0A 11 00 00 00 07"),
    "bus/format-1-signals.toml": ("validate bus/format-1-signals.toml", "Q 304.7"),
    "dumps/schema-1.json": ("report dumps/schema-1.json", "Station 5  Kühlwasser 1"),
    "dumps/schema-1-report.json": ("report dumps/schema-1-report.json --format html", "1 setting differs"),
    "parameters/backup-format-1.toml": (
        "param diff parameters/backup-format-1.toml parameters/backup-format-1.toml",
        "Small meter, tag FT-101, serial number A1",
    ),
    "captures/drop-out.pcapng": ("analyze captures/drop-out.pcapng", "24 telegrams"),
    "ring/": ("analyze ring/night.pcapng", "24 telegrams"),
    "gsd-folder/": ("gsd show 0x0A02", "VALVE_2.gsd"),
    "device-folder/": ("decode diag 08 0C 00 01 0A 21 0E FE 00 01 00 00 01 80 02 00 00 00 00 00", "Pipe is empty"),
    "dumps/log-1.csv": ("monitor --port sim --duration 1 --log dumps/log-1.csv", "4 stations, none missing"),
    "undo/": ("undo", "station 5 (FT-101) at COM3. The pulse on tot1"),
}
OPENED_ELSEWHERE = ["loop-checks/"]  # by tests/report/test_loop_checks.py


@pytest.mark.parametrize("name", STORED)
def test_it_opens(profitool, fixtures, tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(fixtures, tmp_path / "stored"))
    monkeypatch.setenv("PROFITOOL_GSD_DIR", str(tmp_path / "stored/gsd-folder"))
    monkeypatch.setenv("PROFITOOL_DEVICE_DIR", str(tmp_path / "stored/device-folder"))
    monkeypatch.setenv("PROFITOOL_UNDO_DIR", str(tmp_path / "stored/undo"))
    command, content = STORED[name]
    assert content in profitool(*command.split()).stdout


def test_these_are_the_formats_that_the_manual_lists(fixtures):
    page = (fixtures.parent / "docs/formats.md").read_text("utf-8")
    assert sorted(re.findall(r"`fixtures/(\S+)`", page)) == sorted([*STORED, *OPENED_ELSEWHERE])


@pytest.mark.parametrize("folder", ["gsd", "site-packages/profitool/shipped_gsd"])
def test_a_bus_file_may_name_one_of_our_gsd_files_where_the_first_release_kept_it(profitool, tmp_path, folder):
    path = tmp_path / "plant.toml"
    path.write_text(f'[[station]]\naddress = 5\ngsd = "{folder}/profitool_fmt4xx_3435.gsd"\n', encoding="utf-8")
    assert profitool("validate", path, "--json").json["stations"][0]["ident"] == "0x3435"
