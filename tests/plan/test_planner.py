import pytest

from profitool.base.errors import InputError
from profitool.fdl.timing import Coupler
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.plan.specs import BusFile, BusSettings, StationSpec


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
    assert meter.set_prm.build() == bytes.fromhex("88 96 02 16 34 35 00  00 00 08  05 41 00 00 01")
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


def test_outputs_are_planned_and_each_fault_is_named(plan):
    modules = ["AI", "SETTOT_TOTAL"]
    assert [pulse.data for pulse in plan("0x9740", modules, outputs={"tot1": "reset"}).outputs.pulses] == [b"\x01"]
    station = plan("0x9740", modules, outputs={"tot1": "rest", "a": 1, "b": 2})
    assert faults(station) == [("error", "bad_output")] * 3


def test_every_station_that_cannot_be_described_is_named(tmp_path):
    stations = StationSpec(5, device="fmt4x"), StationSpec(6, gsd=tmp_path / "no.gsd"), StationSpec(7, device="0x1234")
    with pytest.raises(InputError, match=r"(?s)station 5.*fmt4xx.*station 6.*not exist.*station 7.*No GSD file"):
        plan_bus(BusFile(stations=stations))
