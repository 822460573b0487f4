import json
import os
import shutil
from datetime import datetime

import pytest


@pytest.fixture
def dump(fixtures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copy(fixtures / "dumps/schema-1.json", "dump.json")


def test_report_succeeds_whatever_the_plant_is_like(profitool, dump, tmp_path):
    result = profitool("report", dump, "--output", "plant.html")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "", "Wrote plant.html. It reports faults.\n")
    assert (tmp_path / "plant.html").read_bytes() == profitool("report", dump, "--format", "HTML").stdout_bytes
    assert "Station 5  Kühlwasser 1" in profitool("report", dump).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--output", "./dump.json"], "would replace dump.json"),
        (["--output", "plant.doc"], "does not say which format"),
        (["--output", "plant.pdf"], "print it from a browser"),
        (["--output", "nowhere/plant.html"], "there is no folder nowhere"),
        (["--output", "."], "is a folder"),
        (["--json", "--format", "xml"], "two formats"),
        (["--format", "html", "--decimal-comma"], "applies only to CSV"),
    ],
)
def test_a_bad_destination_is_refused(profitool, dump, fixtures, tmp_path, arguments, words):
    result = profitool("report", dump, *arguments)
    assert result.exit_code == 2
    assert words in result.stderr
    assert (tmp_path / dump).read_bytes() == (fixtures / "dumps/schema-1.json").read_bytes()


def test_dump_refuses_a_bad_destination_before_it_opens_the_port(profitool, dump):
    assert profitool("dump", "--port", "no-such-port", "--output", "nowhere/plant.html").exit_code == 2


@pytest.mark.parametrize("meter", [("--address", 5), ("--device", "fcx400", "--address", 1)])
def test_a_dump_opens_again_unchanged_and_equals_the_next(profitool, dump, tmp_path, meter):
    for name in ("old.json", "new.json"):
        assert profitool("dump", "--port", "sim", *meter, "--output", name).exit_code == 0
    assert profitool("report", "old.json", "--json").json == json.loads((tmp_path / "old.json").read_bytes())
    result = profitool("diff", "old.json", "new.json")
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "No difference in 1 station.")


def test_dump_writes_its_document_also_when_the_answer_is_bad(profitool, dump, tmp_path):
    result = profitool("dump", "--port", "sim", "--address", 99, "--format", "junit", "--output", "plant.xml")
    assert result.exit_code == 1
    assert b'type="station_missing"' in (tmp_path / "plant.xml").read_bytes()


def write_last_month(path, content):
    path.write_bytes(content)
    written = datetime(2026, 3, 1, 14, 30).astimezone().timestamp()
    os.utime(path, (written, written))


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("dump --port sim --address 5 --no-identify", "json"),
        ("dump --port sim --address 5 --no-identify", "html"),
        ("dump --port sim --address 1 --device fcx400", "csv"),
        ("validate --device fmt4xx", "json"),
        ("report dump.json", "json"),
    ],
)
def test_an_earlier_dump_is_kept_under_its_date(profitool, dump, tmp_path, command, suffix):
    path = tmp_path / f"plant.{suffix}"
    stored = (tmp_path / dump).read_text("utf-8").encode("utf-16") if suffix == "json" else b"last month's"
    for content, kept in ((stored, "143000"), (stored[:-2], "143000-2")):
        write_last_month(path, content)
        result = profitool(*command.split(), "--output", path.name)
        assert result.exit_code == 0
        assert f"The earlier {path.name} is kept as plant.20260301-{kept}.{suffix}." in result.stderr
        assert (tmp_path / f"plant.20260301-{kept}.{suffix}").read_bytes() == content != path.read_bytes()


@pytest.mark.parametrize(
    "command",
    ["dump --port sim --address 5 --format junit", "validate --device fmt4xx --json", "report dump.json --format html"],
)
def test_a_check_or_a_report_is_simply_replaced(profitool, dump, tmp_path, command):
    write_last_month(tmp_path / "result", profitool("validate", "--device", "mfc400", "--json").stdout_bytes)
    assert profitool(*command.split(), "--output", "result").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dump.json", "result"]


def test_a_dump_that_cannot_be_kept_is_not_replaced(profitool, dump, tmp_path):
    stored = (tmp_path / dump).read_bytes()
    write_last_month(tmp_path / dump, stored)
    (tmp_path / "dump.20260301-143000.json").mkdir()
    assert profitool("dump", "--port", "sim", "--address", 5, "--output", dump).exit_code == 2
    assert (tmp_path / dump).read_bytes() == stored


def test_diff_says_what_changed(profitool, dump, tmp_path):
    (tmp_path / "new.json").write_bytes((tmp_path / dump).read_bytes().replace(b"01.02.00", rb"2\u001b[2J"))
    result = profitool("diff", dump, "new.json")
    assert result.exit_code == 1
    assert "  - Software revision: was 01.02.00, is 2\\x1b[2J.\n\n1 difference in 1 of 1 station." in result.stdout
    (difference,) = profitool("diff", dump, "new.json", "--json").json["differences"]
    assert (difference["address"], difference["code"]) == (5, "firmware_changed")
