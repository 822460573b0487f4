"""`profitool monitor`."""

from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import click

from profitool.analysis.observer import Observation
from profitool.capture.records import Record
from profitool.cli.change_printer import ChangePrinter, print_summary_json, values_option
from profitool.cli.console import finish, print_lines, tell
from profitool.cli.options.bus import BusFlags, bus_file_argument, load_plan, port_option, settings_of
from profitool.cli.options.common import duration_option, json_option
from profitool.cli.options.recording import RecordingFlags, recorder_for, recording_options
from profitool.cli.options.trace import print_json_trace, print_trace, telegrams_option
from profitool.cli.options.value_log import Logger, logging_options
from profitool.fdl.rates import format_rate
from profitool.jobs.listen import open_bus_receiver
from profitool.jobs.monitor import Monitor
from profitool.line.line import rate_is_ours
from profitool.report.observation import observation_json, observation_lines


@click.command("monitor")
@bus_file_argument
@port_option
@click.option("--baud", metavar="RATE", help="Such as 93750, 93.75k or 1.5M. Default: found by listening.")
@duration_option
@recording_options
@logging_options
@values_option
@telegrams_option
@json_option
def command(
    bus_path: Path | None,
    port: str | None,
    baud: str | None,
    duration_s: float | None,
    recording: RecordingFlags,
    logger: Logger,
    values: bool,
    telegrams: bool,
    as_json: bool,
) -> None:
    """Listen to a bus that another master runs, and sum up its faults at the end. Nothing is ever sent.

    A bus file gives the layout of stations that are already running, and is compared with what the master configures.

    \b
    Examples:
      profitool monitor --port COM3
      profitool monitor --port COM3 --no-values
      profitool monitor plant.toml --log loop-check.csv
      profitool monitor plant.toml --duration 60 --record plant.pcapng
      profitool monitor --port COM3 --record night.pcapng --trigger
    """
    bus = BusFlags(port, baud)
    plan = load_plan(bus, bus_path)
    settings = settings_of(bus, plan)
    with closing(open_bus_receiver(settings, plan, paced=duration_s is None)) as receiver:
        find_rate = (baud is None or bus.finds_rate) and rate_is_ours(receiver)
        tell(f"Listening on {receiver.name}{' for the bit rate' * find_rate}. Nothing is sent. Ctrl-C ends it.")
        if receiver.simulated:
            tell("The stations and their master are simulated.")

        def trace(records: Sequence[Record]) -> None:
            if telegrams and as_json:
                print_json_trace(records, receiver.simulated)
            elif telegrams:
                print_trace(records)

        with recorder_for(recording) as recorder:
            monitor = Monitor(
                receiver,
                plan,
                find_rate=find_rate,
                recorder=recorder,
                on_change=ChangePrinter(as_json, receiver.simulated, values),
                on_records=trace,
                on_rate=lambda rate: tell(f"The bus runs at {format_rate(rate)}."),
            )
            with (
                logger.sampling(receiver.now, lambda: monitor.observation().plant) as sample,
                suppress(KeyboardInterrupt),
            ):
                monitor.run(duration_s, sample)
            monitor.finish()
            observation = monitor.observation()
            _print_summary(observation, as_json)
    if monitor.port_error:
        raise monitor.port_error
    finish(observation.plant.ok)


def _print_summary(observation: Observation, as_json: bool) -> None:
    if as_json:
        print_summary_json(observation_json(observation))
    else:
        print_lines(["", *observation_lines(observation)])
