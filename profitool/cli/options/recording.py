"""The flags of every command that can record the bus."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.bus.recording import Recorder, recording_to
from profitool.capture.writer import DEFAULT_AROUND, MAX_AROUND
from profitool.cli.console import tell
from profitool.cli.options.common import FILE, Command, with_options

_OPTIONS = (
    click.option("--record", type=FILE, metavar="FILE", help="Record the telegrams to a new pcapng file."),
    click.option("--trigger", is_flag=True, help="Record only the telegrams around each loss of a station."),
    click.option(
        "--around",
        type=click.IntRange(10, MAX_AROUND),
        metavar="N",
        help=f"How many telegrams --trigger keeps before and after a loss. Default: {DEFAULT_AROUND}.",
    ),
)


@dataclass(frozen=True, slots=True)
class RecordingFlags:
    path: Path | None
    around: int | None  # None records everything


def recording_options(command: Command) -> Command:
    """Hands the command these flags as one `recording: RecordingFlags`."""

    @functools.wraps(command)
    def with_flags(record: Path | None, trigger: bool, around: int | None, **arguments: Any) -> None:
        if record is None and (trigger or around):
            raise InputError("--trigger and --around need a file to record to.", "Add --record FILE.")
        command(recording=RecordingFlags(record, around or (DEFAULT_AROUND if trigger else None)), **arguments)

    return with_options(with_flags, _OPTIONS)


@contextmanager
def recorder_for(flags: RecordingFlags) -> Iterator[Recorder | None]:
    if flags.path is None:
        yield None
        return
    with recording_to(flags.path, flags.around, tell) as recorder:
        yield recorder
    losses = "" if recorder.triggers is None else f" around {count_of(recorder.triggers, 'loss', 'losses')}"
    tell(f"Recorded {count_of(recorder.packets, 'telegram')}{losses} to {flags.path}.")
