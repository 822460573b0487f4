"""The bytes of a line, through both frame readers, the telegram texts and the replay.

The first byte picks how the rest is read: as it is, or as frame bodies between separators. Those are given a valid
header and checksum, which chance would hardly ever do.
"""

from dataclasses import replace

from fuzz.checks import no_error, render
from fuzz.inputs import FIXTURES, pick, real_files
from profitool.bus.connect import connect, take_over
from profitool.bus.session import Audience
from profitool.bus.target import ProfibusTarget
from profitool.capture.files import open_capture
from profitool.fdl.inbox import Inbox
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import END_DELIMITER, MAX_LE, Kind, Telegram, build
from profitool.plan.planner import plan_bus
from profitool.report.changes import change_json, change_lines
from profitool.report.observation import ObservationJson, observation_lines
from profitool.report.telegrams import data_unit, telegram_json, telegram_lines, trace_line
from profitool.sim.plant import demo_bus_file
from tests.rig import replayed

_FRAMED, _WITH_PLAN, _LIVE = 1, 2, 4
_SEPARATOR = b"\xaa\x55"
_STEPS_S = (0.0, 0.002, 0.3, 7.0)
_PLAN = plan_bus(demo_bus_file())


def seeds():
    captures = map(_captured, [FIXTURES / "captures" / "drop-out.txt", *real_files("captures/*")])
    for telegrams in (*captures, *map(_start, _PLAN.stations)):
        yield b"\x08" + b"".join(map(build, telegrams))
        for mode in (0x09, 0x17):
            yield bytes([mode]) + _SEPARATOR.join(_body(build(telegram)) for telegram in telegrams)


def _captured(path):
    with open_capture(path) as source:
        return [item for _, item in source.records() if isinstance(item, Telegram)]


def _start(station):
    """A station's start-up, some cycles and the start of a DP-V1 connection. Short seeds run faster."""
    heard = []
    audience = Audience(on_telegrams=lambda records: heard.extend(item for _, item in records))
    with connect(ProfibusTarget(_PLAN.settings, _PLAN), audience) as session:
        master = take_over(session, replace(_PLAN, stations=(station,)))
        while len(heard) < 18:
            session.step()
        master.inspector.inspect(session.records[station.address], brief=True)
    return heard[:28]


def _body(raw):
    return raw[1:] if len(raw) <= 3 else raw[4 if raw[0] == Kind.SD2 else 1 : -2]


def _framed(body):
    if len(body) < 3:
        return bytes([Kind.TOKEN if body else Kind.SHORT_ACK]) + body
    head = [Kind.SD1] if len(body) == 3 else [Kind.SD2, len(body), len(body), Kind.SD2]
    return bytes([*head, *body, sum(body) & 0xFF, END_DELIMITER])


def target(data):
    if not data:
        return
    mode, stream = data[0], data[1:]
    if mode & _FRAMED:
        stream = b"".join(_framed(body[:MAX_LE]) for body in stream.split(_SEPARATOR))
    with no_error():
        items = _cut(FrameReader(), stream, len(stream) or 1)
        if not mode & _FRAMED:
            chunk_bytes = mode // 8 + 1
            assert _cut(FrameReader(), stream, chunk_bytes) == items, "the result depends on how the stream was split"
            _cut(Inbox(), stream, chunk_bytes)
        _show(items)
        _observe(items, mode)


def _cut(reader, stream, size):
    chunks = (stream[start : start + size] for start in range(0, len(stream), size))
    return [item for chunk in chunks for item in reader.feed(chunk)] + reader.flush()


def _show(items):
    for item in dict.fromkeys(items):
        render([trace_line((1.0, item)), *telegram_lines(item)], telegram_json(item))
        if not isinstance(item, Damaged):
            render(*data_unit(item, None, b"\x94"))


def _observe(items, mode):
    on_change = (
        (lambda change: render(change_lines(change), change_json(change, simulated=False))) if mode & _LIVE else None
    )
    step_s = pick(_STEPS_S, mode // 8)
    records = [(count * step_s, item) for count, item in enumerate(items, 1)]
    observation = replayed(records, _PLAN if mode & _WITH_PLAN else None, on_change)
    render(observation_lines(observation), ObservationJson.of(observation))
