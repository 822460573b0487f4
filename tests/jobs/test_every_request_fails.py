"""Each job that writes, with every one of its requests cut, refused or delayed in turn, on the simulated wire.

Afterwards the meter is as it was or as wanted, or the user is told of each parameter that is neither. No total has
moved unasked, and the job ends as wanted when it is run again.
"""

import os
import random
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import count

import pytest
from msgspec import structs

from profitool.base.errors import ProfitoolError
from profitool.bus import pa_device
from profitool.bus.modbus import ModbusReader
from profitool.bus.session import Session
from profitool.dp.dpv1 import ErrorCode
from profitool.fdl.telegram import parse
from profitool.jobs import guided
from profitool.jobs.set_address import prepare_move
from profitool.modbus.errors import ExceptionCode
from profitool.parameters.backup import take_backup
from profitool.parameters.codec import decode, encode
from profitool.parameters.restore import run_restore
from profitool.parameters.restore_plan import Outcome, plan_restore
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import perform_write, prepare_write
from profitool.sim import modbus as sim_modbus
from profitool.sim.bus import Wire
from profitool.sim.dpv1_server import RecordError
from profitool.sim.families.fcx400 import Fcx400
from profitool.sim.pa_records import PaRecords
from tests.modbus.rig import FCX400, simulated
from tests.pa_rig import PaRig

FAULTS = ("request cut", "reply cut", "reply lost once", "late", "unplugged", "refused")
each_fault = pytest.mark.parametrize("fault", FAULTS)
_SETTLED = (Outcome.WRITTEN, Outcome.UNCHANGED, Outcome.SKIPPED)


class Trouble(Wire):
    """Strikes one request, counted from `arm`. A cut lasts, and so does the refusal of that same request."""

    def __init__(self, line, counts=lambda fault, frame: True):
        self._counts = counts
        self._line, self._send = line, line.write
        line.wire, line.write, line.watcher = self, self._write, None
        self.mend()

    def arm(self, fault, turn):
        self._fault, self._left = fault, turn

    def mend(self):
        self._fault, self._refused, self._spoil, self.struck, self._line.plugged_in = None, None, [], False, True

    def refuses(self, request):
        if self._is_due("refused"):
            self._refused = request
        elif request != self._refused:
            self._refused = None
        return self._refused is not None

    def spoil(self, raw):
        return b"" if self._spoil and self._spoil.pop(0) else raw

    def _is_due(self, *faults):
        if self._fault not in faults:
            return False
        self._left -= 1
        self.struck |= self._left == -1
        return self._left == -1

    def _write(self, data):
        due, fault = self._counts(self._fault, data) and self._is_due(*FAULTS[:-1]), self._fault
        self._spoil = [False, fault in ("reply cut", "reply lost once")] if due else []
        if self.struck and (fault == "request cut" or (fault == "reply cut" and not due)):
            self._spoil = [True]
        self.delay_s = 0.6 if due and fault == "late" else 0.0
        self._send(data)
        self._line.plugged_in &= not (due and fault == "unplugged")


class Bench:
    """A meter that is looked at from behind, so that no check depends on the code that is tried."""

    names = None  # of the parameters that a job sees; a whole table would take minutes

    @contextmanager
    def opened(self):
        with self.session().open_device(self.address) as opened:
            assert opened.device.identity
            if self.names:
                opened.device.parameters = _part_of(opened.device.parameters, self.names)
            yield opened

    def recover(self):
        self.trouble.mend()
        self.line.sleep(30)
        self.line.reopen()

    def state(self, names):
        return {name: self[name] for name in names}

    def set(self, settings):
        with self.opened() as opened:
            for name, value in settings:
                parameter = opened.device.parameters.find(name)
                opened.device.write(parameter, encode(parameter, value))


class PaBench(Bench):
    address = 5

    def __init__(self, monkeypatch, device="fmt4xx"):
        self._rig = PaRig(device)
        self.meter, self.line, self.slave = self._rig.meter(), self._rig.bus, self._rig.slave()
        self.trouble = Trouble(self.line, _is_turn)
        monkeypatch.setattr(pa_device, "PaDevice", self._discovered)
        self.meter.process.measure = lambda quantity, now: 0.0
        for name, serve in _SERVICES.items():
            monkeypatch.setattr(PaRecords, name, self._guarded(name, serve))

    def _discovered(self, connection, description, only):
        """Discovery has its own tests, and would take most of the time here."""
        if description.ident not in _DISCOVERED:
            _DISCOVERED[description.ident] = _PA_DEVICE(connection, description)
            assert _DISCOVERED[description.ident].identity
        device = copy(_DISCOVERED[description.ident])
        device.connection = connection
        connection.read(1, 0)
        return device

    def _guarded(self, name, serve):
        def guarded(records, *request):
            if self.trouble.refuses((name, *request[:-1])):
                raise RecordError(ErrorCode.RESOURCE_BUSY)
            answer = serve(records, *request)
            if name == "write" and self.meter.memory["SPECIAL.DIG_IN_V3_V4_FUNCTION"] == 1:
                self.inputs_seen.add(self.meter.memory["SPECIAL.DIG_IN_V3_V4_ACTIVE_MODE"])
            return answer

        self.inputs_seen = set()  # the contacts that the input has had while it reset the counters
        return guarded

    def session(self):
        self._rig.link.initiator.start_afresh()
        return self._rig.reading()

    def __getitem__(self, name):
        parameter = self.meter.memory.table.find(name)
        value = decode(parameter, self.meter.live_value(parameter, self.line.now()) or self.meter.memory.raw(name))
        return value["value"] if isinstance(value, dict) else value

    @property
    def stands_at(self):
        return self.slave.address


class ModbusBench(Bench):
    address = 1

    def __init__(self, monkeypatch):
        self.meter = Fcx400()
        self.meter.flow_kg_s = 0.0
        self._client = simulated(self.meter)
        self.line = self._client.line
        self.trouble = Trouble(self.line)
        monkeypatch.setattr(sim_modbus, "_answer", self._answer)

    def _answer(self, meter, request):
        if self.trouble.refuses(request):
            return bytes([request[0] | 0x80, ExceptionCode.SLAVE_DEVICE_FAILURE])
        return _MODBUS_ANSWER(meter, request)

    def session(self):
        return Session(ModbusReader(self._client, FCX400))

    def __getitem__(self, name):
        parameter = FCX400.parameters.find(name)
        return decode(parameter, self.meter.read(parameter))

    @property
    def stands_at(self):
        return self.meter.address


def _is_turn(fault, frame):
    """A DP-V1 request is followed by a poll that fetches its reply. A fault strikes the one or the other."""
    request = parse(frame)
    if request.dsap != _MS2_SAP:
        return True
    return bool(request.data) != (fault in ("reply lost once", "late"))


_MS2_SAP = 48
_PA_DEVICE, _DISCOVERED = pa_device.PaDevice, {}
_SERVICES = {"read": PaRecords.read, "write": PaRecords.write}
_MODBUS_ANSWER = sim_modbus._answer
BENCHES = {"fmt4xx": PaBench, "mass6000": lambda patch: PaBench(patch, "mass6000"), "fcx400": ModbusBench}


@cache
def _part_of(table, names):
    return ParameterTable(each for each in table if each.qualified_name in names)


def in_turn(make, fault, job, stride=1):
    """A new bench for each request of the job, with what the job returned or raised. The line is sound again.

    With a `stride` the faults share out the requests, unless PROFITOOL_EVERY_FAULT is set.
    """
    stride = 1 if os.environ.get("PROFITOOL_EVERY_FAULT") else stride
    for turn in count(first := FAULTS.index(fault) % stride, stride):
        bench = make()
        try:
            result = job(bench, lambda bench=bench, turn=turn: bench.trouble.arm(fault, turn))
        except ProfitoolError as error:
            result = error
        if not bench.trouble.struck:
            assert turn > first
            return
        bench.recover()
        yield bench, result


def untroubled():
    pass


@each_fault
@pytest.mark.parametrize(
    ("device", "name", "value"),
    [("fmt4xx", "AI1.PV_FTIME", 2.5), ("fmt4xx", "PB.WRITE_LOCKING", 0), ("fcx400", "SENSOR.QM_MAX", 4000.0)],
)
def test_write(monkeypatch, fault, device, name, value):
    def write(bench, arm):
        with bench.opened() as opened:
            arm()
            pending = prepare_write(opened.device, opened.device.parameters.find(name), value)
            return perform_write(opened.device, pending, opened.flags)

    old = BENCHES[device](monkeypatch)[name]
    for bench, result in in_turn(lambda: BENCHES[device](monkeypatch), fault, write):
        if not isinstance(result, ProfitoolError):
            assert (result.ok, bench[name]) == (True, value)
        elif "But it was written" in result.message:
            assert bench[name] == value
        elif bench[name] != old:
            assert "It may have been written" in result.message or "was written, but not read back" in result.message
            assert f"{name} = " in result.message
            assert f"`profitool param read {name} --port sim --address {bench.address}`" in result.hint
        if bench[name] != value:
            assert write(bench, untroubled).ok
            assert bench[name] == value


def scenario(device, seed):
    """The settings of the backup and of the meter, in an order in which they can be written, and the total's name."""
    pick = random.Random(seed).randint
    if device == "fcx400":
        names = ("UNITS.UNIT_MASSFLOW_QM", "SENSOR.QM_MAX", "TOTAL.PRESET_MASS_TOTAL_FWD")
        wanted, found = ("kg/s", pick(1, 2), pick(100, 900)), ("kg/h", pick(3000, 3500), 5000)
        total, others = "TOTAL.MASS_TOTAL_FWD", ("UNITS.UNIT_MASS_TOTALIZER", "SENSOR.QM_MAX_DN")
    else:
        names = ("FLOW.MASS_FLOW_UNITS", "FLOW.MASS_FLOW_QM_RANGE_MAX", "TOT1.PRESET_TOT", "TOT1.SET_TOT")
        wanted, found = ("t/h", (size := pick(1, 9)), pick(100, 900), "preset"), ("kg/h", size, 5000, "preset")
        total, others = "TOT1.TOTAL", ("TOT1.UNIT_TOT",)
    wanted, found = (list(zip(names, each, strict=True)) for each in (wanted, found))
    if device == "fmt4xx":
        contact, function = "SPECIAL.DIG_IN_V3_V4_ACTIVE_MODE", "SPECIAL.DIG_IN_V3_V4_FUNCTION"
        wanted += [("TOT1.SET_TOT", "totalize"), ("TOT1.PRESET_TOT", 0), (contact, 1), (function, "counter stop")]
        found += [(function, "counter reset")]
    return wanted, found, total, frozenset([*dict(wanted), total, *others])


@each_fault
@pytest.mark.parametrize("totals", [False, True], ids=["settings", "totals"])
@pytest.mark.parametrize("device", ["fmt4xx", "fcx400"])
def test_restore(monkeypatch, tmp_path, fault, device, totals):
    wanted_writes, found_writes, total, names = scenario(device, seed=FAULTS.index(fault))
    if totals:  # the settings have had their turn
        names = frozenset(name for name in names if "TOT" in name)
    watched = [name for name in names if name != total and not name.endswith(("_FWD", "_DN"))]
    files = (tmp_path / f"{number}.toml" for number in count())

    def make(writes=found_writes):
        bench = BENCHES[device](monkeypatch)
        bench.names = names
        bench.set([(name, value) for name, value in writes if name in names])
        return bench

    def restore(bench, arm):
        with bench.opened() as opened:
            arm()
            return run_restore(opened.device, plan_restore(opened.device, backup, totals=totals), next(files))

    model = make(wanted_writes)
    with model.opened() as opened:
        backup = take_backup(opened.device)
    wanted, wanted_total, before = model.state(watched), model[total] if totals else 5000, make().state(watched)
    for bench, result in in_turn(make, fault, restore, stride=6 if device == "fmt4xx" else 3):
        now = bench.state(watched)
        assert bench[total] in (5000, wanted_total)
        if isinstance(result, ProfitoolError):
            assert (now, bench[total]) == (before, 5000)
        else:
            named = {each.name for each in result.results if each.outcome not in _SETTLED}
            assert {name for name in watched if now[name] != wanted[name]} <= named
            assert bench[total] == wanted_total or total in named
            assert not (result.ok and named)
        assert restore(bench, untroubled).ok
        assert (bench.state(watched), bench[total]) == (wanted, wanted_total)
        assert getattr(bench, "inputs_seen", set()) <= {0}


@each_fault
@pytest.mark.parametrize(
    ("device", "name"),
    [
        ("mass6000", "zero"),
        ("fcx400", "zero"),
        ("fmt4xx", "verimass"),
        ("fmt4xx", "verimass-baseline"),
        ("fcx400", "verimass-baseline"),
    ],
)
def test_guided_job(monkeypatch, fault, device, name):
    monkeypatch.setattr(guided, "_POLL_S", 400.0 if device == "fmt4xx" else 40.0)
    found = {}

    def run(bench, arm):
        with bench.opened() as opened:
            job = found.get(name) or found.setdefault(name, guided.find_job(opened, name))
            bench.starts, take = [], bench.meter.write
            bench.meter.write = lambda parameter, *rest: (bench.starts.append(parameter), take(parameter, *rest))[1]
            arm()
            return guided.run_job(replace(opened, wait=bench.line.sleep), structs.replace(job, results=job.results[:1]))

    for bench, result in in_turn(
        lambda: BENCHES[device](monkeypatch), fault, run, stride=1 if device == "fcx400" else 3
    ):
        assert [each.qualified_name for each in bench.starts] in ([], [found[name].start])
        if not isinstance(result, ProfitoolError):
            assert bench.starts
        elif bench.starts:
            assert "may be running" in result.message or "was started, but its result is not known" in result.message
            assert f"`profitool param read {found[name].state} --port sim" in result.hint
        assert run(bench, untroubled).ok


@pytest.mark.parametrize(
    ("device", "fault", "by_broadcast"),
    [
        *(("fmt4xx", each, False) for each in FAULTS[:-1]),
        *(("fcx400", each, by_broadcast) for each in FAULTS for by_broadcast in (False, True)),
    ],
)
def test_set_address(monkeypatch, fault, device, by_broadcast):
    def move(bench, arm):
        session = bench.session()
        arm()
        old, sensor_id = (None, bench.meter.sensor_id) if by_broadcast else (bench.address, None)
        prepare_move(session, old, 12, sensor_id).perform()

    for bench, error in in_turn(lambda: BENCHES[device](monkeypatch), fault, move):
        if error is None:
            assert bench.stands_at == 12
        elif bench.stands_at == 12:
            assert "It may have been written" in error.message
            assert "`profitool scan" in error.hint
        else:
            move(bench, untroubled)
            assert bench.stands_at == 12
