"""A healthy bus draws no blame, and a refusal is given its own cause."""

import pytest

from profitool.fdl.telegram import SHORT_ACK, frame, token
from tests.overheard import CFG_FAULT, PRM_FAULT, WAITING, Bus

MAG, FMT = "06 49", "34 35"


@pytest.fixture
def bus():
    return Bus()


def notes(bus):
    return [(note.station, note.code) for note in bus.seen.notes]


def words(bus):
    return " ".join(f"{finding.message} {finding.hint}" for finding in bus.seen.findings)


@pytest.mark.parametrize(
    ("name", "note_codes"),
    [
        ("cases/master-leaves-ring.txt", ["master_left"] * 2),
        ("cases/diag-sweep.txt.gz", ["diagnosis_sweep"]),
        ("cases/vpc3-ms2.txt", []),
        ("captures/et200s-slow-start.txt", []),
        ("captures/et200s-startup-by-plc.txt", []),
        ("captures/ti-am335x-opening.txt", []),
        ("captures/unknown-broadcasts.txt", []),
    ],
)
def test_a_healthy_capture_draws_no_blame(profitool, test_data, name, note_codes):
    result = profitool("analyze", test_data / name, "--json")
    assert (result.exit_code, result.json["findings"]) == (0, [])
    assert [note["code"] for note in result.json["notes"]] == note_codes


def test_several_masters_leave_the_ring_and_are_polled_in_vain(bus):
    bus.start(5)
    for master in (4, 7):
        bus.hear(frame(master, 2, 0x49), frame(2, master, 0x20))
    bus.hear(*[token(4, 2), token(7, 4), token(2, 7)] * 4)
    for _ in range(4):
        bus.cycles(1, 5)
        bus.hear(frame(4, 2, 0x49), token(2, 2), frame(7, 2, 0x6D, 60, 62))
    assert bus.observe() == []
    assert notes(bus) == [(4, "master_left"), (7, "master_left")]


def ask_in_vain(bus, addresses, attempts=1):
    for address in addresses:
        bus.hear(*[frame(address, 2, 0x6D, 60, 62)] * attempts, token(2, 2))


@pytest.mark.parametrize(
    ("addresses", "passes", "attempts"), [(range(127), 4, 1), (range(32), 4, 2), (range(40, 70), 1, 3)]
)
def test_a_sweep_is_one_note(bus, addresses, passes, attempts):
    bus.start(5)
    for _ in range(passes):
        bus.cycles(2, 5)
        ask_in_vain(bus, (each for each in addresses if each not in (2, 5)), attempts)
    assert (bus.observe(), list(bus.stations), notes(bus)) == ([], [5], [(None, "diagnosis_sweep")])


def test_a_sweep_hides_no_station_that_the_master_wants(bus):
    for address in [*range(3, 127)] * 3:
        ask_in_vain(bus, [address, 9])
    assert bus.observe() == [(9, "station_missing")]


def test_a_dead_segment_is_no_sweep(bus):
    ask_in_vain(bus, [*range(3, 35)] * 3)
    assert bus.observe() == [(address, "station_missing") for address in range(3, 35)]


def test_a_refused_first_exchange_names_both_lengths(bus):
    bus.start(5, cfg="17 27")
    bus.refuse(5, "00 00")
    assert bus.observe() == [(5, "exchange_refused")]
    assert "sends 2 output bytes, but Chk_Cfg states 8" in bus.text
    assert not bus.seen.plant.ok


def test_a_refused_exchange_counts_without_its_request(bus):
    bus.start(5)
    bus.answer(5, "", fc=0x03)
    assert bus.observe() == [(5, "exchange_refused")]


@pytest.mark.parametrize("hears_chk_cfg", [True, False])
def test_a_cfg_fault_counts_without_set_prm(bus, hears_chk_cfg):
    if hears_chk_cfg:
        bus.ask(5, 62, "95")
        bus.hear(SHORT_ACK)
    else:
        bus.diagnose(5, WAITING)
    bus.diagnose(5, CFG_FAULT)
    assert bus.observe() == [(5, "cfg_fault")]


@pytest.mark.parametrize(
    ("ident", "cfg", "said", "unsaid"),
    [
        (MAG, "94 A1", "Slot 2 cannot take A1.", "1.03"),
        (MAG, "94", "The GSD file allows", "1.03"),
        (FMT, "94 94", "The GSD file allows", "fixed order"),
        (FMT, "41 84 85", "fixed order", "allows"),
    ],
)
def test_a_cfg_fault_gets_only_the_hints_that_hold(bus, ident, cfg, said, unsaid):
    bus.start(5, CFG_FAULT, cfg, ident, ident)
    bus.observe()
    assert said in words(bus)
    assert unsaid not in "".join([words(bus), *(event.remedy for event in bus.stations[5].diagnosis.events)])


@pytest.mark.parametrize(
    ("user", "said"),
    [
        ("80 00", "It has 2 user parameter bytes, but the GSD file gives 8."),
        ("80 00 08 05 42 00 00 01", "User parameter byte 4 is 42, where the GSD file has 41."),
    ],
)
def test_a_refused_set_prm_is_held_against_the_gsd(bus, user, said):
    bus.start(5, PRM_FAULT, "94", FMT, FMT, user)
    assert bus.observe() == [(5, "prm_fault")]
    assert said in bus.text
    assert "IDENT_NUMBER_SELECTOR" not in words(bus)


@pytest.mark.parametrize(("asked", "names_selector"), [("97 40", True), (MAG, False)])
def test_the_selector_is_named_only_for_an_ident_that_the_meter_can_take(bus, asked, names_selector):
    bus.start(5, PRM_FAULT, "94", FMT, asked)
    bus.observe()
    assert ("IDENT_NUMBER_SELECTOR" in words(bus)) is names_selector


def test_a_dp_v0_slave_may_count_its_watchdog_in_milliseconds_too(bus, fixtures, gsd_folder):
    text = (fixtures / "gsd" / "terminal.gsd").read_bytes().replace(b"DPV1_Slave = 1", b"WD_Base_1ms_supp = 1")
    gsd_folder.mkdir()
    (gsd_folder / "terminal.gsd").write_bytes(text)
    bus.start(5, ident="12 34", asked="12 34", user="04 00 00")  # the factors are 10 and 1
    bus.cycles(6, 5)
    bus.time += 0.05
    bus.refuse(5)
    bus.observe()
    assert "Its watchdog of 10 ms ran out" in bus.text


def test_values_are_stale_as_soon_as_their_station_leaves_data_exchange(bus):
    bus.start(5)
    bus.cycles(6, 5)
    bus.refuse(5)
    bus.observe()
    assert [value.stale for value in bus.stations[5].values] == [True]
