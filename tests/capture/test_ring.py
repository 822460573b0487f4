import sys

import pytest

from profitool.base.errors import InputError
from profitool.capture.files import open_capture
from profitool.capture.records import Gap
from profitool.capture.ring import members, ring_size
from profitool.capture.writer import PcapngWriter
from profitool.fdl.telegram import token

RECORDS = [(float(second), token(2, 2)) for second in range(1, 5001)]


def read(path):
    with open_capture(path) as source:
        return [(round(time), item) for time, item in source.records()], source.facts


def writing(path, ring_bytes=None):
    writer = PcapngWriter(path, ring_bytes)
    writer.set_interface("COM3", 93750)
    return writer


@pytest.fixture
def ring(tmp_path):
    writer = writing(tmp_path / "night.pcapng", 100_000)
    writer.write(RECORDS)
    yield tmp_path / "night.pcapng"  # still open, as a killed process leaves it
    writer.close()


def test_it_keeps_the_newest_within_its_size_and_reads_as_one(ring):
    assert 90_000 < sum(path.stat().st_size for path in ring.parent.glob("night*")) <= 100_000
    records, facts = read(ring)
    assert len(records) > 2400
    assert records == RECORDS[-len(records) :]
    assert (facts.baud, facts.gaps, facts.broken, facts.overwritten_files > 0) == (93750, 0, None, True)


@pytest.mark.parametrize("size", [0, 30, 201])
def test_a_kill_inside_the_newest_file_loses_none_of_the_others(ring, size):
    whole, _ = read(ring)
    *_, newest = members(ring).values()
    own, _ = read(newest)
    newest.write_bytes(newest.read_bytes()[:size])
    assert read(ring)[0][: len(whole) - len(own)] == whole[: -len(own)]


def test_a_missing_file_is_a_gap(ring, profitool):
    list(members(ring).values())[3].unlink()
    assert "recording_gap" in [each["code"] for each in profitool("analyze", ring, "--json").json["findings"]]


def test_an_earlier_ring_is_not_replaced(ring):
    with pytest.raises(InputError, match="already exists"):
        PcapngWriter(ring, 100_000)


def test_sizes():
    assert [ring_size(text) for text in ("500M", "1.5 GB", "100k")] == [500_000_000, 1_500_000_000, 100_000]
    for text in ("500", "1k", "-1G", "big"):
        with pytest.raises(InputError, match=r"not a size|too small"):
            ring_size(text)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_recording_goes_on_after_a_full_disk_and_shows_the_gap(tmp_path):
    import resource

    writer, limits = writing(tmp_path / "night.pcapng"), resource.getrlimit(resource.RLIMIT_FSIZE)
    writer.write(RECORDS[:2])
    resource.setrlimit(resource.RLIMIT_FSIZE, (writer.path.stat().st_size + 50, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            writer.write(RECORDS[2:5])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert read(writer.path)[1].lacks_its_end
    writer.write(RECORDS[5:6])
    writer.close()
    records, facts = read(writer.path)
    assert records == [*RECORDS[:2], (6, Gap(3)), RECORDS[5]]
    assert (facts.gaps, facts.lacks_its_end, writer.lost) == (1, False, 3)
