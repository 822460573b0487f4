"""How soon a key shows its effect with 125 simulated stations, and whether memory stays flat.

The UI runs as its own process on a pseudo-terminal of 160x48. A time runs from writing the key until the text that
it brings has been read back. The peer is Textual's own DataTable with 125 rows that never change. Needs POSIX.

    python benchmarks/tui.py [MINUTES]
"""

import fcntl
import os
import select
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
ROUNDS = 20
HOME, DOWN, ESCAPE, LEFT = "\x1b[H", "\x1b[B", "\x1b[27u", "\x1b[D"
SCREENS = (
    ("Values", "2", "Trend"),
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


class Terminal:
    def __init__(self, *arguments):
        self._ours, theirs = os.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 48, 160, 0, 0))
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        self.process = subprocess.Popen(
            [sys.executable, *arguments], env={**os.environ, "TERM": "xterm-256color"}, **streams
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
        self.idle(0.23)  # out of step with the snapshots, so that some keys meet one
        return elapsed_ms

    @property
    def megabytes(self):
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.process.pid)])) / 1024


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


def report(title, times):
    print(title)
    pooled = {"all keys": [one for several in times.values() for one in several]} if len(times) > 1 else {}
    for name, each in (times | pooled).items():
        p95 = statistics.quantiles(each, n=20, method="inclusive")[-1]
        print(f"  {name:12} median {statistics.median(each):4.0f} ms, 95 % {p95:4.0f} ms, slowest {max(each):4.0f} ms")


def main(minutes):
    with Terminal("-c", PEER) as peer:
        peer.press("", "cell 0")
        report(
            "Textual's DataTable, at rest", {"cursor down": [peer.press(DOWN, f"Row {n + 1}.") for n in range(ROUNDS)]}
        )
    with tempfile.TemporaryDirectory() as folder, Terminal("-m", "profitool", "tui", bus_file(Path(folder))) as ui:
        print(f"125 stations are shown after {ui.press('', '125 stations') / 1000:.1f} s")
        ui.press("s" + HOME, "Sorted by address")
        report("Read-only", measure_keys(ui, ADDRESSES[1 : 1 + ROUNDS]))
        ui.press("m", "Download and start")
        ui.press(LEFT + "\r", "CLASS 1 MASTER")
        ui.idle(5)
        report("Class 1 master", measure_keys(ui, ADDRESSES[1 + ROUNDS : 1 + 2 * ROUNDS]))
        print("Memory as the master, with the screens changing. The trends are full after 5 minutes.")
        for minute in range(1, minutes + 1):
            until = time.perf_counter() + 60
            while time.perf_counter() < until:
                for _, key, expected in SCREENS:
                    ui.press(key, expected)
                    ui.idle(0.7)
            print(f"  minute {minute:3}: {ui.megabytes:.1f} MB", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 15)
