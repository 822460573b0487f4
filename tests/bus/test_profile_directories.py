"""Figures 22 to 25 of the profile's specification. Where it gives a count as "less than", the highest is taken."""

import pytest

from profitool.bus.inspection import read_label
from profitool.parameters.codec import meanings
from profitool.parameters.definition import SlotIndex
from tests.profile_device import ProfileDevice, block_object

PB, AI, AO = (1, (1, 250)), (2, (1, 1)), (2, (2, 1))
PRESSURE, TEMPERATURE, LEVEL = (3, (1, 1)), (3, (2, 2)), (3, (4, 2))
SIX_BLOCKS = {(0, 16): PB, (1, 16): AI, (1, 51): PRESSURE, (2, 16): AO, (2, 76): TEMPERATURE, (3, 0): LEVEL}
SIX_NAMES = "PB AI1 TB1 AO1 TB2 TB3"
FIGURES = {
    22: (
        ["0000 0001 0001 0006 0001 0003", "01040001 01050001 01060001 00000019 0133005A 01100023"],
        {(0, 0): PB, (1, 16): AI, (1, 51): PRESSURE},
        "PB AI1 TB1",
    ),
    23: (
        ["0000 0001 0002 0008 0001 0003", "02040001 02050003 02080001", "00000019 0133005A 02000073 0273008A 01100023"],
        {(0, 0): PB, (1, 16): AI, (1, 51): PRESSURE, (2, 0): TEMPERATURE, (2, 115): LEVEL},
        "PB AI1 TB1 TB2 TB3",
    ),
    24: (
        [
            "0000 0001 0002 0009 0001 0003",
            "02040001 02050003 02080002",
            "00100019 0133005A 024C0073 030000FD 01100023 0210003C",
        ],
        SIX_BLOCKS,
        SIX_NAMES,
    ),
    25: (
        [
            "0000 0001 0002 000B 0001 0004",
            "02050001 02060003 02090002 020B0001",
            "00100019 0133005A 024C0073 03000050 01100023 0210003C 03500001",
        ],
        SIX_BLOCKS,
        SIX_NAMES,
    ),
}


def device_of(objects, blocks):
    device = ProfileDevice()
    device.held = {(1, index): bytes.fromhex(raw) for index, raw in enumerate(objects)}
    device.held |= {place: block_object(*block) for place, block in blocks.items()}
    return device


def table_of(figure):
    return device_of(*FIGURES[figure][:2]).open().parameters


@pytest.mark.parametrize("figure", FIGURES)
def test_each_block_is_found_at_its_place(figure):
    _, blocks, names = FIGURES[figure]
    found = [(each.block, each.location) for each in table_of(figure) if each.name == "BLOCK_OBJECT"]
    assert found == [(name, SlotIndex(*place)) for name, place in zip(names.split(), blocks, strict=True)]


@pytest.mark.parametrize("figure", FIGURES)
def test_a_block_ends_where_the_directory_says(figure):
    table = table_of(figure)
    assert [each.qualified_name for each in table.at(SlotIndex(1, 51))] == ["TB1.BLOCK_OBJECT"]
    assert table.in_block("PB")[-1].name == "IDENT_NUMBER_SELECTOR"
    assert table.find("TB1.PRIMARY_VALUE").location == SlotIndex(1, 69)


def test_a_block_that_is_too_long_for_its_slot_goes_on_in_the_next():
    """Figure 12 has 115 parameters from slot 1, index 192, and the next block at slot 2, index 52."""
    objects = ["0000 0001 0001 0006 0001 0003", "01040001 01050002 00000000 00100019 01C00073 02340050"]
    table = device_of(objects, {(0, 16): PB, (1, 192): (3, (5, 2)), (2, 52): LEVEL}).open().parameters
    assert [table.find(name).location for name in ("ACTUATOR_TYPE", "ACTUATOR_ACTION", "ADD_GEAR_INST_DATE")] == [
        SlotIndex(1, 254),
        SlotIndex(2, 0),
        SlotIndex(2, 6),
    ]


def test_of_two_physical_blocks_the_first_names_the_device():
    objects = ["0000 0001 0001 0005 0001 0003", "01040002 00000000 00000000 00100019 02100019"]
    device = device_of(objects, {(0, 16): PB, (2, 16): PB})
    device.held[0, 28] = b"4711".ljust(16)
    opened = device.open()
    assert (opened.parameters.blocks, opened.identity.serial_number) == (("PB", "PB2"), "4711")


@pytest.fixture
def listed_out_of_order():
    """Its first transducer block, for temperature, lies in a later slot than its second."""
    objects = ["0000 0001 0001 0007 0001 0003", "01040001 01050002 01070001 00100019 024C0073 0133005A 01100023"]
    return device_of(objects, {(0, 16): PB, (1, 16): AI, (1, 51): PRESSURE, (2, 76): TEMPERATURE})


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ("01 0B", "TB2.SECONDARY_VALUE_2: Temperature of sensor 2"),
        ("02 12", "TB1.PRIMARY_VALUE: Measured value"),
        ("02 00", "TB1 as a whole"),
        ("02 50", "TB1, relative index 80"),
        ("03 08", "The device lists no transducer block 3"),
    ],
)
def test_a_channel_counts_the_transducer_blocks_as_the_directory_lists_them(listed_out_of_order, code, meaning):
    assert meanings(listed_out_of_order.open().parameters.find("CHANNEL"), bytes.fromhex(code)) == (meaning,)


def test_a_value_is_named_after_its_channel_among_several_transducer_blocks(listed_out_of_order):
    listed_out_of_order.held |= {
        (1, 30): bytes.fromhex("01 0B"),
        (1, 28): bytes.fromhex("42C80000 00000000 03E9 01"),
    }
    assert read_label(listed_out_of_order.open(), "AI1") == ("Temperature of sensor 2", "°C")
