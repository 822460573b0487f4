"""Prints changes as they happen."""

from datetime import datetime, timedelta

from profitool.cli.console import print_json, print_lines
from profitool.model.changes import Change, ValuesChange
from profitool.report.change_lines import change_json, change_lines

_READABLE_PAUSE = timedelta(seconds=1)


class ChangePrinter:
    """JSON gets every change. Text shows a station's moving values once a second, which is as fast as one reads."""

    def __init__(self, as_json: bool, simulated: bool) -> None:
        self._as_json = as_json
        self._simulated = simulated
        self._shown: dict[int, tuple[datetime, object]] = {}

    def __call__(self, change: Change) -> None:
        if self._as_json:
            print_json({**change_json(change), "simulated": self._simulated}, one_line=True)
        elif not isinstance(change, ValuesChange) or self._is_news(change):
            print_lines(change_lines(change))

    def _is_news(self, change: ValuesChange) -> bool:
        condition = [(value.stale, value.status) for value in change.values]
        shown = self._shown.get(change.address)
        if shown and shown[1] == condition and change.time - shown[0] < _READABLE_PAUSE:
            return False
        self._shown[change.address] = change.time, condition
        return True
