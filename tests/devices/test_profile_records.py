import json

import pytest

from profitool.pa.blocks import BlockKind
from profitool.parameters.access import Reading
from tests.profile_device import ProfileDevice

_, FB, TB = BlockKind
TABLE = ProfileDevice((FB, (1, 1)), (FB, (2, 1)), (FB, (2, 2)), (TB, (2, 2)), (TB, (9, 1))).open().parameters


@pytest.mark.parametrize(
    ("name", "raw", "words"),
    [
        ("DIAGNOSIS", "00 20 00 80", ["DIA_MAINTENANCE", "EXTENSION_AVAILABLE"]),
        ("DIAGNOSIS", "00 00 00 00", ["No bit is set"]),
        ("DIAGNOSIS_MASK", "01 00 00 01", ["DIA_HW_ELECTR", "Octet 4, bit 0: its meaning is not known"]),
        ("DIAGNOSIS_EXTENSION", "00 04 00 00 00 00", ["Octet 2, bit 2: the manufacturer"]),
        ("FEATURE", "0A000000 02000000", ["supported: Classic", "supported: MS1", "enabled: Classic"]),
        ("AI1.ALARM_SUM", "8800 0000 0000 0000", ["current: Lower alarm (LO_LO)", "current: Update event"]),
        ("AI1.ALARM_SUM", "88", []),
        ("AI1.MODE_BLK", "10 9A 08", ["manual", "remote cascade, auto, manual, out of service", "normal: auto"]),
        ("AI1.HI_ALM", "00 02 0000000000000000 0000 00000000", ["is active"]),
        ("AI1.OUT", "00000000 10", ["bad, sensor failure"]),
        ("AO1.CHECK_BACK", "20 00 80", ["CB_TORQUE_D_OP", "CB_ZERO_POINT_ERROR"]),
        ("DO1.CHECK_BACK", "20 00 40", ["CB_LEAD_BREAK_VALVE", "CB_TRAVEL_BLOCKED"]),
        ("DO1.READBACK_D", "12 80", ["open", "Sensor 1 has a lead break", "good"]),
        ("INPUT_FAULT_1", "0C", ["Lead break", "Short circuit"]),
        ("STATUS_CLASSES", "8000 0000 0004" + "0000" * 13, ["Failure: a binary", "Function check: hold"]),
        ("TB1.BLOCK_OBJECT", "FA 03 01 02 00000000 0000 4002 0301 00 002D 013D 01", ["pressure, absolute", "3.01"]),
    ],
)
def test_bits_and_codes_are_put_in_words(name, raw, words):
    meanings = Reading(TABLE.find(name), bytes.fromhex(raw)).meanings
    assert len(meanings) == len(words)
    assert all(word in line for word, line in zip(words, meanings, strict=True)), meanings


def test_the_command_shows_them_with_a_known_meters_own_alarms(profitool):
    read = "param", "read", "--port", "sim", "--address", "5"
    assert "Maintenance required" in profitool(*read, "PB.DIAGNOSIS").stdout
    document = json.loads(profitool(*read, "PB.DIAGNOSIS_EXTENSION", "--json").stdout)
    assert document["meanings"] == ["Sensor is dirty (SENSOR_SOILING_ALARM)"]
