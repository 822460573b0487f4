"""`profitool monitor --device fcx400`."""

from contextlib import suppress
from dataclasses import replace

import click

from profitool.cli.change_printer import ChangePrinter, print_summary_json, values_option
from profitool.cli.console import finish, print_lines, tell
from profitool.cli.modbus.options import LineFlags, addresses_option, line_options, on_line, require_addresses
from profitool.cli.options.common import duration_option, json_option
from profitool.cli.options.value_log import Logger, logging_options
from profitool.jobs.modbus.poll import DEFAULT_INTERVAL_MS, Poller
from profitool.modbus.family import default_modbus_family
from profitool.model.changes import Change, ValuesChange
from profitool.report.plant_json import plant_json
from profitool.report.plant_text import counter_lines, plant_lines


@click.command("monitor")
@addresses_option
@click.option(
    "--interval",
    "interval_ms",
    type=click.IntRange(0, 3_600_000),
    default=DEFAULT_INTERVAL_MS,
    metavar="MS",
    help=f"From one poll to the next. Default: {DEFAULT_INTERVAL_MS}.",
)
@duration_option
@line_options
@logging_options
@values_option
@json_option
def command(
    addresses: tuple[int, ...],
    interval_ms: int,
    duration_s: float | None,
    line: LineFlags,
    logger: Logger,
    values: bool,
    as_json: bool,
) -> None:
    """Watch an FCx400's values and alarms. It polls, as the line's only master, and never writes.

    Text shows the main values as they come, and all of them at the end. JSON has all of them each time.

    \b
    Examples:
      profitool monitor --device fcx400 --port sim --address 1
      profitool monitor --device fcx400 --port COM3 --address 47 --duration 60 --json
    """
    require_addresses(addresses)
    with on_line(line, addresses, watched=duration_s is None) as client:
        tell(f"Polling {client.line.name} at {client.settings.format}, read-only: nothing is written. Ctrl-C ends it.")
        show = ChangePrinter(as_json, client.line.simulated, values)
        poller = Poller(client, addresses, show if as_json else lambda change: show(_in_brief(change)), interval_ms)
        with logger.sampling(client.line.now, poller.plant) as sample, suppress(KeyboardInterrupt):
            poller.run(duration_s, sample)
        plant = poller.plant()
    if as_json:
        print_summary_json(plant_json(plant))
    else:
        print_lines(["", *plant_lines(plant), "", *counter_lines(plant)])
    if poller.port_error:
        raise poller.port_error
    finish(plant.ok)


def _in_brief(change: Change) -> Change:
    if not isinstance(change, ValuesChange):
        return change
    labels = default_modbus_family().headlines
    return replace(change, values=tuple(value for value in change.values if value.name in labels))
