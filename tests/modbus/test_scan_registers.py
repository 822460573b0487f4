import pytest

from profitool.base.errors import InputError
from profitool.modbus.scan_registers import prepare_scan, read_scan, scan_parameters
from profitool.parameters.writing import perform_write
from tests.modbus.rig import FCX400, framed, simulated_meter


def test_the_manuals_scan_register_example():
    _, meter = simulated_meter()
    chosen = scan_parameters(FCX400, ["247", "density", "259", "263", "365", "366", "367", "47"])
    assert perform_write(meter, prepare_scan(meter, 2, chosen)).ok
    config = "00F7 00F9 0103 0107 016D 016E 016F 002F" + " 0FFF" * 24
    assert framed("01 10 02 EE 00 20 40" + config) in meter.client.line.requests
    entries = read_scan(meter, 2)
    assert [entry.register for entry in entries] == [783, 785, 787, 789, 791, 792, 793, 794]
    assert (entries[1].reading.value, entries[1].reading.unit, entries[7].reading.value) == (0.9982, "g/cm³", 7)


def test_nothing_after_an_unknown_register_is_decoded():
    device, meter = simulated_meter()
    device.memory["SCAN_1_CONFIG"] = [251, 99, 249, *[0xFFF] * 29]
    assert [(each.source, each.register) for each in read_scan(meter, 1)] == [(251, 687), (99, None), (249, None)]


@pytest.mark.parametrize(
    ("names", "words"),
    [(["SENSOR_TAG"], "numbers only"), (["114"], "numbers only"), (["248"], "No parameter"), (["851"] * 9, "take 36")],
)
def test_what_a_scan_register_cannot_hold(names, words):
    with pytest.raises(InputError, match=words):
        scan_parameters(FCX400, names)
