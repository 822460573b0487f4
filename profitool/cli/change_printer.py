"""Prints changes as they happen."""

from datetime import datetime, timedelta

import click

from profitool.cli.console import print_json, print_lines
from profitool.model.changes import Change, DiagnosisChange, Notice, ValuesChange
from profitool.model.diagnosis import Event
from profitool.report.changes import change_json, change_lines, summary_json
from profitool.report.declaration import Json

_READABLE_PAUSE = timedelta(seconds=1)

values_option = click.option(
    "--values/--no-values", default=True, help="Print the values as they come, beside the events. Default: yes."
)


class ChangePrinter:
    """JSON gets every change.

    Text shows a station's moving values once a second, which is as fast as one reads, and its diagnosis only when the
    events in it change.
    """

    def __init__(self, as_json: bool, simulated: bool, with_values: bool) -> None:
        self._with_values = with_values
        self._events: dict[int, tuple[Event, ...]] = {}
        self._as_json = as_json
        self._simulated = simulated
        self._shown: dict[int, tuple[datetime, object]] = {}

    def __call__(self, change: Change) -> None:
        if _is_about_values(change) and not self._with_values:
            return
        if self._as_json:
            print_json(change_json(change, self._simulated), one_line=True)
        elif self._is_news(change):
            print_lines(change_lines(change))

    def _is_news(self, change: Change) -> bool:
        if isinstance(change, DiagnosisChange):
            shown, self._events[change.address] = self._events.get(change.address), change.diagnosis.events
            return shown != change.diagnosis.events
        return not isinstance(change, ValuesChange) or self._are_due(change)

    def _are_due(self, change: ValuesChange) -> bool:
        condition = [(value.stale, value.status) for value in change.values]
        shown = self._shown.get(change.address)
        if shown and shown[1] == condition and change.time - shown[0] < _READABLE_PAUSE:
            return False
        self._shown[change.address] = change.time, condition
        return True


def print_summary_json(summary: Json) -> None:
    print_json(summary_json(summary), one_line=True)


def _is_about_values(change: Change) -> bool:
    return isinstance(change, ValuesChange) or (isinstance(change, Notice) and change.finding.code == "layout_unknown")
