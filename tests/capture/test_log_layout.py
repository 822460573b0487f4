import itertools
import random

import pytest

from profitool.base.errors import InputError
from profitool.capture.files import open_capture
from profitool.capture.text_log import TextLog, _Row
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, build, frame, token
from profitool.jobs.analyze import analyze
from tests.capture.layouts import BYTE_ROWS, NUMERALS, ROWS, SPELLINGS, WHOLE_FILES, byte_rows, telegram_rows


def traffic(seed, exchanges=6):
    chance = random.Random(seed)
    sent = []
    for _ in range(exchanges):
        slave, size = chance.randrange(3, 126), chance.choice([0, 1, 5, 20])
        sent.append(frame(slave, 2, 0x7D, data=chance.randbytes(size)))
        sent.append(chance.choice([SHORT_ACK, frame(2, slave, 0x08, data=chance.randbytes(size + 1))]))
        sent += [token(2, 2)] * chance.randrange(2)
    return [(0.1 + 0.025 * at, build(each)) for at, each in enumerate(sent)]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "log.txt").write_text(text, encoding="utf-8")
        return path

    return save


def frames_in(path):
    with open_capture(path) as source:
        records = list(source.records())
        source.require_understood()
    return [(time, item if isinstance(item, Damaged) else build(item)) for time, item in records]


def assert_same(found, frames, timed):
    assert [raw for _, raw in found] == [raw for _, raw in frames]
    expected = [time - frames[0][0] if timed else 0 for time, _ in frames]
    assert [time - found[0][0] for time, _ in found] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("row", "spelling"), list(itertools.product(ROWS, SPELLINGS)))
def test_one_telegram_a_row(saved, row, spelling):
    frames = traffic(row + spelling)
    assert_same(frames_in(saved(telegram_rows(frames, row, spelling))), frames, timed=ROWS[row][2])


@pytest.mark.parametrize(("row", "numeral"), list(itertools.product(BYTE_ROWS, NUMERALS)))
def test_one_byte_a_row(saved, row, numeral):
    frames = traffic(row + numeral)
    assert_same(frames_in(saved(byte_rows(frames, row, numeral))), frames, timed=BYTE_ROWS[row][2])


@pytest.mark.parametrize("exchanges", [6, 900])
@pytest.mark.parametrize("name", WHOLE_FILES)
def test_dumps_and_programs_data(saved, name, exchanges):
    frames = traffic(name, exchanges)
    assert [raw for _, raw in frames_in(saved(WHOLE_FILES[name](frames)))] == [raw for _, raw in frames]


@pytest.mark.parametrize("row", ["analyzer", "echo", "annotations"])
def test_a_long_export_is_read_across_its_chunks(saved, row):
    frames = traffic(row, 300)
    assert_same(frames_in(saved(byte_rows(frames, row, "0x{:02X}"))), frames, timed=BYTE_ROWS[row][2])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_wrong_checksum_stays_damage_in_every_spelling(saved, spelling):
    frames = traffic(spelling)
    hit = bytes.fromhex("10 08 02 49 54 16")
    found = frames_in(saved(telegram_rows([*frames[:4], (0.19, hit), *frames[4:]], "milliseconds", spelling)))
    assert [raw for _, raw in found if isinstance(raw, Damaged)] == [Damaged(hit)]


def test_idle_noise_before_every_telegram_is_no_column(saved):
    found = frames_in(saved("".join(f"00 {raw.hex(' ')}\n" for _, raw in traffic(1))))
    assert Damaged(b"\x00") in [raw for _, raw in found]


def test_sentences_between_decimal_telegrams_are_no_damage(saved):
    found = frames_in(saved("TX 16 8 2 73 83 22\nslave 8 is silent\nretry 1\nTX 16 8 2 73 83 22\n"))
    assert [raw for _, raw in found] == [bytes.fromhex("10 08 02 49 53 16")] * 2


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Time [s],Value,Parity Error,Framing Error\n", "0.5,0x{:02X},,\n", "0.5,0x{:02X},Error,\n"),
        ("name,start_time,data,error\n", '"Serial",0.5,0x{:02X},\n', '"Serial",0.5,0x{:02X},"parity"\n'),
        ("time;byte;parity_error\n", "0.5;{};0\n", "0.5;{};1\n"),
        ("", "uart-1: {:02X}\nuart-1: Parity bit\n", "uart-1: {:02X}\nuart-1: Parity error\n"),
    ],
)
@pytest.mark.parametrize("place", [6, 8, 11])
def test_a_marked_byte_damages_its_frame_alone(saved, heading, good, bad, place):
    status = bytes.fromhex("10 08 02 49 53 16")
    text = heading + "".join((bad if at == place else good).format(byte) for at, byte in enumerate(status * 3))
    assert [raw for _, raw in frames_in(saved(text))] == [status, Damaged(status), status]


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"uart-1: {chr(0x47 + at % 19)}\n" for at in range(90)) + "E5\nE5\n",
        "".join(f"{at} station 5 was asked\n" for at in range(90)) + "10 08 02 49 53 16\n" * 2,
        "".join(f"{raw[1:-2].hex(' ')}\n" for _, raw in traffic(2, 20)),
        "".join(f"{raw[::-1].hex(' ')}\n" for _, raw in traffic(3, 20)),
        "00000000  10 08 02 49 53 16 00 00  00 00 00 00 00 00 00 00\n*\n00000030  00\n",
    ],
)
def test_a_log_of_which_little_is_understood_is_refused(saved, text):
    with pytest.raises(InputError, match=r"could not be read|left out") as refusal:
        analyze(saved(text))
    assert "cable" not in str(refusal.value)


def test_lines_in_a_second_layout_are_a_finding(saved):
    text = "10 08 02 49 53 16\n10 02 08 00 0A 16\n" * 3 + "[104, 5, 5, 104, 133, 130, 109, 160, 162, 238, 122]\n"
    assert "lines_unread" in [finding.code for finding in analyze(saved(text))[0].plant.findings]


@pytest.mark.parametrize(
    ("name", "timed"),
    [
        ("saleae1.csv", True),
        ("saleae2.csv", True),
        ("sigrok.txt", False),
        ("sigrok-samples.txt", False),
        ("unpadded.txt", False),
    ],
)
def test_the_same_fault_in_each_saved_form(test_data, name, timed):
    plain = [bytes.fromhex(line) for line in (test_data / "cases/cfg-fault-plain.txt").read_text().splitlines()]
    if name == "saleae1.csv":  # it marks a parity error
        plain[1] = Damaged(plain[1])
    found = frames_in(path := test_data / f"cases/cfg-fault-{name}")
    assert ([raw for _, raw in found], found[0][0]) == (plain, 0.1 if timed else 0)
    assert analyze(path)[0].plant.stations[0].findings[0].code == "cfg_fault"


def test_a_payload_column_beside_the_raw_one_is_no_damage(test_data):
    path = test_data / "cases/table-with-pdu-column.txt"
    rows = [bytes.fromhex(line.split("\t")[-1]) for line in path.read_text().splitlines()[1:]]
    assert [raw for _, raw in frames_in(path)] == rows
    assert analyze(path)[0].errors == 0


def test_a_first_line_whose_time_was_not_copied_does_not_start_the_log_at_midnight(saved):
    found = frames_in(saved("10 08 02 49 53 16\n10:00:00.5 10 02 08 00 0A 16\n10:00:01.5 10 08 02 49 53 16\n"))
    assert [time for time, _ in found] == [36000.5, 36000.5, 36001.5]


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_path_gives_what_reading_each_line_with_care_gives(saved, monkeypatch, seed):
    chance = random.Random(seed)
    row, spelling = ("clock", "hex") if seed % 2 else (chance.choice(list(ROWS)), chance.choice(list(SPELLINGS)))
    lines = telegram_rows(traffic(seed, 40), row, spelling).splitlines()
    for at in chance.sample(range(1, len(lines)), seed // 2):
        line = lines[at]
        lines[at] = chance.choice([f"# {line[2:]}", line[:-3], f"{line}\n{line.replace('TX', 'RX')}", "slave 10 lost"])
    path = saved("\n".join(lines))
    fast = frames_in(path)
    monkeypatch.setattr(TextLog, "_kinds", lambda self, layout, lines, *_: [_Row.UNUSUAL] * len(lines))
    assert fast == frames_in(path)
