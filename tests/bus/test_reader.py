import random

import pytest

from profitool.bus.pa_device import PaDevice
from profitool.dp.slave_diag import DiagFlag
from profitool.fdl.telegram import SHORT_ACK, frame
from profitool.jobs.reading import dump
from profitool.model.health import Health
from profitool.model.values import StatusMode
from profitool.sim.pa_records import PaRecords
from profitool.sim.slave import Slave
from tests.pa_rig import ABORT, PaRig
from tests.sim.rings import Transmitter

H = bytes.fromhex


def facts(station):
    return {fact.key: fact.text for fact in station.identity}


def test_identity_channels_and_units_replace_the_defaults():
    rig = PaRig(modules=["AI", "AI"], tag="FT-101")
    rig.write("AI2.CHANNEL", "temperature", "TEMPERATURE_UNITS", "K", "COND_STATUS_DIAG", "classic")
    rig.requests.clear()
    station = rig.inspected()
    assert (station.tag, facts(station)["serial_number"], station.findings) == ("FT-101", "SIM-000005", ())
    assert facts(station)["st_rev"].startswith("PB=1, AI1=0, AI2=1, AI3=0")
    rows = dict(row for fact in station.identity for row in fact.rows)
    assert (rows["AI1 measures"], rows["AI2 measures"], rows["TOT1 counts"]) == (
        "Mass flow",
        "Temperature",
        "Mass flow",
    )
    assert rows["Changes counted"].startswith("1 in PB, 1 in AI2")
    assert "=" not in "".join(rows.values())
    assert (facts(station)["order_id"], facts(station)["sensor_run_hours"]) == ("SIMULATED", "1234")
    assert [(each.name, each.unit, each.unit_code, each.assumed) for each in station.values] == [
        ("Mass flow", "kg/h", 1324, False),
        ("Temperature", "K", 1000, False),
    ]
    assert station.diagnosis.status_mode is station.values[0].status.mode is StatusMode.CLASSIC
    assert (rig.units(0x5F), rig.requests[-1].data) == ([H("5F 00 FF 04 08 00 FD E8")], ABORT)


def test_a_profile_2_device_gets_its_own_unit_codes_and_no_write_at_all():
    rig = PaRig("mag6000")
    station = rig.inspected()
    assert [(each.unit, each.unit_code) for each in station.values] == [("m³/s", 28), ("m³", 43), ("m³", 43)]
    assert (facts(station)["profile_revision"], rig.units(0x5F)) == ("2.0", [])


def test_a_rescaled_value_without_a_unit_does_not_get_the_transducers():
    rig = PaRig(modules=["AI"])
    rig.write("AI1.OUT_SCALE", "at_100=1")
    assert rig.inspected().values[0].unit is None


def test_a_waiting_stations_values_are_read_again_cheaply():
    rig = PaRig(modules=["AI"])
    first = rig.inspected().values[0]
    rig.link.pause(30)
    rig.requests.clear()
    (second,) = rig.read_again().values
    assert (second.value != first.value, second.stale, rig.units(0x5E)) == (True, False, [H("5E 01 1A 80")])


def test_a_station_that_was_away_is_not_read_by_the_directory_of_the_one_before():
    rig = PaRig(modules=["AI"])
    rig.inspected()
    rig.slave().connected = False
    rig.read_again()
    rig.bus.controls.swap_device(5, "fmt4xx")
    station = rig.read_again()
    assert ([value.stale for value in station.values], station.verdict) == ([True], "unknown")


def test_a_master_that_has_gone_is_no_longer_listed():
    rig = PaRig()
    rig.slave().receive = lambda request, now: frame(request.source, 5, 0x10)  # not ready to enter a ring
    (session := rig.reading()).run(5)
    assert session.plant().masters == (5,)
    del rig.segment.slaves[5]
    session.run(20)
    assert session.plant().masters == ()


def test_a_plain_slave_in_place_of_a_meter_is_not_blamed_for_giving_no_identity():
    rig = PaRig()
    rig.inspected()
    rig.segment.slaves[5] = Slave(5, Transmitter())
    rig.slave().application.ident = 0x1234
    rig.reader.asking.read(5, identify=True)
    assert "identity_unread" not in [each.code for each in rig.reader.plant().stations[0].findings]


def test_under_a_profile_ident_the_fmt4xxs_alarms_are_read_from_its_physical_block():
    rig = PaRig()
    rig.meter().take_ident(0x9740)
    rig.meter().set_alarm("SENSOR_SOILING_ALARM")
    station = rig.inspected()
    assert (station.device, len(station.diagnosis.raw), station.health) == ("fmt4xx", 14, Health.MAINTENANCE)
    assert [event.bit for event in station.diagnosis.events] == [96, 37, 55]
    rig.meter().set_alarm("SENSOR_SOILING_ALARM", active=False)
    assert rig.read_again().diagnosis.events == ()


@pytest.mark.parametrize(
    ("device", "name", "value", "code", "slot", "words"),
    [
        ("fmt4xx", "AI2.TARGET_MODE", "manual", "block_in_manual", 2, "AI2 is in manual"),
        ("mfc400", "TOT1.TARGET_MODE", "out of service", "block_out_of_service", 4, "TOT1 is out of service"),
        ("mass6000", "AI3.SIMULATE", "enabled=1", "simulation_on", 3, "AI3 delivers a simulated value"),
        ("fmt4xx", "SIMULATION_SWITCH", "temperature", "simulation_on", None, "temperature"),
        ("fmt4xx", "DIAG_ALARM_SIMULATION", "0x24", "simulation_on", None, "SENSOR_SOILING_ALARM"),
        ("fmt4xx", "DIAG_MASK_MAINTENANCE", "1", "alarms_masked", None, "Every maintenance alarm"),
        (
            "fmt4xx",
            "DIAG_MASK_INDIVIDUAL_ALARM",
            "0844 0000 0000",
            "alarms_masked",
            None,
            "ZERO and NV_CHIP_DEFECT_MB.",
        ),
        ("fmt4xx", "MASS_FLOW_UNITS", "t/h", "totalizer_unit_mismatch", 7, "really in t"),
        ("fmt4xx", "TOT2.SET_TOT", "reset", "totalizer_held", 8, "held at zero"),
        ("mag6000", "TOT1.MODE_TOT", "hold", "totalizer_held", 2, "on hold"),
    ],
)
def test_a_setting_that_falsifies_a_reading_draws_a_warning(device, name, value, code, slot, words):
    rig = PaRig(device)
    rig.write(name, value)
    (finding,) = rig.inspected().findings
    assert (finding.severity, finding.code, finding.slot, words in finding.message) == ("warning", code, slot, True)


@pytest.mark.parametrize(("unit", "warned"), [("t", False), ("m³", True)])
def test_another_makers_totalizer_may_convert_but_not_from_mass_to_volume(unit, warned):
    rig = PaRig()
    rig.write("TOT1.UNIT_TOT", unit)
    rig.meter().take_ident(0x9740)
    rig.meter().memory["PB.DEVICE_ID"] = "another"
    rig.answer("5E 01 01", "5E 01 01 1C 01040001 01050001 01060002 00100020 03100040 01100023 0210001A")
    station = rig.inspected()
    assert [each.name for each in station.values] == ["Mass flow", "Mass total"]
    assert [each.code for each in station.findings] == ["totalizer_unit_mismatch"] * warned


def test_a_device_without_pa_blocks_is_identified_by_its_name_plate_record():
    rig = PaRig("0x9700")
    rig.answer("5E 01 00", "DE 80 B2 00")
    found = facts(rig.inspected())
    assert (found["serial_number"], found["software_revision"], "st_rev" in found) == ("SIM-000005", "V1.1.0", False)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rig: rig.slave().services.pop(49),
        lambda rig: rig.slave().services.update({49: lambda request, now: None}),
        lambda rig: rig.slave().services.update({48: lambda request, now: SHORT_ACK}),
        lambda rig: rig.answer("5E 01 1E", "58 00 13"),
        lambda rig: rig.answer("5E 00 1A", "12 34"),
    ],
)
def test_a_device_that_refuses_or_falls_silent_still_gets_its_plain_dump_quickly(spoil):
    rig = PaRig(modules=["AI"], watchdog_ms=60_000)
    rig.run(0.5)
    spoil(rig)
    (station,) = dump(rig.reading(), addresses=[5]).stations
    assert (station.ok, len(station.values), [each.code for each in station.findings]) == (True, 1, ["identity_unread"])
    assert rig.link.now() < 5


@pytest.mark.parametrize("seed", range(12))
def test_nonsense_in_any_record_never_stops_a_dump(seed, monkeypatch):
    chance, read = random.Random(seed), PaRecords.read

    def garbled(records, *request):
        true = read(records, *request)
        return chance.randbytes(chance.choice([0, 1, 5, len(true)])) if chance.random() < 0.15 else true

    monkeypatch.setattr(PaRecords, "read", garbled)
    rig = PaRig(["fmt4xx", "mass6000", "0x9742"][seed % 3])
    (station,) = dump(rig.reading(), addresses=[5]).stations
    assert (station.present, rig.requests[-1].data) == (True, ABORT)


def test_a_dump_says_why_it_has_no_values():
    rig = PaRig(modules=["AI"])
    (station,) = dump(rig.reading(), addresses=[5], identify=False).stations
    assert [each.code for each in station.findings] == ["values_unread"]
    assert rig.units(0x57) == []


def test_a_get_cfg_reply_that_ends_inside_an_identifier_does_not_stop_a_dump():
    rig = PaRig(modules=["AI"])
    rig.slave(5).application.config = H("94 42 84 08")
    station = dump(rig.reading(), addresses=[5]).stations[0]
    assert (station.chk_cfg, [value.name for value in station.values]) == (H("94 42 84 08"), ["Mass flow"])


def test_values_go_stale_when_a_station_answers_but_gives_none(monkeypatch):
    rig = PaRig(modules=["AI"])
    session = rig.reading()
    assert [value.stale for value in dump(session, addresses=[5]).stations[0].values] == [False]
    monkeypatch.setattr(PaDevice, "raw", lambda device, name: None)
    session.run(2)
    (station,) = session.plant().stations
    assert (station.present, [value.stale for value in station.values]) == (True, [True])


def test_while_batching_the_second_total_is_the_batchs_progress_in_its_unit():
    rig = PaRig("mass6000")
    rig.write("BATCH_ON_OFF", "1", "BATCH_UNITS", "g")
    (value,) = (each for each in rig.inspected().values if each.slot == 9)
    assert (value.name, value.unit, value.assumed) == ("Batch progress", "g", False)


def test_a_cfg_fault_that_an_earlier_master_left_is_no_failure():
    rig = PaRig("mag6000")
    rig.slave(rig.address).faults = DiagFlag.CFG_FAULT
    station = rig.inspected()
    assert (station.state, station.health) == ("waiting", Health.OK)
    assert "cfg_fault" in station.diagnosis.flags
    assert [(each.code, each.severity) for each in station.findings] == [("left_over_fault", "warning")]
