"""One scripted plant, seen through every back end that can: the session must tell the same story each time."""

from contextlib import closing, contextmanager
from itertools import groupby

import pytest

from profitool.bus.connect import connect, take_over
from profitool.bus.listener import listen
from profitool.bus.recording import Recorder
from profitool.bus.replay import replay
from profitool.bus.session import Audience
from profitool.bus.target import BusFlags, Join, ProfibusTarget
from profitool.model.changes import DiagnosisChange, Notice, StateChange, ValuesChange
from profitool.sim.meter import Meter
from tests.rig import plan_of, station

PLAN = plan_of(station(5, tag="FT-101"), station(7, "mag6000"), port="sim")
ALARM = "SENSOR_SOILING_ALARM"
PHASE_S = 12


@pytest.fixture(autouse=True)
def steady_flow(monkeypatch):
    monkeypatch.setattr(Meter, "reading", lambda meter, slot, now: (7.5, 0x80))
    monkeypatch.setattr("profitool.sim.pa_meter.PaMeter.reading", Meter.reading)


@contextmanager
def as_master(audience):
    with connect(ProfibusTarget(PLAN.settings, PLAN), audience) as session:
        take_over(session, PLAN)
        yield session


def as_reader(audience):
    """Beside the simulated PLC, so that the stations are in data exchange here too."""
    return connect(ProfibusTarget(PLAN.settings, PLAN, join=Join(lambda question: None)), audience)


def as_listener(audience):
    return listen(ProfibusTarget(PLAN.settings, PLAN), audience)


def on_modbus(audience):
    return connect(BusFlags("sim", device="fcx400").target(addresses=[5]), audience)


def play(session):
    """An alarm comes, the other station's cable is pulled, the alarm goes, and the cable is plugged in again."""
    controls = session.backend.port.controls
    for act in (
        lambda: None,
        lambda: controls.set_alarm(5, ALARM, True),
        lambda: controls.toggle_cable(7),
        lambda: controls.set_alarm(5, ALARM, False),
        lambda: controls.toggle_cable(7),
    ):
        act()
        session.run(PHASE_S)


def story(changes, address):
    """Its states, values and alarms. The steps of a start-up are left out: a reader may be too slow to see them."""
    states, values, alarms = [], [], []
    for change in (each for each in changes if each.address == address):
        match change:
            case StateChange(state="absent" | "data_exchange"):
                states.append(change.state)
            case ValuesChange():
                values.append("stale" if change.values[0].stale else "fresh")
            case DiagnosisChange():
                alarms.append(any(event.code == ALARM for event in change.diagnosis.events))
    return [[step for step, _ in groupby(steps)] for steps in (states, values, alarms)]


def check(changes, plant):
    assert story(changes, 5) == [["data_exchange"], ["fresh"], [False, True, False]]
    assert story(changes, 7) == [["data_exchange", "absent", "data_exchange"], ["fresh", "stale", "fresh"], [False]]
    assert [(each.address, each.ident, each.device, each.state, each.health) for each in plant.stations] == [
        (5, 0x3435, "fmt4xx", "data_exchange", "ok"),
        (7, 0x0649, "mag6000", "data_exchange", "ok"),
    ]
    assert [each.chk_cfg[:4].hex(" ") for each in plant.stations] == ["42 84 08 05", "94 00 00 00"]
    for each in plant.stations:
        (value,) = each.values
        assert (value.slot, value.value, value.raw.hex(" "), value.stale) == (1, 7.5, "40 f0 00 00 80", False)
        assert 0 <= value.age_s < 5  # a reader does not poll while it checks a station's settings


@pytest.mark.parametrize("opening", [as_master, as_reader, as_listener])
def test_each_live_back_end_tells_the_same_story(opening):
    changes = []
    with opening(Audience(changes.append)) as session:
        play(session)
        check(changes, session.plant())


def test_a_replay_tells_the_story_that_was_recorded(tmp_path):
    changes = []
    with closing(Recorder(tmp_path / "bus.pcapng")) as recorder, as_listener(Audience(recorder=recorder)) as session:
        play(session)
    with replay(recorder.path, PLAN, Audience(changes.append)) as session:
        session.backend.play_to_end()
        check(changes, session.plant())


@pytest.mark.parametrize("opening", [as_master, as_listener, on_modbus])
def test_a_lost_port_makes_the_values_stale_until_it_is_back(opening):
    changes = []
    with opening(Audience(changes.append)) as session:
        for plugged_in in (True, False, True):
            session.backend.port.plugged_in = plugged_in
            session.run(6)
            value = session.plant().stations[0].values[0]
            assert (value.stale, value.age_s > 5) == (not plugged_in, not plugged_in)
    about_the_port = [each.finding.code for each in changes if isinstance(each, Notice) and each.address is None]
    assert about_the_port == ["port_lost", "port_back"]
    assert story(changes, 5)[1] == ["fresh", "stale", "fresh"]
