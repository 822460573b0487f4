"""A whole dump of a simulated station, some of whose replies are wrong.

The first byte picks the station. Each four bytes after it are one lie: in which answer, how, where, and with what byte.
An answer is counted by its request, so that asking again draws the same lie.
"""

from dataclasses import replace

from fuzz.checks import no_error, render_plant
from fuzz.inputs import pick
from profitool.bus.probe import link_over
from profitool.bus.reader import Reader
from profitool.bus.session import Session
from profitool.dp.dpv1_master import HIGHEST_SERVER_SAP
from profitool.fdl.telegram import SHORT_ACK, frame
from profitool.jobs.reading import dump
from profitool.plan.planner import plan_bus
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulated_slave
from profitool.sim.slave import Segment

_PLAN = plan_bus(demo_bus_file())
_WITH_PLAN = 0x80
_READ_REPLY = b"\x5e"
_HEADER_BYTES = 4
_MAX_DATA_BYTES = 244


def _with_data(reply, data):
    return frame(reply.destination, reply.source, reply.fc, reply.dsap, reply.ssap, data[:_MAX_DATA_BYTES])


def _in_record(change):
    """Keeps a read reply's header true, so that the lie gets as far as the record's own parser."""

    def lie(reply, at, byte):
        if not reply.data.startswith(_READ_REPLY):
            return _with_data(reply, change(reply.data, at, byte))
        record = change(reply.data[_HEADER_BYTES:], at, byte)[: _MAX_DATA_BYTES - _HEADER_BYTES]
        return _with_data(reply, reply.data[: _HEADER_BYTES - 1] + bytes([len(record)]) + record)

    return lie


def _one_byte(data, at, byte):
    at %= len(data) or 1
    return data[:at] + bytes([byte]) + data[at + 1 :]


_LIES = (
    _in_record(_one_byte),
    _in_record(lambda data, at, byte: bytes([byte]) * len(data)),
    _in_record(lambda data, at, byte: data[: at % (len(data) or 1)]),
    _in_record(lambda data, at, byte: data + bytes([byte]) * at),
    lambda reply, at, byte: _with_data(reply, _one_byte(reply.data, at, byte)),
    lambda reply, at, byte: _with_data(reply, reply.data[: at % 8]),
    lambda reply, at, byte: _with_data(reply, bytes([0xDE, 0x80, byte, at])),
    lambda reply, at, byte: _with_data(reply._replace(fc=byte & 0x3F), reply.data),
    lambda reply, at, byte: SHORT_ACK,
    lambda reply, at, byte: None,
)


class _LyingSegment(Segment):
    def __init__(self, slave, lies):
        super().__init__([slave])
        self._lies = lies
        self._numbers = {}
        self._question = None

    def deliver(self, telegram, now):
        reply = super().deliver(telegram, now)
        if telegram.data or telegram.dsap not in range(HIGHEST_SERVER_SAP + 1):  # else it polls for the last answer
            self._question = telegram.dsap, telegram.data
        number = self._numbers.setdefault(self._question, len(self._numbers))
        for which, how, at, byte in self._lies:
            if which == number and reply and reply != SHORT_ACK:
                reply = pick(_LIES, how)(reply, at, byte)
        return reply


def seeds():
    for station in range(len(_PLAN.stations)):
        yield bytes([station])
        for how in range(4):
            lies = [(which, how, 3, 0xFF) for which in range(16 + how, 160, 7)]
            yield bytes([station | _WITH_PLAN, *(byte for lie in lies for byte in lie)])


def target(data):
    if not data:
        return
    station = pick(_PLAN.stations, data[0] & ~_WITH_PLAN)
    lies = [data[start : start + 4] for start in range(1, len(data) - 3, 4)]
    link = link_over(SimBus(_LyingSegment(simulated_slave(station), lies), _PLAN.settings.baud), _PLAN.settings)
    plan = replace(_PLAN, stations=(station,)) if data[0] & _WITH_PLAN else None
    with no_error():
        render_plant(dump(Session(Reader(link), plan), addresses=[station.address]))
