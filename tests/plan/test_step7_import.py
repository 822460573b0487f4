import re
import shutil

import pytest

from profitool.base.errors import InputError
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus, plan_for_download

SECOND_SYSTEM = """
DPSUBSYSTEM 2, DPADDRESS 7, "X.GSD", "Valve"
BEGIN
  PNO_IDENT_NO "17"
END
DPSUBSYSTEM 2, DPADDRESS 7, SLOT 1, "Out", "1"
BEGIN
  SLAVE_CFG_DATA "01 00 20"
END
"""


@pytest.fixture
def export(fixtures, tmp_path):
    """Writes the sample export again, with one text in place of another."""

    def write(old="", new="", more="", encoding="latin-1"):
        text = (fixtures / "step7" / "station.cfg").read_bytes().decode("latin-1")
        assert old in text
        path = tmp_path / "station.cfg"
        path.write_bytes((text.replace(old, new, 1) + more).encode(encoding, errors="replace"))
        return path

    return write


def downloads(bus_file):
    return {each.address: (each.chk_cfg.hex(), each.set_prm.user_prm.hex()) for each in plan_bus(bus_file).stations}


AS_EXPORTED = {5: ("428408050094", "0000080541000000"), 12: ("7110", "000007")}


def test_the_bus_and_its_stations_are_taken_over(export):
    bus_file = read_bus_file(export())
    assert (bus_file.settings.baud, bus_file.settings.master, bus_file.settings.retries) == (1_500_000, 2, 1)
    assert downloads(bus_file) == AS_EXPORTED
    drive = plan_bus(bus_file).stations[1]
    assert (drive.tag, drive.ident) == ("Rührwerk", 0x0A11)
    assert [(slot.input_address, slot.output_address) for slot in drive.slots] == [(512, 520), (4, None)]


def test_a_comment_with_quotes_may_go_over_several_lines(export):
    assert downloads(read_bus_file(export("Two lines:", r"Two \"lines\":"))) == AS_EXPORTED


def test_a_catalogue_slave_keeps_its_address_name_and_slots(export):
    link, rack = read_bus_file(export()).others
    assert (link.address, link.tag, link.model) == (20, "Link 1", "6ES7 153-2BA82-0XB0")
    assert [(slot.number, slot.input_address, slot.input_bytes) for slot in rack.slots] == [(4, 8, 2)]


def test_what_was_not_checked_is_said(export):
    findings = {(each.code, each.station): each for each in plan_for_download(read_bus_file(export())).findings}
    assert findings.keys() == {
        *(("no_gsd", 12), ("other_gsd", 5), ("behind_link", 20)),
        *(("bytes_unknown", 20), ("bytes_unknown", 21)),
    }
    assert "DRIV0A11.GSG" in findings["no_gsd", 12].message
    assert "--subsystem 5980" in findings["behind_link", 20].hint


def test_the_devices_behind_a_link_are_a_bus_of_their_own(export):
    bus_file = read_bus_file(export(), 5980)
    assert (bus_file.settings.baud, downloads(bus_file)) == (45_450, {5: ("94", "000000")})


def test_one_of_several_master_systems_must_be_chosen(export):
    path = export(more=SECOND_SYSTEM)
    with pytest.raises(InputError, match=r"several DP master systems(?s:.*)--subsystem N: 1 .* 2 \(1 slave\)"):
        read_bus_file(path)
    with pytest.raises(InputError, match="no DP master system 3"):
        read_bus_file(path, 3)
    assert downloads(read_bus_file(path, 2)) == {7: ("20", "")}
    assert "rate_unknown" in [each.code for each in read_bus_file(path, 2).findings]


def test_the_plcs_watchdog_is_checked_for_download_but_never_run_if_it_is_too_short(export):
    bus_file = read_bus_file(export())
    assert plan_for_download(bus_file).stations[0].watchdog_ms == 30  # 45000 bit times at 1.5M
    assert plan_bus(bus_file).stations[0].watchdog_ms == 2000


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Мешалка"), ("cp932", "攪拌機表"), ("cp936", "搅拌器"), ("utf-16", "Мешалка"), ("utf-8-sig", "攪拌")],
)
def test_any_code_page_gives_the_same_bytes(export, encoding, name):
    path = export("Rührwerk", name, encoding=encoding)  # in cp932 this name ends in a backslash's byte
    unaided = read_bus_file(path)
    assert downloads(unaided) == AS_EXPORTED
    assert (unaided.stations[1].tag == name) != ("code_page_unknown" in [each.code for each in unaided.findings])
    assert read_bus_file(path, encoding=encoding).stations[1].tag == name


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"01 00 71"', '"02 00 71"', r"line \d+, SLAVE_CFG_DATA says that 2 bytes follow its length, but 1 do"),
        ('"01 00 71"', '"01 00 7G"', "not a row of bytes"),
        ('"2577"', '"0x0A11"', "PNO_IDENT_NO must be a decimal number"),
        ('PNO_IDENT_NO "2577"', "", "no PNO_IDENT_NO"),
        ("DPADDRESS 12, SLOT 2", "DPADDRESS 12, SLOT 1", "slot 1 twice"),
        ("DPADDRESS 12, SLOT 2", "DPADDRESS 13, SLOT 2", "belongs to slave 13"),
        ('"Betriebsbereit"\r\nEND', '""', "has no END"),
        ("1.5_MBPS", "fast", "not a bit rate"),
        ("ADDRESS  512,", "ADDRESS  99999,", "an address that no PLC has"),
    ],
)
def test_damage_that_could_change_the_bytes_is_refused(export, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        read_bus_file(export(old, new))


@pytest.mark.parametrize("end", [b'"01 00 7', b'"01 00 71"', b"12, SLOT 2, ", b'"8 DI", "2"'])
def test_an_export_that_is_cut_off_is_refused(export, end):
    path = export()
    path.write_bytes(path.read_bytes().partition(end)[0] + end)
    with pytest.raises(InputError, match="cut off"):
        read_bus_file(path)


def test_a_module_with_addresses_but_no_identifier_is_an_error(export):
    assert not plan_bus(read_bus_file(export('SLAVE_CFG_DATA "01 00 10"', ""))).ok


def test_an_export_above_the_limit_is_refused_unread(export):
    path = export()
    with path.open("r+b") as file:
        file.truncate(64 * 1024 * 1024 + 1)
    with pytest.raises(InputError, match="larger than 64 MB"):
        read_bus_file(path)


def test_the_gsd_file_beside_the_export_checks_it(export, small_gsd, tmp_path):
    small_gsd("Modular_Station=1\n1.5M_supp=1", ("Words", "0x71")).rename(tmp_path / "driv0a11.gsg")
    plan = plan_bus(read_bus_file(export('"2577"', '"4660"')))
    assert [(each.code, each.slot) for each in plan.findings if each.severity == "error"] == [("unknown_module", 2)]
    assert plan.stations[1].chk_cfg == b"\x71\x10"


@pytest.mark.parametrize("with_sibling_gsd", [False, True])
def test_the_real_export_comes_out_byte_for_byte(test_data, real_gsd, gsd_folder, with_sibling_gsd):
    if with_sibling_gsd:
        gsd_folder.mkdir()
        shutil.copy(real_gsd("B756_P33.GSD"), gsd_folder)
    path = test_data / "plc" / "step7-station.cfg"
    plan = plan_for_download(read_bus_file(path))
    assert (plan.ok, sorted(plan.tags)) == (True, list(range(10, 30, 2)))
    text = path.read_bytes().decode("latin-1")
    parameters = re.findall(r'NORMSLAVE_PARAM_DATA ".. .. (.*)"', text)
    assert [station.set_prm.user_prm for station in plan.stations] == list(map(bytes.fromhex, parameters))
    identifiers = "".join(re.findall(r'SLAVE_CFG_DATA ".. .. (.*)"', text))
    assert b"".join(station.chk_cfg for station in plan.stations) == bytes.fromhex(identifiers)
