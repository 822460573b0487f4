import shutil
from dataclasses import replace

import pytest

from profitool.model.plant import Fact
from profitool.report.loop_checks import loop_check_lines, read_loop_check, save_loop_check, stored_loop_checks
from tests.pa_rig import PaRig


@pytest.fixture
def stored(fixtures, loop_check_folder):
    (path,) = shutil.copytree(fixtures / "loop-checks", loop_check_folder).iterdir()
    return path


def test_schema_1_opens(stored):
    check = read_loop_check(stored)
    assert (check.tag, check.serial_number, f"{check.time:%F %R}") == ("FT-101", "0012345", "2026-03-01 14:30")
    assert [point.outcome for point in check.points] == ["passed", "passed", "unconfirmed"]
    assert "50 % 125 kg/h 125 kg/h, good 124.9 kg/h passed" in " ".join(" ".join(loop_check_lines(check)).split())


def test_an_outcome_follows_from_the_facts_and_not_from_the_file(stored):
    stored.write_text(stored.read_text("utf-8").replace('"unconfirmed"', '"passed"'), "utf-16")
    check = read_loop_check(stored)
    confirmed = replace(check, points=check.points[:2], planned_points=2)
    others = (replace(confirmed, put_back=False), replace(confirmed, planned_points=3))
    assert [each.outcome for each in (check, confirmed, *others)] == ["unconfirmed", "passed", *["incomplete"] * 2]


@pytest.mark.parametrize("text", ["", "[]", '{"schema": 2}', '{"schema": 1, "time": 5}'])
def test_a_damaged_file_is_named_and_hides_no_other(stored, text):
    stored.with_name("other.json").write_text(text, "utf-8")
    found = stored_loop_checks()
    assert (len(found.checks), "other.json" in found.problems[0]) == (1, True)


def test_a_station_gets_the_newest_check_of_each_block_of_that_very_meter(stored):
    first = read_loop_check(stored)
    later = [replace(first, time=first.time.replace(hour=hour)) for hour in range(15, 20)]
    wanted = (later[0], replace(later[1], block="AI2"))
    for check in (*wanted, replace(later[2], simulated=True), replace(later[3], serial_number="7")):
        save_loop_check(check)
    station = replace(PaRig().inspected(), identity=(Fact("serial_number", "Serial number", "0012345"),))
    assert stored_loop_checks().latest_of(station, simulated=False) == wanted
    assert stored_loop_checks().latest_of(replace(station, identity=()), simulated=False) == ()
