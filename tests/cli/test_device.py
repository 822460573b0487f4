"""A user's own device folder, from `device check` to the commands that then know the meter."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from profitool.devices.catalog import describe
from profitool.devices.family import DEVICES_FOLDER, Bus, built_in_families
from profitool.model.values import StatusMode
from profitool.sim.meter import extended_diagnosis
from tests.test_how_tos import BLOCK, check_output

EMPTY_PIPE = "08 0C 00 01 0A 21 0E FE 00 01 00 00 01 80 02 00 00 00 00 00"


@pytest.fixture
def acme(fixtures, tmp_path):
    return shutil.copytree(fixtures / "device-folder/acme", tmp_path / "acme")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def models(profitool):
    return [each["model"] for each in profitool("device", "list", "--json").json["devices"] if not each["built_in"]]


def test_the_manual_page_adds_a_meter_that_has_only_a_gsd_file(profitool, test_data, fixtures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("promass83").mkdir()
    shutil.copy(test_data / "gsd/files/eh3x152a.gsd", "promass83")
    for kind, text in BLOCK.findall((fixtures.parent / "docs/adding-a-device.md").read_text("utf-8")):
        if kind == "toml":
            Path(text.split()[1]).write_text(text, "utf-8")
        for step in text.split("$ profitool ")[1:]:
            command, *shown = step.splitlines()
            result = profitool(*shlex.split(command))
            assert result.exit_code == 0, result.output
            check_output(result.output, shown)
    assert models(profitool) == ["Endress+Hauser Promass 83 PA"]


@pytest.mark.parametrize("family", built_in_families(Bus.PROFIBUS), ids=lambda family: family.name)
def test_a_built_in_folder_passes_the_same_check(profitool, family):
    assert profitool("device", "check", family.folder, "--json").json["findings"] == []


def test_an_added_meter_works_like_a_built_in_one(profitool, acme, tmp_path):
    assert profitool("device", "add", acme, "--json").json["outcome"] == "added"
    shutil.rmtree(acme)
    plant = tmp_path / "plant.toml"
    plant.write_text('format = 1\n[[station]]\naddress = 5\ndevice = "ACME100"\n')
    assert profitool("validate", plant, "--json").json["stations"][0]["chk_cfg"] == "94 41 84 85"
    diagnosis = profitool("decode", "diag", EMPTY_PIPE, "--json").json
    assert (diagnosis["device"], diagnosis["events"][0]["code"]) == ("acme100", "EMPTY_PIPE")
    station = profitool("dump", plant, "--port", "sim", "--json").json["stations"][0]
    assert [value["name"] for value in station["values"]] == ["Kühlwasser", "Volume total"]
    assert (
        profitool("param", "read", "--bus", plant, "--port", "sim", "--address", 5, "PIPE_SIZE", "--json").json["unit"]
        == "mm"
    )
    assert "ACME0A21.GSD" in profitool("gsd", "list").stdout


@pytest.mark.parametrize("ident", [0x1234, 0x9740], ids=hex)
def test_a_name_and_a_gsd_file_are_enough(profitool, fixtures, device_folder, tmp_path, ident):
    folder = device_folder / "own"
    folder.mkdir(parents=True)
    shutil.copy(fixtures / "gsd/terminal.gsd", folder)
    (folder / "profibus.toml").write_text(f'[[device]]\nname = "own"\nmodel = "Own"\nidents = [{ident}]\n')
    plant = tmp_path / "plant.toml"
    modules = '["2 AI", "8 DO"]' if ident == 0x1234 else '["AI"]'
    plant.write_text(f'format = 1\n[[station]]\naddress = 5\ndevice = "own"\nmodules = {modules}\n')
    station = profitool("dump", plant, "--port", "sim", "--json").json["stations"][0]
    assert (station["present"], station["device"]) == (True, "own")
    values = profitool("decode", "inputs", "40F0000080", "--device", "own", "--cfg", "94", "--json").json["values"]
    assert values[0]["value"] == (7.5 if ident == 0x9740 else None)  # only a PA device's bytes have known types
    assert profitool("decode", "diag", "00 0C 00 01 97 40", "--json").json["device"] is None


def test_an_alarm_beyond_the_profiles_six_bytes_is_simulated(profitool, acme):
    edit(acme / "alarms.toml", "bit = 57", "bit = 119")
    profitool("device", "add", acme)
    description = describe("acme100")
    _, block = extended_diagnosis(description, description.alarms.alarms, StatusMode.CONDENSED)
    assert block == bytes.fromhex("10 FE 00 01  00 00 01 80  00 00 00 00 00 00 00 80")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(profitool, acme, encoding):
    for path in list(acme.iterdir()):
        data = path.read_text("utf-8").replace("\n", "\r\n").encode(encoding)
        path.unlink()
        path.with_name(path.name.upper().replace(".GSD", ".gse")).write_bytes(data)
    assert profitool("device", "add", acme, "--json").json["findings"] == []
    value = profitool("decode", "inputs", "40F0000080", "--device", "acme100", "--module", "AI", "--json").json[
        "values"
    ][0]
    assert (value["name"], value["unit"]) == ("Kühlwasser", "m³/h")


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "words"),
    [
        ("profibus.toml", "format = 1", "format = 2\nnew = 1", "bad_device_file", "format: it is 2, but .* up to 1"),
        ("profibus.toml", 'unit = "m³/h"', "unit = 3", "bad_device_file", "layout 1, slots 1, unit: it must be text"),
        ("profibus.toml", '"m³/h"', '"m³/h", key = "tot1"', "bad_device_file", "two slots have the key tot1"),
        ("profibus.toml", '"m³/h"', '"m³/h", role = "batch_control"', "bad_device_file", "control_bits"),
        ("profibus.toml", '"acme100"', '"8732"', "bad_device_file", "would be read as an ident"),
        ("profibus.toml", '"acme100"', '"MFC400_PA"', "name_clash", "MFC400_PA is a built-in device"),
        ("profibus.toml", '"acme100"', '"fcx400"', "name_clash", "fcx400 is a built-in device"),
        ("profibus.toml", "0x0A21", "0x3435", "ident_clash", "0x3435 belongs to fmt4xx"),
        ("profibus.toml", "0x0A21", "0x0A22", "no_gsd_file", "no GSD file for 0x0A22"),
        ("profibus.toml", "slots = [", 'slots = [{ name = "More" },', "too_many_slots", "has 3 slots, but .* has 2"),
        ("alarms.toml", "remedy", "remedi", "bad_device_file", "alarm 1: the key 'remedi' is unknown. Use remedy"),
        ("parameter-layouts.toml", '["sensor"]', '["sensors"]', "bad_device_file", "sensors"),
        ("parameters.toml", '"float"', '"real"', "bad_device_file", "PIPE_SIZE"),
        ("ACME0A21.GSD", "Ident_Number", ";", "bad_gsd_file", "has no Ident_Number"),
    ],
)
def test_an_error_names_the_file_and_the_cause(profitool, acme, device_folder, file, old, new, code, words):
    edit(acme / file, old, new)
    result = profitool("device", "check", acme, "--json")
    finding = result.json["findings"][0]
    assert (result.exit_code, finding["code"]) == (1, code)
    assert re.search(f"{file}.*{words}", finding["message"])
    assert profitool("device", "add", acme).exit_code == 2
    assert not device_folder.exists()


@pytest.mark.parametrize("file", ["profibus.toml", "alarms.toml", "parameters.toml", "ACME0A21.GSD"])
def test_a_broken_folder_stops_only_its_own_device(profitool, acme, device_folder, file):
    (shutil.copytree(acme, device_folder / "acme") / file).write_text("[[broken")
    assert profitool("validate", "--device", "fmt4xx").exit_code == 0
    assert file in profitool("decode", "diag", EMPTY_PIPE, "--json").json["notes"][-1]
    for name in ("acme100", "0x0A21"):
        result = profitool("validate", "--device", name)
        assert (result.exit_code, file in result.stderr) == (2, True)
    listing = profitool("device", "list")
    assert (listing.exit_code, "fcx400" in listing.stdout, file in listing.stderr) == (0, True, True)


def test_of_two_folders_that_clash_the_first_is_used(profitool, acme, device_folder):
    shutil.copytree(acme, device_folder / "a")
    edit(shutil.copytree(acme, device_folder / "b") / "profibus.toml", '"acme100"', '"acme200"')
    assert profitool("decode", "diag", EMPTY_PIPE, "--json").json["device"] == "acme100"
    assert "0x0A21 belongs to acme100" in profitool("validate", "--device", "acme200").stderr
    assert profitool("device", "add", acme).exit_code == 2


def test_a_folder_never_runs_as_code(profitool, acme, device_folder):
    for name in ("__init__.py", "bit_registers.py"):
        (acme / name).write_text("raise SystemExit(9)")
    assert [each["code"] for each in profitool("device", "add", acme, "--json").json["findings"]] == ["unused_file"] * 2
    assert list(device_folder.rglob("*.py")) == []
    shutil.copy(acme / "bit_registers.py", device_folder / "acme")
    assert profitool("decode", "register", "error", "00", "--device", "acme").exit_code == 2


def test_a_link_or_a_huge_file_is_refused(profitool, acme):
    (acme / "alarms.toml").write_text("#" * 2_000_000)
    assert "larger than 1 MB" in profitool("device", "check", acme, "--json").json["findings"][0]["message"]
    try:
        (acme / "other.gsd").symlink_to(DEVICES_FOLDER / "profile/profitool_profile_9740.gsd")
    except OSError:
        pytest.skip("this user may not make links")
    assert "not a plain file" in profitool("device", "check", acme, "--json").json["findings"][0]["message"]


def test_adding_again_keeps_the_earlier_folder(profitool, acme):
    profitool("device", "add", acme)
    assert profitool("device", "add", acme, "--json").json["outcome"] == "present"
    edit(acme / "profibus.toml", "Acme Flow 100", "Acme Flow 100 B")
    earlier = Path(profitool("device", "add", acme, "--json").json["earlier"])
    assert '"Acme Flow 100"' in (earlier / "profibus.toml").read_text("utf-8")
    assert models(profitool) == ["Acme Flow 100 B"]


def test_another_meter_does_not_take_a_folder_of_the_same_name(profitool, acme):
    profitool("device", "add", acme)
    for path in acme.iterdir():
        path.write_text(path.read_text("utf-8").replace("0x0A21", "0x0A22").replace("acme100", "acme200"), "utf-8")
    assert "holds other devices" in profitool("device", "add", acme).stderr


@pytest.mark.parametrize(("moves", "model"), [(0, "Acme Flow 100"), (1, "Acme Flow 100"), (2, "New")])
def test_stopped_halfway_it_leaves_a_whole_meter(profitool, acme, device_folder, monkeypatch, moves, model):
    profitool("device", "add", acme)
    edit(acme / "profibus.toml", "Acme Flow 100", "New")
    rename, allowed = Path.rename, iter(range(moves))

    def rename_or_stop(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", rename_or_stop)
        assert "Interrupted" in profitool("device", "add", acme).stderr
    assert models(profitool) == [model]
    edit(acme / "profibus.toml", "New", "Newer")
    profitool("device", "add", acme)
    assert models(profitool) == ["Newer"]
    assert any("Acme Flow 100" in path.read_text("utf-8") for path in device_folder.glob(".earlier/*/*/profibus.toml"))
