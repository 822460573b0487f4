"""The master's cost for one Data_Exchange over a pty, beside pyprofibus and a bare pyserial write-and-read loop.

All three talk to the same minimal responder in another process, in turns, and the inputs change with every reply.
Unpaced, it answers at once. Paced, it sends each byte when a 93.75k line would have carried it. POSIX only.
"""

import multiprocessing
import os
import statistics
import tempfile
import time
import tty
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import serial
from plain_station import IDENT, addresses, plan_for
from pyprofibus import PbConf

from profitool.bus.master import Class1Master
from profitool.bus.probe import link_over
from profitool.bus.session import Session
from profitool.fdl.telegram import SHORT_ACK, Result, build, frame, frame_size, parse, reply_to
from profitool.line.ports import open_line

FAST, SLOW = 12_000_000, 93_750
INPUT_BYTES = 42  # the fullest FMT4xx
REQUEST_BYTES, REPLY_BYTES = 9 + 1, 9 + INPUT_BYTES
TSDR_BITS, TID1_BITS = 11, 37
ROUNDS, FAST_EXCHANGES, PACED_EXCHANGES = 11, 1500, 100


def replies_to(raw):
    """Two replies, given in turn."""
    request = parse(raw)
    if request.destination == 127:
        return b"", b""
    if request.code == 9:
        replies = [reply_to(request, Result.OK)] * 2
    elif request.dsap == 60:
        replies = [reply_to(request, Result.DATA_LOW, bytes([0, 0x0C, 0, request.source]) + IDENT.to_bytes(2))] * 2
    elif request.dsap is None:
        replies = [reply_to(request, Result.DATA_LOW, bytes([value]) * INPUT_BYTES) for value in (1, 2)]
    else:
        replies = [SHORT_ACK] * 2
    return tuple(map(build, replies))


def respond(descriptor, baud):
    known, pending = {}, b""
    while True:
        pending += os.read(descriptor, 4096)
        while pending and (size := frame_size(pending)) and size <= len(pending):
            request, pending = pending[:size], pending[size:]
            replies = known.get(request) or known.setdefault(request, replies_to(request))
            reply = replies[request[6 if request[0] == 0x68 else 3] >> 5 & 1]  # by FCB, so the inputs always change
            if baud:
                send_paced(descriptor, reply, time.perf_counter() + (11 * size + TSDR_BITS) / baud, baud)
            else:
                os.write(descriptor, reply)


def send_paced(descriptor, reply, start, baud):
    for count, byte in enumerate(reply, 1):
        while time.perf_counter() < start + 11 * count / baud:
            pass
        os.write(descriptor, bytes([byte]))


@contextmanager
def responder(paced_baud=None):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    process = multiprocessing.get_context("fork").Process(target=respond, args=(ours, paced_baud), daemon=True)
    process.start()
    try:
        yield os.ttyname(theirs)
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)


@contextmanager
def bare_loop(port, folder, baud, stations):
    request = build(frame(125, 1, 0x5D, data=b"\0"))
    with serial.Serial(port, baud, timeout=1) as line:

        def exchange(count):
            for _ in range(count):
                line.write(request)
                assert len(line.read(REPLY_BYTES)) == REPLY_BYTES

        yield exchange


@contextmanager
def profitool(port, folder, baud, stations):
    plan = plan_for(folder, stations, baud, inputs="42 in")
    with (
        closing(open_line(port, baud)) as line,
        Session(Class1Master(link_over(line, plan.settings, plan), plan, interval_ms=0), plan) as session,
    ):
        slave = session.backend.machine.slaves[125]

        def exchange(count):
            until = slave.exchanges + count // stations
            while slave.exchanges < until:
                session.step()

        yield exchange


@contextmanager
def pyprofibus(port, folder, baud, stations):
    plan_for(folder, stations, baud)
    slaves = "".join(
        f"[SLAVE_{address}]\naddr={address}\ngsd={folder / 'station.gsd'}\nmodule_0=42 in\nmodule_1=1 out\n"
        f"input_size=1\noutput_size={INPUT_BYTES}\n"
        for address in addresses(stations)
    )
    settings = f"[PHY]\ntype=serial\ndev={port}\nbaud={baud}\n[DP]\nmaster_class=1\nmaster_addr=1\n"
    (folder / "peer.conf").write_text(settings + slaves, "ascii")
    config = PbConf.fromFile(str(folder / "peer.conf"))
    # It warns of every rate above 19.2k. It sets the port up twice, which a pty refuses with parity.
    with redirect_stdout(None), redirect_stderr(None), patch("serial.PARITY_EVEN", serial.PARITY_NONE):
        master, descriptions = config.makeDPM(), [each.makeDpSlaveDesc() for each in config.slaveConfs]
    for slave in descriptions:
        master.addSlave(slave)
        slave.setMasterOutData(bytearray(1))
    master.initialize()

    def exchange(count):
        while count:
            if slave := master.run():
                slave.setMasterOutData(bytearray(1))
                count -= slave.getMasterInData() is not None

    yield exchange
    master.destroy()


def measure(contender, exchanges, baud, stations=1, paced=False):
    """Seconds for one exchange, and the share of a core that it takes."""
    with (
        tempfile.TemporaryDirectory() as folder,
        responder(baud if paced else None) as port,
        contender(port, Path(folder), baud, stations) as exchange,
    ):
        exchange(max(exchanges // 10, 2 * stations))
        started, cpu_started = time.perf_counter(), time.process_time()
        exchange(exchanges)
        elapsed = time.perf_counter() - started
        return elapsed / (exchanges // stations * stations), (time.process_time() - cpu_started) / elapsed


def main():
    runs = {
        "bare pyserial loop": (bare_loop, 1),
        "pyprofibus": (pyprofibus, 1),
        "profitool": (profitool, 1),
        "profitool, 12 stations": (profitool, 12),
        "profitool, 125 stations": (profitool, 125),
    }
    rounds = [
        {name: measure(contender, FAST_EXCHANGES, FAST, stations)[0] for name, (contender, stations) in runs.items()}
        for _ in range(ROUNDS)
    ]
    best = {name: min(each[name] for each in rounds) for name in runs}
    medians = {name: statistics.median(each[name] for each in rounds) for name in runs}
    print(f"Unpaced: the best and the median of {ROUNDS} rounds")
    for name in runs:
        cells = (f"{of[name] * 1e6:7.1f} µs {of[name] / of['bare pyserial loop']:5.2f}x" for of in (best, medians))
        print(f"  {name:26}{'  '.join(cells)}")

    wire_s = (11 * (REQUEST_BYTES + REPLY_BYTES) + TSDR_BITS + TID1_BITS) / SLOW
    print(f"Paced at 93.75k, where the wire allows {1 / wire_s:.1f} exchanges a second: best and median")
    for contender in (pyprofibus, profitool):
        paced = sorted(measure(contender, PACED_EXCHANGES, SLOW, paced=True) for _ in range(ROUNDS))
        cells = (
            f"{wire_s / seconds:7.1%} on {core:5.1%} of a core" for seconds, core in (paced[0], paced[ROUNDS // 2])
        )
        print(f"  {contender.__name__:26}{'  '.join(cells)}")


if __name__ == "__main__":
    main()
