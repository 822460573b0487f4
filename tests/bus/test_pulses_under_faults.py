"""Each request of a run with a reset or a batch is cut, refused or delayed in turn.

Each gets one seeded mishap. With PROFITOOL_EVERY_FAULT set it gets every one, which takes a minute.
"""

import itertools
import os
import random

import pytest

from profitool.base.errors import ProfitoolError
from profitool.bus.connect import take_over
from profitool.bus.leftovers import undo_all
from profitool.bus.reader import Reader
from profitool.bus.session import Audience, Session
from profitool.fdl.telegram import Result, reply_to
from profitool.jobs.run import run_cycles
from profitool.parameters.undo_notes import Notebook, all_leftovers
from tests.rig import Rig, station

RESET = station(5, "mfc400", ["AI", "empty", "empty", "SETTOT_TOTAL", "SETTOT_TOTAL"], outputs={"tot1": "reset"})
FILL = {"batch_function": "on", "setpoint": 7.5, "batch": "start"}
BATCH = station(5, "mag6000", ["94", "94", "empty", "empty", "A0", "A4"], outputs=FILL)
MISHAPS = ["request lost", "reply lost", "cable cut", "cable cut after it", "refused", "late", "restart", "ctrl-c"]


class Bench:
    """`taken` has the outputs that really reached the meter."""

    def __init__(self, spec):
        self.rig = rig = Rig(spec)
        rig.bus.watcher = None
        self.taken, self.count = [], 0
        self._deliver, take = rig.segment.deliver, rig.meter().take_outputs
        rig.meter().take_outputs = lambda outputs, now: (self.taken.append(outputs), take(outputs, now))

    def run(self, mishap=None, at=None):
        """Whether it claims success, and its account."""
        rig, accounts, self.count = self.rig, [], 0
        rig.segment.deliver = lambda telegram, now: self._suffer(telegram, now, mishap, at)
        try:
            with self.session(Audience(on_run_end=accounts.append)) as session:
                done = run_cycles(take_over(session, rig.plan), 1)
        except (KeyboardInterrupt, ProfitoolError):
            done = False
        rig.segment.deliver, rig.slave().connected, rig.bus.wire.delay_s = self._deliver, True, 0
        rig.bus.sleep(30)
        rig.bus.reopen()
        return done and accounts[0].ok, " ".join(line for each in accounts for line in each.lines)

    def session(self, audience):
        session = Session(Reader(self.rig.link), self.rig.plan, audience)
        session.notebook = Notebook("COM9")
        self.rig.link.initiator.start_afresh()
        return session

    def undo(self):
        with self.session(Audience()) as session:
            undo_all(session)

    def _suffer(self, telegram, now, mishap, at):
        rig, self.count = self.rig, self.count + 1
        rig.bus.wire.delay_s = 0
        if self.count != at:
            return self._deliver(telegram, now)
        match mishap:
            case "ctrl-c" if telegram.dsap != 61 or not self.taken:  # it is ignored while the stations are released
                raise KeyboardInterrupt
            case "refused":
                return reply_to(telegram, Result.NOT_ACTIVE) if telegram.destination == 5 else None
            case "restart":
                rig.slave().restart()
            case "late":
                rig.bus.wire.delay_s = random.Random(at).uniform(0.02, 0.4)
            case "request lost" | "cable cut":
                rig.slave().connected = mishap == "request lost"
                return None
        reply = self._deliver(telegram, now)
        rig.slave().connected = mishap != "cable cut after it"
        return None if mishap in ("reply lost", "cable cut after it") else reply


def each_request(spec):
    (clean := Bench(spec)).run()
    chance, share = random.Random(15), len(MISHAPS) if os.environ.get("PROFITOOL_EVERY_FAULT") else 1
    return [(at, mishap) for at in range(1, clean.count + 1) for mishap in chance.sample(MISHAPS, share)]


def levels(values):
    return [value for value, _ in itertools.groupby(values)]


@pytest.fixture(autouse=True)
def quick_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda handle: None)


def test_a_reset_acts_once_or_is_said_not_to_and_never_stays_on_unnoted():
    for at, mishap in each_request(RESET):
        bench = Bench(RESET)
        asked, other = (bench.rig.meter().totalizers[slot] for slot in (4, 5))
        other_before = other.total
        ok, account = bench.run(mishap, at)
        pulses = levels(each[0] for each in bench.taken).count(1)
        assert pulses == 1 if ok else pulses <= 1, (at, mishap)
        assert not pulses or ("RESET" in account and "NOT sent" not in account), (at, mishap)
        assert pulses or "This command was sent" not in account, (at, mishap)
        assert not asked.set_tot or (all_leftovers() and not ok), (at, mishap)
        bench.undo()
        assert (asked.set_tot, asked.total < 1000, other.total >= other_before) == (0, bool(pulses), True), (at, mishap)
        assert all_leftovers() == [], (at, mishap)
        assert bench.run()[0], (at, mishap)
        assert (asked.total < 1000, asked.set_tot) == (True, 0), (at, mishap)


def test_a_batch_starts_at_most_once_and_only_after_its_set_point():
    switch_on, update, start = 0x18, 0x0C, 0x09  # from the manual's table of the batch control byte
    for at, mishap in each_request(BATCH):
        bench = Bench(BATCH)
        ok, account = bench.run(mishap, at)
        commands = [each for each in levels(each[0] for each in bench.taken) if each != 0x08]
        assert commands == [switch_on, update, start][: 3 if ok else len(commands)], (at, mishap)
        assert {each[1:].hex() for each in bench.taken} <= {"40f0000080"}, (at, mishap)
        assert start not in commands or "set batch=stop" in account, (at, mishap)
        assert start in commands or "was sent: START" not in account, (at, mishap)
        bench.undo()
        assert (bench.taken[-1][0] if bench.taken else 0x08, all_leftovers()) == (0x08, []), (at, mishap)
        bench.taken.clear()
        assert bench.run()[0], (at, mishap)
        assert [each[0] for each in bench.taken].count(start), (at, mishap)
