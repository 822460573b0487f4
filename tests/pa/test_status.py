import pytest

from profitool.model.values import StatusMode
from profitool.pa.status import decode_status


@pytest.mark.parametrize(
    ("raw", "mode", "quality", "substatus", "limit", "namur"),
    [
        (0b00100011, "condensed", "bad", "passivated", "constant", "F"),
        (0b00100100, "condensed", "bad", "maintenance alarm", "none", "F"),
        (0b00101001, "condensed", "bad", "process related, no maintenance", "low", "F"),
        (0b00111100, "condensed", "bad", "function check or local override", "none", "C"),
        (0b01001011, "condensed", "uncertain", "substitute value", "constant", "F"),
        (0b01001111, "condensed", "uncertain", "initial value", "constant", "F"),
        (0b01101000, "condensed", "uncertain", "maintenance demanded", "none", "M"),
        (0b01110011, "condensed", "uncertain", "simulated value, start", "constant", "C"),
        (0b01110111, "condensed", "uncertain", "simulated value, end", "constant", "C"),
        (0b01111010, "condensed", "uncertain", "process related, no maintenance", "high", "S"),
        (0b10000000, "condensed", "good", "ok", "none", None),
        (0b10100100, "condensed", "good", "maintenance required", "none", "M"),
        (0b10101000, "condensed", "good", "maintenance demanded", "none", "M"),
        (0b10111100, "condensed", "good", "function check", "none", "C"),
        (0b00001100, "classic", "bad", "device failure", "none", "F"),
        (0b00011111, "classic", "bad", "out of service", "constant", "F"),
        (0b01000100, "classic", "uncertain", "last usable value", "none", "S"),
        (0b01100000, "classic", "uncertain", "simulated value", "none", "C"),
        (0b10011000, "classic", "good", "unacknowledged critical alarm", "none", None),
    ],
)
def test_codes_and_the_form_that_they_show(raw, mode, quality, substatus, limit, namur):
    status = decode_status(raw)
    assert (status.mode, status.quality, status.substatus) == (mode, quality, substatus)
    assert (status.limit, status.namur) == (limit, namur)
    assert decode_status(raw, StatusMode(mode)) == status


def test_a_code_of_the_other_form_keeps_its_quality_and_says_so():
    status = decode_status(0x24, StatusMode.CLASSIC)
    assert (status.quality, status.substatus, status.namur) == ("bad", "reserved", "F")
    assert "maintenance alarm" in status.notes[0]


def test_a_classic_substitute_value_is_only_out_of_spec():
    assert decode_status(0x48, StatusMode.CLASSIC).namur == "S"


@pytest.mark.parametrize("mode", StatusMode)
def test_every_status_but_the_two_that_say_ok_has_a_remedy(mode):
    assert [raw for raw in range(0, 256, 4) if not decode_status(raw, mode).remedy] == [0x80, 0xC0]


def test_the_classic_codes_of_table_17_are_called_invalid():
    noted = [raw for raw in range(256) if "not allow" in "".join(decode_status(raw, StatusMode.CLASSIC).notes)]
    assert noted == [0x81, 0x82, 0xC1, 0xC2]
