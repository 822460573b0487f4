"""How fast `analyze` is beside pyprofibus merely parsing, and whether `monitor` keeps up with 1.5 Mbit/s.

Every figure is of a whole process, start-up included. A child starts out with this script's own memory, so the
megabytes are an upper bound. Needs a POSIX system. Name `formats`, `layouts` or `monitor` to run only those parts.
`--beside PATH` only times `analyze` beside another checkout.
"""

import itertools
import json
import os
import random
import struct
import subprocess
import sys
import tempfile
import time
import tty
from contextlib import suppress
from pathlib import Path

from profitool.analysis.telegram_lines import clock_text
from profitool.capture.writer import PcapngWriter
from profitool.fdl.telegram import SHORT_ACK, build, frame, token

TELEGRAMS = 1_000_000
ROUNDS = 3
MASTER = 2
METERS = range(5, 21)
CHK_CFG = bytes.fromhex("42 84 08 05") * 6 + bytes.fromhex("C1 80 84 85 41 84 85 41 84 85")  # 45 bytes in, 1 out
LINE_BYTES_PER_S = 1_500_000 / 11
MONITOR_S = 10
TRIGGERS = ("retry", "damaged", "diagnosis", "bad-status", "5:1>499.9")
PROFITOOL = (sys.executable, "-m", "profitool")
LAYOUTS = {
    "numbered, 0x": lambda at, time, raw: f"{at} [{time:.6f}] " + ", ".join(f"0x{byte:02x}" for byte in raw),
    "no leading zeros": lambda at, time, raw: "RX: " + " ".join(f"{byte:X}" for byte in raw),
    "decimal CSV": lambda at, time, raw: f"{time:.6f};" + ";".join(map(str, raw)),
    "Python literal": lambda at, time, raw: f"2026-03-02 {clock_text(time)} DEBUG read {raw!r}",
    "JSON lines": lambda at, time, raw: json.dumps({"time": round(time, 6), "data": list(raw)}),
}
PEER = """
import sys
from pyprofibus.fdl import FdlTelegram
data, start, count = open(sys.argv[1], "rb").read(), 0, 0
while start < len(data):
    end = start + FdlTelegram.getSizeFromRaw(data[start : start + 4])
    FdlTelegram.fromRawData(data[start:end])
    start, count = end, count + 1
print('{"telegrams": %d}' % count)
"""


def traffic():
    """A PLC starts 16 flowmeters and polls them. Every value moves in every reply, so no reply ever repeats."""
    chance = random.Random(0)
    for meter in METERS:
        yield frame(meter, MASTER, 0x6D, 61, 62, bytes.fromhex("88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01"))
        yield SHORT_ACK
        yield frame(meter, MASTER, 0x5D, 62, 62, CHK_CFG)
        yield SHORT_ACK
        yield frame(meter, MASTER, 0x7D, 60, 62)
        yield frame(MASTER, meter, 0x08, 62, 60, bytes.fromhex("00 0C 00 02 34 35"))
    for cycle in itertools.count():
        for meter in METERS:
            yield frame(meter, MASTER, 0x7D if cycle % 2 else 0x5D, data=b"\x00")
            inputs = b"".join(struct.pack(">fB", chance.uniform(0, 500), 0x80) for _ in range(9))
            yield frame(MASTER, meter, 0x08, data=inputs)
        yield frame(21 + cycle % 100, MASTER, 0x49)
        yield token(MASTER, MASTER)


def start_up_loops():
    """Every meter refuses its Chk_Cfg, again and again."""
    for meter in itertools.cycle(METERS):
        yield frame(meter, MASTER, 0x6D, 60, 62)
        yield frame(MASTER, meter, 0x08, 62, 60, bytes.fromhex("02 05 00 FF 34 35"))
        yield frame(meter, MASTER, 0x5D, 61, 62, bytes.fromhex("88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01"))
        yield SHORT_ACK
        yield frame(meter, MASTER, 0x7D, 62, 62, CHK_CFG)
        yield SHORT_ACK
        yield frame(meter, MASTER, 0x5D, 60, 62)
        yield frame(MASTER, meter, 0x08, 62, 60, bytes.fromhex("06 05 00 FF 34 35"))


def write_captures(folder, count, traffic=traffic):
    paths = {name: folder / f"{count}.{name}" for name in ("raw", "pcap", "pcapng", "text")}
    pcapng = PcapngWriter(paths["pcapng"])
    pcapng.set_interface("benchmark", 1_500_000)
    now = 1_797_848_170.0
    with paths["raw"].open("wb") as raw, paths["pcap"].open("wb") as pcap, paths["text"].open("wb") as text:
        pcap.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 257))
        for telegram in itertools.islice(traffic(), count):
            data = build(telegram)
            now += (len(data) + 3) / LINE_BYTES_PER_S
            raw.write(data)
            pcap.write(struct.pack("<4I", int(now), int(now % 1 * 1e6), len(data), len(data)) + data)
            pcapng.write([(now, telegram)])
            text.write(f"{clock_text(now)} {'RX' if telegram.is_reply else 'TX'} {data.hex(' ').upper()}\n".encode())
    pcapng.close()
    return paths


def finished(process):
    """The processor seconds and the megabytes that a process took."""
    _, _, usage = os.wait4(process.pid, 0)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)


def measure(command, count):
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    document = json.load(process.stdout)
    assert (document["telegrams"], document.get("findings", [])) == (count, []), document
    return finished(process)


def compare(folder, count):
    paths = write_captures(folder, count)
    commands = {f"analyze, {name}": [*PROFITOOL, "analyze", path, "--json"] for name, path in paths.items()}
    commands["pyprofibus, parsing only"] = [sys.executable, "-c", PEER, paths["raw"]]
    rounds = [[measure(command, count) for command in commands.values()] for _ in range(ROUNDS)]
    print(f"{count:,} telegrams")
    for name, (seconds, megabytes) in zip(commands, map(min, zip(*rounds, strict=True)), strict=True):
        print(f"  {name:26}{seconds:6.2f} s {count / seconds:10,.0f} a second {megabytes:5.0f} MB")


def layout_rows(frames):
    stream = b"".join(frames)
    for name, row in LAYOUTS.items():
        yield name, (row(at, 0.1 + at / 5000, raw) for at, raw in enumerate(frames))
    pieces = ((at, stream[at : at + 16]) for at in range(0, len(stream), 16))
    yield "hex dump", (f"{at:08x}  {piece.hex(' '):47}  |{'.' * len(piece)}|" for at, piece in pieces)
    yield "one byte a row", (f"{at / 100_000:.6f},0x{byte:02X},," for at, byte in enumerate(stream))


def compare_layouts(folder, count):
    print(f"{count:,} telegrams in other text layouts")
    for name, rows in layout_rows(list(map(build, itertools.islice(traffic(), count)))):
        with (path := folder / "layout.txt").open("w") as log:
            log.writelines(f"{row}\n" for row in rows)
        seconds, _ = measure([*PROFITOOL, "analyze", path, "--json"], count)
        print(f"  {name:26}{seconds:6.2f} s {count / seconds:10,.0f} a second")


def compare_checkouts(folder, other, count):
    """This checkout and another, in turns."""
    for kind in (traffic, start_up_loops):
        paths = write_captures(Path(tempfile.mkdtemp(dir=folder)), count, kind)
        for name in ("pcapng", "text"):
            seconds = {Path(__file__).parent.parent: [], Path(other): []}
            for checkout in list(seconds) * ROUNDS:
                command = [*PROFITOOL, "analyze", paths[name], "--json"]
                process = subprocess.Popen(command, stdout=subprocess.PIPE, cwd=checkout)
                assert json.load(process.stdout)["telegrams"] == count
                seconds[checkout].append(finished(process)[0])
            ours, theirs = map(min, seconds.values())
            print(f"{kind.__name__}, {name}: {ours:.2f} s here, {theirs:.2f} s in {other}")


def monitor_a_full_line(folder, name, telegrams, *flags):
    """Bytes follow each other with no idle time, a millisecond's worth at a time, as from an FTDI chip."""
    frames, size = [], 0
    while size < MONITOR_S * LINE_BYTES_PER_S:
        frames.append(build(next(telegrams)))
        size += len(frames[-1])
    stream = b"".join(frames)
    line, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(line, False)
    options = ["--baud", "1.5M", "--duration", str(MONITOR_S + 1), "--record", folder / f"{name}.pcapng", "--json"]
    with (folder / "changes.jsonl").open("w+b") as changes:
        command = [*PROFITOOL, "monitor", "--port", os.ttyname(port), *options, *flags]
        process = subprocess.Popen(command, stdout=changes, stderr=subprocess.PIPE)
        process.stderr.readline()  # it is listening
        start, sent, behind_s = time.perf_counter(), 0, 0.0
        while sent < len(stream) and time.perf_counter() - start < MONITOR_S + 1:
            time.sleep(0.001)
            due = int((time.perf_counter() - start) * LINE_BYTES_PER_S)
            behind_s = max(behind_s, (due - sent) / LINE_BYTES_PER_S)
            with suppress(BlockingIOError):  # the port's buffer is full
                sent += os.write(line, stream[sent:due])
        seconds, _ = finished(process)
        changes.seek(0)
        *_, summary = changes
    heard = json.loads(summary)["telegrams"]
    print(
        f"monitor --record --json, {name}: {heard:,} of {len(frames):,} telegrams in {MONITOR_S} s, "
        f"{seconds / MONITOR_S:.0%} of a core, the line held up by at most {behind_s * 1000:.0f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["--beside"]:
            sys.exit(compare_checkouts(Path(scratch), sys.argv[2], TELEGRAMS // 4))
        parts = sys.argv[1:] or ["formats", "layouts", "monitor"]
        if "formats" in parts:
            compare(Path(scratch), TELEGRAMS // 10)
            compare(Path(scratch), TELEGRAMS)
        if "layouts" in parts:
            compare_layouts(Path(scratch), TELEGRAMS // 4)
        if "monitor" in parts:
            monitor_a_full_line(Path(scratch), "16 meters", traffic())
            monitor_a_full_line(Path(scratch), "a ring", traffic(), "--ring", "1M")
            monitor_a_full_line(Path(scratch), "triggers", traffic(), *(f"--trigger-on={each}" for each in TRIGGERS))
            monitor_a_full_line(Path(scratch), "tokens alone", itertools.repeat(token(MASTER, MASTER)))
