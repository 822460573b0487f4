import json

import pytest

from profitool.base.errors import InputError
from profitool.bus.triggers import Choice, Sieve
from profitool.capture.records import Gap
from profitool.capture.writer import PcapngWriter
from profitool.fdl.reader import Damaged
from tests.overheard import ALARM, FLOW, READY, Bus

BAD, TEN = "40 F0 00 00 24", "41 20 00 00 80"


@pytest.fixture(scope="module")
def night():
    """One of each event at station 5, while station 6 runs on."""
    bus = Bus()

    def retry(*between):
        bus.hear(*between, bus.records[-1][1])
        bus.answer(5, FLOW)

    events = (
        lambda: (bus.start(5), bus.start(6)),
        lambda: (bus.ask(5), retry()),
        lambda: bus.diagnose(5, READY, blocks=ALARM),
        lambda: bus.cycles(3, 5, inputs=BAD),
        lambda: bus.cycles(1, 5, inputs=TEN),
        lambda: (bus.ask(5), bus.hear(Damaged(b"\x00\xff"))),
        lambda: bus.lose(5),
    )
    for event in events:
        event()
        bus.cycles(10, 6, 5)
    return bus.records


@pytest.mark.parametrize(
    ("trigger", "words", "count"),
    [
        ("retry", "repeated", 2),  # the loss has one too
        ("damaged", "damaged", 1),
        ("diagnosis", "new diagnosis", 1),
        ("bad-status", "bad status", 1),
        ("5:1>9.5", "is 10, which is above 9.5", 1),
        ("loss", "lost", 1),
    ],
)
def test_each_trigger_fires_once_for_its_event(night, trigger, words, count):
    kept, notes = Sieve(Choice((trigger,), around=10)).sift(night, None)
    assert [(note.station, words in note.message) for note in notes] == [(5, True)] * count
    assert sum(not isinstance(item, Gap) for _, item in kept) == 21 * count


def test_a_station_filter_holds_for_the_triggers(night):
    assert Sieve(Choice(("retry", "bad-status"), stations=(6,))).sift(night, None) == ([], [])


def test_a_filter_keeps_the_acknowledge_with_its_request(night):
    kept, _ = Sieve(Choice(stations=(6,), services=("set-prm",))).sift(night, None)
    gap, request, reply = (item for _, item in kept)
    assert (gap, request.destination, request.dsap, reply.kind) == (Gap(10, True), 6, 61, 0xE5)


def test_a_limit_that_meets_no_value_is_reported(night):
    sieve = Sieve(Choice(("Densty>1", "6:1<0")))
    sieve.sift(night, None)
    assert [each.message for each in sieve.blind_triggers()] == ["No value was heard that 'Densty>1' applies to."]


@pytest.mark.parametrize("trigger", ["retries", "", "Flow>1,5", "Flow>nan", "Flow>3 kg/h"])
def test_a_bad_trigger_is_refused(trigger):
    with pytest.raises(InputError, match=r"no trigger|must be a number"):
        Choice((trigger,))


def test_analyze_takes_triggers_and_filters(profitool, night, tmp_path):
    writer = PcapngWriter(tmp_path / "night.pcapng")
    writer.set_interface("COM3", 93750)
    writer.write(night)
    writer.close()
    found = profitool("analyze", writer.path, "--trigger-on", "bad-status", "--json").json
    assert [note["station"] for note in found["notes"] if note["code"] == "triggered"] == [5]
    narrow = profitool("analyze", writer.path, "--station", 6, "--service", "Chk_Cfg", "--telegrams")
    assert narrow.stdout.count("Chk_Cfg request") == 1
    assert (narrow.exit_code, "hides 1 other station, 1 with a fault" in narrow.stdout) == (0, True)


def test_monitor_records_around_a_limit(profitool, tmp_path):
    flags = "--duration", 2, "--trigger-on", "5:1>-1", "--around", 10, "--json"
    result = profitool("monitor", "--port", "sim", "--record", tmp_path / "night.pcapng", *flags)
    assert "Recorded 21 telegrams around 1 trigger" in result.stderr
    assert json.loads(result.stdout.splitlines()[-1])["watch"]["stations"][0]["start_ups"]["count"] == 1
