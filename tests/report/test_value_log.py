import csv
import shutil
from types import SimpleNamespace

import pytest

from profitool.base.errors import InputError
from profitool.cli.options.value_log import Logger
from profitool.report.value_log import ValueLog
from tests.rig import bus_text, station


def rows_in(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def test_a_stored_log_is_continued(plant, fixtures, path):
    stored = fixtures / "dumps/log-1.csv"
    shutil.copy(stored, path)
    ValueLog(path).add(plant, 2.5)
    assert path.read_bytes().startswith(stored.read_bytes())
    assert [
        (row["address"], row["value"], row["quality"], row["stale"], row["state"]) for row in rows_in(path)[4:]
    ] == [
        ("5", "-7.5", "good", "no", "data_exchange"),
        ("5", "not a number", "bad", "no", "data_exchange"),
        ("5", "1000.0", "good", "yes", "data_exchange"),
        ("9", "", "", "", "absent"),
    ]


def test_a_row_that_a_crash_cut_spoils_no_other(plant, path):
    ValueLog(path)
    path.write_bytes(path.read_bytes() + b'2026-03-01 14:29:59,1.0,5,"FT, 1')
    ValueLog(path).add(plant, 2)
    assert [row["elapsed_s"] for row in rows_in(path)] == ["1.0", "2", "2", "2", "2"]


def test_another_file_is_left_alone(path):
    path.write_bytes(b"my,own,notes\n")
    with pytest.raises(InputError, match="not a log that can be continued"):
        ValueLog(path)
    assert path.read_bytes() == b"my,own,notes\n"


def test_one_log_has_one_decimal_mark(path):
    ValueLog(path, decimal_comma=True)
    with pytest.raises(InputError, match="Add --decimal-comma"):
        ValueLog(path)


def test_a_log_that_cannot_be_written_warns_once_and_recovers(plant, path, capsys):
    clock = [0]
    session = SimpleNamespace(backend=SimpleNamespace(now=lambda: clock[0]), plant=lambda: plant)
    logger = Logger(ValueLog(path), 1)
    with logger.sampling(session) as sample:
        path.unlink()
        path.mkdir()
        for clock[0] in (1, 2):
            sample()
        path.rmdir()
        clock[0] = 3
    assert capsys.readouterr().err.count("Samples are lost") == 1
    gap, *rows = rows_in(path)
    assert (gap["elapsed_s"], gap["state"], gap["value"]) == ("1", "gap", "")
    assert {row["elapsed_s"] for row in rows} == {"3"}
    with pytest.raises(InputError, match="The log has a gap: 2 samples"):
        logger.require_whole()


def test_run_samples_at_the_interval_and_at_its_end(profitool, tmp_path, path):
    (tmp_path / "bus.toml").write_text(bus_text(station(tag="FT-101"), port="sim"), encoding="utf-8")
    result = profitool("run", tmp_path / "bus.toml", "--cycles", 18, "--log", path, "--log-interval", 0.5)
    *regular, last = (float(row["elapsed_s"]) for row in rows_in(path))
    assert result.exit_code == 0
    assert regular == pytest.approx([0.5, 1.0, 1.5], abs=0.06)
    assert 1.6 < last < 2
    assert {(row["tag"], row["name"], row["stale"], row["simulated"]) for row in rows_in(path)} == {
        ("FT-101", "Mass flow", "no", "yes")
    }


@pytest.mark.parametrize("meter", [(), ("--device", "fcx400", "--address", 1)])
def test_monitor_logs(profitool, path, meter):
    profitool("monitor", "--port", "sim", *meter, "--duration", 2.5, "--log", path, "--decimal-comma")
    values = [row["value"] for row in rows_in(path, ";") if row["name"] == "Mass flow"]
    assert len(values) >= 2
    assert all("," in value for value in values)
