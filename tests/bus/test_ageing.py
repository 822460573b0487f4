"""Cases in which something was shown as good without evidence."""

import pytest

from profitool.analysis.dump_diff import diff_plants
from profitool.bus.connect import connect
from profitool.bus.listener import Listener
from profitool.bus.session import Audience, Session
from profitool.bus.target import Join, ProfibusTarget
from profitool.dp.dpv1 import ErrorCode
from profitool.dp.services import Sap
from profitool.fdl.telegram import Result, reply_to
from profitool.jobs.reading import dump
from profitool.model.changes import Notice, ValuesChange
from profitool.report.markup import plant_junit
from profitool.report.observation import observation_lines
from profitool.report.plant_text import plant_lines
from profitool.sim import port
from profitool.sim.plant import simulate
from profitool.sim.plc import Cable, PlcBus, plc_for
from tests.bus.judge import PLAN, OtherMastersBus
from tests.pa_rig import PaRig
from tests.rig import Rig, plan_of, replayed, station
from tests.sim.faults import Faults

FORCED = {"status": b"\x80", "value": 1.0, "enabled": 1}


def listened(spoil):
    """Four good seconds of twelve."""
    bus, changes, heard = OtherMastersBus(Faults()), [], []
    session = Session(Listener(bus), PLAN, Audience(changes.append, heard.extend))
    session.run(4)
    spoil(bus)
    session.run(8)
    stale = [each.address for each in changes if isinstance(each, ValuesChange) and each.values[0].stale]
    return session.plant(), stale, [each.finding.code for each in changes if isinstance(each, Notice)], heard


def verdicts(plant):
    return [each.verdict for each in plant.stations]


def test_a_bus_that_dies_blames_no_station():
    plant, stale, notices, heard = listened(lambda bus: setattr(bus, "is_stopped", True))
    assert (stale, notices, verdicts(plant), plant.ok) == ([5, 7], ["bus_stopped"], ["unknown"] * 2, False)
    assert "since" in plant.findings[0].message
    assert verdicts(replayed(heard, PLAN).plant) == ["ok", "ok"]  # a capture may end at any point


def test_a_station_that_is_no_longer_polled():
    plant, stale, notices, heard = listened(lambda bus: bus.skipped.add(7))
    assert (stale, notices, verdicts(plant)) == ([7], ["polling_stopped"], ["ok", "fault"])
    assert verdicts(replayed(heard, PLAN).plant) == ["ok", "fault"]
    assert verdicts(replayed([(0.0, item) for _, item in heard], PLAN).plant) == ["ok", "ok"]


def test_bytes_that_waited_are_never_announced_as_fresh_and_each_stop_is_told():
    bus, changes = OtherMastersBus(Faults()), []
    session = Session(Listener(bus), PLAN, Audience(changes.append))
    session.run(3)
    bus.sleep(6)
    for bus.is_stopped in (False, True, False, True):
        session.run(4)
    values = [each.values[0] for each in changes if isinstance(each, ValuesChange)]
    assert {value.stale for value in values if value.age_s > 2} == {True}
    notices = [each.finding.code for each in changes if isinstance(each, Notice) and each.address is None]
    assert notices == ["listening_paused", "bus_stopped", "bus_stopped"]


def test_a_capture_that_ends_just_after_a_jump_in_time_blames_nobody():
    *_, heard = listened(lambda bus: None)
    for end in range(1, 7):
        jumped = [*heard[:-end], *((time + 3600, item) for time, item in heard[-end:])]
        assert replayed(jumped, PLAN).findings == ()


def test_a_long_dump_is_not_stale():
    rig = Rig(station(5), station(7, "mag6000"))
    plant = dump(rig.reading(), lambda done, total: rig.bus.sleep(100 * (done == total)), [5, 7])
    assert (verdicts(plant), plant.stations[0].values[0].age_s > 100) == (["ok", "ok"], True)


def test_a_station_without_valid_data_has_no_fresh_value():
    rig = Rig(station(7, "mag6000"))
    rig.run(1)
    diagnosis = bytes.fromhex("00 0E 00 02 06 49")
    rig.slave(7).services[Sap.SLAVE_DIAG] = lambda request, now: reply_to(request, Result.DATA_LOW, diagnosis)
    (shown,) = dump(rig.reading(), addresses=[7]).stations
    assert shown.verdict == "attention"
    assert [value.stale for value in shown.values] == [True]


def test_a_unit_stays_until_another_device_shows():
    rig = Rig(station(5))
    session = rig.reading()
    session.asking.read(5, identify=True)
    (before,) = session.plant().stations[0].values
    record, slave = session.records[5], rig.slave()
    slave.connected = False
    session.backend.inspector.inspect(record)
    (after,) = session.plant(as_read=True).stations[0].values
    assert before.unit_code is not None
    assert (after.unit, after.unit_code, after.assumed) == (before.unit, before.unit_code, False)
    assert verdicts(session.plant()) == ["unknown"]
    rig.bus.controls.swap_device(5, "mag6000")
    session.asking.read(5, identify=False)
    assert record.inspection is None


def test_a_forced_value_is_marked_and_shows_in_a_diff():
    rig = Rig(station(7, "mag6000"))
    before = dump(rig.reading(), addresses=[7])
    rig.meter(7).memory["AI1.SIMULATE"] = FORCED
    after, plain = (dump(rig.reading(), addresses=[7], identify=identify) for identify in (True, False))
    assert (verdicts(after), after.stations[0].values[0].forced) == (["attention"], "simulation")
    assert "FORCED, good" in "\n".join(plant_lines(after))
    assert plant_lines(after)[-1] == "1 station, none missing or failed. 1 needs attention."
    for old, new, codes in ((before, after, ["finding_came"]), (after, before, ["finding_went"]), (after, plain, [])):
        assert [each.code for each in diff_plants(old, new).stations[0].differences] == codes
    assert (verdicts(plain), b"<skipped" in plant_junit(plain)) == (["unknown"], True)


@pytest.mark.parametrize("name", ["AI1.SIMULATE", "AI1.MODE_BLK", "TOT1.SET_TOT", "TOT1.MODE_TOT"])
@pytest.mark.parametrize("code", [ErrorCode.RESOURCE_BUSY, ErrorCode.INVALID_INDEX])
def test_a_setting_that_is_withheld_may_force_a_value_and_one_that_is_absent_cannot(name, code):
    rig = PaRig(modules=["AI"])
    with rig.session() as opened:
        places = (opened.device.parameters.find(name).location, *opened.device.discovery.views.values())
    for place in places:
        rig.answer(f"5E {place.slot:02X} {place.index:02X}", f"DE 80 {code:02X} 00")
    shown = rig.inspected()
    unread = (shown.verdict, [each.code for each in shown.findings]) == ("unknown", ["settings_unread"])
    assert unread if code is ErrorCode.RESOURCE_BUSY else shown.verdict == "ok"


def test_a_meter_that_withholds_its_directory_is_not_ok():
    rig = PaRig(modules=["AI"])
    rig.answer("5E 01 00", "DE 80 C2 00")
    assert "settings_unread" in [each.code for each in rig.inspected().findings]


def test_a_diff_does_not_take_a_withheld_simulation_for_one_that_has_ended():
    rig = PaRig(modules=["AI"])
    rig.meter().memory["AI1.SIMULATE"] = FORCED
    before = dump(rig.reading(), addresses=[5])
    rig.answer("5E 01 32", "DE 80 C2 00")
    (compared,) = diff_plants(before, dump(rig.reading(), addresses=[5])).stations
    assert "finding_went" not in [each.code for each in compared.differences]


def test_a_line_that_is_silent_from_the_start_is_told_while_listening():
    bus, changes = OtherMastersBus(Faults()), []
    session, bus.is_stopped = Session(Listener(bus), PLAN, Audience(changes.append)), True
    session.run(2.5)
    assert changes == []
    session.run(10)
    assert [each.finding.code for each in changes] == ["bus_silent"]


def test_no_findings_is_said_only_where_every_station_is_ok():
    *_, heard = listened(lambda bus: None)
    whole, mid_run = (" ".join(observation_lines(replayed(each))) for each in (heard, heard[-12:]))
    assert ("No findings." in whole, "No settings were read" in whole) == (True, True)
    assert ("No findings." in mid_run, "see the verdicts of stations 5 and 7" in mid_run) == (False, True)


@pytest.mark.parametrize(("config", "verdict"), [("94", "ok"), ("94 A1", "fault")])
def test_a_guest_reads_until_the_start_up_has_settled(config, verdict, monkeypatch):
    plan = plan_of(station(7, "mag6000"), port="sim")
    plc = plc_for(plan, configs={7: bytes.fromhex(config)})
    bus = PlcBus(Cable(simulate(plan), [plc], plan.settings.baud))
    monkeypatch.setattr(port, "plant_with_plc", lambda *_: bus)
    with connect(ProfibusTarget(plan.settings, join=Join(lambda question: None))) as session:
        slave, read = bus.segment.slaves[7], bus.segment.slaves[7].services[Sap.SLAVE_DIAG]
        first = [bytes.fromhex("02 0C 00 02 06 49")]  # between Set_Prm and Chk_Cfg
        slave.services[Sap.SLAVE_DIAG] = lambda request, now: (
            reply_to(request, Result.DATA_LOW, first.pop()) if first and request.source != 2 else read(request, now)
        )
        (shown,) = dump(session, addresses=[7]).stations
    assert (shown.verdict, {value.stale for value in shown.values}) == (verdict, {verdict == "fault"})
