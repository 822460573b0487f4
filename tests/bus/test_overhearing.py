import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from profitool.capture.records import Gap
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import SHORT_ACK, build, frame, token
from profitool.model.changes import Notice, StateChange, ValuesChange
from profitool.model.plant import Counters
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from tests.overheard import ALARM, CFG_FAULT, FLOW, PRM_FAULT, PROFILE, READY, WAITING, Bus


@pytest.fixture
def bus():
    return Bus()


@pytest.fixture
def running(bus):
    bus.start(5)
    bus.start(6)
    bus.cycles(10, 5, 6)
    return bus


@pytest.fixture
def plan(tmp_path):
    path = tmp_path / "bus.toml"
    path.write_text('format = 1\n[[station]]\naddress = 5\ntag = "FT-1"\ndevice = "0x9740"\nmodules = ["94"]\n')
    return plan_bus(read_bus_file(path))


def hit(telegram):
    raw = bytearray(build(telegram))
    raw[-2] ^= 1
    return Damaged(bytes(raw))


def test_a_healthy_bus(running):
    assert running.observe() == []
    station, plant = running.stations[5], running.seen.plant
    assert (station.state, station.ident, station.chk_cfg) == ("data_exchange", 0x9740, b"\x94\x00")
    assert [(value.value, value.status.quality) for value in station.values] == [(7.5, "good")]
    assert (station.counters, plant.masters, plant.cycle_ms) == (Counters(exchanges=10, replies=14), (2,), 5.0)


def test_gap_polls_and_other_masters_are_no_stations(running):
    for _ in range(50):
        running.hear(frame(3, 2, 0x49), token(2, 2))
    running.hear(frame(4, 2, 0x49), frame(2, 4, 0x20), token(4, 2), token(2, 4))
    assert running.observe() == []
    assert (list(running.stations), running.seen.plant.masters) == ([5, 6], (2, 4))


def test_a_ring_is_recognised_even_if_every_rotation_is_damaged(bus):
    for _ in range(50):
        bus.hear(token(2, 2), frame(3, 2, 0x49), hit(frame(4, 2, 0x49)))
    assert bus.observe() == [(2, "damaged_frames")]


def test_tokens_that_are_hit_alike_invent_no_master(running):
    running.hear(*[token(2, 0), token(2, 2)] * 5)  # a byte with bad parity reads as zero
    assert (running.observe(), running.seen.plant.masters) == ([], (2,))


def test_a_frame_that_chance_forms_from_a_damaged_one_invents_nobody(running):
    hit_reply = "68 12 12 68 02 05 08 43 F8 4B A2 80 43 9B FB 75 80 43 B7 CE 68 80 FE 16"
    running.ask(5)
    running.hear(*FrameReader().feed(bytes.fromhex(hit_reply)))
    assert running.records[-1][1].source == 67
    assert (running.observe(), running.seen.plant.masters) == ([(5, "damaged_frames")], (2,))


def test_a_slave_that_searches_for_the_rate_is_no_fault(bus):
    for _ in range(9):
        bus.hear(frame(5, 2, 0x6D, 60, 62), token(2, 2))
    bus.diagnose(5, CFG_FAULT)  # left from an earlier master
    bus.start(5)
    assert bus.observe() == []
    assert bus.stations[5].counters == Counters(replies=5)


def test_a_station_that_is_polled_but_absent(running):
    for _ in range(4):
        running.hear(frame(9, 2, 0x6D, 60, 62), token(2, 2))
    assert running.observe() == [(9, "station_missing")]
    assert not running.stations[9].present


def test_a_master_without_tokens_that_polls_the_status_for_ever(bus):
    bus.hear(*[frame(8, 2, 0x49)] * 30)
    assert bus.observe() == [(8, "station_missing")]


def test_a_drop_out_with_its_evidence(running):
    running.lose(5)
    running.cycles(100, 6)
    running.start(5)
    running.cycles(10, 5, 6)
    assert running.observe() == [(5, "dropped_out")]
    assert running.stations[5].counters == Counters(exchanges=20, replies=28, retries=1, losses=1)
    assert running.seen.findings[0].evidence[-3:] == (
        "00:01:40.063    5 > 2    Data_Exchange reply: 40 F0 00 00 80",
        "00:01:40.067    2 > 5    Data_Exchange request",
        "00:01:40.068    2 > 5    Data_Exchange request",
    )
    states = [each.state for each in running.changes if isinstance(each, StateChange) and each.address == 5]
    assert states == ["waiting", "starting", "data_exchange", "absent", "waiting", "starting", "data_exchange"]


def test_the_values_of_a_lost_station_are_stale(running):
    running.lose(5)
    running.observe()
    assert [value.stale for value in running.stations[5].values] == [True]
    assert [each.values[0].stale for each in running.changes if isinstance(each, ValuesChange)] == [False, False, True]


def test_a_capture_that_ends_after_a_request_blames_nobody(running):
    running.ask(5)
    assert running.observe() == []


def test_retries(running):
    running.hear(running.ask(5))
    running.answer(5, FLOW)
    assert running.observe() == [(5, "retries")]
    assert running.stations[5].counters == Counters(exchanges=11, replies=15, retries=1)


def test_a_reply_that_only_the_master_missed(running):
    request = running.ask(5)
    running.answer(5, FLOW)
    running.hear(request)
    running.answer(5, FLOW)
    assert running.observe() == [(5, "retries")]
    assert running.stations[5].counters.retries == 1


def test_a_slow_station_that_answers_a_request_and_its_retry_is_no_duplicate(running):
    running.hear(running.ask(5))
    running.answer(5, FLOW)
    running.answer(5, FLOW)
    assert running.observe() == [(5, "retries")]


def test_a_late_diagnosis_is_not_taken_for_inputs(running):
    running.ask(5)
    running.answer(5, f"{READY} {PROFILE}", 60)
    running.cycles(1, 6)
    assert (running.observe(), running.stations[5].values[0].value) == ([], 7.5)


def test_a_watchdog_that_ran_out(running):
    running.time += 0.5
    running.refuse(5)
    running.start(5)
    assert running.observe() == [(5, "left_exchange")]
    assert "watchdog of 100 ms ran out" in running.text


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"verdict": CFG_FAULT}, "refuses Chk_Cfg 94 00 (Cfg_Fault)"),
        ({"verdict": PRM_FAULT}, "although the ident is right"),
        ({"verdict": PRM_FAULT, "ident": "80 6A", "asked": "80 E0"}, "asks for 0x80E0, but it is 0x806A"),
        ({"verdict": "12 05 00 FF"}, "Not_Supported"),
        ({"verdict": "00 0C 00 01"}, "Master 1 has locked it"),
        ({"verdict": WAITING}, "reports no fault"),
    ],
)
def test_a_start_up_loop_and_its_cause(bus, start, words):
    for _ in range(4):
        bus.start(5, **start)
    assert bus.observe() == [(5, "startup_loop")]
    assert words in bus.text


def test_a_loop_from_a_wrong_output_length(bus):
    for _ in range(4):
        bus.start(5)
        bus.refuse(5, outputs="00 00")
    assert bus.observe() == [(5, "startup_loop")]
    assert "sends 2 output bytes, but Chk_Cfg states 0" in bus.text


def test_a_loop_that_ended_is_a_warning(bus):
    for _ in range(3):
        bus.start(5, CFG_FAULT)
    bus.start(5)
    bus.cycles(10, 5)
    assert bus.observe() == [(5, "startup_loop")]
    assert (bus.seen.plant.ok, "Cfg_Fault" in bus.text) == (True, True)


def test_one_refusal(bus):
    bus.start(5, CFG_FAULT)
    assert bus.observe() == [(5, "cfg_fault")]


def test_a_master_that_never_sends_parameters(running):
    for _ in range(30):
        running.diagnose(7, WAITING)
        running.cycles(1, 5, 6)
    assert running.observe() == [(7, "never_started")]


@pytest.mark.parametrize(("pause_s", "expected"), [(1, [(5, "diagnosis_flapping")]), (3600, [])])
def test_flapping_is_a_matter_of_time(running, pause_s, expected):
    for _ in range(3):
        running.diagnose(5, "08 0C 00 02", blocks=ALARM)
        running.time += pause_s
        running.diagnose(5, READY)
    assert running.observe() == expected


def test_two_replies_to_one_request(running):
    running.ask(5)
    running.answer(5, FLOW)
    running.answer(5, "00 00 00 00 80")
    assert running.observe() == [(5, "duplicate_address")]


def test_two_idents_at_one_address(bus):
    for ident in ("80 6A", "80 E0", "80 6A"):
        bus.diagnose(5, WAITING, ident)
    assert bus.observe() == [(5, "duplicate_address")]


def test_an_ident_that_adapts_or_a_replaced_device_is_no_duplicate(bus):
    bus.diagnose(5, WAITING, "34 35")
    bus.ask(5, 61, "88 0A 01 0B 97 40 00")
    bus.hear(SHORT_ACK)
    bus.diagnose(5, READY)
    bus.lose(5)
    bus.diagnose(5, WAITING, "45 12")
    assert bus.observe() == [(5, "dropped_out")]


def test_a_slave_at_a_masters_address(running):
    running.hear(*[token(6, 2), token(2, 6)] * 2)
    assert running.observe() == [(6, "duplicate_address")]


def test_replies_that_collide(running):
    for _ in range(6):
        running.ask(9, 60)
        running.hear(Damaged(b"\x68\x03\x0b\x48\x80"), token(2, 2))
    assert (9, "duplicate_address") in running.observe()


def test_whose_the_damaged_frames_are(running):
    running.ask(5)
    running.hear(hit(frame(2, 5, 0x08, data=bytes(5))))
    running.hear(hit(frame(6, 2, 0x7D)), token(2, 2), Damaged(b"\xff"))
    running.cycles(2, 5, 6)
    assert set(running.observe()) == {(5, "damaged_frames"), (2, "damaged_frames"), (None, "damaged_frames")}
    assert (running.seen.errors, running.stations[5].counters.losses) == (3, 0)


def test_the_broadcast_address_is_nobodys_even_if_a_request_claims_it(running):
    forged = frame(5, 127, 0x49)
    running.hear(forged, frame(127, 5, 0x00), hit(forged))
    assert (running.observe(), running.seen.plant.masters) == ([(None, "damaged_frames")], (2,))


def test_noise_after_a_gap_poll_is_the_lines(running):
    running.hear(frame(30, 2, 0x49), Damaged(b"\x00"), token(2, 2))
    assert running.observe() == [(None, "damaged_frames")]
    assert running.seen.plant.ok


def test_a_master_in_clear(running):
    running.hear(frame(127, 2, 0x46, 58, 62, b"\x02\x00"))
    assert running.observe() == [(None, "master_in_clear")]
    running.hear(frame(127, 2, 0x46, 58, 62, b"\x00\x00"))
    assert running.observe() == []


def test_nothing_pairs_across_a_gap(running):
    request = running.ask(5)
    running.time += 3600
    running.hear(Gap(1000), request)
    running.answer(5, FLOW)
    assert running.observe() == []
    assert running.seen.plant.cycle_ms == 5.0


@pytest.mark.parametrize(("inputs", "number"), [("0b37400000", None), ("40f0000080", 7.5)])
def test_in_mid_run_the_bytes_are_raw_or_a_guess_and_a_note_says_why(bus, inputs, number):
    bus.cycles(5, 5, inputs=inputs)
    assert bus.observe() == []
    values = [(value.value, value.raw.hex(), value.guessed) for value in bus.stations[5].values]
    assert (values, bus.stations[5].verdict) == ([(number, inputs, number is not None)], "unknown")
    assert [note.code for note in bus.seen.notes] == ["layout_unknown"]
    assert [each.finding.code for each in bus.changes if isinstance(each, Notice)] == ["layout_unknown"]


def test_in_mid_run_a_bus_file_gives_the_layout(bus, plan):
    bus.cycles(5, 5)
    assert bus.observe(plan) == []
    assert (bus.stations[5].tag, bus.stations[5].values[0].value, bus.seen.notes) == ("FT-1", 7.5, ())


def test_a_bus_file_of_another_length_decodes_nothing(bus, plan):
    bus.cycles(5, 5, inputs=FLOW * 2)
    assert bus.observe(plan) == [(5, "config_differs")]
    assert bus.stations[5].values[0].value is None


def test_a_configuration_that_differs_from_the_bus_file(bus, plan):
    bus.start(5, cfg="94 41 84 85", user="80 00 00")
    assert bus.observe(plan) == [(5, "config_differs"), (5, "parameters_differ")]
    assert bus.seen.findings[0].slot == 2


def test_stations_that_only_one_side_has(bus, plan):
    bus.cycles(5, 6)
    assert bus.observe(plan) == [(5, "not_polled"), (6, "station_unexpected")]


def test_values_that_race_are_thinned_out_but_end_on_the_last(bus):
    bus.start(5)
    for number in range(1000):
        bus.cycles(1, 5, inputs=f"{number:08X} 80")
    bus.observe()
    reported = [each.values[0].raw for each in bus.changes if isinstance(each, ValuesChange)]
    assert 100 < len(reported) < 140
    assert reported[-1] == bytes.fromhex("00 00 03 E7 80")


@settings(max_examples=50)
@given(st.binary(max_size=12), st.integers(0, 40), st.integers(1, 255), st.booleans())
def test_a_damaged_frame_invents_no_station(data, place, error, starts_inside):
    raw = bytearray(build(frame(2, 5, 0x08, data=b"\xe5\xdc\x07\x09" + data)))
    raw[place % len(raw)] ^= error
    poll, reply = build(frame(5, 2, 0x5D)), build(frame(2, 5, 0x08, data=b"\x00"))
    stream = (raw[place % len(raw) :] if starts_inside else poll + raw) + poll + reply + build(token(2, 2)) * 3
    reader, bus = FrameReader(), Bus()
    bus.hear(*reader.feed(bytes(stream)), *reader.flush())
    bus.observe()
    assert (list(bus.stations), bus.seen.plant.masters) == ([5], (2,))


addresses = st.sampled_from([2, 5, 127])
saps = st.sampled_from([None, 49, 50, 51, 55, 56, 58, 59, 60, 61, 62, 200])
units = st.binary(max_size=12) | st.sampled_from([f"{READY} {PROFILE}", f"88 0A 01 0B {PROFILE} 00"]).map(bytes.fromhex)
frames = st.builds(
    frame, addresses, addresses, st.sampled_from([0, 3, 8, 10, 0x46, 0x49, 0x5D, 0xFF]), saps, saps, units
)


@settings(max_examples=50)
@given(st.lists(frames | st.just(SHORT_ACK) | st.binary(min_size=1).map(Damaged) | st.just(Gap(1)), max_size=30))
def test_any_traffic_is_taken_and_counted(items):
    bus = Bus()
    bus.hear(*items)
    bus.observe()
    assert bus.seen.telegrams + bus.seen.errors == len(items) - items.count(Gap(1))


def test_a_chk_cfg_that_ends_inside_an_identifier_does_not_stop_the_listener(bus):
    bus.start(5, CFG_FAULT, cfg="94 42 84 08")
    bus.observe()
    assert [(slot.config.hex(), slot.input_bytes) for slot in bus.stations[5].slots] == [("94", 5), ("428408", 0)]
    assert "cfg_fault" in bus.stations[5].diagnosis.flags
