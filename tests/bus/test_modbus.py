import pytest

from profitool.base.errors import DeviceError
from profitool.bus.modbus import ModbusReader
from profitool.bus.session import Audience, Session
from profitool.jobs.reading import dump, scan
from profitool.modbus.errors import ExceptionCode
from profitool.modbus.family import modbus_family
from profitool.modbus.meter import Meter
from profitool.model.changes import Notice, StateChange, ValuesChange
from profitool.sim import modbus as sim_modbus
from profitool.sim.families.fcx400 import Fcx400
from tests.modbus.rig import SLAVE_ID, framed, functions_sent, scripted, simulated

READING_FUNCTIONS = {0x02, 0x03, 0x04, 0x11}


def session_on(client, *addresses, on_change=None):
    return Session(ModbusReader(client, modbus_family("fcx400"), addresses), audience=Audience(on_change))


def dump_meter(client, address):
    return dump(session_on(client), addresses=[address]).stations[0]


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


def test_two_meters_at_one_address_are_suspected():
    (finding,) = dump_meter(simulated(Fcx400(), Fcx400()), 1).findings
    assert finding.code == "garbled_answer"
    assert "share the address" in finding.hint


def test_a_scan_finds_slow_meters_too():
    meters = [Fcx400(address) for address in (3, 40, 127)]
    for meter in meters:
        meter.memory["RESPONSE_DELAY"] = 200
    client = simulated(*meters, echo=True, delay_s=0.09)
    plant = scan(session_on(client))
    assert [(station.address, station.device) for station in plant.stations] == [(n, "fcx400") for n in (3, 40, 127)]
    assert plant.ok
    assert functions_sent(client) <= READING_FUNCTIONS


def test_an_empty_scan_says_what_to_try():
    assert codes_of(scan(session_on(simulated()))) == ["no_stations"]


def test_polling_follows_a_meter_that_leaves_and_returns():
    device, changes = Fcx400(), []
    client = simulated(device)
    session = session_on(client, 1, on_change=changes.append)
    session.run(3)
    client.line.meters = []
    session.run(8)
    assert all(value.stale for value in session.plant().stations[0].values)
    client.line.meters = [device]
    session.run(5)
    assert [change.state for change in changes if isinstance(change, StateChange)] == ["present", "absent", "present"]
    assert functions_sent(client) == READING_FUNCTIONS


def test_polling_follows_a_unit_and_a_word_order_changed_at_the_display():
    device, changes = Fcx400(), []
    session = session_on(simulated(device), 1, on_change=changes.append)
    session.run(2)
    device.memory["IEEE_FORMAT"], device.memory["UNIT_TEMPERATURE"] = 1, "K"
    session.run(2)
    assert isinstance(changes[-1], ValuesChange)
    assert values_of(changes[-1])["Temperature"] == (294.65, "K")


def test_polling_survives_an_unplugged_adapter():
    client, changes = simulated(Fcx400()), []
    session = session_on(client, 1, on_change=changes.append)
    for plugged_in in (True, False, True):
        client.line.plugged_in = plugged_in
        session.run(4)
    assert [change.finding.code for change in changes if isinstance(change, Notice)] == ["port_lost", "port_back"]
    assert session.plant().ok


def refuse(*_):
    raise DeviceError("The meter is busy.")


def test_values_outlast_a_failure_that_comes_after_them(monkeypatch):
    monkeypatch.setattr(Meter, "read_facts", refuse)
    station = dump_meter(simulated(Fcx400()), 1)
    assert (len(station.values), {value.stale for value in station.values}, station.ok) == (52, {False}, False)


def test_values_go_stale_when_a_meter_answers_but_gives_none(monkeypatch):
    changes = []
    session = session_on(simulated(Fcx400()), 1, on_change=changes.append)
    session.step()
    monkeypatch.setattr(Meter, "read_values", refuse)
    session.run(2)
    assert [each.values[0].stale for each in changes if isinstance(each, ValuesChange)] == [False, True]


@pytest.mark.parametrize(
    ("name", "code"), [("SIMULATION_SWITCH", "settings_unread"), ("UNIT_MASSFLOW_QM", "values_unread")]
)
def test_a_withheld_simulation_switch_or_unit_leaves_the_verdict_unknown(name, code):
    def read(parameter):
        if parameter.name == name:
            raise sim_modbus._RefusalError(ExceptionCode.SLAVE_DEVICE_FAILURE)
        return Fcx400.read(meter, parameter)

    meter = Fcx400()
    meter.read = read
    station = dump_meter(simulated(meter), 1)
    assert (station.verdict, codes_of(station)) == ("unknown", [code])


def test_a_meter_that_is_replaced_between_two_polls_does_not_keep_the_old_name_plate():
    meter = Fcx400()
    session = session_on(client := simulated(meter), 1)
    session.step()
    meter.memory[modbus_family("fcx400").named(modbus_family("fcx400").identity.serial_number).name] = "NEW-1"
    client.line.sleep(600)
    session.step()
    assert session.plant().stations[0].fact("serial_number") == "NEW-1"
