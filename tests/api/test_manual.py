"""The API page, and the scripts as they stand in the manual."""

import doctest
import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import profitool as api
from profitool.parameters.backup import read_backup

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "api.md").read_text("utf-8")
PROMISED = """Bus BusError BusStation DeviceError Finding InputError Master Monitor Observation Plant ProfitoolError
Reading Station Value __version__ analyze connect decode_diagnosis decode_inputs decode_status dump listen save validate
validate_station"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With every file of the how-to page, and its plant simulated."""
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "how-to/scripts.md").read_text("utf-8")
    for kind, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S):
        name = {"toml": "plant.toml", "csv": "tags.csv"}.get(kind) or text.split()[1]
        Path(name).write_text(text.replace('"COM3"', '"sim"'), "utf-8")
    return tmp_path


def run_script(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", list(words))
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(words[0], run_name="__main__")
    return ended.value.code


def test_the_examples_on_the_api_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testfile(str(DOCS / "api.md"), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


def test_the_public_names_are_the_promised_ones():
    assert dir(api) == api.__all__ == PROMISED.split()
    assert not hasattr(api, "plan_bus")


@pytest.mark.parametrize("name", api.__all__)
def test_a_public_name_is_on_the_page_with_its_methods_and_arguments(name):
    public = getattr(api, name)
    assert re.search(rf"`{name}[`(]", PAGE)
    assert not public.__doc__.startswith(f"{name}(")  # what a dataclass without a docstring gets
    functions = [public] if inspect.isfunction(public) else []
    if name in ("Bus", "BusStation", "Master", "Monitor"):
        functions = [each for key, each in vars(public).items() if not key.startswith("_")]
    for function in functions:
        assert function.__doc__
        assert f"`{function.__name__}(" in PAGE
        for argument in set(inspect.signature(function).parameters) - {"self"}:
            assert re.search(rf"[`( ]{argument}[`,=)]", PAGE), argument


@pytest.mark.parametrize("name", ["Plant", "Station", "Value", "Finding", "Observation", "Reading"])
def test_a_result_is_frozen_and_has_the_attributes_on_the_page(name):
    (row,) = re.findall(rf"^\| `{name}` \|(.*)", PAGE, re.M)
    assert set(re.findall(r"`(\w+)", row)) <= set(dir(getattr(api, name)))
    assert getattr(api, name).__dataclass_params__.frozen


def test_the_acceptance_test(folder):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", "test_skid.py"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert "4 passed" in result.stdout, result.stdout
    assert result.returncode == 0
    assert "FT-102" in Path("acceptance.html").read_text("utf-8")


def test_the_tag_list_on_twenty_meters_and_a_missing_one(folder, monkeypatch, capsys):
    meters = range(10, 30)
    stations = "".join(f'[[station]]\naddress = {each}\ndevice = "mag6000"\n' for each in meters)
    Path("plant.toml").write_text(f'[bus]\nport = "sim"\n{stations}')
    heading = Path("tags.csv").read_text().splitlines()[0]
    Path("tags.csv").write_text("\n".join([heading, *(f"{each},FT-{each},2.5" for each in (9, *meters))]), "utf-8-sig")
    assert run_script(monkeypatch, "apply_tags.py") == "Look at these stations: [9]"
    assert capsys.readouterr().out.count("is done") == 20
    assert read_backup(Path("before-29.toml")).identity.tag != "FT-29"


def test_the_tag_list_of_the_page(folder, monkeypatch):
    assert run_script(monkeypatch, "apply_tags.py") == 0


def test_the_night(folder, monkeypatch, capsys):
    assert run_script(monkeypatch, "night.py", "sim", "0.001") == 0
    recorded = api.analyze("night.pcapng")
    assert [station.address for station in recorded.plant.stations] == [5, 6, 7, 8]
    assert int(capsys.readouterr().out.split()[0]) > 100
    assert Path("night.html").is_file()
