"""`profitool tui`."""

import sys
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.capture.files import STANDARD_INPUT, open_capture
from profitool.cli.console import finish, is_terminal, tell
from profitool.cli.options.bus import BusFlags, bus_file_argument, bus_options
from profitool.cli.options.common import FILE
from profitool.cli.options.recording import RecordingFlags, recorder_for, recording_options
from profitool.jobs.recording import Recorder
from profitool.plan.bus_file import read_bus_file
from profitool.plan.specs import BusFile
from profitool.tui.start import Start


@click.command("tui")
@bus_file_argument
@click.option("--monitor", "listens", is_flag=True, help="Only listen, to a bus that another master runs.")
@click.option("--replay", "capture", type=FILE, metavar="CAPTURE", help="Replay a capture, with pause and step.")
@bus_options
@recording_options
def command(
    bus_path: Path | None, listens: bool, capture: Path | None, bus: BusFlags, recording: RecordingFlags
) -> None:
    """Open the terminal UI. It starts read-only; ? explains the keys, and Ctrl-Q quits.

    Without a port it offers the serial ports and the simulator.

    \b
    Examples:
      profitool tui
      profitool tui plant.toml --port COM3
      profitool tui --port COM3 --monitor --record plant.pcapng
      profitool tui --replay plant.pcapng
    """
    bus_file = read_bus_file(bus_path) if bus_path else BusFile()
    if capture:
        if listens or bus.port or recording.path or capture == STANDARD_INPUT:
            raise InputError("--replay takes a file, and goes with none of --port, --monitor and --record.")
        with open_capture(capture):  # what is no capture is refused before the screen is taken over
            pass
    finds_rate = bus.finds_rate or (listens and bus.baud is None)
    start = Start(bus.over(bus_file.settings), finds_rate, listens, capture)
    with recorder_for(recording) as recorder:
        show_tui(bus_file, start, recorder)


def has_terminal() -> bool:
    return all(map(is_terminal, (sys.stdin, sys.stdout, sys.stderr)))


def show_tui(bus_file: BusFile, start: Start, recorder: Recorder | None = None) -> None:
    if not has_terminal():
        raise InputError("The terminal UI needs a terminal.", "`profitool dump` and `monitor` print to a pipe.")
    from profitool.tui.app import run_tui

    finish(run_tui(bus_file, start, tell, recorder))
