"""A capture file of any format, as `analyze --telegrams` reads and shows it."""

import gzip
import struct

from fuzz.checks import render
from fuzz.inputs import FIXTURES, as_file, contents, real_files
from profitool.bus.session import Audience
from profitool.capture.records import LINK_TYPE
from profitool.jobs.analyze import analyze
from profitool.report.observation import AnalysisJson, observation_lines
from profitool.report.telegrams import trace_line

IS_TEXT = True
_FRAMES = [bytes.fromhex(each) for each in ("10 08 02 49 53 16", "10 02 08 00 0A 16", "DC 02 02", "E5")]
_LOG = """\
2026-03-02T09:30:00.001+01:00 TX: 10 08 02 49 53 16
02.03.2026 09:30:00,5 <- 0x10,0x02,0x08,0x00,0x0A,0x16
[12.345] b'\\xdc\\x02\\x02'
1772440200.25;"E5"
00000010  10 08 02 49 53 16 10 02  08 00 0a 16 dc 02 02 e5  |...IS...........|
"""
_ROWS = (
    ("Time [s],Value,Parity Error\n", "0.{at:06},0x{byte:02X},\n"),
    ("", "{at}-{at} uart-1: {byte}\n"),
    ('{"time": 0.5, "data": [', "{byte}, "),
    ("Zeit;Daten\n0,5;", "{byte:X};"),
)


def seeds():
    files = contents(
        *sorted((FIXTURES / "captures").iterdir()), *real_files("captures/*"), *real_files("cases/cfg-fault-*")
    )
    yield from (*files, gzip.compress(files[0], mtime=0), b"".join(_FRAMES), _LOG.encode(), _LOG.encode("utf-16"))
    for heading, row in _ROWS:
        yield (heading + "".join(row.format(at=at, byte=byte) for at, byte in enumerate(b"".join(_FRAMES)))).encode()
    for order, magic in (("<", 0xA1B2C3D4), (">", 0xA1B23C4D)):
        packets = (struct.pack(f"{order}4I", 1772440200, 0, len(raw), len(raw)) + raw for raw in _FRAMES)
        yield struct.pack(f"{order}I2H4I", magic, 2, 4, 0, 0, 65535, LINK_TYPE) + b"".join(packets)


def target(data):
    trace = []
    observation, facts = analyze(
        as_file(data, "capture"), audience=Audience(on_telegrams=lambda batch: trace.extend(map(trace_line, batch)))
    )
    render([*trace, *observation_lines(observation, facts)], AnalysisJson.of(observation, capture=facts))
