"""Prints changes and telegrams as they happen, without ever holding up the bus."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Self

import click

from profitool.analysis.telegram_lines import calendar_time
from profitool.capture.records import Gap, Record
from profitool.cli.console import ExitStatus, print_json, print_lines
from profitool.model.changes import Change, DiagnosisChange, Notice, ValuesChange
from profitool.model.diagnosis import Event
from profitool.model.values import Value
from profitool.report.changes import change_json, change_lines, summary_json
from profitool.report.declaration import Json, to_json
from profitool.report.telegrams import trace_json, trace_line

_READABLE_PAUSE = timedelta(seconds=1)

BACKLOG = 10_000
_MOST_SIGNALS = 12  # that are all named in every line
_WAKE_S = 0.1  # Windows notices Ctrl-C only between waits

telegrams_option = click.option("--telegrams", is_flag=True, help="Also print every telegram.")
values_option = click.option(
    "--values/--no-values", default=True, help="Print the values as well as the events. Default: yes."
)


class ChangePrinter:
    """JSON gets every change.

    Text shows a station's moving values once a second, which is as fast as one reads, and its diagnosis only when the
    events in it change.
    """

    def __init__(
        self,
        as_json: bool,
        simulated: bool,
        with_values: bool,
        headlines: Collection[str] = (),
        stations: Collection[int] = (),
    ) -> None:
        self._stations = stations
        self._headlines = headlines
        self._with_values = with_values
        self._events: dict[int, tuple[Event, ...]] = {}
        self._as_json = as_json
        self._simulated = simulated
        self._shown: dict[int, tuple[datetime, object]] = {}
        self._printed: dict[int, set[object]] = {}

    def __call__(self, change: Change) -> None:
        if _is_about_values(change) and not self._with_values:
            return
        if self._stations and change.address not in (None, *self._stations):
            return
        if self._as_json:
            print_json(change_json(change, self._simulated), one_line=True)
        elif self._is_news(change):
            brief = self._in_brief(change)
            if not isinstance(brief, ValuesChange) or brief.values or brief.output_values:
                print_lines(change_lines(brief))

    def _in_brief(self, change: Change) -> Change:
        """A meter with dozens of values names those that one line has room for."""
        if not isinstance(change, ValuesChange):
            return change
        if self._headlines:
            return replace(change, values=tuple(value for value in change.values if value.name in self._headlines))
        return self._what_moved(change)

    def _what_moved(self, change: ValuesChange) -> ValuesChange:
        """Of an I/O rack's many signals, after its first line."""
        everything = (*change.values, *change.output_values)
        if len(everything) <= _MOST_SIGNALS or any(value.status for value in everything):
            return change
        printed, self._printed[change.address] = self._printed.get(change.address, set()), set(map(_gist, everything))
        inputs, outputs = (
            tuple(value for value in values if _gist(value) not in printed)
            for values in (change.values, change.output_values)
        )
        return replace(change, values=inputs, output_values=outputs)

    def _is_news(self, change: Change) -> bool:
        if isinstance(change, DiagnosisChange):
            shown, self._events[change.address] = self._events.get(change.address), change.diagnosis.events
            return shown != change.diagnosis.events
        return not isinstance(change, ValuesChange) or self._are_due(change)

    def _are_due(self, change: ValuesChange) -> bool:
        condition = [(value.stale, value.forced, value.status) for value in change.values]
        shown = self._shown.get(change.address)
        if shown and shown[1] == condition and change.time - shown[0] < _READABLE_PAUSE:
            return False
        self._shown[change.address] = change.time, condition
        return True


def _gist(value: Value) -> object:
    return value.name, value.is_output, value.offset, value.stale, value.raw if value.bit is None else value.value


def print_summary_json(summary: Json) -> None:
    print_json(summary_json(summary), one_line=True)


def _is_about_values(change: Change) -> bool:
    return isinstance(change, ValuesChange) or (isinstance(change, Notice) and change.finding.code == "layout_unknown")


class Spool:
    """Shows changes in order, on a thread of its own. Past `BACKLOG`, a station's new values replace its last.

    A pager, Ctrl-S or a click into a Windows console blocks a write for as long as the user likes. A master that waited
    for it would leave a pulse standing and let every watchdog run out.
    """

    def __init__(self, show: Callable[[Change], None]) -> None:
        self._show = show
        self._waiting: OrderedDict[object, Change] = OrderedDict()
        self._changed = threading.Condition()
        self._is_closed = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="printer", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        try:
            while self._thread.is_alive():
                self._thread.join(_WAKE_S)
        except KeyboardInterrupt:
            os._exit(ExitStatus.INTERRUPTED)  # a normal exit would wait for the blocked write too
        if error_type is None:
            self.check()

    def add(self, change: Change) -> None:
        with self._changed:
            is_surplus = len(self._waiting) >= BACKLOG and isinstance(change, ValuesChange)
            key = change.address if is_surplus else object()
            self._waiting[key] = change
            self._waiting.move_to_end(key)
            self._changed.notify()

    def check(self) -> None:
        """Raise what the printing has failed with, such as `BrokenPipeError`."""
        if self._failure:
            raise self._failure

    def _work(self) -> None:
        try:
            while change := self._next():
                self._show(change)
        except Exception as error:
            self._failure = error

    def _next(self) -> Change | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            return self._waiting.popitem(last=False)[1] if self._waiting else None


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
