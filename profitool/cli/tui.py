"""`profitool tui`."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.bus.recording import Recorder
from profitool.bus.target import BusFlags, Join, ModbusTarget, require_port
from profitool.capture.files import STANDARD_INPUT, open_capture
from profitool.cli.console import finish, is_terminal, tell
from profitool.cli.options.bus import (
    ANY_ADDRESS,
    bus_file_argument,
    bus_options,
    join_flags,
    refuse_flags,
    require_meters,
)
from profitool.cli.options.common import FILE
from profitool.cli.options.recording import RecordingFlags, recorder_for, recording_options
from profitool.plan.specs import BusFile, BusSettings
from profitool.tui.start import Start

_MODBUS_POLL_MS = 500


@click.command("tui")
@bus_file_argument
@click.option("--monitor", "listens", is_flag=True, help="Only listen to a bus that another master runs.")
@click.option("--replay", "capture", type=FILE, metavar="CAPTURE", help="Replay a capture, with pause and step.")
@click.option("--address", "addresses", type=ANY_ADDRESS, multiple=True, metavar="N", help="A Modbus meter to poll.")
@bus_options()
@join_flags
@recording_options
def command(
    bus_path: Path | None,
    listens: bool,
    capture: Path | None,
    addresses: tuple[int, ...],
    bus: BusFlags,
    join: Join | None,
    recording: RecordingFlags,
) -> None:
    """Open the terminal UI. It starts read-only. Press ? for help with the keys, and Ctrl-Q to quit.

    Without --port, it lets you choose among the serial ports and the simulator.

    \b
    Examples:
      profitool tui
      profitool tui plant.toml --port COM3
      profitool tui --port COM3 --monitor --record plant.pcapng
      profitool tui --port COM3 --join
      profitool tui --replay plant.pcapng
      profitool tui --port COM3 --device fcx400 --address 47 --address 48
    """
    if isinstance(target := bus.target(bus_path if bus.device else None, addresses, join), ModbusTarget):
        refuse_flags(
            "profitool only polls a Modbus line, and does not show or record its telegrams",
            monitor=listens,
            replay=capture,
            record=recording.path,
        )
        require_meters(addresses, bus.device)
        show_tui(BusFile(), Start(BusSettings(), modbus=replace(target, interval_ms=_MODBUS_POLL_MS)))
        return
    refuse_flags("every PROFIBUS station is shown", address=addresses)
    bus_file = bus.bus_file(bus_path) or BusFile()
    if join:
        refuse_flags("--join sends on the bus, but --monitor and --replay never send", monitor=listens, replay=capture)
    if capture:
        if listens or bus.port or recording.path or capture == STANDARD_INPUT:
            raise InputError("--replay needs a file. It cannot be used with --port, --monitor or --record.")
        with open_capture(capture):  # what is no capture is refused before the screen is taken over
            pass
    finds_rate = bus.finds_rate or (listens and bus.baud is None)
    settings = bus.profibus_target(bus_file, join=join).settings if join else bus.over(bus_file.settings)
    if join:
        require_port(settings)
    start = Start(settings, finds_rate, listens, capture, join=join)
    with recorder_for(recording) as recorder:
        show_tui(bus_file, start, recorder)


def has_terminal() -> bool:
    return all(map(is_terminal, (sys.stdin, sys.stdout, sys.stderr)))


def show_tui(bus_file: BusFile, start: Start, recorder: Recorder | None = None) -> None:
    if not has_terminal():
        raise InputError("The terminal UI needs a terminal.", "`profitool dump` and `monitor` print to a pipe.")
    from profitool.tui.app import run_tui

    finish(run_tui(bus_file, start, tell, recorder))
