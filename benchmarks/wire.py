"""What a user waits for: whole commands on a paced PA segment, beside the least that the wire allows.

Simulated FMT4xx meters answer on a pty, in real time, as if behind a 93.75k coupler with 31.25k on its far side. Each
thinks for 50 ms before an acyclic reply. `--beside PATH` runs another checkout too. POSIX only.

The least time is the 2 s for which every command listens first, and then the longer of two sums: all message cycles
that carried something, or one meter's cycles with its thinking. A poll that came too early counts in neither.
"""

import argparse
import os
import select
import subprocess
import sys
import tempfile
import time
import tty
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from profitool.dp.dpv1 import Service
from profitool.dp.dpv1_master import HIGHEST_SERVER_SAP
from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import SHORT_ACK, Function, build
from profitool.line.silence import LISTEN_S
from profitool.plan.planner import plan_station
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.sim.plant import simulated_slave
from profitool.sim.slave import Segment

BAUD, THINK_S = 93_750, 0.05
TID1_BITS, COUPLER_MAX_TSDR_BITS = 37, 1000
MODULES = tuple(map(ModuleSpec, ("AI", "AI", "AI", "empty", "empty", "empty", "SETTOT_TOTAL", "TOTAL")))
CHECKOUT = Path(__file__).resolve().parent.parent
FIRST_FILL = """
import sys
from profitool.bus.connect import connect
from profitool.bus.target import BusFlags
with connect(BusFlags(sys.argv[-1]).target()) as session:
    while session.backend.activity:
        session.step()
    assert all(station.identity for station in session.plant().stations)
"""


class Job(NamedTuple):
    meters: int
    command: str
    is_new: bool = False  # so the other checkout lacks it


def addresses(meters):
    return range(5, 5 + meters)


JOBS = {
    "param read PB.TAG_DESC": Job(1, "param read PB.TAG_DESC --address 5"),
    "dump, 1 meter": Job(1, "dump --address 5"),
    "dump, 6 meters": Job(6, "dump" + "".join(f" --address {each}" for each in addresses(6))),
    "backup, 1 meter": Job(1, "param backup one.toml --address 5"),
    "backup --all, 1 meter": Job(1, "param backup folder --all", is_new=True),
    "backup --all, 6 meters": Job(6, "param backup folder --all", is_new=True),
    "first fill, 1 meter": Job(1, FIRST_FILL, is_new=True),
    "first fill, 6 meters": Job(6, FIRST_FILL, is_new=True),
    "scan": Job(1, "scan"),
    "doctor, silent line": Job(0, "doctor"),
}


def coupler_bits(request, reply):
    """From the end of a request to the start of its reply, by the formula for the SK1 coupler's slot time."""
    data_bytes = sum(len(each.data) + 2 * (each.dsap is not None) for each in (request, reply))
    return 13 * data_bytes + 3 * 75 + 630


class PacedSegment:
    def __init__(self, meters):
        plans = (plan_station(StationSpec(each, device="fmt4xx", modules=MODULES)) for each in addresses(meters))
        self.segment = Segment(map(simulated_slave, plans))
        for slave in self.segment.slaves.values():
            slave.think_s = THINK_S
        self.reads = 0
        self._wire_s, self._thinking_s = Counter(), Counter()
        self._unanswered_s = 0.0

    @property
    def least_s(self):
        busiest_s = max((self._wire_s + self._thinking_s).values(), default=0)
        return LISTEN_S + self._unanswered_s + max(self._wire_s.total(), busiest_s)

    def serve(self, descriptor, process):
        inbox = Inbox()
        while process.poll() is None:
            if select.select([descriptor], [], [], 0.01)[0]:
                for request in inbox.feed(os.read(descriptor, 4096)):
                    self._answer(descriptor, request, time.perf_counter())

    def _answer(self, descriptor, request, now):
        request_bits = 11 * len(build(request))
        reply = self.segment.deliver(request, now + (request_bits + coupler_bits(request, SHORT_ACK) / 2) / BAUD)
        if reply is None:
            self._unanswered_s += (2 * request_bits + COUPLER_MAX_TSDR_BITS) / BAUD
            return
        raw = build(reply)
        bits = request_bits + coupler_bits(request, reply) + 11 * len(raw)
        self._count(request, reply, (bits + TID1_BITS) / BAUD)
        time.sleep(max(0.0, now + bits / BAUD - time.perf_counter()))
        os.write(descriptor, raw)

    def _count(self, request, reply, cycle_s):
        is_acyclic = request.code != Function.FDL_STATUS and request.dsap == HIGHEST_SERVER_SAP
        if is_acyclic and not request.data and reply is SHORT_ACK:
            return
        self._wire_s[request.destination] += cycle_s
        if is_acyclic and request.data and request.data[0] in (Service.READ, Service.WRITE):
            self.reads += request.data[0] == Service.READ
            self._thinking_s[request.destination] += THINK_S - cycle_s  # it thinks while half of each cycle passes


def measure(job, checkout):
    """Seconds, the least that the wire allows, and the DP-V1 reads."""
    paced = PacedSegment(job.meters)
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    program = ["-c", job.command] if job.command is FIRST_FILL else ["-m", "profitool", *job.command.split()]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        environment = os.environ | {"PYTHONPATH": str(checkout), "HOME": folder, "PYTHONDONTWRITEBYTECODE": ""}
        environment["PYTHONPYCACHEPREFIX"] = str(Path(tempfile.gettempdir(), "profitool-benchmark-bytecode"))
        command, started = [sys.executable, *program, "--port", os.ttyname(theirs)], time.perf_counter()
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output) as process:
            paced.serve(ours, process)
        elapsed = time.perf_counter() - started
        output.seek(0)
        assert process.returncode == (not job.meters), output.read().decode()
    os.close(ours)
    os.close(theirs)
    return elapsed, paced.least_s, paced.reads


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another checkout")
    parser.add_argument("words", nargs="*", help="only the jobs whose name has one of these")
    arguments = parser.parse_args()
    checkouts = [CHECKOUT, *([arguments.beside.resolve()] if arguments.beside else [])]
    for checkout in checkouts:  # so that the bytecode is cached
        measure(JOBS["param read PB.TAG_DESC"], checkout)
    print(f"{'':26}{'took':>8}{'least':>8}{'reads':>7}{'beside':>10}{'reads':>7}")
    for name, job in JOBS.items():
        if not arguments.words or any(word in name for word in arguments.words):
            with ThreadPoolExecutor() as pool:  # both mostly sleep
                ours, *others = pool.map(measure, [job] * 2, checkouts[:1] if job.is_new else checkouts)
            least = f"{ours[1]:6.1f} s" if job.meters else ""  # doctor also tries rates that this wire lacks
            beside = "".join(f"{seconds:8.1f} s{reads:7}" for seconds, _, reads in others)
            print(f"{name:26}{ours[0]:6.1f} s{least:>8}{ours[2]:7}{beside}", flush=True)


if __name__ == "__main__":
    main()
