import pytest

from profitool.base.errors import PortLostError
from profitool.jobs.plant_backup import back_up_plant
from profitool.parameters.backup import read_backup
from tests.pa_rig import PaRig
from tests.rig import Rig, plug_in, station


@pytest.fixture
def rig(monkeypatch):
    return plug_in(monkeypatch, Rig(*(station(address, "mag6000") for address in (5, 6, 7))))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "site" / "backups"


@pytest.fixture
def for_all(profitool, folder):
    def run(command, *more):
        result = profitool("param", command, folder, "--all", "--port", "sim", "--json", *more)
        assert result.json["ok"] == (result.exit_code == 0)
        return result.exit_code, {each["address"]: each["result"] for each in result.json["stations"]}

    return run


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def write(profitool, address, name, value):
    assert profitool("param", "write", "--port", "sim", "--address", address, name, value, "--yes").exit_code == 0


def test_each_station_gets_a_file_and_a_change_is_found_at_its_station(rig, for_all, folder, profitool):
    assert for_all("backup") == (0, {5: "saved", 6: "saved", 7: "saved"})
    assert read_backup(folder / "station-006.toml").identity.address == 6
    assert for_all("diff") == (0, {5: "same", 6: "same", 7: "same"})
    write(profitool, 6, "AI1.PV_FTIME", 7)
    assert for_all("diff") == (1, {5: "same", 6: "different", 7: "same"})
    assert "AI1.PV_FTIME" in profitool("param", "diff", folder, "--all", "--port", "sim").stdout


def test_a_station_that_is_gone_is_named_and_keeps_its_file(rig, for_all, folder, profitool):
    for_all("backup")
    earlier = contents(folder)["station-006.toml"]
    del rig.segment.slaves[6]
    assert for_all("backup") == (1, {5: "saved", 6: "failed", 7: "saved"})
    assert contents(folder)["station-006.toml"] == earlier
    assert "1 failed (6)" in profitool("param", "diff", folder, "--all", "--port", "sim").stdout


def test_an_incomplete_backup_does_not_take_the_place_of_a_whole_one(monkeypatch, for_all, folder, profitool):
    rig = plug_in(monkeypatch, PaRig("mag6000"))
    for_all("backup")
    earlier = contents(folder)["station-005.toml"]
    rig.answer("5E 01 40", "DE 80 B6 00")  # the first AI's PV_FTIME: access denied
    assert for_all("backup") == (1, {5: "incomplete"})
    assert contents(folder).keys() == {"station-005.toml", "station-005.incomplete.toml"}
    assert contents(folder)["station-005.toml"] == earlier
    (compared,) = profitool("param", "diff", folder, "--all", "--port", "sim", "--json").json["stations"]
    assert (compared["result"], compared["path"]) == ("different", str(folder / "station-005.toml"))


def test_a_replaced_meters_backup_is_kept_and_that_is_said(rig, for_all, folder, profitool):
    for_all("backup")
    path = folder / "station-005.toml"
    path.write_text(earlier := path.read_text().replace(read_backup(path).identity.serial_number, "OLD-1"))
    first = profitool("param", "backup", folder, "--all", "--port", "sim", "--json").json["stations"][0]
    assert "another meter" in first["notes"][0]
    assert (folder / first["kept"]).read_text() == earlier


def test_a_missing_or_damaged_file_is_not_taken_for_no_difference(rig, for_all, folder):
    for_all("backup")
    (folder / "station-005.toml").rename(folder / "any name.toml")
    (folder / "station-006.toml").rename(folder / "station-006.20260101-101010.toml")
    (folder / "station-007.toml").write_bytes(contents(folder)["station-007.toml"][:500])
    (folder / "plant.toml").write_text("format = 1\n")
    assert for_all("diff") == (1, {5: "same", 6: "no_backup", 7: "failed"})


def test_a_lost_port_ends_it_and_what_was_saved_stays(rig, for_all, folder):
    def unplug(request, *rest):
        if request.destination == 6 and (folder / "station-005.toml").exists():
            raise PortLostError("The port is gone.")

    rig.bus.watcher = unplug
    assert for_all("backup") == (3, {5: "saved", 6: "failed", 7: "not_reached"})
    assert list(contents(folder)) == ["station-005.toml"]


def test_ctrl_c_says_that_the_folder_is_not_up_to_date(rig, profitool, folder):
    def interrupt(request, *rest):
        if (folder / "station-005.toml").exists():
            rig.bus.watcher = None
            raise KeyboardInterrupt

    rig.bus.watcher = interrupt
    result = profitool("param", "backup", folder, "--all", "--port", "sim")
    assert (result.exit_code, "may have no new backup" in result.stderr) == (130, True)
    assert all(read_backup(each).entries for each in folder.iterdir())


def test_a_slave_whose_gsd_offers_no_parameters_is_no_failure(for_all, fixtures):
    expected = {5: "saved", 6: "saved", 20: "no_parameters"}
    assert for_all("backup", "--bus", fixtures / "bus" / "format-1.toml") == (0, expected)


def test_an_empty_bus_is_no_success(rig, for_all):
    rig.segment.slaves.clear()
    assert for_all("backup") == (1, {})


def test_on_modbus(for_all):
    assert for_all("backup", "--device", "fcx400") == (0, {1: "saved"})
    assert for_all("diff", "--device", "fcx400") == (0, {1: "same"})


def test_the_class_1_master_backs_up_the_stations_that_it_runs(folder):
    rig, shares = Rig(station(5, "mag6000"), station(6, "mag6000")), []
    rig.run(2)
    assert back_up_plant(rig.master.session, folder, lambda done, total: shares.append(done / total)).ok
    assert (shares == sorted(shares), shares[-1], len(contents(folder))) == (True, 1, 2)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("backup", ".", "--address", 5), "add --all"),
        (("backup", "new", "--all", "--address", 5), "Use one of them"),
        (("backup", "plant.toml", "--all"), "after --bus"),
        (("backup", "file", "--all"), "is a file"),
        (("diff", ".", "--all"), "holds no backup"),
        (("diff", "lost", "--all"), "does not exist"),
    ],
)
def test_mistakes_are_named(profitool, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    result = profitool("param", *words, "--port", "sim")
    assert (result.exit_code, said in result.stderr) == (2, True)
