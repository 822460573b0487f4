"""The jobs behind the terminal UI, on the simulator's own clock."""

import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import pytest

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.progress import no_progress
from profitool.bus.backend import Mode
from profitool.bus.connect import take_over
from profitool.bus.probe import link_over
from profitool.bus.reader import Reader
from profitool.bus.replay import replay
from profitool.bus.session import NOBODY, Audience, Session
from profitool.dp.services import Sap
from profitool.jobs import catalogue as parameters
from profitool.jobs.draft import Draft
from profitool.jobs.journal import Trace
from profitool.jobs.run import plan_output_change
from profitool.jobs.worker import Worker
from profitool.line.ports import Expected, open_line
from profitool.model.findings import has_errors
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus, plan_station
from profitool.plan.specs import BusFile, ModuleSpec, StationSpec
from profitool.sim.plant import meter_at, simulated_slave

MODULES = tuple(map(ModuleSpec, ("AI", "AI", "AI", "SETTOT_MODETOT_TOTAL", "SETTOT_TOTAL")))
PLAN = plan_bus(BusFile(stations=(StationSpec(6, "FT-1", "mfc400", modules=MODULES),)))
RESET = plan_output_change(PLAN.stations[0], {}, "tot1", "reset")
COMMENTED = 'format = 1\n# Hall 2\n[[station]]\naddress = 5\ndevice = "fmt4xx"\n'


def session_on_simulator(audience=NOBODY):
    line = open_line("sim", PLAN.settings.baud, expected=Expected(PLAN))
    return Session(Reader(link_over(line, PLAN.settings, PLAN)), PLAN, audience)


def run_until(session, condition, limit_s=60):
    deadline = session.backend.port.now() + limit_s
    while not condition():
        assert session.backend.port.now() < deadline
        session.step()


def settled():
    session = session_on_simulator()
    run_until(session, lambda: not session.backend.activity)
    return session


def test_a_station_that_is_plugged_in_later_shows_up():
    session = settled()
    session.backend.port.segment.slaves[77] = simulated_slave(plan_station(StationSpec(77, device="mag6000")))
    run_until(session, lambda: len(session.plant().stations) == 2)
    assert [finding.code for finding in session.plant().stations[1].findings] == ["station_unexpected"]


def test_a_station_that_gives_no_values_yet_is_explained_with_what_starts_it():
    session = settled()
    slave = session.backend.port.segment.slaves[77] = simulated_slave(plan_station(StationSpec(77, device="mag6000")))
    for sap in set(slave.services) - {Sap.SLAVE_DIAG, Sap.GET_CFG}:
        del slave.services[sap]
    hint = "`profitool run`, or the key m in the terminal UI, starts the data exchange."
    run_until(session, lambda: hint in [each.hint for each in session.plant().stations[-1].findings])


def test_what_a_device_said_of_itself_outlasts_becoming_the_master():
    with session_on_simulator() as session:
        meter_at(session.backend.port.segment, 6).memory["PB.DEVICE_SER_NUM"] = "4711"
        run_until(session, lambda: not session.backend.activity)
        take_over(session, PLAN, inspects=True)
        assert "4711" in [fact.text for fact in session.plant().stations[0].identity]


def test_a_write_is_refused_once_another_device_has_the_address():
    session = settled()
    catalogue = parameters.read_catalogue(session, 6)
    damping = catalogue.table.find("AI1.PV_FTIME")
    pending = parameters.prepare(session, catalogue, damping, "7")
    meter_at(session.backend.port.segment, 6).memory["PB.DEVICE_SER_NUM"] = "another"
    with pytest.raises(DeviceError, match="another device now"):
        parameters.write(session, catalogue, pending)
    assert parameters.read(session, parameters.read_catalogue(session, 6), [damping], no_progress)[0].value != 7


def test_an_earlier_command_is_not_sent_again_with_a_later_change():
    station = PLAN.stations[0]
    change = plan_output_change(station, {"tot1": "reset"}, "tot2", "reset")
    assert [pulse.data.hex(" ") for pulse in change.outputs.pulses] == ["00 ff 01"]
    hold = plan_output_change(station, change.settings, "tot1_mode", "hold")
    assert (hold.outputs.steady.hex(" "), hold.outputs.pulses) == ("00 03 00", ())
    again = plan_output_change(station, hold.settings, "tot1", "reset")
    assert [pulse.data.hex(" ") for pulse in again.outputs.pulses] == ["01 03 00"]


def test_a_command_does_not_wait_for_an_absent_station():
    with session_on_simulator() as session:
        session.backend.port.controls.toggle_cable(6)
        take_over(session, PLAN, inspects=True)
        with pytest.raises(InputError, match="not in data exchange"):
            session.backend.change_outputs(6, RESET.outputs)


@pytest.mark.parametrize("failure", [None, BusError("Gone."), ZeroDivisionError()], ids=["close", "error", "bug"])
def test_however_the_worker_ends_a_pulse_is_ended_and_the_station_released(failure):
    session, pulsing = session_on_simulator(), threading.Event()
    slave = session.backend.port.segment.slaves[6]
    totalizer = meter_at(session.backend.port.segment, 6).totalizers[4]

    @contextmanager
    def in_mid_pulse(audience):
        session.audience = audience
        with session:
            take_over(session, PLAN, inspects=True)
            run_until(session, lambda: session.plant().stations[0].identity)
            session.backend.change_outputs(6, RESET.outputs)
            run_until(session, lambda: slave.outputs[0] == 1)
            session.step = fail if failure else lambda: None
            yield session

    def fail():
        raise failure

    with closing(Worker()) as worker:
        worker.on_snapshot = lambda: (worker.snapshot.failure if failure else worker.snapshot.plant) and pulsing.set()
        worker.start()
        worker.open(in_mid_pulse)
        assert pulsing.wait(60), worker.snapshot.failure
    assert slave.master is None
    assert totalizer.set_tot == 0
    assert not has_errors(worker.pulse_faults)
    if failure:
        assert worker.snapshot.mode is Mode.OFFLINE
        assert all(value.stale for value in worker.snapshot.stations[0].values)


def test_a_short_acknowledge_is_traced_with_its_requests_station_and_service():
    trace = Trace()
    with session_on_simulator(Audience(on_telegrams=trace.take)) as session:
        take_over(session, PLAN, inspects=True)
        run_until(session, lambda: session.plant().stations[0].inputs)
    assert [(each.station, each.record[1].kind.name) for each in trace.telegrams if each.service == "Chk_Cfg"] == [
        (6, "SD2"),
        (6, "SHORT_ACK"),
    ]


def test_a_listener_counts_retries_as_errors_as_a_master_does(tmp_path):
    request, reply = "68 05 05 68 85 82 6D 3C 3E EE 16", "68 0B 0B 68 82 85 08 3E 3C 02 05 00 FF 34 35 F8 16"
    exchange = "10 05 02 5D 64 16"
    (log := tmp_path / "bus.log").write_text("\n".join([request, reply, exchange, exchange, "E5"]), encoding="ascii")
    with closing(Worker()) as worker:
        worker.start()
        worker.open(partial(replay, log, None))
        worker.ask(lambda session: session.backend.play_to_end()).result(60)
        assert worker.snapshot.errors == 1


def test_a_draft_keeps_comments_under_a_new_name_and_saves_no_flag(tmp_path):
    (path := tmp_path / "plant.toml").write_text(COMMENTED, encoding="utf-8")
    draft = Draft(read_bus_file(path))
    draft.plan_for(replace(draft.file.settings, port="sim"))
    assert not draft.is_dirty
    draft.put(0, replace(draft.file.stations[0], tag="FT-9"))
    assert (draft.is_dirty, draft.was_changed_elsewhere) == (True, False)
    path.write_text(COMMENTED + "watchdog_ms = 500\n", encoding="utf-8")
    assert draft.was_changed_elsewhere

    draft.save(copy := tmp_path / "copy.toml")
    assert copy.read_text(encoding="utf-8").strip().splitlines() == [*COMMENTED.splitlines(), 'tag = "FT-9"']
    assert (draft.is_dirty, draft.was_changed_elsewhere) == (False, False)
