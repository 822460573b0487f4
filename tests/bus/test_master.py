"""The class 1 master on a bad line, under the referee's eye."""

import pytest

from profitool.base.errors import InputError, PortLostError
from profitool.bus.master import cycle_interval_s
from profitool.dp import requests
from profitool.fdl.telegram import Result, reply_to
from profitool.jobs.run import run_cycles
from profitool.model.changes import ValuesChange
from tests.rig import Rig, plan_of, station
from tests.sim.faults import Faults

DIAG, SET_PRM = 60, 61
MFC_TOTALIZER = ("AI", "empty", "empty", "SETTOT_MODETOT_TOTAL")


def resetting():
    return station(device="mfc400", modules=MFC_TOTALIZER, outputs={"tot1": "reset"})


def levels(rig):
    """The outputs, without repeats."""
    sent = rig.sent()
    return [data.hex() for at, data in enumerate(sent) if at == 0 or data != sent[at - 1]]


def has_no_valid_data(rig):
    """From now on the station flags a diagnosis, which has Stat_Diag."""
    services, exchange = rig.slave().services, rig.slave().services[None]
    diagnosis = bytes.fromhex("00 0E 00 01") + rig.plan.stations[0].ident.to_bytes(2)
    services[DIAG] = lambda request, now: reply_to(request, Result.DATA_LOW, diagnosis)
    services[None] = lambda request, now: reply_to(request, Result.DATA_HIGH, exchange(request, now).data)


def gives_no_inputs(rig):
    rig.slave().services[None] = lambda request, now: reply_to(request, Result.NO_DATA)


def test_many_stations_come_up_with_their_watchdog_on_and_are_released():
    rig = Rig(*(station(address) for address in range(2, 126)), baud=1_500_000)
    with rig.master.session:
        assert run_cycles(rig.master, 3)
    assert [data[0] for data in rig.sent(77, SET_PRM)] == [0x88, 0x40]
    assert {(slave.master, slave.watchdog_trips) for slave in rig.segment.slaves.values()} == {(None, 0)}


@pytest.mark.parametrize("seed", range(8))
def test_a_bad_line_gives_no_wrong_value_and_every_station_recovers(seed):
    faults = Faults(seed, echo=seed % 2, split=True, lost=0.08, damaged=0.08, noisy=0.08)
    rig = Rig(*(station(address) for address in range(3, 9)), faults=faults, interval_ms=0)
    true_inputs = set()
    referee = rig.bus.watcher

    def watch(request, started_at, reply, whole_at):
        referee(request, started_at, reply, whole_at)
        true_inputs.add(reply and (reply.source, reply.data))

    rig.bus.watcher = watch
    rig.run(6)
    reported = {(each.address, each.values[0].raw) for each in rig.changes if isinstance(each, ValuesChange)}
    assert len(reported) > 100
    assert reported <= true_inputs
    rig.bus.wire = Faults()
    rig.run(6)
    assert {each.state for each in rig.master.session.plant().stations} == {"data_exchange"}


def test_a_lost_station_has_stale_values_until_it_is_back():
    rig = Rig(station())
    rig.run(1)
    rig.slave().connected = False
    rig.run(5)
    lost = rig.station()
    assert (lost.state, lost.values[0].stale, lost.counters.losses, lost.health) == ("absent", True, 1, None)
    assert rig.changes[-1].values[0].stale
    rig.slave().connected = True
    rig.run(3)
    assert (rig.station().state, rig.station().values[0].stale) == ("data_exchange", False)


@pytest.mark.parametrize("mishap", [lambda rig: rig.slave().restart(), lambda rig: rig.bus.sleep(3)])
def test_after_a_restart_or_a_watchdog_trip_the_station_is_started_again(mishap):
    rig = Rig(station())
    rig.run(1)
    mishap(rig)
    rig.run(1)
    assert rig.states() == ["starting", "data_exchange", "starting", "data_exchange"]
    assert any("watchdog" in finding.message for each in rig.changes for finding in getattr(each, "findings", ()))


def test_absent_stations_never_starve_a_watchdog():
    planned = [station(address, watchdog_ms=1000) for address in range(2, 100)]
    rig = Rig(*planned, really=[station(50), station(99)], baud=1_500_000, timeout_ms=100)
    rig.run(40)
    assert rig.states(50) == rig.states(99) == ["starting", "data_exchange"]
    assert rig.states(7) == ["absent"]


def test_a_cut_cable_does_not_take_the_stations_before_it_along():
    rig = Rig(*(station(address, watchdog_ms=2000) for address in range(2, 40)), baud=1_500_000, timeout_ms=35)
    rig.run(1)
    for address in range(2, 39):
        rig.slave(address).connected = False
    rig.run(10)
    assert rig.states(39) == ["starting", "data_exchange"]


def test_a_slave_that_searches_for_the_rate_comes_up():
    rig = Rig(station())
    rig.slave().requests_to_ignore = 9
    assert run_cycles(rig.master, 1)


def test_an_adapter_that_is_plugged_in_again_is_used_again():
    rig = Rig(station())
    rig.run(1)
    rig.bus.plugged_in = False
    rig.run(3)
    assert rig.station().values[0].stale
    rig.bus.plugged_in = True
    rig.run(4)
    assert (rig.notices(), rig.station().state) == (["port_lost", "port_back"], "data_exchange")


def test_a_counted_run_gives_up_after_ten_seconds():
    rig = Rig(station(), station(6), really=[station()])
    assert not run_cycles(rig.master, 1)
    assert 10 < rig.bus.now() < 10.5
    rig.bus.plugged_in = False
    with pytest.raises(PortLostError):
        run_cycles(rig.master, 1000)


def test_other_requests_fit_between_exchanges():
    rig = Rig(station(watchdog_ms=300), station(6, watchdog_ms=300))
    rig.run(1)
    for _ in range(300):
        assert rig.master.exchange(requests.get_cfg(6))
    rig.master.pause(2)
    assert rig.states() == ["starting", "data_exchange"]


def test_a_slave_that_another_master_owns_is_left_alone():
    rig = Rig(station())
    rig.slave().master = 2
    with rig.master.session:
        assert not run_cycles(rig.master, 1)
    assert {request.dsap for request in rig.requests if request.destination == 5} == {60}
    assert "Master 2" in rig.station().findings[0].message


def test_another_device_at_the_address_gets_no_parameters():
    rig = Rig(station(), really=[station(device="mfc400")])
    assert not run_cycles(rig.master, 1)
    assert not rig.sent(5, SET_PRM)
    assert "0x3435" in rig.station().findings[0].message
    assert "0x4512" in rig.station().findings[0].message


@pytest.mark.parametrize(("planned", "shown"), [("0x9740", "fmt4xx"), ("0x9742", "mfc400")])
def test_a_meter_in_adaptation_mode_takes_another_of_its_idents(planned, shown):
    rig = Rig(station(device=planned), really=[station(device=shown)])
    assert run_cycles(rig.master, 1)
    assert f"0x{rig.station().ident:04X}" == planned


def test_a_fixed_ident_is_named_as_the_cause_of_a_prm_fault():
    rig = Rig(station(device="0x9740"), really=[station()])
    rig.meter().adapts = False
    assert not run_cycles(rig.master, 1)
    finding = rig.station().findings[0]
    assert (finding.code, "IDENT_NUMBER_SELECTOR" in finding.hint) == ("prm_fault", True)


def test_a_cfg_fault_is_explained_slot_by_slot_with_the_usm2_firmware_hint():
    modules = ["94", "empty", "empty", "empty", "A0"]
    old_firmware = station(device="mag6000", modules=[*modules, "A3"])
    rig = Rig(station(device="mag6000", modules=[*modules, "A4"]), really=[old_firmware])
    rig.meter().take_config = lambda config: False
    assert not run_cycles(rig.master, 1)
    refusal, difference = rig.station().findings
    assert (refusal.code, "1.03" in refusal.hint) == ("cfg_fault", True)
    assert (difference.slot, "A4" in difference.message, "A3" in difference.message) == (6, True, True)


def test_default_outputs_leave_the_counting_mode_as_it_is():
    rig = Rig(station(device="mfc400", modules=MFC_TOTALIZER))
    rig.meter().totalizers[4].mode_tot = 1
    with rig.master.session:
        run_cycles(rig.master, 3)
    assert rig.meter().totalizers[4].mode_tot == 1


def test_a_reset_is_a_pulse_even_in_a_run_of_one_cycle():
    rig = Rig(resetting())
    assert run_cycles(rig.master, 1)
    assert levels(rig) == ["00ff", "01ff", "00ff"]
    assert 0 < rig.meter().totalizers[4].total < 10


def test_a_usm2_control_bit_is_held_for_100_ms_at_any_pace():
    modules = ["94", "94", "empty", "A0"]
    rig = Rig(station(device="mag6000", modules=modules, outputs={"tot1": "reset"}), interval_ms=0)
    rig.run_until(lambda: b"\x01" in rig.sent())
    raised_at = rig.bus.now()
    rig.run_until(lambda: rig.sent()[-1] == b"\x00")
    assert rig.bus.now() - raised_at >= 0.1


@pytest.mark.parametrize("error", [KeyboardInterrupt, BrokenPipeError, RuntimeError])
def test_a_pulse_ends_and_the_station_is_released_whatever_interrupts_it(error):
    rig = Rig(resetting())

    def interrupt(time, telegram):
        if telegram.data == b"\x01\xff":
            rig.link.taps.clear()
            raise error

    rig.link.taps.append(interrupt)
    with pytest.raises(error), rig.master.session:
        rig.run(5)
    assert levels(rig) == ["00ff", "01ff", "00ff"]
    assert (rig.meter().totalizers[4].set_tot, rig.slave().master) == (0, None)


def test_a_pulse_that_a_loss_cuts_is_ended_and_not_repeated():
    rig = Rig(resetting())
    rig.run_until(lambda: b"\x01\xff" in rig.sent())
    rig.slave().connected = False
    rig.run(3)
    rig.slave().connected = True
    rig.run(3)
    assert (levels(rig), rig.notices()) == (["00ff", "01ff", "00ff"], ["pulse_cut"])


def test_a_pulse_that_cannot_be_ended_is_an_error():
    rig = Rig(resetting())
    with rig.master.session:
        rig.run_until(lambda: b"\x01\xff" in rig.sent())
        rig.slave().connected = False
    assert rig.notices()[-1] == "pulse_left_open"


def test_an_interval_that_would_trip_the_watchdog_is_refused():
    with pytest.raises(InputError, match="at most 1000 ms"):
        Rig(station(), interval_ms=1500).run(1)


@pytest.mark.parametrize("mishap", [has_no_valid_data, gives_no_inputs])
def test_a_station_that_answers_without_valid_data_has_stale_values_and_ends_a_counted_run(mishap):
    rig = Rig(station())
    rig.run(1)
    mishap(rig)
    assert not run_cycles(rig.master, 1000)
    assert (rig.changes[-1].values[0].stale, rig.station().findings[0].code) == (True, "not_ready")


def test_a_station_that_never_gets_ready_ends_a_counted_run():
    rig = Rig(station())
    has_no_valid_data(rig)
    assert not run_cycles(rig.master, 1)
    assert (rig.station().findings[0].code, rig.sent()) == ("not_ready", [])


def test_a_pulse_ends_although_the_station_has_no_valid_data():
    rig = Rig(resetting())
    rig.run_until(lambda: b"\x01\xff" in rig.sent())
    has_no_valid_data(rig)
    rig.run(1)
    assert (levels(rig), rig.meter().totalizers[4].set_tot) == (["00ff", "01ff", "00ff"], 0)
    assert rig.station().values[0].stale


def test_a_pulse_that_a_restart_forestalls_is_reported_and_fails_a_counted_run():
    rig = Rig(resetting())
    rig.run_until(rig.sent)
    rig.slave().restart()
    assert not run_cycles(rig.master, 1)
    assert (levels(rig), rig.notices()) == (["00ff"], ["pulse_cut"])


def test_a_pulse_is_ended_before_any_time_goes_on_dead_stations():
    rig = Rig(*(station(address) for address in range(2, 60)), {**resetting(), "address": 60}, baud=1_500_000)
    with rig.master.session:
        rig.run_until(lambda: b"\x01\xff" in rig.sent(60))
        for address in range(2, 60):
            rig.slave(address).connected = False
        rig.requests.clear()
        stopped_at = rig.bus.now()
    assert (rig.requests[0].destination, rig.requests[0].data, rig.slave(60).master) == (60, b"\x00\xff", None)
    assert rig.bus.now() - stopped_at < 3


def test_a_lost_release_is_repeated_even_where_it_opens_the_sequence():
    rig = Rig(station())
    with rig.master.session:
        rig.run(1)
        rig.link.initiator.start_afresh()
        rig.slave().requests_to_ignore = 2
    assert (rig.states()[-1], rig.slave().master) == ("released", None)


def test_lost_stations_without_inputs_never_starve_a_watchdog():
    valves = [station(address, modules=[*["empty"] * 9, "DO"]) for address in range(6, 20)]
    rig = Rig(station(), *valves)
    rig.run(2)
    assert rig.states(19) == ["starting", "data_exchange"]
    for address in range(6, 20):
        rig.slave(address).connected = False
    rig.run(10)
    assert rig.states() == ["starting", "data_exchange"]


def test_a_start_up_that_takes_over_ten_seconds_is_no_absence():
    rig = Rig(*(station(address) for address in range(3, 28)), timeout_ms=250, faults=Faults(delay_s=0.12))
    assert run_cycles(rig.master, 1)
    assert rig.bus.now() > 10


def test_a_station_that_answers_too_late_is_not_called_silent():
    rig = Rig(station(), faults=Faults(delay_s=0.12))
    rig.bus.watcher = None  # the referee takes every reply to be on time
    assert not run_cycles(rig.master, 1)
    assert [(each.code, "--timeout" in each.hint) for each in rig.station().findings] == [("late_reply", True)]


def test_an_absent_mfc400_is_said_not_to_search_for_the_rate_again():
    rig = Rig(station(device="mfc400"), really=[station(6)])
    rig.run(2)
    assert "rate" in rig.station().findings[0].hint


def test_a_discrete_output_that_was_not_set_goes_out_with_a_bad_status():
    rig = Rig(station(modules=[*["empty"] * 9, "DO", "DO"], outputs={"do2": "on"}))
    assert run_cycles(rig.master, 1)
    _, unset_status, *second = rig.sent()[0]
    assert (unset_status >> 6, second) == (0, [0x01, 0x80])


@pytest.mark.parametrize(("mode", "options"), [("classic", "00"), ("condensed", "01")])
def test_set_prm_switches_the_status_mode(mode, options):
    rig = Rig(station(status_mode=mode))
    assert run_cycles(rig.master, 1)
    assert rig.sent(5, SET_PRM)[0].endswith(bytes.fromhex(f"05 41 00 00 {options}"))
    assert rig.station().values[0].status.mode == mode


def test_a_short_watchdog_gets_four_exchanges():
    assert cycle_interval_s(plan_of(station(watchdog_ms=200)), None) == 0.05


def test_an_alarm_during_the_run_reaches_the_plant():
    rig = Rig(station())
    rig.run(1)
    rig.meter().set_alarm("SENSOR_MEASURING_FAILED")
    rig.run(1)
    assert rig.station().diagnosis.health == "failure"


def test_a_known_meter_is_not_offered_a_profile_ident_that_it_lacks():
    rig = Rig(station(device="0x9742"), really=[station(device="fmt4xx")])
    assert not run_cycles(rig.master, 1)
    assert rig.sent(dsap=SET_PRM) == []
