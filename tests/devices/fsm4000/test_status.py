import re

import pytest

from profitool.devices.fsm4000.status import fieldbus_status


@pytest.mark.parametrize(
    ("raw", "quality", "substatus", "limit", "namur"),
    [
        (0x80, "good", "non-specific", "none", None),
        (0x84, "good", "active block alarm", "none", None),
        (0x8E, "good", "active critical alarm", "high", None),
        (0x1F, "bad", "out of service", "constant", "F"),
        (0x48, "uncertain", "substitute value", "none", "C"),
        (0x55, "uncertain", "engineering unit range violation", "low", "S"),
        (0xD0, "good", "cascade, not selected", "none", None),
        (0xE0, "good", "cascade, initiate fault state", "none", None),
    ],
)
def test_the_byte_in_words(raw, quality, substatus, limit, namur):
    status = fieldbus_status(raw)
    assert (status.quality, status.substatus, status.limit, status.namur) == (quality, substatus, limit, namur)


@pytest.mark.parametrize(
    ("raw", "causes"),
    [
        (0x0C, {"Error 5", "Error 6", "Error C"}),
        (0x10, {"Error 1", "Error 2", "Error E", "Error G"}),
        (0x12, {"Error 1", "Error 2", "Error E", "Error G"}),
        (0x40, {"Error 0", "Warning 13"}),
        (0x48, {"Warning 1", "Warning 15"}),
        (0x50, {"Warning 16"}),
        (0x54, {"Error 3"}),
        (0x00, set()),
        (0x80, set()),
    ],
)
def test_the_causes_are_the_mapping_tables(raw, causes):
    assert {cause.code for cause in fieldbus_status(raw).causes} == causes


def test_a_cause_says_where_it_does_not_apply():
    notes = {cause.code: cause.notes[-1] for raw in (0x0C, 0x40) for cause in fieldbus_status(raw).causes}
    assert "not the flow" in notes["Error 6"]
    assert [code for code, note in notes.items() if "factory mask" in note] == ["Warning 13"]


def test_a_code_of_pa_alone_is_reserved():
    status = fieldbus_status(0xA4)
    assert (status.substatus, status.namur) == ("reserved", None)
    assert "On PROFIBUS PA it means: maintenance required" in status.notes[0]


def test_every_substatus_is_the_manuals(section):
    lists = section("3.8", "4.").split("Limits:")[0].split("\nSubstatus ")[1:]
    assert len(lists) == 4
    for quality, text in enumerate(lists):
        names = {int(number): name for number, name in re.findall(r"^(\d): (\w.*?)(?: \(priority.*)?$", text, re.M)}
        for number in range(16):
            substatus = fieldbus_status(quality << 6 | number << 2).substatus
            assert all(word in substatus for word in re.findall(r"\w+", names.get(number, "reserved").lower()))
