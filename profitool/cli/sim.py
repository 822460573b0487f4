"""`profitool sim`."""

from contextlib import suppress
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.bus_options import bus_file_argument
from profitool.cli.console import print_lines, tell
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus
from profitool.report.text_layout import finding_lines
from profitool.sim.plant import meter_at, simulate
from profitool.sim.segment import Segment
from profitool.sim.server import SegmentResponder, serve_pty, serve_tcp


@click.command("sim")
@bus_file_argument
@click.option("--pty", is_flag=True, help="Serve on a pseudo-terminal (not on Windows).")
@click.option("--listen", metavar="HOST:PORT", help="Serve over TCP. Port 0 picks a free one.")
@click.option("--alarm", "alarms", multiple=True, metavar="ADDRESS:CODE", help="Raise one of a meter's alarms.")
def command(bus_path: Path | None, pty: bool, listen: str | None, alarms: tuple[str, ...]) -> None:
    """Serve simulated stations to any master until Ctrl-C: the bus file's, or the demo plant.

    The first line of output is the port to open.

    \b
    Examples:
      profitool sim --pty
      profitool sim plant.toml --listen 127.0.0.1:4001 --alarm 5:SENSOR_MEASURING_FAILED
    """
    if pty == (listen is not None):
        raise InputError("Give either --pty or --listen HOST:PORT.")
    plan = plan_bus(read_bus_file(bus_path)) if bus_path else None
    segment = simulate(plan)
    for alarm in alarms:
        _raise_alarm(segment, alarm)

    def announce(port: str) -> None:
        print_lines([port])
        tell(*finding_lines(plan.findings if plan else ()), f"Simulated stations: {listed(segment.slaves)}.")

    with suppress(KeyboardInterrupt):
        if listen is None:
            serve_pty(SegmentResponder(segment), announce)
        serve_tcp(SegmentResponder(segment), listen, announce)


def _raise_alarm(segment: Segment, text: str) -> None:
    address, _, code = text.partition(":")
    if not (address.isdecimal() and int(address) in segment.slaves):
        raise InputError(f"--alarm {text} names no simulated station.", f"They are at {listed(segment.slaves)}.")
    meter_at(segment, int(address)).set_alarm(code)
