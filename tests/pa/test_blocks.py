import pytest

from profitool.base.errors import DeviceError
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace, DirectoryError, build_directory, read_directory
from profitool.pa.identification import Identification

H = bytes.fromhex
HEADER = "0000 0001 0001 0006 0001 0003"
LISTS = "01040001 01050001 01060001"
BLOCKS = "00000019 0133005A 01100023"
PLACES = (
    BlockPlace(BlockKind.PHYSICAL, 0, 0, 25),
    BlockPlace(BlockKind.TRANSDUCER, 1, 51, 90),
    BlockPlace(BlockKind.FUNCTION, 1, 16, 35),
)


def directory(*objects):
    return read_directory(lambda slot, index: {(1, at): H(raw) for at, raw in enumerate(objects)}[slot, index])


def test_the_profiles_example():
    assert directory(HEADER, LISTS + BLOCKS) == PLACES
    assert build_directory(PLACES) == (H(HEADER), H(LISTS + BLOCKS))


def test_entries_are_numbered_across_directory_objects():
    assert directory("0000 0001 0002 0006 0001 0003", "02040001 02050001 02060001", BLOCKS) == PLACES


def test_link_objects_and_a_longer_header_are_passed_over():
    lists = "01050001 01060001 01070001 01080001"
    assert directory("0000 0001 0001 0008 0001 0004 0000", lists + BLOCKS + "02000001") == PLACES


@pytest.mark.parametrize(
    "objects",
    [
        ["0000 0001"],
        ["0000 0001 FFFF 0006 0001 0003"],
        [HEADER, LISTS],
        [HEADER, "01000001 01050001 01060001" + BLOCKS],
        [HEADER, "01040000 01050001 01060001" + BLOCKS],
    ],
)
def test_what_is_no_directory_is_refused(objects):
    with pytest.raises(DirectoryError):
        directory(*objects)


@pytest.mark.parametrize(
    ("raw", "function", "revision"),
    [
        ("FA 02 01 01 00000000 0000 4002 0301 00 002D 013D 01", "AI", "3.01"),
        ("FA 02 05 08 00000000 0000 4002 0200 00 002D 013D 01", "TOT", "2.0"),
        ("FA 01 01 01 00000000 0000 4002 0302 00 002D 013D 01", None, "3.02"),
    ],
)
def test_block_object(raw, function, revision):
    block = BlockObject.parse(H(raw))
    assert (block.function, block.revision, block.parameter_count) == (function, revision, 45)


def test_a_short_block_object_is_refused():
    with pytest.raises(DeviceError, match="has 3"):
        BlockObject.parse(H("FA 02 01"))


NAME_PLATE = (H("08 00 FD E8") + bytes(10) + H("001A") + b"FMT450".ljust(20) + b"3K2200\x1b".ljust(16)) + H(
    "0002 56010200 0007 9700 0101 0101 0006"
)


def test_identification():
    plate = Identification.parse(NAME_PLATE)
    assert (plate.manufacturer_id, plate.order_id, plate.serial_number) == (26, "FMT450", "3K2200\\x1b")
    assert (plate.hardware_revision, plate.software_revision, plate.revision_counter) == (2, "V1.2.0", 7)
    assert plate.profile_id == 0x9700


@pytest.mark.parametrize("raw", [NAME_PLATE[:40], H("08 00 FD E9") + NAME_PLATE[4:]])
def test_another_record_is_not_taken_for_identification(raw):
    with pytest.raises(DeviceError, match="not an I&M0 record"):
        Identification.parse(raw)
