"""The `--telegrams` flag of `monitor` and `analyze`."""

from collections.abc import Sequence

import click

from profitool.analysis.wording import calendar_time
from profitool.capture.records import Gap, Record
from profitool.cli.console import print_lines
from profitool.report.declaration import to_json
from profitool.report.telegrams import trace_json, trace_line

telegrams_option = click.option("--telegrams", is_flag=True, help="Also print every telegram.")


def print_trace(records: Sequence[Record]) -> None:
    if records:
        print_lines(map(trace_line, records))


def print_json_trace(records: Sequence[Record], simulated: bool) -> None:
    lines = []
    for time, item in records:
        if not isinstance(item, Gap) and (moment := calendar_time(time)):
            lines.append(to_json(trace_json(moment, item, simulated), indent=None))
    if lines:
        print_lines(lines)
