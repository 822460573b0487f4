import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.jobs.modbus.dump import dump_meter
from profitool.jobs.modbus.poll import Poller
from profitool.jobs.modbus.scan import scan_meters
from profitool.modbus.scan_registers import prepare_scan, read_scan, scan_parameters
from profitool.modbus.set_address import has_address, prepare_address, set_address, set_address_by_sensor_id
from profitool.model.changes import Notice, StateChange, ValuesChange
from profitool.parameters.access import perform_write
from profitool.sim.fcx400.meter import Fcx400
from tests.modbus.rig import FCX400, SLAVE_ID, framed, functions_sent, scripted, simulated, simulated_meter

READING_FUNCTIONS = {0x02, 0x03, 0x04, 0x11}


def values_of(station):
    return {value.name: (value.value, value.unit) for value in station.values}


def codes_of(holder):
    return [finding.code for finding in holder.findings]


def test_a_dump_only_reads_and_shows_the_units_in_force():
    device = Fcx400()
    device.memory["UNIT_TEMPERATURE"] = "°F"
    device.memory["UNIT_DENSITY"], device.memory["DENSITY_NAME"] = "custom", "mine"
    device.memory["BATCH_PROCESS_VALUE"] = "mass"
    client = simulated(device)
    station = dump_meter(client, 1)
    assert values_of(station)["Temperature"] == (70.7, "°F")
    assert values_of(station)["Density"] == (0.9982, "mine")
    assert values_of(station)["Current batch total"] == (0, "kg")
    assert len(station.values) == 52
    assert station.ok
    assert functions_sent(client) == READING_FUNCTIONS


def test_values_of_a_feature_that_is_off_are_left_out():
    device = Fcx400()
    device.memory["DENSIMASS"] = 0
    assert "Concentration" not in values_of(dump_meter(simulated(device), 1))


def test_alarms_come_from_the_inputs_of_the_manual():
    client = scripted(SLAVE_ID, framed("01 02 06 00 08 00 00 08 00"))
    station = dump_meter(client, 1)
    assert client.line.requests[:2] == [framed("01 11"), framed("01 02 07 CF 00 30")]
    assert [event.code for event in station.diagnosis.events] == ["F098.011", "S059.035"]
    assert codes_of(station) == ["station_missing"]  # it fell silent half-way, and what was read is kept


def test_a_past_alarm_is_in_the_history_only():
    device = Fcx400()
    device.faults = {"F080.030"}
    client = simulated(device)
    assert dump_meter(client, 1).health == "failure"
    device.faults = set()
    station = dump_meter(client, 1)
    assert station.health == "ok"
    assert {fact.key: fact.text for fact in station.identity}["alarm_history"].startswith("F080.030 The density")


def test_settings_that_falsify_a_reading_draw_warnings():
    device = Fcx400()
    device.memory["SIMULATION_SWITCH"] = device.memory["MASK_FUNCTION_CHECK"] = 1
    device.memory["DENSITY_MODE"] = 0
    assert codes_of(dump_meter(simulated(device), 1)) == ["simulation_on", "alarms_masked", "density_fixed"]


def test_two_meters_at_one_address_are_suspected():
    (finding,) = dump_meter(simulated(Fcx400(), Fcx400()), 1).findings
    assert finding.code == "garbled_answer"
    assert "share the address" in finding.hint


def test_a_scan_finds_slow_meters_too():
    meters = [Fcx400(address) for address in (3, 40, 127)]
    for meter in meters:
        meter.memory["RESPONSE_DELAY"] = 200
    client = simulated(*meters, echo=True, delay_s=0.09)
    plant = scan_meters(client)
    assert [(station.address, station.device) for station in plant.stations] == [(n, "fcx400") for n in (3, 40, 127)]
    assert plant.ok
    assert functions_sent(client) <= READING_FUNCTIONS


def test_an_empty_scan_says_what_to_try():
    assert codes_of(scan_meters(simulated())) == ["no_stations"]


def test_the_broadcast_is_laid_out_as_the_manual_says():
    wanted, other = Fcx400(1), Fcx400(2)
    wanted.memory["SENSOR_ID"] = 0x1234
    client = simulated(wanted, other, echo=True)
    set_address_by_sensor_id(client, 0x1234, 77, FCX400)
    assert client.line.requests[0] == framed("00 10 FF F0 00 06 0C 0000 1AA0 0000 1234 0000 004D")
    assert (wanted.address, other.address) == (77, 2)


def test_a_wrong_sensor_id_and_a_taken_address_are_named():
    client = simulated(Fcx400(1))
    with pytest.raises(DeviceError, match="nobody answers at address 9"):
        set_address_by_sensor_id(client, 5, 9, FCX400)
    with pytest.raises(DeviceError, match="taken by the meter with Sensor ID 24001"):
        has_address(client, 5, 1, FCX400)


def test_a_known_address_is_changed_through_its_register():
    device, meter = simulated_meter()
    set_address(meter, prepare_address(meter, 12))
    assert device.address == 12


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


def poll(poller, seconds):
    end = poller.client.line.now() + seconds
    while poller.client.line.now() < end:
        poller.step()


def test_polling_follows_a_meter_that_leaves_and_returns():
    device, changes = Fcx400(), []
    client = simulated(device)
    poller = Poller(client, [1], changes.append)
    poll(poller, 3)
    client.line.meters = []
    poll(poller, 8)
    assert all(value.stale for value in poller.plant().stations[0].values)
    client.line.meters = [device]
    poll(poller, 5)
    assert [change.state for change in changes if isinstance(change, StateChange)] == ["present", "absent", "present"]
    assert functions_sent(client) == READING_FUNCTIONS


def test_polling_follows_a_unit_and_a_word_order_changed_at_the_display():
    device, changes = Fcx400(), []
    poller = Poller(simulated(device), [1], changes.append)
    poll(poller, 2)
    device.memory["IEEE_FORMAT"], device.memory["UNIT_TEMPERATURE"] = 1, "K"
    poll(poller, 2)
    assert isinstance(changes[-1], ValuesChange)
    assert values_of(changes[-1])["Temperature"] == (294.65, "K")


def test_polling_survives_an_unplugged_adapter():
    client, changes = simulated(Fcx400()), []
    poller = Poller(client, [1], changes.append)
    for plugged_in in (True, False, True):
        client.line.plugged_in = plugged_in
        poll(poller, 4)
    assert [change.finding.code for change in changes if isinstance(change, Notice)] == ["port_lost", "port_back"]
    assert poller.plant().ok
