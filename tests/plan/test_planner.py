import pytest

from profitool.base.errors import InputError
from profitool.fdl.timing import Coupler
from profitool.model.values import StatusMode
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.plan.settings import BusSettings
from profitool.plan.specs import BusFile, ModuleSpec, StationSpec

CLASSIC, CONDENSED = StatusMode.CLASSIC, StatusMode.CONDENSED


def faults(plan):
    return [(finding.severity, finding.code) for finding in plan.findings]


def bus(*addresses, device="fmt4xx", watchdog_ms=None, **settings):
    stations = tuple(StationSpec(address, device=device, watchdog_ms=watchdog_ms) for address in addresses)
    return plan_bus(BusFile(BusSettings(**settings), stations))


def test_the_stored_format_1_file_plans_the_same_bytes(fixtures):
    plan = plan_bus(read_bus_file(fixtures / "bus" / "format-1.toml"))
    meter, _, terminal = plan.stations

    assert plan.findings == ()
    assert meter.chk_cfg == bytes.fromhex("42 84 08 05  00  42 84 08 05  94  00  00  C1 80 84 85  00 00 00 00")
    assert meter.set_prm.build() == bytes.fromhex("88 96 02 16 34 35 00  80 00 08  05 41 00 00 01")
    assert meter.outputs.steady == b"\x00"
    assert terminal.chk_cfg == bytes.fromhex("00 10 20 50 50")
    assert terminal.set_prm.user_prm == bytes.fromhex("00 00 00 11  82  FF FE")


def test_set_prm_locks_the_station_with_a_watchdog_of_two_seconds(plan):
    station = plan("0x9740")
    assert (station.set_prm.build(), station.watchdog_ms) == (bytes.fromhex("88 C8 01 0B 97 40 00 00 00 00"), 2000)


def test_watchdog_0_is_off_with_a_warning(plan):
    station = plan("0x9740", watchdog_ms=0)
    assert (station.set_prm.build()[:3], station.watchdog_ms) == (b"\x80\x01\x01", None)
    assert faults(station) == [("warning", "watchdog_off")]


def test_the_watchdog_follows_the_1_ms_base(plan, terminal):
    station = plan(terminal, ["8 DI"], parameters={"Fine watchdog": 1})
    first, second = station.set_prm.watchdog_factors
    assert first * second == station.watchdog_ms == 2000
    assert not plan(terminal, ["8 DI"], parameters={"Fine watchdog": 1}, watchdog_ms=70_000).ok


@pytest.mark.parametrize("watchdog_ms", [-1, 650_251, 2**62])
def test_a_watchdog_out_of_range_is_an_error(plan, watchdog_ms):
    assert faults(plan("fmt4xx", watchdog_ms=watchdog_ms)) == [("error", "watchdog_out_of_range")]


def test_a_watchdog_shorter_than_the_cycle_is_an_error():
    # 42 input and 4 output bytes in two frames are 64 characters: 73 ms at 9600 bit/s.
    assert faults(bus(5, baud=9600, watchdog_ms=70)) == [("error", "watchdog_too_short")]
    assert faults(bus(5, baud=9600, watchdog_ms=120)) == [("warning", "watchdog_tight")]
    assert faults(bus(5, baud=9600, watchdog_ms=1000)) == []


def test_the_default_watchdog_grows_with_the_cycle():
    plan = bus(*range(2, 62), baud=9600)
    assert plan.findings == ()
    assert 60 * 73 < plan.cycle_ms < plan.stations[0].watchdog_ms / 1.5


def test_a_cycle_is_never_shorter_than_min_slave_intervall(small_gsd):
    gsd = small_gsd("Min_Slave_Intervall=5000", ("in", "0x10"))
    plan = plan_bus(BusFile(stations=(StationSpec(5, gsd=gsd, watchdog_ms=400),)))
    assert (plan.cycle_ms, plan.stations[0].min_interval_s) == (500, 0.5)
    assert faults(plan) == [("error", "watchdog_too_short")]


@pytest.mark.parametrize(
    ("addresses", "settings", "code"),
    [
        ((5, 5), {}, "duplicate_address"),
        ((1,), {}, "duplicate_address"),
        ((126,), {}, "illegal_address"),
        ((127,), {}, "illegal_address"),
        ((-1,), {}, "illegal_address"),
        ((5,), {"master": 126}, "illegal_address"),
        ((5,), {"baud": 115_200}, "illegal_rate"),
        ((5,), {"baud": 31_250}, "illegal_rate"),
        ((5,), {"baud": 0}, "illegal_rate"),
        ((5,), {"baud": 12_000_000}, "unsupported_rate"),
        ((5,), {"coupler": Coupler.SIEMENS}, "coupler_rate"),
        ((), {}, "no_stations"),
    ],
)
def test_bus_faults(addresses, settings, code):
    assert faults(bus(*addresses, **settings)) == [("error", code)]


def test_the_ends_of_the_address_range_are_legal():
    assert bus(0, 125).findings == ()


def test_a_pa_meter_needs_a_couplers_rate():
    (finding,) = bus(5, device="mag6000", baud=1_500_000).findings
    assert (finding.station, finding.hint) == (5, "It takes 45.45k or 93.75k, through a segment coupler.")


def test_an_assumed_rate_is_only_a_warning():
    assert faults(bus(5, device="mfc400-pa", baud=1_500_000)) == [("warning", "unsupported_rate")]


def test_timing_follows_the_slowest_station_and_the_coupler():
    assert bus(5, device="mag6000").timing.max_tsdr_bits == 1000
    assert bus(5, device="mag6000", coupler=Coupler.SK1).stations[0].set_prm.min_tsdr_bits == 22


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400", "mfc400-pa"])
@pytest.mark.parametrize(("mode", "block"), [(CLASSIC, "05 41 00 00 00"), (CONDENSED, "05 41 00 00 01")])
def test_the_status_mode_goes_into_prm_cond(plan, device, mode, block):
    station = plan(device, status_mode=mode)
    assert (station.set_prm.user_prm[3:], station.status_mode) == (bytes.fromhex(block), mode)


def test_the_status_mode_follows_its_parameter_and_may_not_contradict_it(plan):
    assert plan("fmt4xx", parameters={"condensed status": 0}).status_mode is CLASSIC
    clash = plan("fmt4xx", parameters={"condensed status": 1}, status_mode=CLASSIC)
    assert faults(clash) == [("error", "conflicting_settings")]


def test_prm_cond_is_not_sent_where_the_gsd_lacks_it(plan):
    station = plan("0x9740", status_mode=CONDENSED)
    assert (station.set_prm.user_prm, faults(station)) == (bytes(3), [("warning", "status_mode_not_sent")])
    assert faults(plan("mag6000", status_mode=CONDENSED)) == [("error", "status_mode_unsupported")]
    assert faults(plan("mag6000", status_mode=CLASSIC)) == []


def test_bits_that_the_gsd_requires_are_set(plan, small_gsd):
    lines = "DPV1_Slave=1\nUser_Prm_Data_Len=3\nUser_Prm_Data=0,1,0\nFail_Safe_required=1\nC1_Read_Write_required=1"
    assert plan(small_gsd(lines, ("in", "0x10"))).set_prm.user_prm == bytes.fromhex("C0 01 00")


@pytest.mark.parametrize(
    ("keyword", "status_2", "codes"),
    [
        ("Diagnostic_Alarm_required=1", "0x40", ["required_bit_not_sent"]),
        ("Diagnostic_Alarm_required=1", "0x20", []),
        ("Pull_Plug_Alarm_required=0", "0", []),
        ("Isochron_Mode_required=1", "0", ["isochronous_mode_required"]),
    ],
)
def test_a_requirement_that_set_prm_does_not_meet_draws_a_warning(plan, small_gsd, keyword, status_2, codes):
    station = plan(small_gsd(f"DPV1_Slave=1\nUser_Prm_Data=0x80,{status_2},0\n{keyword}", ("in", "0x10")))
    assert (station.ok, [finding.code for finding in station.findings]) == (True, codes)


def test_parameter_faults_name_their_slot_and_range(plan, terminal):
    station = plan(terminal, [ModuleSpec("2 AI", {"Offset": 101})], parameters={"Mains filtre": 1})
    misspelt, too_high = station.findings
    assert (misspelt.code, misspelt.slot, "'Mains filter'" in misspelt.hint) == ("unknown_parameter", None, True)
    assert (too_high.code, too_high.slot, "-100 to 100" in too_high.message) == ("value_out_of_range", 2, True)


def test_a_stations_setting_reaches_a_module_only_if_it_is_clear_which(plan, terminal):
    assert plan(terminal, ["8 DI"], parameters={"Input delay": "15 ms"}).set_prm.user_prm[4:] == b"\x82"
    assert plan(terminal, ["8 DI"] * 2, parameters={"3:Input delay": 2}).set_prm.user_prm[4:] == b"\x80\x82"
    assert faults(plan(terminal, ["8 DI"] * 2, parameters={"Input delay": 2})) == [("error", "ambiguous_parameter")]


def test_outputs_are_planned_and_each_fault_is_named(plan):
    modules = ["AI", "SETTOT_TOTAL"]
    assert [pulse.data for pulse in plan("0x9740", modules, outputs={"tot1": "reset"}).outputs.pulses] == [b"\x01"]
    station = plan("0x9740", modules, outputs={"tot1": "rest", "a": 1, "b": 2})
    assert faults(station) == [("error", "bad_output")] * 3


def test_every_station_that_cannot_be_described_is_named(tmp_path):
    stations = StationSpec(5, device="fmt4x"), StationSpec(6, gsd=tmp_path / "no.gsd"), StationSpec(7, device="0x1234")
    with pytest.raises(InputError, match=r"(?s)station 5.*fmt4xx.*station 6.*not exist.*station 7.*No GSD file"):
        plan_bus(BusFile(stations=stations))
