"""Scripts on the port `sim`."""

import signal
import time

import pytest

import profitool as api
from profitool.line.ports import open_line
from profitool.line.silence import require_silence


@pytest.fixture
def lines(monkeypatch):
    """Each simulated line that gets opened."""
    opened = []

    def opening(*arguments, **named):
        opened.append(open_line(*arguments, **named))
        return opened[-1]

    monkeypatch.setattr("profitool.bus.connect.open_line", opening)
    return opened


@pytest.fixture
def bus(lines):
    with api.connect(port="sim") as bus:
        yield bus


def total(master):
    return next(value for value in master.plant().stations[0].values if value.slot == 7)


def on_pulse(line, act):
    """Acts once, as station 5 is sent SET_TOT = 1."""

    def watch(request, *_):
        if request.destination == 5 and request.dsap is None and request.data == b"\x01":
            line.watcher = None
            act()

    line.watcher = watch


def test_a_saved_dump_is_the_commands_dump(bus, profitool, tmp_path):
    ours, theirs = tmp_path / "ours.json", tmp_path / "theirs.json"
    ours.write_text("earlier")
    api.save(bus.dump(), ours)
    profitool("dump", "--port", "sim", "--output", theirs)
    assert profitool("diff", ours, theirs).exit_code == 0
    assert [each.read_text() for each in tmp_path.glob("ours.2*.json")] == ["earlier"]


def test_parameters_take_numbers_texts_and_fields(bus):
    station = bus["ft-101"]
    assert station.write("AI1.PV_FTIME", 2).raw == bytes.fromhex("40 00 00 00")
    station.write("PB.TAG_DESC", "FT-9")
    assert station.write("AI1.OUT_SCALE", {"at_100": 250.0}).value["at_100"] == 250
    assert [each.value for each in station.read_many(["PB.TAG_DESC", "AI1.PV_FTIME"])] == ["FT-9", 2.0]


def test_a_write_that_did_not_take_raises(bus, monkeypatch):
    monkeypatch.setattr("profitool.bus.pa_device.PaDevice.write", lambda *_: None)
    with pytest.raises(api.DeviceError, match=r"took 7\.0 s for AI1\.PV_FTIME, but holds"):
        bus[5].write("AI1.PV_FTIME", 7)


def test_a_hazard_must_be_accepted(bus):
    bus[5].write("AI1.PV_FTIME", 7)
    with pytest.raises(api.InputError, match=r"factory reset.*Nothing was written"):
        bus[5].write("PB.FACTORY_RESET", 1)
    assert bus[5].read("AI1.PV_FTIME").value == 7
    assert bus[5].write("PB.FACTORY_RESET", 1, accept_hazard=True) is None


def test_backup_diff_and_restore(bus, tmp_path):
    path = tmp_path / "meter.toml"
    bus[7].backup(path)
    bus[7].write("AI1.PV_FTIME", 7)
    assert [each.name for each in bus[7].diff(path).differences if not each.expected] == ["AI1.PV_FTIME"]
    assert bus[7].restore(path).saved_to.is_file()
    assert bus[7].diff(path).same
    with pytest.raises(api.InputError, match="another meter"):
        bus[8].backup(path)


def test_a_restore_that_did_not_take_raises(bus, tmp_path, monkeypatch):
    bus[7].backup(tmp_path / "meter.toml")
    bus[7].write("AI1.PV_FTIME", 7)
    monkeypatch.setattr("profitool.bus.pa_device.PaDevice.write", lambda *_: None)
    with pytest.raises(api.DeviceError, match=r"(?s)not restored in full.*PV_FTIME"):
        bus[7].restore(tmp_path / "meter.toml")


def test_modbus():
    with api.connect(port="sim", device="fcx400", addresses=[47]) as bus:
        assert bus[47].write("SENSOR_TAG", "FT-7").value == "FT-7"
        assert [(each.address, each.present) for each in bus.dump().stations] == [(47, True)]
        with pytest.raises(api.InputError, match="no cyclic"):
            bus.run()


def test_a_guest_reads_and_does_not_run():
    with api.connect(port="sim", join=True) as bus:
        assert bus[5].read("AI1.PV_FTIME").unit == "s"
        with pytest.raises(api.InputError, match="only joined its ring"), bus.run():
            pass


def test_analyze(fixtures, profitool):
    path = fixtures / "captures/drop-out.pcapng"
    codes = [each["code"] for each in profitool("analyze", path, "--json").json["findings"]]
    assert [each.code for each in api.analyze(path).findings] == codes != []


def test_cycles_count_from_the_call_and_a_reset_can_be_repeated(bus):
    with bus.run() as master:
        master.exchange(cycles=10)
        master.exchange(cycles=10)
        assert master.plant().stations[0].counters.exchanges > 20
        for name in ("tot1", "TOT1"):
            master.exchange(cycles=100)
            before = total(master).value
            master.set_output("FT-101", name, "reset")
            assert 0 < total(master).value < before / 5
    assert {each.state for each in bus.dump().stations} == {"waiting"}


def test_a_unit_that_is_written_while_running_is_shown_at_once(bus):
    with bus.run() as master:
        assert master.plant().stations[0].values[0].unit == "kg/h"
        bus[5].write("AI1.OUT_SCALE", {"unit": "t/h"})
        assert master.plant().stations[0].values[0].unit == "t/h"


def test_the_simulated_plant_goes_on_during_a_pause(bus, lines):
    with bus.run():
        goal, deadline = lines[0].now() + 0.3, time.monotonic() + 30
        while lines[0].now() < goal:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_a_missing_station_raises_and_is_stale(bus, lines):
    with bus.run() as master:
        lines[0].controls.toggle_cable(5)
        with pytest.raises(api.DeviceError, match="Station 5 is not in data exchange"):
            master.exchange(cycles=2)
        assert total(master).stale
        with pytest.raises(api.DeviceError, match="Nothing was sent"):
            master.set_output(5, "tot1", "reset")


def test_a_pulse_that_is_cut_and_left_open_raises_both(bus, lines):
    master = bus.run().__enter__()
    on_pulse(lines[0], lambda: lines[0].controls.toggle_cable(5))
    with pytest.raises(api.DeviceError, match="Station 5: It dropped out before a pulse was over"):
        master.set_output(5, "tot1", "reset")
    with pytest.raises(api.DeviceError, match="Station 5: A pulse could not be ended"):
        bus.close()


def test_a_lost_port_is_listened_to_again(bus, lines, monkeypatch):
    listened = []
    monkeypatch.setattr("profitool.bus.connect.require_silence", lambda line: listened.append(require_silence(line)))
    lines[0].plugged_in = False
    with pytest.raises(api.BusError):
        bus[5].read("AI1.PV_FTIME")
    assert bus[5].read("AI1.PV_FTIME").unit == "s"
    assert len(listened) == 1


def test_a_port_that_was_lost_unnoticed_raises_at_the_end(bus, lines):
    master = bus.run().__enter__()
    master.plant()
    lines[0].plugged_in = False
    for _ in range(10):
        master.plant()
    with pytest.raises(api.BusError):
        master.__exit__(None, None, None)


def test_leaving_the_outer_block_first_releases_and_closes(lines):
    with api.connect(port="sim") as bus:
        station, master = bus[5], bus.run().__enter__()
        assert lines[0].segment.slaves[5].master == 1
    assert lines[0].segment.slaves[5].master is None
    master.__exit__(None, None, None)
    for use in (bus.scan, bus.run, master.plant, lambda: station.read("PV_FTIME")):
        with pytest.raises(api.InputError, match="inside"):
            use()


def test_run_without_its_block_sends_nothing(bus, lines):
    with pytest.raises(api.InputError, match=r"with bus\.run\(\)"):
        bus.run().exchange()
    assert lines[0].segment.slaves[5].master is None


def test_a_plan_with_errors_is_refused(tmp_path):
    (tmp_path / "bad.toml").write_text('[[station]]\naddress = 5\ndevice = "fmt4xx"\nmodules = ["TOTAL"]\n')
    with api.connect("sim", tmp_path / "bad.toml") as bus, pytest.raises(api.InputError, match="plan has errors"):
        bus.run()


def test_a_signal_is_borrowed_until_the_last_port_is_closed():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        first, second = api.connect(port="sim"), api.listen("sim")
        first.close()
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
        second.close()
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda bus: api.connect(), "No port"),
        (lambda bus: api.connect(3), "port must be a text"),
        (lambda bus: api.connect("sim", baud=115200), "115"),
        (lambda bus: api.connect("sim", timeout_ms="5"), "timeout_ms must be"),
        (lambda bus: api.connect("sim", device="fmt4xx"), "Modbus"),
        (lambda bus: api.connect("sim", slot_bits=300), "only to join"),
        (lambda bus: bus[127], "0 to 126"),
        (lambda bus: bus[True], "whole number"),
        (lambda bus: bus["FT-999"], "does not name"),
        (lambda bus: bus.dump(5), "must be a list"),
        (lambda bus: bus.run(interval_ms=500_000), "watchdog"),
        (lambda bus: bus[5].write("AI1.PV_FTIME", float("nan")), "PV_FTIME"),
        (lambda bus: bus[5].write("AI1.PV_FTIME", None), "takes a number"),
        (lambda bus: bus[5].write("PB.FACTORY_RESET", 1, accept_hazard="no"), "True or False"),
        (lambda bus: api.save({}, "plant.json"), "Only a Plant"),
    ],
)
def test_a_bad_argument_is_an_input_error(bus, call, words):
    with pytest.raises(api.InputError, match=words):
        call(bus)
