"""Whether `monitor`'s memory and its ring of files stay flat over a week, on the recording's own clock.

A PLC polls 8 meters every minute. Every hour some drop out together, retry, report a diagnosis and are written to.
"""

import gc
import random
import struct
import sys
import tempfile
from pathlib import Path

from profitool.bus.recording import Recorder
from profitool.bus.replay import Replay
from profitool.bus.session import Audience, Session
from profitool.bus.triggers import Choice
from profitool.capture.records import DAY_S, Source
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, frame, token

MASTER, METERS, CYCLE_S, RING_BYTES = 2, range(5, 13), 60, 1_000_000
START = 1_797_848_170.0
TRIGGERS = Choice(("loss", "retry", "damaged", "diagnosis", "bad-status", "write", "1>499"))


def start_up(meter):
    yield from (frame(meter, MASTER, 0x6D, 61, 62, bytes.fromhex("80 01 01 0B 34 35 00")), SHORT_ACK)
    yield from (frame(meter, MASTER, 0x5D, 62, 62, b"\x94"), SHORT_ACK)
    yield from diagnosis(meter, b"")


def diagnosis(meter, block):
    yield frame(meter, MASTER, 0x7D, 60, 62)
    yield frame(MASTER, meter, 0x08, 62, 60, bytes.fromhex("00 0C 00 02 34 35") + block)


def trouble(chance):
    lost = chance.sample(METERS, chance.randint(2, 5))
    for meter in lost:
        yield from (*[frame(meter, MASTER, 0x7C)] * 2, token(MASTER, MASTER))
    for meter in lost:
        yield from start_up(meter)
        yield from (frame(meter, 1, 0x5C, 48, 50, b"\x5f\x01\x20\x04" + chance.randbytes(4)), SHORT_ACK)
    yield from diagnosis(chance.choice(METERS), b"\x04" + chance.randbytes(3))
    yield Damaged(chance.randbytes(5))


class Week(Source):
    FORMAT = "generated"

    def batches(self):
        chance = random.Random(0)
        yield [(START, each) for meter in METERS for each in start_up(meter)]
        for cycle in range(1, 7 * DAY_S // CYCLE_S + 1):
            items = [] if cycle % (3600 // CYCLE_S) else list(trouble(chance))
            for meter in METERS:
                inputs = struct.pack(">fB", chance.uniform(0, 500), 0x80)
                items += frame(meter, MASTER, 0x7D if cycle % 2 else 0x5D), frame(MASTER, meter, 0x08, data=inputs)
            yield [(START + cycle * CYCLE_S + number / 1000, item) for number, item in enumerate(items)]


def main(folder):
    recorder = Recorder(folder / "week.pcapng", TRIGGERS, RING_BYTES)
    audience = Audience(lambda change: None, lambda records: recorder.add(records, "benchmark", 93_750))
    with Session(replay := Replay(Week("week", iter(()))), audience=audience):
        day = 1
        for batch in Week("week", iter(())).batches():
            replay.feed(batch)
            if batch[-1][0] - START >= day * DAY_S:
                gc.collect()
                ring = sum(path.stat().st_size for path in folder.iterdir())
                print(
                    f"day {day}: {replay.traffic.telegrams:9,} telegrams, {sys.getallocatedblocks():,} memory blocks, "
                    f"ring of {ring:,} bytes"
                )
                day += 1
    recorder.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
