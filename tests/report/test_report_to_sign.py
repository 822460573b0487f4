import re
import shutil
import subprocess
from dataclasses import replace
from datetime import timedelta

import pytest
from lxml import html

from profitool.model.findings import Finding, Severity
from profitool.model.hand_over import BackupComparison, SettingChange, TitleBlock
from profitool.model.plant import Fact
from profitool.model.values import Range
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.report.formats import plant_report
from profitool.report.loop_checks import read_loop_check, save_loop_check
from profitool.report.review import addresses_text
from tests.rig import Rig, bus_text, plug_in, station


def part(page, name):
    return " ".join(" ".join(html.fromstring(page).get_element_by_id(name).itertext()).split())


def with_meter(plant, **changes):
    return replace(plant, stations=(replace(plant.stations[0], **changes), *plant.stations[1:]))


@pytest.fixture
def passed(fixtures):
    """Of the meter in the stored dump."""
    check = read_loop_check(next((fixtures / "loop-checks").iterdir()))
    points = tuple(replace(each, bus_agrees=True, confirmed=True) for each in check.points)
    facts = {"address": 5, "device": "fmt4xx", "serial_number": "0012345", "simulated": False, "name": "Mass flow"}
    scale = {"at_0": 0.0, "at_100": 500.0, "unit": "kg/h"}
    return replace(check, points=points, planned_points=len(points), put_back=True, **facts, **scale)


def test_a_released_dump_gives_a_report_that_claims_no_more_than_the_dump_shows(plant):
    page = plant_report(plant, TitleBlock("Boiler house", "Acme", "4711", "Kim"))
    first = part(page, "first-page")
    for expected in (
        "Site Boiler house Customer Acme Project 4711 Engineer Kim Bus read at 2026-03-01 14:30:00 UTC+01:00",
        "2 stations: 1 has a fault, 1 needs attention. 4 points are open.",
        "5 Kühlwasser 1 ABB SensyMaster FMT4xx 0012345 Attention none not compared",
        "9 · FT-309 It does not answer. Check its power.",
        "Maintenance: Sensor is dirty Take the sensor out and clean it.",
        "Temperature has the status bad",
        "The ranges: this reading does not hold them.",
        "The loop: no loop check is stored.",
        "they were not compared with a backup.",
        "Whether the bus has other stations, or lacks planned ones: this reading does not say.",
        "Accepted for the customer by Name Date Signature",
    ):
        assert expected in first
    assert "4 Mass total 1000 kg STALE" in part(page, "station-5")
    for expected in ("-7.5 kg/h (code 1324) C0 F0 00 00 A4", "PB=3, AI1=7", "Raw: 05 01", "Chk_Cfg 42 84 08 05 00"):
        assert expected in part(page, "appendix")


def test_the_sheets_have_no_codes_and_no_bytes(profitool, tmp_path):
    plan = tmp_path / "plant.toml"
    plan.write_text(bus_text(station(5), station(6, "mfc400"), station(7, "mag6000"), station(8, "mass6000")))
    page = profitool("dump", plan, "--port", "sim", "--format", "html").stdout_bytes
    sheets = " ".join(part(page, name) for name in ("first-page", *(f"station-{each}" for each in (5, 6, 7, 8))))
    assert not re.findall(
        r"ST_REV|\(code \d|0x|[1-9](?:\.?\d){7}|\b[0-9A-F]{2} [0-9A-F]{2} [0-9A-F]{2}\b|\d; \d", sheets
    )
    assert "Sensor last calibration 1, 4 and 19 †" in sheets
    assert "does not say which is the day, the month or the year" in sheets


def test_the_bytes_of_a_finding_are_only_in_the_appendix(plant):
    page = plant_report(with_meter(plant, findings=(Finding(Severity.ERROR, "cfg_fault", "It refuses 94 A1."),)))
    assert "It refuses (bytes in the appendix)." in part(page, "first-page")
    assert "It refuses 94 A1." in part(page, "appendix")


@pytest.mark.parametrize(
    ("changes", "result", "said"),
    [
        ({}, "passed", "passed"),
        ({"confirmed": None}, "unconfirmed", "it did not confirm every point"),
        ({"confirmed": False}, "FAILED", "A loop check failed at 1 station."),
        ({"put_back": False}, "incomplete", "loop-check --clear"),
        ({"planned_points": 99}, "incomplete", "was not finished"),
        ({"at_100": 400.0}, "outdated", "another range or unit"),
        ({"unit": "kg/s"}, "outdated", "another range or unit"),
        ({"serial_number": "other"}, "none", "no loop check is stored"),
        ({"address": 6}, "none", "no loop check is stored"),
        ({"device": "mag6000"}, "none", "no loop check is stored"),
        ({"simulated": True}, "none", "no loop check is stored"),
    ],
)
def test_only_a_whole_confirmed_check_of_this_very_meter_has_passed(plant, passed, changes, result, said):
    if "confirmed" in changes:
        changes = {"points": (*passed.points[:-1], replace(passed.points[-1], **changes))}
    save_loop_check(replace(passed, **changes))
    page = plant_report(with_meter(plant, ranges=(Range("AI1", 1, "Mass flow", 0.0, 500.0, "kg/h"),)))
    assert f"0012345 Attention {result} not compared" in part(page, "first-page")
    assert said in part(page, "first-page")
    assert ("Passed" in part(page, "station-5")) == (result == "passed")


def test_a_failed_check_stands_until_a_later_one_passes(plant, passed):
    results = []
    for minutes, confirmed in enumerate((False, None, True)):
        points = tuple(replace(each, confirmed=confirmed) for each in passed.points)
        save_loop_check(replace(passed, time=passed.time + timedelta(minutes=minutes), points=points))
        results += re.findall(r"0012345 Attention (\w+)", part(plant_report(plant), "first-page"))
    assert results == ["FAILED", "FAILED", "passed"]


def test_one_checked_value_does_not_pass_the_others(plant, passed, loop_check_folder):
    save_loop_check(passed)
    (loop_check_folder / "cut.json").write_text("{")
    ranges = Range("AI1", 1, "Mass flow", 0.0, 500.0, "kg/h"), Range("AI3", 3, "Temperature", -20.0, 80.0, "°C")
    page = plant_report(with_meter(plant, ranges=ranges))
    assert "1 of 2 values passed" in part(page, "first-page")
    assert "1 stored loop check cannot be read" in part(page, "first-page")
    assert "Temperature* -20 to 80 °C" in part(page, "station-5")
    assert "No loop check is stored for: Temperature." in part(page, "station-5")


@pytest.mark.parametrize(
    ("backup", "words"),
    [
        (BackupComparison("a.toml"), "unchanged"),
        (BackupComparison("a.toml", unread=("AI1.PV_FTIME",)), "partly compared"),
        (BackupComparison("a.toml", other_meter="serial number 7"), "another meter's"),
        (BackupComparison("a.toml", changes=(SettingChange("A.B", None, "1", "2"),)), "1 change"),
        (BackupComparison(problem="It has no backup."), "not compared"),
    ],
)
def test_only_a_whole_comparison_with_its_own_backup_says_unchanged(plant, backup, words):
    assert f"Attention none {words} 9" in part(plant_report(with_meter(plant, backup=backup)), "first-page")


def test_a_stored_dump_keeps_names_ranges_and_changes_for_a_later_report(profitool, monkeypatch, tmp_path):
    plug_in(monkeypatch, Rig(station(5)))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.toml").write_text(bus_text(station(5), port="sim") + '[report]\nsite = "A"\nproject = 4711\n')
    profitool("param", "backup", "saved", "--all", "--port", "sim")
    for name, value in (("AI1.OUT_SCALE", "at_100=500 at_0=20"), ("MASS_FLOW_UNITS", "kg/s")):
        assert profitool("param", "write", "--port", "sim", "--address", 5, name, value, "--yes").exit_code == 0
    assert profitool("dump", "plant.toml", "--backups", "saved", "--site", "B", "-o", "dump.json").exit_code == 1
    shutil.rmtree("saved")
    page = profitool("report", "dump.json", "--engineer", "Kim", "--format", "html").stdout_bytes
    assert "Site B Customer Project 4711 Engineer Kim" in part(page, "first-page")
    assert "settings differ from the last backup." in part(page, "first-page")
    assert "Mass flow 20 to 500" in part(page, "station-5")
    assert "FLOW.MASS_FLOW_UNITS kg/h kg/s" in part(page, "station-5")
    assert "at 100: 500.0, at 0: 20.0" in part(page, "station-5")
    page = profitool("report", "dump.json", "--bus", "plant.toml", "--format", "html").stdout_bytes
    assert "Site A" in part(page, "first-page")


def test_a_modbus_meters_sheet_has_its_range_and_its_loop_check(profitool):
    meter = ("--port", "sim", "--device", "fcx400", "--address", 1)
    profitool("loop-check", *meter, "--yes", "--hold", 0)
    page = profitool("dump", *meter, "--format", "html").stdout_bytes
    assert "Mass flow 0 to 3600 kg/h" in part(page, "station-1")
    assert "OK unconfirmed" in part(page, "first-page")
    assert "only the addresses in this report were read" in part(page, "first-page")


@pytest.mark.parametrize("device", ["0x9700", "0x9710", "mfc400", "mfc400-pa", "mag6000", "mass6000", "fmt4xx"])
def test_a_loop_check_finds_its_meter_and_its_range_on_every_kind_of_device(profitool, tmp_path, device):
    plan = tmp_path / "plant.toml"
    plan.write_text(bus_text({"address": 5, "device": device}, port="sim"))
    profitool("loop-check", "--bus", plan, "--address", 5, "--yes", "--hold", 0)
    first = part(profitool("dump", plan, "--address", 5, "--format", "html").stdout_bytes, "first-page")
    assert ("unconfirmed" in first, "The ranges:" in first) == (True, False)


def test_saving_a_bus_file_keeps_and_changes_its_report_table(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(bus_text(station(5), station(6)) + '\n[report]\nsite = "A"  # as on the drawing\n')
    old = read_bus_file(path)
    save_bus_file(replace(old, stations=old.stations[:1], title_block=TitleBlock("A", "Acme")), path)
    assert (read_bus_file(path).title_block, "as on the drawing" in path.read_text()) == (TitleBlock("A", "Acme"), True)
    for text in (bus_text(station(5)), ""):
        path.write_text(text)
        save_bus_file(old, path)
        assert read_bus_file(path).title_block == TitleBlock("A")


def test_a_name_that_is_too_long_is_refused(profitool, dump_path):
    result = profitool("report", dump_path, "--site", "x" * 121)
    assert (result.exit_code, "--site" in result.stderr, "room for 120" in result.stderr) == (2, True, True)


def test_runs_of_addresses_are_shortened():
    assert addresses_text([12, 3, 5, 6, 7, 13]) == "3, 5 to 7, 12, 13"


def crowded(plant, count):
    """Each station has an open point of its own."""

    def meter(address):
        finding = Finding(Severity.WARNING, "made_up", f"Point {address} is open.", "Do something about it. " * 3)
        identity = (Fact("serial_number", "Serial number", f"SN-{address}"),)
        return replace(
            plant.stations[0], address=address, tag=f"10LAB20CF{address:03}", findings=(finding,), identity=identity
        )

    return replace(plant, origin=replace(plant.origin, simulated=True), stations=tuple(map(meter, range(3, 3 + count))))


def test_what_does_not_fit_on_the_first_page_is_counted_there_and_follows(plant):
    page = plant_report(crowded(plant, 60))
    first, rest = (re.findall(r"Point (\d+) is open", part(page, each)) for each in ("first-page", "continued"))
    assert sorted(map(int, first + rest)) == list(range(3, 63))
    assert f"{len(rest)} more open points follow" in part(page, "first-page")


@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs chromium and pdftotext")
@pytest.mark.parametrize("count", [4, 60])
def test_on_paper_the_first_page_has_every_verdict_and_the_signatures(plant, tmp_path, count):
    path, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    path.write_bytes(plant_report(crowded(plant, count), TitleBlock(*["Long name " * 10] * 4)))
    flags = ["--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", f"--print-to-pdf={pdf}"]
    subprocess.run(["chromium", *flags, path.as_uri()], check=True, capture_output=True)
    first = subprocess.run(["pdftotext", "-l", "1", pdf, "-"], check=True, capture_output=True, text=True).stdout
    assert (first.count("Attention"), first.count("Signature"), "Page 1 of" in first) == (count, 2, True)
