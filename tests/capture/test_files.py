import gzip
import shutil
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.capture.files import open_capture
from profitool.capture.records import Gap
from profitool.capture.window import Window
from profitool.capture.writer import PcapngWriter
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, parse, token

RAW_STATUS = bytes.fromhex("10 08 02 49 53 16")
STATUS = parse(RAW_STATUS)
T0 = 1_797_848_170
RECORDS = [
    (T0 + 0.25, STATUS),
    (T0 + 0.5, Damaged(b"\xdc\x07\x09")),
    (T0 + 1.0, Gap(7)),
    (T0 + 1.0, SHORT_ACK),
    (T0 + 1.5, token(2, 2)),
]


def read(path):
    with open_capture(path) as source:
        return [(round(time, 6), item) for time, item in source.records()], source.facts


@pytest.fixture
def stored(tmp_path):
    def store(data):
        path = tmp_path / "capture.bin"
        path.write_bytes(data)
        return path

    return store


@pytest.fixture
def recording(tmp_path):
    writer = PcapngWriter(tmp_path / "bus.pcapng")
    writer.set_interface("COM3", 93_750)
    writer.write(RECORDS)
    yield writer.path  # still open, as a killed process leaves it
    writer.close()


def pcap(packets, order="<", magic=0xA1B2C3D4, fraction=250_000, link_type=257):
    header = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)
    return header + b"".join(struct.pack(order + "4I", T0, fraction, len(raw), len(raw)) + raw for raw in packets)


def block(order, kind, body):
    length = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + length + body + length


def pcapng(order="<", link_type=257, options=b"", ticks=T0 * 10**6 + 250_000):
    return (
        block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
        + block(order, 1, struct.pack(order + "HHI", link_type, 0, 0) + options)
        + block(order, 6, struct.pack(order + "5I", 0, *divmod(ticks, 2**32), 6, 6) + RAW_STATUS + bytes(2))
    )


def test_a_recording_gives_back_what_was_heard(recording):
    records, facts = read(recording)
    assert records == RECORDS
    assert (facts.format, facts.port, facts.baud, facts.broken) == ("pcapng", "COM3", 93_750, None)


def test_a_recording_cut_anywhere_opens_up_to_the_cut(recording, stored):
    data = recording.read_bytes()
    counts = []
    for size in range(12, len(data)):
        records, _ = read(stored(data[:size]))
        assert records == RECORDS[: len(records)]
        counts.append(len(records))
    assert sorted(set(counts)) == [0, 1, 2, 4]
    assert read(stored(data[:-1]))[1].broken == "it ends inside a block"


@pytest.mark.skipif(not shutil.which("capinfos"), reason="capinfos is not installed")
def test_capinfos_reads_a_recording(recording):
    command = ["capinfos", "-T", "-r", "-t", "-c", "-d", "-u", recording]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split()[-4:] == ["pcapng", "4", "13", "1.250000"]


@pytest.mark.skipif(not shutil.which("tcpdump"), reason="tcpdump is not installed")
def test_tcpdump_reads_a_recording(recording):
    printed = subprocess.run(
        ["tcpdump", "-tt", "-r", "-"], input=recording.read_bytes(), capture_output=True, check=True
    )
    assert b"PROFIBUS_DL" in printed.stderr
    assert b"1797848170.250000" in printed.stdout
    assert b"1008 0249 5316" in printed.stdout


def test_an_earlier_recording_is_not_replaced(recording):
    with pytest.raises(InputError, match="already exists"):
        PcapngWriter(recording)
    assert read(recording)[0] == RECORDS


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_a_whole_file(tmp_path):
    script = """if True:
        import resource, sys
        from pathlib import Path
        from profitool.capture.writer import PcapngWriter
        from profitool.fdl.telegram import SHORT_ACK
        writer = PcapngWriter(Path(sys.argv[1]))
        writer.set_interface("COM3", 9600)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1001, 1001))
        while True:
            writer.write([(1.0, SHORT_ACK)])
    """
    path = tmp_path / "full.pcapng"
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=False)
    assert "cannot be written" in result.stderr
    records, facts = read(path)
    assert len(records) > 20
    assert (facts.broken, facts.lacks_its_end) == (None, True)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "fraction"), [(0xA1B2C3D4, 250_000), (0xA1B23C4D, 250_000_000)])
def test_pcap_in_both_byte_orders_and_time_units(stored, order, magic, fraction):
    assert read(stored(pcap([RAW_STATUS], order, magic, fraction)))[0] == [(T0 + 0.25, STATUS)]


def test_packets_that_are_not_one_telegram(stored):
    records, _ = read(stored(pcap([RAW_STATUS + b"\xe5", b"", b"\x00\xff"])))
    assert [item for _, item in records] == [STATUS, SHORT_ACK, Damaged(b"\x00\xff")]


@pytest.mark.parametrize("order", "<>")
def test_pcapng_in_both_byte_orders_and_any_time_unit(stored, order):
    nanoseconds = pcapng(order, options=struct.pack(order + "HHB3x", 9, 1, 9), ticks=T0 * 10**9 + 250_000_000)
    quarters = pcapng(order, options=struct.pack(order + "HHB3x", 9, 1, 0x82), ticks=T0 * 4 + 1)
    records, facts = read(stored(pcapng() + nanoseconds + pcapng(link_type=1) + quarters))
    assert (records, facts.foreign_packets) == ([(T0 + 0.25, STATUS)] * 3, 1)


@pytest.mark.parametrize(
    "build", [lambda: pcap([RAW_STATUS] * 20_000), lambda: pcapng() * 20_000, lambda: RAW_STATUS * 20_000]
)
def test_telegrams_across_chunks(stored, build):
    assert [item for _, item in read(stored(build()))[0]] == [STATUS] * 20_000


@pytest.mark.parametrize(
    "data",
    [
        pcap([RAW_STATUS]) + struct.pack("<4I", 0, 0, 0xFFFFFFF0, 6),
        pcapng() + struct.pack("<2I", 6, 0xFFFFFFF0),
        pcapng() + struct.pack("<2I", 6, 0),
        pcapng() + block("<", 6, struct.pack("<5I", 0, 0, 0, 0xFFFFFFF0, 6)),
    ],
    ids=["packet", "block", "empty block", "packet in a block"],
)
def test_a_false_length_allocates_nothing_huge(stored, data):
    path = stored(data + bytes(4_000_000))
    tracemalloc.start()
    records, facts = read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(records), peak < 1_000_000) == (1, True)
    assert "claims a length" in facts.broken


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.booleans(), st.dictionaries(st.integers(0, 250), st.integers(0, 255), max_size=4))
def test_a_corrupt_file_is_read_or_refused(recording, stored, old_format, changes):
    data = bytearray(pcap([RAW_STATUS] * 9) if old_format else recording.read_bytes())
    for place, byte in changes.items():
        data[place % len(data)] = byte
    try:
        _, facts = read(stored(data))
    except InputError as error:
        outcome = error.message
    else:
        outcome = facts.format
    assert outcome in ("pcap", "pcapng", "raw") or "link type" in outcome


def test_a_packed_capture(stored):
    assert read(stored(gzip.compress(pcapng())))[0] == [(T0 + 0.25, STATUS)]


def test_raw_tokens_that_look_like_letters(stored):
    assert read(stored(b"\xdc\x63\x63" * 3))[0] == [(0.0, token(99, 99))] * 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (pcap([], link_type=1), "Ethernet"),
        (pcapng(link_type=249), "USB"),
        (pcap([])[:10], "cut off"),
        (b"%PDF-1.7", "PDF"),
        (gzip.compress(pcapng())[:-12], "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(stored, data, message):
    with pytest.raises(InputError, match=message):
        read(stored(data))


def test_a_missing_file():
    with pytest.raises(InputError, match="does not exist"):
        read(Path("no-such.pcapng"))


def test_the_trigger_keeps_what_is_around_each_event_and_counts_the_rest():
    window, kept = Window(around=2), []
    for number in range(20):
        kept += [*(window.open() if number in (5, 6, 15) else ()), *window.sift((0.0, number))]
    assert [item for _, item in kept] == [Gap(3, True), 3, 4, 5, 6, 7, 8, Gap(4, True), 13, 14, 15, 16, 17]
