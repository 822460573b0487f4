"""Whole commands over a pseudo-terminal or TCP, against other processes, a foreign master and a real capture."""

import json
import signal
import threading
import time

import pytest
import serial

from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import Result, build, parse, reply_to
from profitool.sim.server import SegmentResponder
from tests.ports import PATIENT, Peer, needs_pty, rfc2217_converter, served, start
from tests.rig import Rig, bus_text, station

TOTALIZER = station(device="mfc400", modules=["AI", "empty", "empty", "SETTOT_TOTAL"], watchdog_ms=20_000)


@pytest.fixture
def bus_file(tmp_path):
    path = tmp_path / "bus.toml"
    path.write_text(bus_text(TOTALIZER, station(6, watchdog_ms=20_000)), "utf-8")
    return path


def peer_for(rig):
    responder = SegmentResponder(rig.segment)
    return Peer(lambda chunk: responder.respond(chunk, time.perf_counter()))


@pytest.mark.parametrize("serving", [pytest.param(["--pty"], marks=needs_pty), ["--listen", "127.0.0.1:0"]])
def test_our_master_runs_the_simulator_as_separate_processes(bus_file, serving):
    with served(bus_file, *serving, "--alarm", "6:SENSOR_SOILING_ALARM") as port:
        run = start("run", bus_file, "--port", port, *PATIENT, "--cycles", 3, "--yes", "--json")
        output, errors = run.communicate(timeout=60)
    assert run.returncode == 0, errors
    lines = [json.loads(line) for line in output.splitlines()]
    states = [line["state"] for line in lines if line["type"] == "state" and line["address"] == 5]
    assert states == ["starting", "data_exchange", "released"]
    assert {line["diagnosis"]["health"] for line in lines if line["type"] == "diagnosis"} == {"ok", "maintenance"}
    assert {line["values"][0]["status"]["raw"] for line in lines if line["type"] == "values"} == {"80", "A4"}


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_an_rfc2217_converter_gets_the_line_format_and_passes_its_own_escape_byte(profitool, bus_file):
    with served(bus_file, "--listen", "127.0.0.1:0") as simulator, rfc2217_converter(simulator) as (url, port):
        result = profitool("dump", "--port", url, "--baud", "45.45k", "--address", 6, *PATIENT)
    assert (result.exit_code, port.baudrate, port.parity, port.rts) == (0, 45_450, "E", False)
    assert "02 05 00 FF 34 35" in result.stdout


@needs_pty
def test_pyprofibus_brings_the_simulator_into_data_exchange(bus_file, tmp_path, fixtures, monkeypatch):
    from pyprofibus import PbConf

    monkeypatch.setattr(serial, "PARITY_EVEN", serial.PARITY_NONE)  # it sets the port up twice, which a pty refuses
    gsd = next((fixtures.parent / "profitool/devices/mfc400").glob("*4512*"))
    modules = ["AI", "EMPTY_MODULE", "EMPTY_MODULE", "SETTOT_TOTAL"]
    with served(bus_file, "--pty") as port:
        (tmp_path / "peer.conf").write_text(
            f"[PHY]\ntype=serial\ndev={port}\nbaud=93750\n[DP]\nmaster_class=1\nmaster_addr=2\n"
            f"[SLAVE_0]\naddr=5\ngsd={gsd}\nwatchdog_ms=10000\ninput_size=1\noutput_size=10\n"
            + "".join(f"module_{number}={name}\n" for number, name in enumerate(modules))
        )
        config = PbConf.fromFile(str(tmp_path / "peer.conf"))
        master, slave = config.makeDPM(), config.slaveConfs[0].makeDpSlaveDesc()
        master.addSlave(slave)
        master.initialize()
        inputs, deadline = None, time.monotonic() + 30
        while inputs is None and time.monotonic() < deadline:
            slave.setMasterOutData(bytearray([1]))
            master.run()
            inputs = slave.getMasterInData()
        master.destroy()
    assert bytes(inputs[4:]) == bytes.fromhex("80 00 00 00 00 80")  # a good flow, and the total that it reset


@needs_pty
def test_a_real_slaves_replies_lead_to_data_exchange(profitool, test_data, tmp_path):
    lines = (test_data / "captures/et200s-startup-by-plc.txt").read_text("utf-8").splitlines()
    frames = [bytes.fromhex(line) for line in lines if line and not line.startswith("#")]
    recorded = {}
    for request, reply in zip(map(parse, frames), frames[1:], strict=False):
        if request.is_request and request.destination == 8:
            recorded.setdefault(request.dsap, []).append(reply)
    inbox, asked = Inbox(), []

    def real_slave(chunk):
        requests = [request for request in inbox.feed(chunk) if request.destination == 8]
        asked.extend(requests)
        return b"".join(map(reply_for, requests))

    def reply_for(request):
        if request.dsap is None:  # the capture ends before the first exchange
            return build(reply_to(request, Result.DATA_LOW, b"\x05\x0a"))
        replies = recorded[request.dsap]
        return replies.pop(0) if len(replies) > 1 else replies[0]

    gsd = str(test_data / "gsd/files/SI0180E0.GSG")
    modules = ["6ES7 138-4CA01-0AA0 PM-E DC24V", *["6ES7 131-4BD01-0AA0  4DI DC24V"] * 2]
    (tmp_path / "bus.toml").write_text(bus_text({"address": 8, "gsd": gsd, "modules": modules}), "utf-8")
    with Peer(real_slave) as peer:
        result = profitool("run", tmp_path / "bus.toml", "--port", peer.port, *PATIENT, "--cycles", 1)
    assert result.exit_code == 0, result.output
    assert [request.dsap for request in asked] == [60, 61, 62, 60, 60, 60, 60, 60, None, 61]
    assert build(asked[0]) == frames[1]
    assert asked[2].data == bytes.fromhex("00 10 10")


@needs_pty
@pytest.mark.parametrize(
    "command", [["scan"], ["dump"], ["doctor"], ["new"], ["set-address", 126, 5, "--yes"], ["run", "BUS", "--yes"]]
)
def test_no_command_sends_a_byte_beside_another_master(profitool, bus_file, command):
    with Peer(chatter=bytes.fromhex("DC 02 02 10 08 02 49 53 16" * 10)) as peer:
        result = profitool(*(bus_file if word == "BUS" else word for word in command), "--port", peer.port)
    assert (result.exit_code, peer.received) == (3, b"")
    assert "monitor" in result.output


@needs_pty
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "closed pipe"])
def test_however_a_run_ends_its_pulse_ends_and_the_stations_are_released(bus_file, ending):
    rig = Rig(TOTALIZER, station(6))
    with peer_for(rig) as peer:
        run = start("run", bus_file, "--port", peer.port, *PATIENT, "--yes", "--json", "--output", "5:tot1=reset")
        while run.poll() is None and rig.meter().totalizers[4].total:
            time.sleep(0.005)
        run.stdout.close() if ending == "closed pipe" else run.send_signal(getattr(signal, ending))
        errors = run.communicate(timeout=30)[1]
    assert (run.returncode, "Traceback" in errors) == (0, False)
    assert (rig.meter().totalizers[4].set_tot, rig.slave(5).master, rig.slave(6).master) == (0, None, None)


@needs_pty
def test_a_reader_that_stalls_does_not_stall_the_bus(bus_file):
    rig = Rig(TOTALIZER, station(6))
    with peer_for(rig) as peer:
        run = start("run", bus_file, "--port", peer.port, *PATIENT, "--yes", "--json", "--interval", 0, "--cycles", 100)
        deadline = time.monotonic() + 30
        while peer.received.count(bytes.fromhex("3D 3E 40")) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        is_released = time.monotonic() < deadline
        output = run.communicate(timeout=30)[0]
    assert (is_released, run.returncode) == (True, 0)
    assert len(output) > 65_536  # or the pipe would have held it all


@needs_pty
def test_a_pulse_left_open_is_told_although_the_output_pipe_is_closed(bus_file):
    rig = Rig(TOTALIZER, station(6))
    with peer_for(rig) as peer:
        run = start("run", bus_file, "--port", peer.port, *PATIENT, "--yes", "--json", "--output", "5:tot1=reset")
        run.stdout.readline()
        exchange = rig.slave().services[None]

        def unplug_in_the_pulse(request, now):
            if request.data == b"\x01":
                run.stdout.close()
                unplugged.set()
                rig.slave().connected = False
            return exchange(request, now)

        unplugged = threading.Event()
        rig.slave().services[None] = unplug_in_the_pulse
        assert unplugged.wait(30)
        peer.unplug()
        errors = run.communicate(timeout=30)[1]
    assert (run.returncode, "pulse could not be ended" in errors) == (1, True)
