"""How long `validate` and `decode` take from start to answer, beside `python -c "import click"`.

The commands take turns, so that a busy moment slows them all. Bytecode is cached, as it is after an install.
The exit status is 1 if a command's best time is above the target.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 20
TARGET = 4
BUS_FILE = Path(__file__).parent.parent / "fixtures" / "bus" / "format-1.toml"
BASELINE = "import click"
COMMANDS = {
    "validate, 3 stations": ["validate", str(BUS_FILE)],
    "validate --device": ["validate", "--device", "fmt4xx"],
    "decode diag": ["decode", "diag", "08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"],
    "decode status": ["decode", "status", "0x89"],
    "decode inputs": ["decode", "inputs", "40 F0 00 00 80", "--device", "mag6000", "--module", "AI"],
    "decode cfg": ["decode", "cfg", "94 00 94 41 84 85", "--device", "mfc400"],
    "decode prm": ["decode", "prm", "88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01"],
    "decode telegram": ["decode", "telegram", "68 05 05 68 88 81 6D 3C 3E F0 16"],
}
ENTRY_POINT = "from profitool.__main__ import main; main()"


def milliseconds(arguments, environment):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)
    return 1000 * (time.perf_counter() - start)


def measure(folder):
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
    runs = {BASELINE: [BASELINE], **{name: [ENTRY_POINT, *words] for name, words in COMMANDS.items()}}
    rounds = [{name: milliseconds(run, environment) for name, run in runs.items()} for _ in range(1 + ROUNDS)]
    return {name: [each[name] for each in rounds[1:]] for name in runs}  # the first round fills the cache


def main():
    with tempfile.TemporaryDirectory() as folder:
        times = measure(folder)
    best, median = min(times[BASELINE]), statistics.median(times[BASELINE])
    print(f"{'':22}{'best':>16}{'median':>16}")
    for name, each in times.items():
        middle = statistics.median(each)
        print(f"{name:22}{min(each):7.0f} ms {min(each) / best:4.1f}x{middle:7.0f} ms {middle / median:4.1f}x")
    return int(max(map(min, times.values())) > TARGET * best)


if __name__ == "__main__":
    sys.exit(main())
