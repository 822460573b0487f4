"""`--log` of `run` and `monitor`."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.bus.session import Session
from profitool.cli.console import tell
from profitool.cli.options.common import FILE, Command, NumberRange, with_options
from profitool.cli.options.documents import decimal_comma_option
from profitool.model.plant import Plant
from profitool.report.value_log import ValueLog

_DEFAULT_INTERVAL_S = 1.0
_START_UP_S = 1.0  # the first sample waits no longer than this, whatever the interval
_OPTIONS = (
    click.option("--log", "log_path", type=FILE, metavar="FILE.csv", help="Add the values to this CSV file."),
    click.option(
        "--log-interval",
        "log_interval_s",
        type=NumberRange(0.1, 86_400),
        metavar="SECONDS",
        help=f"The time between two samples of --log. Default: {_DEFAULT_INTERVAL_S:g}.",
    ),
    decimal_comma_option,
)


class Logger:
    def __init__(self, log: ValueLog | None, interval_s: float) -> None:
        self._log = log
        self._interval_s = interval_s
        self._is_failing = False
        self._failure: InputError | None = None

    def require_whole(self) -> None:
        if self._log and self._failure:
            lost = count_of(self._log.lost_samples, "sample")
            raise InputError(f"The log has a gap: {lost} could not be added.", self._failure.message)

    @contextmanager
    def sampling(self, session: Session) -> Iterator[Callable[[], None]]:
        """Yield a function to call after each step of the job. A last sample is taken at the end."""
        now, plant = session.backend.now, session.plant
        log, start = self._log, now()
        due_s, taken_s = min(self._interval_s, _START_UP_S), -math.inf

        def sample_if_due() -> None:
            nonlocal due_s, taken_s
            if log and (elapsed_s := now() - start) >= due_s:
                taken_s = elapsed_s
                due_s += self._interval_s * (1 + (elapsed_s - due_s) // self._interval_s)
                self._add(log, plant(), elapsed_s)

        yield sample_if_due
        if log and now() - start > taken_s:
            self._add(log, plant(), now() - start)

    def _add(self, log: ValueLog, plant: Plant, elapsed_s: float) -> None:
        """A full disk, or a spreadsheet that locks the file, must not stop a running plant."""
        try:
            log.add(plant, elapsed_s)
        except InputError as error:
            if not self._is_failing:
                tell(f"Warning: {error.message} Samples are lost until it can be written again.")
            self._is_failing, self._failure = True, error
        else:
            self._is_failing = False


def logging_options(command: Command) -> Command:
    """Hands the command a `logger: Logger`. A file that cannot be used is refused before the command starts."""

    @functools.wraps(command)
    def with_logger(log_path: Path | None, log_interval_s: float | None, decimal_comma: bool, **arguments: Any) -> None:
        if log_path is None and (log_interval_s or decimal_comma):
            raise InputError("--log-interval and --decimal-comma apply only to --log.", "Add --log FILE.csv.")
        log = ValueLog(log_path, decimal_comma) if log_path else None
        logger = Logger(log, log_interval_s or _DEFAULT_INTERVAL_S)
        try:
            command(logger=logger, **arguments)
        except click.exceptions.Exit:
            logger.require_whole()
            raise
        logger.require_whole()

    return with_options(with_logger, _OPTIONS)
