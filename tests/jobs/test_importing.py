"""Through the commands, as a user starts from an export, a capture, a dump or a running bus."""

import csv
import io
import json
import shutil
import tomllib
from pathlib import Path

import pytest

from profitool.base.errors import InputError
from profitool.jobs.draft import Draft
from profitool.plan.bus_file import read_bus_file


@pytest.fixture
def export(fixtures, tmp_path):
    return Path(shutil.copy(fixtures / "step7" / "station.cfg", tmp_path))


@pytest.fixture
def bus(tmp_path):
    return tmp_path / "plant.toml"


def stations(result, *keys):
    return [[station[key] for key in keys] for station in result.json["stations"]]


def test_the_new_bus_file_gives_what_the_export_gives(profitool, export, bus):
    assert profitool("new", bus, "--from", export).exit_code == 0
    keys = ("address", "tag", "ident", "chk_cfg", "user_prm", "slots")
    new = profitool("validate", bus, "--json")
    assert stations(new, *keys) == stations(profitool("validate", export, "--json"), *keys)
    assert stations(new, "address", "ident") == [[5, "0x3435"], [12, "0x0A11"], [20, None], [21, None]]
    assert all(word in bus.read_text(encoding="utf-8") for word in ("FT101_PV", "Speed", "Betriebsbereit"))
    assert profitool("run", bus, "--port", "sim", "--cycles", "2", "--yes").exit_code == 0


def test_the_plcs_addresses_stand_beside_the_values(profitool, export):
    assert "ID 272, IB 276" in profitool("validate", export).stdout
    assert "ID 272, IB 276" in profitool("validate", export, "--format", "html").stdout
    assert (
        "ID 600, IB 604" in profitool("monitor", export, "--subsystem", 5980, "--port", "sim", "--duration", 3).stdout
    )
    rows = csv.DictReader(io.StringIO(profitool("validate", export, "--format", "csv").stdout))
    assert [row["plc_address"] for row in rows if row["name"] == "Temperature"] == ["ID 300, IB 304"]


def test_addresses_by_hand_that_overlap_are_named(profitool, bus):
    station = '[[station]]\naddress = {}\ndevice = "0x9740"\nmodules = [{{ module = "AI", input_address = {} }}]\n'
    bus.write_text(station.format(5, 272) + station.format(6, 276), encoding="utf-8")
    result = profitool("validate", bus, "--json").json
    assert result["stations"][1]["slots"][0]["input_address"] == 276
    assert [(each["code"], each["station"]) for each in result["findings"]] == [("plc_address_overlap", 6)]


def test_a_dump_says_where_the_plant_differs_from_the_export(profitool, export):
    result = profitool("dump", export, "--port", "sim", "--json")  # a catalogue slave cannot be simulated
    assert stations(result, "tag", "present")[2:] == [["Link 1", False], ["Rack 2", False]]
    assert result.exit_code == 1


def test_an_export_is_never_written_over(profitool, export):
    before = export.read_bytes()
    for command in (
        ("new", export, "--from", export, "--yes"),
        ("new", export, "--device", "fmt4xx", "--yes"),
        ("validate", export, "--output", export, "--format", "csv"),
        ("monitor", export, "--port", "sim", "--duration", "1", "--log", export),
        ("monitor", export, "--port", "sim", "--duration", "1", "--record", export),
    ):
        assert profitool(*command).exit_code == 2
    with pytest.raises(InputError, match="never changes"):
        Draft(read_bus_file(export)).save(export)
    assert export.read_bytes() == before


def test_an_edited_export_is_saved_as_a_bus_file(export, bus):
    draft = Draft(read_bus_file(export))
    draft.save(bus)
    draft.put(1)
    draft.save(bus)
    assert read_bus_file(bus).addresses == [5, 20, 21]


def test_an_imported_name_is_only_ever_text(profitool, export, bus):
    name = '=1+1 <b>\x1b[2J\\" # ]\n[[station]]'.replace("\n", "\x0b")
    text = export.read_bytes()
    for old in ("Rührwerk", "8 DI", "Ready", "Rack 2", "Kläranlage", "DRIV0A11"):
        text = text.replace(old.encode("latin-1"), name.encode())
    export.write_bytes(text)
    written = profitool("new", bus, "--from", export)
    assert [each["tag"] for each in tomllib.loads(bus.read_text(encoding="utf-8"))["station"]] == [
        *("FT-101", name.replace('\\"', '"'))
    ]
    shown = {form: profitool("validate", export, "--format", form).stdout for form in ("text", "html", "csv")}
    assert "\x1b" not in "".join(shown.values()) + written.output + bus.read_text(encoding="utf-8")
    assert "1+1 <b>" not in shown["html"]
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(shown["csv"])) for cell in row)


def test_a_recorded_start_up_gives_the_plcs_exact_bytes(profitool, test_data, bus):
    profitool("new", bus, "--from", test_data / "captures" / "et200s-startup-by-plc.txt")
    set_prm = "B8 0D 0F 0B 80 E0 00 C0 00 00 11 21 00 00 00 00 00 00 01 00 00 00 00 00 00 00 00 20 01 00 18 18"
    assert stations(profitool("validate", bus, "--json"), "address", "chk_cfg", "set_prm") == [[8, "00 10 10", set_prm]]


def test_a_capture_without_a_start_up_is_refused_with_the_remedy(profitool, tmp_path, bus):
    (log := tmp_path / "log.txt").write_text("10 05 02 49 50 16\n10 02 05 00 07 16\n", encoding="ascii")
    result = profitool("new", bus, "--from", log)
    assert (result.exit_code, "Record while the PLC starts" in result.stderr, bus.exists()) == (2, True, False)


def test_a_dump_gives_the_modules(profitool, fixtures, bus):
    dump = fixtures / "dumps" / "schema-1.json"
    assert profitool("new", bus, "--from", dump).exit_code == 0
    stored = [
        [each["address"], each["chk_cfg"]] for each in json.loads(dump.read_bytes())["stations"] if each.get("chk_cfg")
    ]
    assert [each for each in stations(profitool("validate", bus, "--json"), "address", "chk_cfg") if each[1]] == stored


def test_a_bus_that_a_plc_runs(profitool, bus):
    result = profitool("new", bus, "--port", "sim", "--join", "--yes")
    assert "user parameters that its master sends were not seen" in result.stderr
    first = read_bus_file(bus).stations[0]
    assert (first.address, first.device, first.modules[6].module) == (5, "fmt4xx", "SETTOT_TOTAL")


def test_joining_with_an_export_does_not_take_the_plcs_address(profitool, export):
    result = profitool("dump", export, "--subsystem", 5980, "--port", "sim", "--join", "--yes", "--json")
    assert (result.exit_code, stations(result, "tag", "state")) == (0, [["FT-201", "data_exchange"]])
