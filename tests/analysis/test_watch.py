from itertools import groupby

import pytest

from profitool.analysis.timeline import Chronicle
from profitool.capture.records import Gap
from profitool.fdl.telegram import SHORT_ACK, frame
from profitool.jobs.analyze import analyze
from profitool.model.changes import Notice
from profitool.model.watch import Happening, Tally
from tests.overheard import ALARM, FLOW, READY, Bus

FMT = "34 35"


@pytest.fixture
def bus():
    bus = Bus()
    for address in (5, 6, 7):
        bus.start(address)
    bus.cycles(10, 5, 6, 7)
    return bus


def watch(bus):
    bus.observe()
    return bus.seen.watch


def retry(bus, address, times):
    bus.hear(*[bus.ask(address)] * times)
    last_at = bus.time
    bus.answer(address, FLOW)
    return last_at


def run(bus, seconds, *addresses):
    for _ in range(seconds):
        bus.time += 0.993
        bus.cycles(1, *addresses)


def test_retries_and_the_worst_cycle_with_their_times(bus):
    first, worst, last = (retry(bus, 5, times) for times in (1, 3, 2))
    station, other, _ = watch(bus).stations
    assert (station.retries, station.worst_cycle_retries) == (Tally(6, first, last), 3)
    assert station.worst_cycles == Tally(1, worst, worst)
    assert (other.retries, other.worst_cycle_retries) == (Tally(), 0)


def test_losses_start_ups_and_diagnoses(bus):
    bus.diagnose(5, READY, blocks=ALARM)
    diagnosed_at = bus.time
    bus.lose(5)
    lost_at = bus.time
    bus.start(5)
    station = watch(bus).stations[0]
    assert (station.diagnoses, station.losses) == (Tally(1, diagnosed_at, diagnosed_at), Tally(1, lost_at, lost_at))
    assert station.start_ups == Tally(2, pytest.approx(100.004), pytest.approx(lost_at + 0.004))


def test_the_shortest_mean_and_longest_cycle_leave_out_a_gap(bus):
    bus.time += 0.010
    bus.cycles(1, 5, 6, 7)
    bus.time += 1
    bus.hear(Gap(1))
    bus.cycles(1, 5, 6, 7)
    station = watch(bus).stations[0]
    assert (station.shortest_cycle_ms, station.mean_cycle_ms, station.longest_cycle_ms) == (7, 8, 17)


def test_cycles_that_share_a_time_stamp_give_no_shortest(bus):
    bus.records = [(round(time * 50) / 50, item) for time, item in bus.records]
    assert watch(bus).stations[0].shortest_cycle_ms is None


def test_stations_that_fail_together_and_the_timeline(bus):
    for _ in range(2):
        run(bus, 20, 5, 6, 7)
        bus.lose(5)
        bus.lose(6)
        run(bus, 10, 7)
        bus.start(5)
        bus.start(6)
    run(bus, 20, 5, 6, 7)
    bus.lose(7)
    run(bus, 10, 5, 6)
    seen = watch(bus)
    assert [(each.stations, each.is_whole_bus, each.times.count) for each in seen.failed_together] == [
        ((5, 6), False, 2)
    ]
    shapes = ["".join(mark for mark, _ in groupby(row.marks)) for row in seen.timeline.rows]
    assert shapes == ["S.X_S_.X_S_.", "S.X_S_.X_S_.", "S.X_"]


def test_an_unanswered_status_request_is_no_retry_of_the_cycle(bus):
    bus.hear(frame(5, 2, 0x49))
    retry(bus, 5, 1)
    assert watch(bus).stations[0].worst_cycle_retries == 1


def test_what_was_not_heard_is_not_shown_as_a_standstill(bus):
    bus.time += 60
    bus.hear(Gap(1000, is_chosen=True))
    bus.cycles(1, 6)
    assert set(watch(bus).timeline.rows[0].marks) == set("S?")


def test_a_station_that_has_just_been_started_is_not_yet_missed(bus):
    bus.lose(5)
    run(bus, 10, 6, 7)
    bus.start(5)
    bus.observe()
    assert [each.code for each in bus.seen.plant.stations[0].findings] == ["dropped_out"]


@pytest.mark.parametrize(("name", "shapes"), [("master-leaves-ring", [".S."]), ("vpc3-orphan", ["rX_."])])
def test_the_timeline_of_foreign_traffic(test_data, name, shapes):
    rows = analyze(test_data / f"cases/{name}.txt")[0].watch.timeline.rows
    assert ["".join(mark for mark, _ in groupby(row.marks)) for row in rows] == shapes


def test_a_capture_without_times_shows_nothing_as_together(bus):
    bus.lose(5)
    bus.lose(6)
    bus.records = [(0.0, item) for _, item in bus.records]
    seen = watch(bus)
    assert (seen.timeline, seen.failed_together, seen.stations[0].losses) == (None, (), Tally(1))


def test_one_retry_still_shows_after_a_week():
    chronicle = Chronicle()
    chronicle.mark(305_000, 5, Happening.RETRY)
    assert chronicle.timeline(604_800, [5], {}).rows[0].marks == "." * 30 + "r" + "." * 29


def write(bus, unit, result):
    bus.hear(frame(9, 1, 0x5C, 48, 50, bytes.fromhex(unit)), SHORT_ACK, frame(9, 1, 0x7C, 48, 50))
    bus.hear(frame(1, 9, 0x08, 50, 48, bytes.fromhex(result)))


def test_who_wrote_what(bus):
    bus.start(9, ident=FMT, asked=FMT, cfg="94", user="00 00 08 05 41 00 00 01")
    write(bus, "5F 01 20 04 40 00 00 00", "5F 01 20 04")  # the profile has PV_FTIME at 16 in an AI block
    write(bus, "5F 63 01 01 07", "DF 80 B2 00")
    write(bus, "5F 00 FF 04 08 00 FD E8", "5F 00 FF 04")  # picks I&M0 for reading
    bus.start(9, ident=FMT, asked=FMT, cfg="94", user="00 00 08 05 41 00 00 00")
    bus.hear(frame(126, 1, 0x6D, 55, 62, bytes.fromhex("0B 34 35 00")), SHORT_ACK)
    named, unnamed, set_prm, address = watch(bus).writes
    assert (named.master, named.station, named.name, named.outcome) == (1, 9, "AI1.PV_FTIME", "taken")
    assert named.text.startswith("AI1.PV_FTIME = 2")
    assert (unnamed.text, unnamed.outcome) == ("slot 99 index 1 = 07", "refused: invalid slot (error B2)")
    assert (set_prm.master, set_prm.kind) == (2, "set_prm")
    assert "status" in set_prm.text.lower()
    assert (address.station, address.text) == (126, "new address 11")
    assert sum(isinstance(each, Notice) and each.finding.code == "written" for each in bus.changes) == 4


def test_a_master_that_writes_all_night_does_not_push_out_another_write(bus):
    write(bus, "5F 01 01 01 07", "5F 01 01 01")
    for number in range(100):
        write(bus, f"5F 02 02 01 {number:02X}", "5F 02 02 01")
    seen = watch(bus)
    assert (seen.writes[0].text, len(seen.writes), seen.left_out) == ("slot 1 index 1 = 07", 21, 80)
