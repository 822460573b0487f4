from dataclasses import replace

import pytest

from profitool.base.errors import InputError
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.config_match import compare_cfg
from profitool.plan.planner import plan_bus

DRIVE = 'ident = "0x0A11"\nchk_cfg = "71 10"\nuser_prm = "00 00 07"\n'


@pytest.fixture
def bus_path(tmp_path):
    def write(keys):
        path = tmp_path / "bus.toml"
        path.write_text(f"[[station]]\naddress = 12  # the drive\n{keys}\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def station(bus_path):
    return lambda keys: plan_bus(read_bus_file(bus_path(keys))).stations[0]


def codes(plan):
    return [(each.severity, each.code) for each in plan.findings]


def test_bytes_alone_make_a_plan_that_says_what_was_not_checked(station):
    plan = station(DRIVE)
    assert (plan.chk_cfg, plan.set_prm.build()[4:]) == (b"\x71\x10", bytes.fromhex("0A11 00 000007"))
    assert (plan.input_bytes, plan.output_bytes) == (5, 4)
    assert codes(plan) == [("warning", "no_gsd")]


@pytest.mark.parametrize("ident", ['"0x0A11"', "0x0A11", '"0a11"', '"W#16#A11"', "2577"])
def test_an_ident_as_people_type_it(station, ident):
    assert station(f'ident = {ident}\nchk_cfg = "10"').ident == 0x0A11


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ('chk_cfg = "C1 80"', "cfg_cut_off"),
        ('chk_cfg = ""', "no_modules"),
        (f'chk_cfg = "{"5F " * 8}"', "input_too_long"),
        (f'chk_cfg = "10"\nuser_prm = "{"00 " * 238}"', "prm_too_long"),
        ('chk_cfg = "10"\nmodules = ["10"]', "conflicting_settings"),
        ('chk_cfg = "10"\nparameters = { Delay = 1 }', "conflicting_settings"),
    ],
)
def test_what_no_station_takes_is_an_error_without_a_gsd_file(station, keys, code):
    assert ("error", code) in codes(station(f'ident = "0x0A11"\n{keys}'))


def test_a_known_gsd_file_names_and_checks_the_bytes(station):
    assert [slot.module for slot in station('ident = "0x9740"\nchk_cfg = "94"').slots] == ["AI"]
    assert codes(station('ident = "0x9740"\nchk_cfg = "71"')) == [("error", "unknown_module")]


def test_user_prm_is_checked_against_the_gsd_file(station, small_gsd):
    lines = 'ExtUserPrmData=1 "Delay"\nUnsigned8 1 1-3\nEndExtUserPrmData\nExt_User_Prm_Data_Ref(0)=1'
    keys = f"gsd = '{small_gsd(lines, ('In', '0x10'))}'\nchk_cfg = '10'\nuser_prm = "
    assert codes(station(keys + "'03'")) == []
    assert codes(station(keys + "'04'")) == [("error", "value_out_of_range")]
    assert codes(station(keys + "'03 00'")) == [("warning", "prm_length_differs")]


def test_a_bit_that_the_station_needs_or_refuses_is_named_and_left_as_given(station, small_gsd):
    gsd = small_gsd("Fail_Safe_required=1\nUser_Prm_Data_Len=1\nUser_Prm_Data=0x00", ("In", "0x10"))
    assert codes(station(f"gsd = '{gsd}'\nuser_prm = '00'")) == [("warning", "required_bit_not_sent")]
    meter = station('device = "fmt4xx"\nuser_prm = "80 00 08"')
    assert (codes(meter), meter.set_prm.user_prm) == ([("warning", "dpv1_enable_unsupported")], b"\x80\x00\x08")


def test_an_ident_that_the_device_lacks_is_refused(station):
    with pytest.raises(InputError, match="0x0A11, but fmt4xx has 0x3435"):
        station('device = "fmt4xx"\nident = "0x0A11"')


def test_a_watchdog_that_may_count_ten_times_faster_is_named(station):
    assert ("warning", "watchdog_base_unknown") in codes(station(DRIVE.replace("00 00 07", "C4 00 00")))


def test_get_cfg_is_compared_without_a_gsd_file(station):
    (finding,) = compare_cfg(station(DRIVE), b"\x71\x11")
    assert finding.slot == 2


def test_the_editor_writes_the_bytes_back(bus_path):
    path = bus_path(DRIVE)
    old = read_bus_file(path)
    new = replace(old, stations=(replace(old.stations[0], chk_cfg=b"\x73"), replace(old.stations[0], address=13)))
    save_bus_file(new, path)
    assert read_bus_file(path) == new
    assert "# the drive" in path.read_text(encoding="utf-8")
