"""Figures 22 to 25 of the profile's specification. Where it gives a count as "less than", the highest is taken."""

import pytest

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


def table_of(figure):
    objects, blocks, _ = FIGURES[figure]
    device = ProfileDevice()
    device.held = {(1, index): bytes.fromhex(raw) for index, raw in enumerate(objects)}
    device.held |= {place: block_object(*block) for place, block in blocks.items()}
    return device.open().parameters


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
