"""With 125 simulated stations: how soon a key shows its effect, and how long the UI holds up the bus.

The UI runs as its own process on a pseudo-terminal of 160x48. A key's time runs from writing it until the text that it
brings has been read back. A pause is the time from the end of one wait of the class 1 master on its line, as it was
asked for, to the start of the next. The peers are release 0.1.0, from git, and Textual's own DataTable with 125 rows
that never change. With MINUTES it shows instead whether memory stays flat. Needs POSIX.

    python benchmarks/tui.py [MINUTES]
"""

import fcntl
import os
import select
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections import defaultdict
from pathlib import Path

ADDRESSES = [0, *range(2, 126)]
DEVICES = ("fmt4xx", "mfc400", "mag6000", "mass6000")
MODULES = {"fmt4xx": '["AI", "AI", "AI"]', "mfc400": '["AI", "AI", "AI"]'}
ROUNDS = 15
RELEASE = "1a11337"
ROOT = Path(__file__).resolve().parents[1]
HOME, DOWN, ESCAPE, LEFT = "\x1b[H", "\x1b[B", "\x1b[27u", "\x1b[D"
SCREENS = (
    ("Values", "2", "Raw"),
    ("Diagnosis", "3", "Get_Diag"),
    ("Parameters", "4", "Block"),
    ("Configure", "5", "Setting"),
    ("Events", "6", "Change"),
    ("Telegrams", "7", "Following"),
    ("Decode", "8", "Chk_Cfg"),
    ("Plant", ESCAPE, "Live list"),
    ("Help", "?", "Everywhere"),
    ("close Help", ESCAPE, "Live list"),
)
PEER = """
from textual.app import App
from textual.widgets import DataTable, Footer, Label
class Peer(App):
    def compose(self):
        yield from (Label(), DataTable(cursor_type="row"), Footer())
    def on_mount(self):
        self.query_one(DataTable).add_columns(*"ABCDEFGH")
        self.query_one(DataTable).add_rows([[f"cell {row}"] * 8 for row in range(125)])
    def on_data_table_row_highlighted(self, event):
        self.query_one(Label).update(f"Row {event.cursor_row}.")
Peer().run()
"""
PROBED = """
import runpy, signal, sys, time
from profitool.sim.bus import SimBus
report, sleep, due, longest = sys.argv.pop(1), SimBus.sleep, [0.0, 0.0], [0.0, 0.0]
def timed_sleep(bus, seconds):
    clock, processor = time.perf_counter(), time.process_time()
    longest[:] = max(longest[0], clock - due[0]), max(longest[1], processor - due[1])
    due[:] = clock + seconds, processor + seconds
    sleep(bus, seconds)
def tell(*_):
    with open(report, "w") as file:
        print(*longest, file=file)
    longest[:] = 0.0, 0.0
SimBus.sleep = timed_sleep
signal.signal(signal.SIGUSR1, tell)
runpy.run_module("profitool", run_name="__main__")
"""


class Terminal:
    def __init__(self, *arguments, **variables):
        self._ours, theirs = os.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 48, 160, 0, 0))
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        self.process = subprocess.Popen(
            [sys.executable, *arguments], env={**os.environ, "TERM": "xterm-256color", **variables}, **streams
        )
        os.close(theirs)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        while self.process.poll() is None:
            self.idle(0.1)

    def _read(self, timeout_s):
        try:
            return os.read(self._ours, 1 << 16) if select.select([self._ours], [], [], timeout_s)[0] else b""
        except OSError:  # it has ended
            return b""

    def idle(self, seconds):
        until = time.perf_counter() + seconds
        while (left := until - time.perf_counter()) > 0:
            self._read(left)

    def press(self, key, expected):
        """In milliseconds."""
        started, seen = time.perf_counter(), b""
        os.write(self._ours, key.encode())
        while expected.encode() not in seen:
            if time.perf_counter() - started > 30:
                sys.exit(f"{expected!r} never appeared after {key!r}: {seen[-500:]!r}")
            seen = seen[-100:] + self._read(0.1)
        elapsed_ms = 1000 * (time.perf_counter() - started)
        self.idle(0.17)  # out of step with the snapshots, so that some keys meet one
        return elapsed_ms

    @property
    def megabytes(self):
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.process.pid)])) / 1024


class Profitool(Terminal):
    def __init__(self, source, folder):
        folder = Path(tempfile.mkdtemp(dir=folder))
        self._report = folder / "pauses"
        home = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"), str(folder))
        super().__init__("-P", "-c", PROBED, self._report, "tui", bus_file(folder), PYTHONPATH=str(source), **home)

    def become_master(self):
        self.press("m", "Download and start")
        self.press(LEFT + "\r", "CLASS 1 MASTER")
        self.idle(5)

    def longest_pause(self):
        """Since the last call, in milliseconds: by the clock, and in the time that the process had a processor."""
        self._report.write_text("")
        self.process.send_signal(signal.SIGUSR1)
        while not (told := self._report.read_text()):
            self.idle(0.1)
        return [1000 * float(each) for each in told.split()]


def bus_file(folder):
    lines = ["format = 1", "[bus]", 'port = "sim"', "baud = 93750"]
    for address in ADDRESSES:
        device = DEVICES[address % len(DEVICES)]
        lines += ["[[station]]", f"address = {address}", f'tag = "FT-{address:03}"', f'device = "{device}"']
        lines.append(f"modules = {MODULES.get(device, ['94', '94'])}")
    path = folder / "large.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def measure_keys(terminal, addresses):
    times = defaultdict(list)
    for address in addresses:
        times["cursor down"].append(terminal.press(DOWN, f"Station {address}\x1b"))
        for name, key, expected in SCREENS:
            times[name].append(terminal.press(key, expected))
    return times


def report(name, times):
    percent = statistics.quantiles(times, n=100, method="inclusive")
    figures = {"median": percent[49], "95 %": percent[94], "99 %": percent[98], "slowest": max(times)}
    print(f"  {name:16}", ", ".join(f"{label} {each:3.0f} ms" for label, each in figures.items()), flush=True)


def measure(ui):
    print(f"  125 stations are shown after {ui.press('', '125 stations') / 1000:.1f} s")
    ui.press("s" + HOME, "by address")
    reading = measure_keys(ui, ADDRESSES[1 : 1 + ROUNDS])
    ui.become_master()
    ui.longest_pause()
    running = measure_keys(ui, ADDRESSES[1 + ROUNDS : 1 + 2 * ROUNDS])
    pause_ms, processor_ms = ui.longest_pause()
    for name in reading:
        report(name, reading[name] + running[name])
    reading, running = ([each for several in times.values() for each in several] for times in (reading, running))
    report("Read-only", reading)
    report("Class 1 master", running)
    report(f"All {len(reading + running)} keys", reading + running)
    print(f"  The master's longest pause: {pause_ms:.0f} ms; in processor time alone, {processor_ms:.0f} ms")


def watch_memory(ui, minutes):
    ui.press("", "125 stations")
    ui.become_master()
    print("Memory as the master, with the screens changing. The trends are full after 5 minutes.")
    for minute in range(1, minutes + 1):
        until = time.perf_counter() + 60
        while time.perf_counter() < until:
            for _, key, expected in SCREENS:
                ui.press(key, expected)
                ui.idle(0.7)
        pause_ms, processor_ms = ui.longest_pause()
        pause = "" if minute == 1 else f", longest pause {pause_ms:.0f} ms ({processor_ms:.0f} ms of processor time)"
        print(f"  minute {minute:3}: {ui.megabytes:.1f} MB{pause}", flush=True)


def released_source(folder):
    """None outside a git checkout."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        return None
    (source := folder / "release").mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    return source


def main(folder, minutes):
    if minutes:
        with Profitool(ROOT, folder) as ui:
            watch_memory(ui, minutes)
        return
    print("Textual's DataTable, at rest")
    with Terminal("-c", PEER) as peer:
        peer.press("", "cell 0")
        report("cursor down", [peer.press(DOWN, f"Row {n + 1}.") for n in range(ROUNDS)])
    for title, source in (("This checkout", ROOT), (f"Commit {RELEASE}", released_source(folder))):
        print(title if source else f"{title} is not in this repository.")
        if source:
            with Profitool(source, folder) as ui:
                measure(ui)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 0)
