"""The simulator on a real adapter, beside real stations."""

import os
import select
import threading
from contextlib import contextmanager, suppress

import pytest

from profitool.sim.adapter import GuestResponder, WithoutEcho
from profitool.sim.plant import simulate
from profitool.sim.server import SegmentResponder
from tests.ports import PATIENT, needs_pty, served, start
from tests.rig import plan_of, station

ASK_5, STATION_5 = bytes.fromhex("10 05 02 49 50 16"), bytes.fromhex("10 02 05 00 07 16")


def guest(free=()):
    taken = []
    return GuestResponder(simulate(plan_of(station())), free, taken.append), taken


def test_beside_a_master_it_answers_only_after_a_searching_slave_would_have():
    responder, _ = guest()
    replies = [responder.respond(ASK_5, tenth / 10) for tenth in range(30)]
    assert (set(replies[:20]), replies[-1]) == ({b""}, STATION_5)


@pytest.mark.parametrize("free", [(), (5,)], ids=["unproven", "proven"])
@pytest.mark.parametrize("reply", [STATION_5, b"\xe5"], ids=["frame", "acknowledge"])
def test_it_never_answers_for_an_address_that_a_real_station_has_used(free, reply):
    responder, taken = guest(free)
    replies = {responder.respond(ASK_5 + reply, 0), *(responder.respond(ASK_5, second) for second in range(1, 60))}
    assert (replies, taken) == ({b""}, [5])


def test_its_own_echo_is_no_other_station_but_a_second_copy_is():
    responder, taken = guest([5])
    responder = WithoutEcho(responder, 0.1, 0.001)
    chunks = (ASK_5, STATION_5[:2], STATION_5[2:] + ASK_5, STATION_5)
    assert [responder.respond(chunk, 0) for chunk in chunks] == [STATION_5, b"", STATION_5, b""]
    assert taken == []
    responder.respond(STATION_5, 0)
    assert taken == [5]


@contextmanager
def cable(real_stations=()):
    """Two adapters on one cable. Each hears its own echo."""
    import tty

    ptys, stop = [os.openpty() for _ in range(2)], threading.Event()
    real = SegmentResponder(simulate(plan_of(*real_stations))) if real_stations else None

    def carry():
        while not stop.is_set():
            for ready in select.select([ours for ours, _ in ptys], [], [], 0.02)[0]:
                data = os.read(ready, 4096)
                data += real.respond(data, 0) if real else b""
                for ours, _ in ptys:
                    with suppress(BlockingIOError):
                        os.write(ours, data)

    for ours, theirs in ptys:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
    (thread := threading.Thread(target=carry)).start()
    try:
        yield [os.ttyname(theirs) for _, theirs in ptys]
    finally:
        stop.set()
        thread.join()
        for descriptor in (each for pair in ptys for each in pair):
            os.close(descriptor)


@needs_pty
def test_two_adapters_test_each_other_beside_a_real_station(profitool):
    with cable([station(5, "mag6000")]) as (one, other), start("sim", "--port", one) as simulator:
        try:
            assert simulator.stdout.readline().strip() == one
            addresses = ("--address", 5, "--address", 6)
            found = profitool("dump", "--port", other, *addresses, "--no-identify", *PATIENT, "--json").json["stations"]
        finally:
            simulator.terminate()
        told = simulator.stderr.read()
    assert [(each["device"], each["counters"]["damaged"]) for each in found] == [("mag6000", 0), ("mfc400", 0)]
    assert ("holds address 5" in told, "holds address 6" in told, "5625 bit times" in told) == (True, False, True)


@needs_pty
def test_a_modbus_meter_is_served_on_an_adapter(profitool):
    with cable() as (one, other), served("--device", "fcx400", "--port", one):
        result = profitool(
            "param", "read", "--device", "fcx400", "--port", other, "--address", 1, *PATIENT, "SENSOR_ID"
        )
    assert "24001" in result.stdout
