import pytest

from profitool.decode.diagnosis import decode_diagnosis
from profitool.decode.values import device_status
from profitool.devices.catalog import describe
from profitool.model.values import StatusMode
from profitool.sim.meter import extended_diagnosis
from tests.devices.stations import slots_of


def reply(*numbers, reserved="00" * 7, ident="06 49"):
    return bytes.fromhex(f"08 0C 00 01 {ident} 11 {reserved}") + bytes(numbers).ljust(9, b"\x7f")


@pytest.mark.parametrize(
    ("first", "last", "kind", "namur", "status"),
    [
        (1, 9, "information", "I", 0b10001100),
        (10, 19, "information", "I", 0b10001000),
        (20, 29, "warning", "M", 0b10001100),
        (30, 39, "warning", "M", 0b10001000),
        (40, 49, "permanent", "M", 0b10001100),
        (50, 59, "permanent", "M", 0b01010000),
        (60, 69, "fatal", "F", 0b01001100),
        (70, 79, "fatal", "F", 0b00010000),
    ],
)
def test_error_range(first, last, kind, namur, status):
    for number in (first, last):
        (event,) = decode_diagnosis(reply(number)).events
        assert (event.source, event.code, event.namur, event.bit) == ("error_pending", str(number), namur, None)
        assert kind in event.text
        assert ("transmitter-specific" in event.text) == (first in (10, 30, 50, 70))
        assert describe("mag6000").device.alarms.named(str(number)).status == {"classic": status}


def test_all_nine_places_are_read():
    diagnosis = decode_diagnosis(reply(1, 2, 3, 4, 5, 6, 7, 8, 70, ident="06 48"))
    assert (diagnosis.device, diagnosis.health, len(diagnosis.events)) == ("mass6000", "failure", 9)


def test_reserved_bytes_never_make_it_a_pa_block():
    diagnosis = decode_diagnosis(reply(12, reserved="FE 00 01 01 00 00 80"))
    assert ([event.code for event in diagnosis.events], diagnosis.health) == (["12"], "ok")


def test_no_error_is_healthy():
    assert decode_diagnosis(b"\x00" + reply()[1:]).events == ()


def test_a_number_outside_the_ranges_is_reported_as_such():
    (event,) = decode_diagnosis(reply(99)).events
    assert (event.code, event.namur, event.raw) == ("99", "M", b"\x63")


def test_a_cut_off_list_gives_its_errors_and_its_raw_bytes():
    error, cut = decode_diagnosis(reply(61)[:16]).events
    assert (error.code, cut.source, cut.raw) == ("61", "unknown", reply(61)[6:16])


def test_the_simulators_block():
    description = describe("mag6000")
    alarms = [description.device.alarms.named("42")]
    assert extended_diagnosis(description, alarms, StatusMode.CLASSIC) == (True, reply(42)[6:])


@pytest.mark.parametrize(
    ("raw", "substatus", "namur", "words"),
    [
        (0x11, "sensor failure", "F", "70 to 79"),
        (0x0C, "device failure", "F", "PA module has failed"),
        (0x50, "sensor conversion not accurate", "M", "50 to 59"),
        (0x4F, "initial value", "F", "60 to 69"),
        (0x88, "advisory alarm", None, "30 to 39"),
        (0x8C, "critical alarm", None, "40 to 49"),
        (0x89, "advisory alarm", None, "low warning"),
        (0x8A, "advisory alarm", None, "high warning"),
        (0x8D, "critical alarm", None, "low-low"),
        (0x8E, "critical alarm", None, "high-high"),
    ],
)
def test_own_status_meanings_stand_beside_the_profiles(raw, substatus, namur, words):
    status = device_status(raw, describe("mass6000"), StatusMode.CONDENSED)
    assert (status.mode, status.substatus, status.namur) == ("classic", substatus, namur)
    assert words in status.notes[-1]


@pytest.mark.parametrize(("name", "inputs"), [("mag6000", 3), ("mass6000", 9)])
def test_batch_values_need_batch_control(name, inputs):
    device = describe(name).device
    without = device.check_slots(device.ident, slots_of(*["94"] * inputs, "A0", "00", "A4", "A3"))
    assert [(finding.severity, finding.slot) for finding in without] == [("error", inputs + 3), ("error", inputs + 4)]
    assert device.check_slots(device.ident, slots_of(*["94"] * inputs, "00", "A0", "A4", "00")) == ()
