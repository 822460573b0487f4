"""`profitool run`."""

import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import name_key
from profitool.bus.connect import connect, take_over
from profitool.bus.master import DEFAULT_INTERVAL_MS, MAX_INTERVAL_MS, PULSE_LEFT_OPEN, Class1Master, cycle_interval_s
from profitool.bus.run_account import RunAccount, unsent_account
from profitool.bus.target import BusFlags, require_port
from profitool.cli.console import OutputError, abandon_output, confirm, finish, tell
from profitool.cli.live_output import ChangePrinter, Spool, values_option
from profitool.cli.options.bus import AT_THE_TERMINAL, profibus_options
from profitool.cli.options.common import FILE, NumberRange, json_option, yes_option
from profitool.cli.options.recording import RecordingFlags, recorder_for, recording_options
from profitool.cli.options.value_log import Logger, logging_options
from profitool.jobs.run import plan_at_found_rate, run_cycles, station_named
from profitool.line.ports import is_simulated
from profitool.plan.bus_file import read_bus_file
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusFile
from profitool.report.plans import output_lines
from profitool.report.plant_text import counter_lines, summary_text, unread_settings_lines
from profitool.report.text_layout import finding_lines, paragraph

_OUTPUT = re.compile(r"(?P<station>[^=]+):(?P<name>[^:=]+)=(?P<value>.*)")


@click.command("run")
@click.argument("bus_path", type=FILE, metavar="BUS.toml")
@click.option("--cycles", type=click.IntRange(1), metavar="N", help="End after N exchanges with each station.")
@click.option(
    "--interval",
    "interval_ms",
    type=NumberRange(0, MAX_INTERVAL_MS),
    metavar="MS",
    help=f"The time between exchanges; 0 is as fast as the GSD allows. Default: {DEFAULT_INTERVAL_MS}.",
)
@click.option(
    "--set-output",
    "--output",
    "outputs",
    multiple=True,
    metavar="STATION:NAME=VALUE",
    help="Set an output by name. May be repeated. --output is its older name.",
)
@profibus_options
@recording_options
@logging_options
@values_option
@yes_option
@json_option
def command(
    bus_path: Path,
    cycles: int | None,
    interval_ms: float | None,
    outputs: tuple[str, ...],
    bus: BusFlags,
    recording: RecordingFlags,
    logger: Logger,
    values: bool,
    yes: bool,
    as_json: bool,
) -> None:
    """Be the class 1 master: parameterise the bus file's stations and exchange data until Ctrl-C.

    If a station has outputs, it first shows what it will send, and asks. When it ends, it releases the stations,
    and lists what it leaves changed.

    \b
    Examples:
      profitool run plant.toml
      profitool run plant.toml --log loop-check.csv --log-interval 5
      profitool run plant.toml --port sim --cycles 10 --yes
      profitool run plant.toml --cycles 1 --set-output FT-101:tot1=reset
    """
    bus_file = _with_outputs(read_bus_file(bus_path, bus.subsystem, bus.encoding), outputs)
    target = bus.profibus_target(bus_file)
    plan = target.plan
    assert plan is not None
    if plan.findings:
        tell(*finding_lines(plan.findings))
    finish(plan.ok)
    if not plan.stations:
        raise InputError(f"{bus_path} has no stations to run.")
    require_port(plan.settings)
    cycle_interval_s(plan, interval_ms)  # refuse a bad one before asking anything
    _confirm_outputs(plan, yes)

    simulated = is_simulated(plan.settings.port)  # its clock stands still while a line is printed
    printer, master = ChangePrinter(as_json, simulated, values), None
    accounts = [unsent_account(plan)]  # the last one counts
    try:
        with Spool(printer) as spool, recorder_for(recording) as recorder:
            audience = replace(AT_THE_TERMINAL, on_change=printer if simulated else spool.add, recorder=recorder)
            with connect(target, replace(audience, on_run_end=accounts.append)) as session:
                master = take_over(session, plan_at_found_rate(session, bus_file, plan), interval_ms)
                with logger.sampling(session) as sample:
                    ok = _run(master, cycles, spool, sample)
        plant = session.plant()
        tell("", *counter_lines(plant), summary_text(plant), *unread_settings_lines(plant))
    except (BrokenPipeError, OutputError, KeyboardInterrupt) as error:
        is_open = bool(master and master.machine.has_open_pulse)
        if not is_open and (accounts[-1].ok or isinstance(error, OutputError)):
            raise
        if not isinstance(error, KeyboardInterrupt):
            abandon_output()
        if is_open:
            raise DeviceError(PULSE_LEFT_OPEN.message, PULSE_LEFT_OPEN.hint) from None
        ok = False
    finally:
        _tell_account(accounts[-1], bus_path, bus)
    finish(ok and accounts[-1].ok and not (master and master.machine.has_open_pulse))


def _tell_account(account: RunAccount, bus_path: Path, bus: BusFlags) -> None:
    if not account.lines:
        return
    lines = ["", "After this run:", *(line for each in account.lines for line in paragraph(each, 2))]
    if account.back:
        flags = _flags_of(bus)
        flags += [f"--set-output {shlex.quote(each)}" for each in account.back]
        path = f'"{bus_path}"' if " " in str(bus_path) else bus_path
        lines += ["This takes the outputs back:", f"  profitool run {path} --cycles 1 {' '.join(flags)}"]
    with suppress(OSError, OutputError):  # the terminal may be gone
        tell(*lines)


def _flags_of(bus: BusFlags) -> list[str]:
    """Those that were given: without one of them, another command may not reach the stations."""
    timeout = None if bus.timeout_ms is None else f"{bus.timeout_ms:g}"
    given = {"port": bus.port, "baud": bus.baud, "master": bus.master, "timeout": timeout, "retries": bus.retries}
    given |= {"coupler": bus.coupler, "subsystem": bus.subsystem, "encoding": bus.encoding}
    flags = [f"--{name} {value}" for name, value in given.items() if value is not None]
    return flags if bus.rs485 is None else [*flags, "--rs485" if bus.rs485 else "--no-rs485"]


def _run(master: Class1Master, cycles: int | None, spool: Spool, sample: Callable[[], None]) -> bool:
    def after_step() -> None:
        spool.check()
        sample()

    if cycles:
        return run_cycles(master, cycles, after_step) and master.session.plant().ok
    with suppress(KeyboardInterrupt):
        master.session.run(None, after_step)
    records = master.session.records  # a station that Ctrl-C left no time to ask is not missing
    return all(each.ok or records[each.address].state is None for each in master.session.plant().stations)


def _with_outputs(bus_file: BusFile, outputs: Sequence[str]) -> BusFile:
    stations = list(bus_file.stations)
    for text in outputs:
        setting = _OUTPUT.fullmatch(text)
        if setting is None:
            raise InputError(f"--set-output {text} is not STATION:NAME=VALUE.", "Write it like 5:tot1=reset.")
        at = station_named(stations, setting["station"])
        if at is None:
            raise InputError(f"--set-output {text} does not name one station of the bus file by its address or tag.")
        station = stations[at]
        kept = {name: value for name, value in station.outputs.items() if name_key(name) != name_key(setting["name"])}
        stations[at] = replace(station, outputs={**kept, setting["name"]: setting["value"]})
    return replace(bus_file, stations=tuple(stations))


def _confirm_outputs(plan: BusPlan, yes: bool) -> None:
    stations = [station for station in plan.stations if station.output_bytes]
    for station in stations:
        tell(f"Outputs to station {station.address} {station.tag or ''}".rstrip(), *output_lines(station.outputs, 2))
    if stations:
        confirm("Start the stations and send these outputs?", yes)
