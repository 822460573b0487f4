"""A judge that knows the truth. It spoils a simulated plant by a seeded schedule, and checks what the session shows.

Each simulated meter measures the time, so a value itself says how old it really is. The tests run a few schedules;
`python -m tests.bus.judge 10000` runs that many, shared among the back ends.
"""

import random
import struct
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import cache
from unittest.mock import patch

from profitool.base.progress import no_progress
from profitool.bus import overhearing, replay
from profitool.bus.listener import Listener
from profitool.bus.master import Class1Master
from profitool.bus.modbus import ModbusReader
from profitool.bus.probe import link_over
from profitool.bus.reader import Reader
from profitool.bus.replay import Replay
from profitool.bus.session import Audience, Session
from profitool.dp.master import Master, SlaveSetup
from profitool.fdl.initiator import Initiator
from profitool.fdl.telegram import build
from profitool.line import line
from profitool.modbus.client import Client
from profitool.modbus.family import ModbusSettings, modbus_family
from profitool.sim.bus import SimBus
from profitool.sim.modbus import ModbusSimBus, simulated_meters
from profitool.sim.plant import simulate, simulated_slave
from tests.rig import Heard, plan_of, station
from tests.sim.faults import Faults

ADDRESSES = (5, 7)
STEP_S, CYCLE_S, SETTLED_S = 1.0, 0.5, 3.0
PLAN = plan_of(*(station(address, "mag6000") for address in ADDRESSES))
STRANGERS = plan_of(*(station(address, "mass6000") for address in ADDRESSES))


class MisjudgedError(AssertionError):
    pass


@contextmanager
def settable_clock(stage):
    """The computer's date follows the plant's time, but for the amount by which somebody has set it wrong."""

    def seconds():
        return began_at + stage.bus.now() + stage.clock_error_s

    class Date(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(seconds(), tz)

    began_at = time.time()
    with patch("time.time", seconds), ExitStack() as patches:
        for module in (line, overhearing, replay):
            patches.enter_context(patch.object(module, "datetime", Date))
        yield


class Stage:
    """A plant with one back end. Each mishap is a method, which does it or undoes it."""

    MISHAPS = ("pull_cable", "swap_device", "force_value", "lose_replies", "delay_replies", "sleep", "set_clock")
    FRESH_S = 2.0  # as docs/verdict.md promises
    FORCING_SHOWS_S = 13.0
    AGE_ERROR_S = 0.02

    def __init__(self, seed, mishaps):
        self.wire = Faults(seed)
        self.wrong = {}  # (address, mishap): since when, and how long that may go unseen
        self.woke_at = self.slept_s = self._sleep_s = self.clock_error_s = 0.0
        self.bus = self.make_bus()
        self._read, self.bus.read = self.bus.read, self._read_and_doze
        for address in ADDRESSES:
            self.measure_time(address)

    def make_bus(self):
        return SimBus(simulate(PLAN), PLAN.settings.baud, self.wire)

    def meter(self, address):
        return self.bus.segment.slaves[address].application

    def measure_time(self, address):
        meter = self.meter(address)
        meter.output = lambda block, now: (now, 0x80)

    def measured_at(self, shown):
        return next((value for value in shown.values if value.value is not None), None)

    def views(self):
        """One step, and what was shown after it: each time with its plant."""
        self.run()
        yield self.bus.now(), self.session.plant()

    def run(self):
        until = self.bus.now() + STEP_S
        while (left_s := until - self.bus.now()) > 1e-6:
            self.session.step(min(left_s, CYCLE_S))

    def set_wrong(self, address, mishap, is_wrong, unseen_s):
        if is_wrong:
            self.wrong.setdefault((address, mishap), (self.bus.now(), unseen_s))
        else:
            self.wrong.pop((address, mishap), None)

    def pull_cable(self, address, on):
        self.bus.segment.slaves[address].connected = not on
        self.set_wrong(address, "cable", on, self.FRESH_S)

    def swap_device(self, address, on):
        slaves = self.bus.segment.slaves
        new = simulated_slave((STRANGERS if on else PLAN).stations[ADDRESSES.index(address)])
        new.connected, slaves[address] = slaves[address].connected, new
        self.measure_time(address)
        self.set_wrong(address, "swapped", on, self.FRESH_S)
        self.set_wrong(address, "forced", False, 0)

    def force_value(self, address, on):
        self.meter(address).memory["AI1.SIMULATE"] = {"status": b"\x80", "value": 1.0, "enabled": int(on)}
        self.set_wrong(address, "forced", on, self.FORCING_SHOWS_S)

    def lose_replies(self, address, on):
        self.wire.lost = (0.2 if address == ADDRESSES[0] else 1.0) * on

    def delay_replies(self, address, on):
        self.wire.delay_s = (0.02 if address == ADDRESSES[0] else 0.3) * on

    def set_clock(self, address, on):
        self.clock_error_s = (-3600.0 if address == ADDRESSES[0] else 3600.0) * on

    def sleep(self, address, on):
        """Between two steps, or with a reply in the port's buffer."""
        if address == ADDRESSES[0]:
            self._doze(6.0 if on else 20.0)
        else:
            self._sleep_s = 6.0 if on else 20.0

    def _doze(self, seconds):
        self.bus.sleep(seconds)
        self.woke_at, self.slept_s = self.bus.now(), self.slept_s + seconds

    def _read_and_doze(self, timeout_s):
        if (data := self._read(timeout_s)) and self._sleep_s:
            self._doze(self._sleep_s)
            self._sleep_s = 0.0
        return data


class AsMaster(Stage):
    def __init__(self, seed, mishaps):
        super().__init__(seed, mishaps)
        link = link_over(self.bus, PLAN.settings, PLAN)
        inspects = "force_value" in mishaps  # as in the terminal UI; `run` does not, and cannot see a forced value
        self.session = Session(Class1Master(link, PLAN, 1000 * CYCLE_S, inspects), PLAN)


class AsReader(Stage):
    FRESH_S = 3.0
    HELD_UP_S = 10.0

    def __init__(self, seed, mishaps):
        super().__init__(seed, mishaps)
        self.session = Session(Reader(link_over(self.bus, PLAN.settings, PLAN)), PLAN)
        self.session.asking.find(no_progress, ADDRESSES)


class OtherMastersBus(SimBus):
    """A master without a token, which costs far less to simulate than a PLC in a ring."""

    def __init__(self, wire):
        super().__init__(simulate(PLAN), PLAN.settings.baud, wire)
        self.is_stopped, self.skipped = False, set()
        setups = (
            SlaveSetup(each.address, each.set_prm, each.chk_cfg, each.input_bytes, b"", CYCLE_S, lambda ident: True)
            for each in PLAN.stations
        )
        self._master, self._initiator = Master(2, setups, lambda event: None), Initiator(2, 1, 0.01)
        self._busy_until = 0.0

    def sleep(self, seconds):
        self._work_until(self.now() + seconds)
        super().sleep(seconds)

    def read(self, timeout_s):
        self._work_until(self.now() + timeout_s)
        return super().read(timeout_s)

    def _work_until(self, until):
        while not self.is_stopped and (at := max(self._master.due_at, self._busy_until, self.now())) <= until:
            if request := self._master.next_request(at):
                self._ask(request, at)
            self._busy_until = at + 0.005

    def _ask(self, request, at):
        if request.address in self.skipped:  # its program has deactivated the station
            self._master._current.due_at = at + CYCLE_S
            self._master._queue(self._master._current)
            return
        telegram, attempts = self._initiator.begin(request)
        for _ in range(attempts):
            self.arrive(self.wire.spoil(build(telegram)), at)
            if reply := self.segment.deliver(telegram, at):
                self.arrive(self.wire.spoil(build(reply)), at + self.wire.delay_s)
                self._initiator.answered(request, telegram, at)
                break
        self._master.handle(reply, at, at)


class AsListener(Stage):
    """It cannot see a value that is forced with a good status."""

    MISHAPS = (*(each for each in Stage.MISHAPS if each != "force_value"), "stop_master", "skip_station")

    def __init__(self, seed, mishaps):
        super().__init__(seed, mishaps)
        self.heard = []
        self.session = Session(Listener(self.bus), PLAN, Audience(on_telegrams=self.heard.extend))

    def make_bus(self):
        return OtherMastersBus(self.wire)

    def set_wrong(self, address, mishap, is_wrong, unseen_s):
        if not is_wrong and (address, mishap) in self.wrong:
            self._stretch_cycle()
        super().set_wrong(address, mishap, is_wrong, unseen_s)

    def lose_replies(self, address, on):
        self._stretch_cycle()
        super().lose_replies(address, on)

    def delay_replies(self, address, on):
        """It cannot know how long a reply was on its way."""
        super().delay_replies(address, on)
        self.AGE_ERROR_S = max(self.AGE_ERROR_S, Stage.AGE_ERROR_S + self.wire.delay_s)

    def _stretch_cycle(self):
        """It knows only the mean cycle that it has heard, which a pause can stretch to the watchdog's 2 s."""
        self.FRESH_S = 3 * 2.0

    def stop_master(self, address, on):
        self.bus.is_stopped = on
        for each in ADDRESSES:
            self.set_wrong(each, "stopped", on, self.FRESH_S)

    def skip_station(self, address, on):
        (self.bus.skipped.add if on else self.bus.skipped.discard)(address)
        self.set_wrong(address, "skipped", on, self.FRESH_S)


class AsReplay(AsListener):
    """What the listener has heard so far is a capture that ends there. Its present is its last telegram's."""

    MISHAPS = tuple(each for each in AsListener.MISHAPS if each != "sleep")

    def __init__(self, seed, mishaps):
        super().__init__(seed, mishaps)
        self._zero = self.session.backend.now() - self.bus.now()
        self._replay = None

    def views(self):
        self.run()
        if self.heard:
            self._replay = self._replay or Session(Replay(Heard(self.heard)), PLAN)
            self._replay.backend._play(self.heard)
            self.heard.clear()
            yield self._replay.backend.now() - self._zero, self._replay.plant()


class OnModbus(Stage):
    FRESH_S, FORCING_SHOWS_S, AGE_ERROR_S = 6.0, 6.0, 0.05

    def __init__(self, seed, mishaps):
        self._family = modbus_family("fcx400")
        self._settings = ModbusSettings("sim", self._family.factory_format, self._family.line.timeout_ms)
        self._meter = simulated_meters(self._family, ADDRESSES[:1], self._settings.format)[0]
        super().__init__(seed, mishaps)
        self.session = Session(ModbusReader(Client(self.bus, self._settings), self._family, ADDRESSES[:1], 2000))

    def make_bus(self):
        return ModbusSimBus([self._meter], self._settings.format, self.wire)

    def measure_time(self, address):
        read = type(self._meter).read
        self._meter.read = lambda parameter: (
            struct.pack(">f", self.bus.now()) if parameter is _mass_flow() else read(self._meter, parameter)
        )

    def views(self):
        """A bad line makes a poll slow, and then three polls are longer than three intervals."""
        began_at, slept_s = self.bus.now(), self.slept_s
        self.run()
        self.FRESH_S = max(self.FRESH_S, 3 * (self.bus.now() - began_at - self.slept_s + slept_s))
        yield self.bus.now(), self.session.plant()

    def measured_at(self, shown):
        return next((value for value in shown.values if value.name == "Mass flow"), None)

    def pull_cable(self, address, on):
        self._meter.address = 99 if on else ADDRESSES[0]
        self.set_wrong(ADDRESSES[0], "cable", on, self.FRESH_S)

    def swap_device(self, address, on):
        """For another maker's, which has other numbers in the same registers."""
        self._meter.slave_id = b"\x12\x34" if on else type(self._meter).slave_id
        self.set_wrong(ADDRESSES[0], "swapped", on, 10 + self.FRESH_S)

    def force_value(self, address, on):
        self._meter.write(self._family.named("SIMULATION.SIMULATION_SWITCH"), bytes([on]))
        self.set_wrong(ADDRESSES[0], "forced", on, self.FORCING_SHOWS_S)


@cache
def _mass_flow():
    return next(each for each in modbus_family("fcx400").parameters if each.description == "Mass flow")


STAGES = {"master": AsMaster, "reader": AsReader, "listener": AsListener, "replay": AsReplay, "modbus": OnModbus}
SHARES = {"master": 18, "reader": 3, "listener": 16, "replay": 12, "modbus": 1}  # a poll costs far more than a cycle


def schedule(seed, mishaps):
    """Each step's deeds. Some schedules have none, and a mishap is not always undone."""
    chance = random.Random(seed)
    steps = [[] for _ in range(18 if chance.random() < 0.1 else 6)]
    for _ in range(0 if chance.random() < 0.15 else chance.randint(1, 3)):
        mishap, address, begin = chance.choice(mishaps), chance.choice(ADDRESSES), chance.randrange(4)
        steps[begin].append((mishap, address, True))
        if (end := begin + chance.randint(1, len(steps) * 3 // 2)) < len(steps):
            steps[end].append((mishap, address, False))
    return steps


def judge(name, seed):
    """Returns what was checked, counted. Raises `MisjudgedError` at the first thing that is shown wrongly."""
    steps, counts = schedule(seed, STAGES[name].MISHAPS), Counter()
    stage = STAGES[name](seed, {mishap for deeds in steps for mishap, *_ in deeds})
    with settable_clock(stage):
        for deeds in steps:
            for mishap, address, on in deeds:
                getattr(stage, mishap)(address, on)
                counts[mishap] += on
            for now, plant in stage.views():
                for shown in plant.stations:
                    if complaint := _complaint(stage, shown, now, plant, is_clean=not any(steps)):
                        raise MisjudgedError(f"{name}, seed {seed}, {now:.2f} s, station {shown.address}: {complaint}")
                    counts[shown.verdict.value] += 1
    return counts


def _complaint(stage, shown, now, plant, is_clean):
    held_up_s = getattr(stage, "HELD_UP_S", 0.0) * (stage.woke_at > 0 or stage.wire.lost > 0 or stage.wire.delay_s > 0)
    if value := stage.measured_at(shown):
        true_age_s = now - value.value
        if not value.stale and true_age_s > stage.FRESH_S + held_up_s + stage.AGE_ERROR_S:
            return f"a value is {true_age_s:.2f} s old, and shown as fresh"
        if value.age_s < true_age_s - stage.AGE_ERROR_S:
            return f"a value is {true_age_s:.2f} s old, and shown as {value.age_s} s old"
    for (address, mishap), (since, unseen_s) in stage.wrong.items():
        since = max(since, stage.woke_at) if mishap == "forced" else since  # nothing can be asked in sleep
        if (
            address == shown.address
            and shown.verdict == "ok"
            and now - since > max(unseen_s, stage.FRESH_S) + held_up_s + 0.05
        ):
            return f"it is ok, {now - since:.2f} s after: {mishap}"
    if is_clean and now > SETTLED_S:
        findings = [*plant.findings, *shown.findings]
        if findings or shown.verdict != "ok":
            return f"nothing is wrong, but it is {shown.verdict}: {findings}"
    return None


def main(count):
    counts, wrong = {name: Counter() for name in STAGES}, 0
    turns = [name for name, share in SHARES.items() for _ in range(share)]
    for seed in range(count):
        name = turns[seed % len(turns)]
        counts[name]["schedules"] += 1
        try:
            counts[name] += judge(name, seed)
        except MisjudgedError as error:
            wrong += 1
            print(error, flush=True)
        if (seed + 1) % 1000 == 0:
            print(f"{seed + 1} done", flush=True)
    for name, counted in counts.items():
        print(name, dict(sorted(counted.items())))
    print(f"{wrong} misjudged")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
