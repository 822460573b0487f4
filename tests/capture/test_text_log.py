import pytest

from profitool.capture.files import open_capture
from profitool.capture.log_line import read_line
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, build, frame, parse

STATUS = "10 08 02 49 53 16"
DIAGNOSIS = "68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16"


def telegram(text):
    return parse(bytes.fromhex(text))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "log.txt"
        path.write_bytes(text.encode(encoding))
        with open_capture(path) as source:
            records = list(source.records())
        read.times, read.facts = [time for time, _ in records], source.facts
        return [item for _, item in records]

    return read


@pytest.mark.parametrize("hex_text", [STATUS, "E5", "DC 02 02", DIAGNOSIS])
@pytest.mark.parametrize(
    ("form", "time"),
    [
        ("{}", None),
        ("PHY-serial: TX   {}", None),
        ("> PHY-serial: RX (fragment) {}", None),
        ("< {}   # 10 bytes were expected", None),
        ("{} // FDL status", None),
        ("{} ; ack", None),
        ("{}   Slave_Diag request to 10", None),
        ("Master -> Slave 10: {}", None),
        ("M>S {}", None),
        ("RX 16 bytes: {}", None),
        ("12: {}", None),
        ("0012 {}", None),
        ("Frame #12: {}", None),
        ("12\tRX\t{}\t17", None),
        ("12;{};17", None),
        ('"12","TX","{}"', None),
        ("RX {} (took 3.2 ms)", None),
        ("10:16:10 {}", 36970.0),
        ("10:16:10.250 {}", 36970.25),
        ("10:16:10:250> {}", 36970.25),
        ("[10:16:10.250] <- {}", 36970.25),
        ("2026-12-21 10:16:10,250 DEBUG pyprofibus: TX {}", 36970.25),
        ("2026-12-21T10:16:10.250+01:00 RX: {}", 36970.25),
        ("21.12.2026 10:16:10.250 [RX] - {}", 36970.25),
        ("12/21/2026 10:16:10 PM {}", 80170.0),
        ("Dec 21 10:16:10 gateway dp[1234]: {}", 36970.0),
        ("[   12.345678] {}", 12.345678),
        ("17  0.250000  0.001  {}", 0.25),
        ("0,250;TX;{}", 0.25),
        ("t=1500 ms {}", 1.5),
        ("0.25;TX;{}", 0.25),
        ("10:16:10,TX,{}", 36970.0),
        ("10:16:10 [RX] {}", 36970.0),
        ("1500.0 ms {}", 1.5),
        ("10:16:10 PM {}", 80170.0),
        ("01:02.500 {}", 62.5),
        ("1797848170.5 {}", 1797848170.5),
    ],
)
def test_the_bytes_and_the_time_are_picked_out_of_a_line(form, time, hex_text, read):
    line = read_line(form.format(hex_text))
    assert (line.data, line.time) == (bytes.fromhex(hex_text), time)
    assert (read(form.format(hex_text) + "\n"), read.times) == ([telegram(hex_text)], [time or 0.0])


@pytest.mark.parametrize(
    "text",
    [
        "100802495316",
        "10:08:02:49:53:16",
        "10-08-02-49-53-16",
        "10,08,02,49,53,16",
        "{0x10, 0x8, 0x2, 0x49, 0x53, 0x16},",
        "10h 08h 02h 49h 53h 16h",
        "16#10 16#08 16#02 16#49 16#53 16#16",
        "B#16#10 B#16#08 B#16#02 B#16#49 B#16#53 B#16#16",
        r"b'\x10\x08\x02\x49\x53\x16'",
        "10\u00a008\u00a002\u00a049\u00a053\u00a016",
        "10\t08\t02\t49\t53\t16",
        "[10][08][02][49][53][16]",
        '"10","08","02","49","53","16"',
        "data=100802495316",
        "10 08 02 49 53 16# status",
        "\x1b[32m10 08 02 49 53 16\x1b[0m",
    ],
)
def test_every_notation_gives_the_same_bytes(text, read):
    assert read(text + "\n") == [telegram(STATUS)]


@pytest.mark.parametrize(
    "text",
    [
        "DPM1: Trying to initialize slave 10...",
        "DPM1: Sending Set_Prm to slave 10",
        "DPM1: slave[02].state --> 'wait for diag'",
        "DPM1: RX error: PHY-serial: Failed to get received telegram size",
        "baud 187500",
        "baud=187500",
        "12 stations found",
        "error E5 was shown",
        "Log of 21.12.2026 10:16",
        "Time;Direction;Data",
        "-----",
    ],
)
def test_prose_holds_no_bytes(text):
    assert read_line(text).data == b""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_encoding_and_line_end(read, encoding, line_end):
    text = line_end.join([STATUS, "# Füllstand", "RX\u00a0E5", ""])
    assert read(text, encoding) == [telegram(STATUS), SHORT_ACK]
    assert read.facts.unused_lines == 0


def test_unused_lines_are_counted_and_comments_are_not(read):
    assert read(f"# note\n\nstarting up\n{STATUS}\nno reply\n") == [telegram(STATUS)]
    assert (read.facts.unused_lines, read.facts.first_unused_lines) == (2, [3, 5])


@pytest.mark.parametrize("width", [1, 3, 5, 8, 16])
def test_wrapped_lines_are_joined(read, width):
    sent = [frame(2, 5, 0x08, data=bytes.fromhex("E5 E5 DC 07 09 DC 07 09 10 00") * 3), SHORT_ACK] * 2
    stream = b"".join(map(build, sent))
    assert read("\n".join(stream[at : at + width].hex(" ") for at in range(0, len(stream), width))) == sent


@pytest.mark.parametrize(
    "dump",
    [
        "00000000: 680b 0b68 8188 083e 3c02 0500 ff80 e0f1  h..h...><.......\n00000010: 16      .\n",
        "00000000  68 0b 0b 68 81 88 08 3e  3c 02 05 00 ff 80 e0 f1  |h..h...><.......|\n00000010  16  |.|\n00000011\n",
        "15:00:00.000000 UNSUPPORTED\n\t0x0000:  680b 0b68 8188 083e 3c02 0500 ff80 e0f1\n\t0x0010:  16\n",
        "0000   68 0b 0b 68 81 88 08 3e 3c 02 05 00 ff 80 e0 f1   h..h...><.......\n0010   16   .\n",
    ],
)
def test_hex_dumps(read, dump):
    assert read(dump) == [telegram(DIAGNOSIS)]


def test_a_capture_on_one_long_line(read):
    assert read(f"{DIAGNOSIS} " * 5000) == [telegram(DIAGNOSIS)] * 5000


def test_a_cut_line_does_not_take_the_next_ones(read):
    items = read(f"68 28 28 68 82 85\n{STATUS}\nE5\n")
    assert items == [Damaged(bytes.fromhex("68 28 28 68 82 85")), telegram(STATUS), SHORT_ACK]


def test_garbage_is_kept_whether_logged_or_noted(read):
    items = read("RX (fragment) E7 A7 DA\nE5\n# BAD (noise): 00 FF 00\n# CUT: 68 28 28 68\n")
    assert items == [Damaged(b"\xe7\xa7\xda"), SHORT_ACK, Damaged(b"\x00\xff\x00")]


def test_noise_before_a_telegram_is_no_prefix(read):
    assert read(f"RX FF {STATUS}\n") == [Damaged(b"\xff"), telegram(STATUS)]


def test_an_echo_is_no_retry(read):
    assert read(f"TX {STATUS}\nRX {STATUS}\nTX {STATUS}\nTX {STATUS}\n") == [telegram(STATUS)] * 3


def test_time_runs_on_past_midnight(read):
    read("23:59:59.5 E5\n00:00:00.5 E5\n")
    assert (read.times, read.facts.times_in_order) == ([86399.5, 86400.5], True)
