"""`profitool monitor`."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from profitool.analysis.watch import narrowed
from profitool.base.errors import InputError
from profitool.bus.connect import connect
from profitool.bus.listener import Listener, listen
from profitool.bus.session import Audience, Session
from profitool.bus.target import DEFAULT_POLL_MS, BusFlags, ModbusTarget, ProfibusTarget
from profitool.bus.triggers import Choice
from profitool.capture.records import Record
from profitool.cli.console import finish, print_lines, tell
from profitool.cli.live_output import (
    ChangePrinter,
    print_json_trace,
    print_summary_json,
    print_trace,
    telegrams_option,
    values_option,
)
from profitool.cli.options.bus import (
    ANY_ADDRESS,
    AT_THE_TERMINAL,
    bus_file_argument,
    bus_options,
    refuse_flags,
    require_meters,
)
from profitool.cli.options.common import duration_option, json_option
from profitool.cli.options.recording import RecordingFlags, filter_options, recorder_for, recording_options
from profitool.cli.options.value_log import Logger, logging_options
from profitool.line.ports import is_simulated
from profitool.report.observation import ObservationJson, observation_lines
from profitool.report.plant_json import PlantJson
from profitool.report.plant_text import counter_lines, plant_lines

if TYPE_CHECKING:
    from profitool.bus.modbus import ModbusReader


@click.command("monitor")
@bus_file_argument
@bus_options(
    "master",
    "coupler",
    baud=click.option(
        "--baud", metavar="RATE", help="The rate, such as 93750 or 1.5M. Default on PROFIBUS: found by listening."
    ),
)
@click.option("--address", "addresses", type=ANY_ADDRESS, multiple=True, metavar="N", help="A Modbus meter to poll.")
@click.option(
    "--interval",
    "interval_ms",
    type=click.IntRange(0, 3_600_000),
    metavar="MS",
    help=f"The time from one poll of a Modbus meter to the next. Default: {DEFAULT_POLL_MS}.",
)
@duration_option
@filter_options
@recording_options
@logging_options
@values_option
@telegrams_option
@json_option
def command(
    bus_path: Path | None,
    bus: BusFlags,
    addresses: tuple[int, ...],
    interval_ms: int | None,
    duration_s: float | None,
    recording: RecordingFlags,
    logger: Logger,
    values: bool,
    telegrams: bool,
    as_json: bool,
) -> None:
    """Listen to a bus that another master runs, and sum up its faults at the end. Nothing is ever sent.

    A bus file gives the data layout of stations that are already running. It is also compared with the master's
    configuration.

    A Modbus meter sends only when it is asked. So with --device, profitool polls the meter, but never writes to it.

    \b
    Examples:
      profitool monitor --port COM3
      profitool monitor --port COM3 --no-values
      profitool monitor plant.toml --log loop-check.csv
      profitool monitor plant.toml --duration 60 --record plant.pcapng
      profitool monitor --port COM3 --record night.pcapng --trigger
      profitool monitor plant.toml --record week.pcapng --ring 2G --no-values
      profitool monitor plant.toml --record night.pcapng --trigger-on retry --trigger-on "5:Mass flow>1200"
      profitool monitor --port COM3 --telegrams --station 5 --service Slave_Diag
      profitool monitor --port COM3 --device fcx400 --address 47
    """
    target = bus.target(bus_path, addresses)
    simulated, choice = is_simulated(target.settings.port), recording.choice
    if choice.services and not (telegrams or recording.path):
        raise InputError(
            "--service filters telegrams, but none are printed or recorded.", "Add --telegrams or --record FILE."
        )
    if isinstance(target, ModbusTarget):
        refuse_flags(
            "profitool does not show or record Modbus telegrams",
            record=recording.path,
            telegrams=telegrams,
            station=choice.stations,
        )
        require_meters(addresses, bus.device)
        opening = partial(_poll, target if interval_ms is None else replace(target, interval_ms=interval_ms))
        printer = ChangePrinter(as_json, simulated, values, target.family.headlines)
    else:
        asking = {"timeout": bus.timeout_ms, "retries": bus.retries, "rs485": bus.rs485}
        refuse_flags("on PROFIBUS it only listens", address=addresses, interval=interval_ms, **asking)
        opening = partial(_listen, replace(target, finds_rate=bus.baud is None or bus.finds_rate))
        printer = ChangePrinter(as_json, simulated, values, stations=choice.stations)
    trace = partial(print_json_trace, simulated=simulated) if as_json else print_trace
    with recorder_for(recording) as recorder:
        hearing = replace(
            AT_THE_TERMINAL, on_change=printer, on_telegrams=_filtered(trace, choice) if telegrams else None
        )
        with (
            opening(replace(hearing, recorder=recorder)) as session,
            logger.sampling(session) as sample,
            suppress(KeyboardInterrupt),
        ):
            session.run(duration_s, sample)
        ok = _sum_up(session, as_json, choice.stations)
    if session.port_error:
        raise session.port_error
    finish(ok)


@contextmanager
def _listen(target: ProfibusTarget, audience: Audience) -> Iterator[Session]:
    with listen(target, audience) as session:
        searches = isinstance(session.backend, Listener) and not session.backend.knows_rate
        tell(f"Listening on {target.settings.port}{' for the bit rate' * searches}. Nothing is sent. Ctrl-C ends it.")
        if session.simulated:
            tell("The stations and their master are simulated.")
        yield session


@contextmanager
def _poll(target: ModbusTarget, audience: Audience) -> Iterator[Session]:
    with connect(target, audience) as session:
        line_format = cast("ModbusReader", session.backend).client.settings.format  # --baud auto may have found it
        tell(f"Polling {target.settings.port} at {line_format}, read-only: nothing is written. Ctrl-C ends it.")
        yield session


def _filtered(show: Callable[[Sequence[Record]], None], choice: Choice) -> Callable[[Sequence[Record]], None]:
    passes = choice.new_filter().passes
    return lambda records: show(list(filter(passes, records)))


def _sum_up(session: Session, as_json: bool, stations: Collection[int]) -> bool:
    if isinstance(session.backend, Listener):
        observation = narrowed(session.backend.observation(), stations)
        plant, document, lines = observation.plant, ObservationJson.of(observation), observation_lines(observation)
    else:
        plant = session.plant()
        document, lines = PlantJson.of(plant), [*plant_lines(plant), "", *counter_lines(plant)]
    if as_json:
        print_summary_json(document)
    else:
        print_lines(["", *lines])
    return plant.ok
