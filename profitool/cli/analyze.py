"""`profitool analyze`."""

from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.bus.session import Audience
from profitool.cli.console import finish, print_json, print_lines
from profitool.cli.live_output import print_trace, telegrams_option
from profitool.cli.options.common import FILE, json_option, subsystem_option
from profitool.jobs.analyze import analyze
from profitool.plan.plans import BusPlan
from profitool.report.observation import AnalysisJson, observation_lines


@click.command("analyze")
@click.argument("capture", type=FILE, metavar="CAPTURE")
@click.argument("bus_path", type=FILE, required=False, metavar="[BUS.toml]")
@subsystem_option
@telegrams_option
@json_option
def command(capture: Path, bus_path: Path | None, subsystem: int | None, telegrams: bool, as_json: bool) -> None:
    """Find the stations and the faults in a recorded bus.

    CAPTURE is a pcapng or pcap file, the raw bytes of the line, or a text log with telegrams in hex; - is standard
    input. A bus file gives the layout of stations whose start-up is not in the capture, and is compared with what
    the master configures.

    \b
    Examples:
      profitool analyze night.pcapng
      profitool analyze night.pcapng plant.toml --json
      profitool analyze pasted-log.txt --telegrams
    """
    if telegrams and as_json:
        raise InputError("--telegrams lists text, and --json prints one document.", "Use one of them.")
    observation, facts = analyze(
        capture, _plan(bus_path, subsystem), Audience(on_telegrams=print_trace if telegrams else None)
    )
    if as_json:
        print_json(AnalysisJson.of(observation, capture=facts))
    else:
        print_lines([""] * telegrams + observation_lines(observation, facts))
    finish(observation.plant.ok)


def _plan(bus_path: Path | None, subsystem: int | None) -> BusPlan | None:
    if bus_path is None:
        return None
    from profitool.plan.bus_file import read_bus_file
    from profitool.plan.planner import plan_bus

    return plan_bus(read_bus_file(bus_path, subsystem))
