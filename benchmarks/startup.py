"""How long each command takes from start to answer, beside `python -c "import click"` and another checkout.

The commands take turns, so that a busy moment slows them all. Bytecode is cached, as it is after an install.
The exit status is 1 if the best time of `validate` or `decode` is above the target.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET = 4
CHECKOUT = Path(__file__).resolve().parent.parent
BASELINE = "import click"
COMMANDS = {
    "--version": "--version",
    "--help": "--help",
    "validate, 3 stations": "validate bus/format-1.toml",
    "validate --device": "validate --device fmt4xx",
    "decode diag": "decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00",
    "decode status": "decode status 0x89",
    "decode inputs": "decode inputs 40 F0 00 00 80 --device mag6000 --module AI",
    "decode cfg": "decode cfg 94 00 94 41 84 85 --device mfc400",
    "decode prm": "decode prm 88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01",
    "decode telegram": "decode telegram 68 05 05 68 88 81 6D 3C 3E F0 16",
    "gsd show": "gsd show fmt4xx",
    "gsd list": "gsd list",
    "analyze": "analyze captures/drop-out.txt",
    "report": "report dumps/schema-1.json",
    "diff": "diff dumps/schema-1.json dumps/schema-1.json",
    "dump --help": "dump --help",
    "dump": "dump --port sim --address 5",
    "param list": "param list --device fmt4xx unit",
    "param read": "param read --port sim --address 5 PB.TAG_DESC",
}
ENTRY_POINT = "from profitool.__main__ import main; main()"
RUNS = {
    BASELINE: [BASELINE],
    "import profitool": ["import profitool"],
    **{name: [ENTRY_POINT, *command.split()] for name, command in COMMANDS.items()},
}


def milliseconds(arguments, checkout, cache):
    settings = {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    command, environment = [sys.executable, "-c", *arguments], os.environ | settings
    start = time.perf_counter()
    result = subprocess.run(command, cwd=CHECKOUT / "fixtures", env=environment, capture_output=True, check=False)
    elapsed = time.perf_counter() - start
    # Status 1 is an answer too: the capture has a fault in it.
    assert result.returncode == 0 or (result.returncode == 1 and result.stdout), result.stderr
    return 1000 * elapsed


def measure(checkouts, rounds):
    """For each run, a list of times for each checkout."""
    times = {name: [[] for _ in checkouts] for name in RUNS}
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(1 + rounds):
            for name, arguments in RUNS.items():
                for checkout, series in zip(checkouts, times[name], strict=True):
                    series.append(milliseconds(arguments, checkout, cache))
    return {name: [series[1:] for series in each] for name, each in times.items()}  # the first round fills the cache


def cells(series, baseline):
    return "".join(f"{of(series):7.0f} ms {of(series) / of(baseline):4.1f}x" for of in (min, statistics.median))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="PATH", help="another checkout, timed in turns with this one")
    parser.add_argument("--rounds", type=int, default=20)
    options = parser.parse_args()
    if options.beside and not (options.beside / "profitool" / "__main__.py").is_file():
        parser.error(f"{options.beside} is not a checkout of profitool.")
    times = measure([CHECKOUT, options.beside.resolve()] if options.beside else [CHECKOUT], options.rounds)
    baseline = times[BASELINE][0]
    titles = ["best", "median", *(["beside: best", "median"] if options.beside else [])]
    print(" " * 22 + "".join(f"{title:>16}" for title in titles))
    for name, each in times.items():
        print(f"{name:22}{''.join(cells(series, baseline) for series in each)}")
    slowest = max(min(each[0]) for name, each in times.items() if name.startswith(("validate", "decode")))
    return int(slowest > TARGET * min(baseline))


if __name__ == "__main__":
    sys.exit(main())
