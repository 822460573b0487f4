"""The flags of the commands that record the bus, or pick among its telegrams."""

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
from profitool.bus.triggers import Choice
from profitool.capture.ring import ring_size
from profitool.capture.window import DEFAULT_AROUND, MAX_AROUND
from profitool.cli.console import tell
from profitool.cli.options.common import FILE, Command, with_options
from profitool.fdl.telegram import BROADCAST
from profitool.model.watch import Happening

_RECORD_OPTIONS = (
    click.option("--record", type=FILE, metavar="FILE", help="Record the telegrams to a new pcapng file."),
    click.option("--ring", metavar="SIZE", help="Record to a ring of files that stays below this size, such as 2G."),
)
_TRIGGER_OPTIONS = (
    click.option("--trigger", is_flag=True, help="Keep only the telegrams around each loss of a station."),
    click.option(
        "--trigger-on",
        multiple=True,
        metavar="EVENT",
        help="Keep only the telegrams around this event: "
        "loss, retry, damaged, diagnosis, start-up, write, bad-status, or a value "
        'past a limit, such as "5:Mass flow>1200". It may be repeated.',
    ),
    click.option(
        "--around",
        type=click.IntRange(10, MAX_AROUND),
        metavar="N",
        help=f"How many telegrams a trigger keeps before and after it. Default: {DEFAULT_AROUND}.",
    ),
)
_FILTER_OPTIONS = (
    click.option(
        "--station",
        "stations",
        type=click.IntRange(0, BROADCAST - 1),
        multiple=True,
        metavar="N",
        help="Only this station. It may be repeated.",
    ),
    click.option(
        "--service",
        "services",
        multiple=True,
        metavar="NAME",
        help="Only telegrams of this service, such as Slave_Diag or DP-V1. It may be repeated.",
    ),
)


@dataclass(frozen=True, slots=True)
class RecordingFlags:
    path: Path | None
    choice: Choice
    ring_bytes: int | None


def filter_options(command: Command) -> Command:
    """They stand above `choice_options` or `recording_options`, which take them up."""
    return with_options(command, _FILTER_OPTIONS)


def choice_options(command: Command) -> Command:
    """Hands the command the triggers and the filters as one `choice: Choice`."""

    @functools.wraps(command)
    def with_choice(
        trigger: bool,
        trigger_on: tuple[str, ...],
        around: int | None,
        stations: tuple[int, ...] = (),
        services: tuple[str, ...] = (),
        **arguments: Any,
    ) -> None:
        on_loss = trigger or (around is not None and not trigger_on)
        triggers = (*[Happening.LOSS] * on_loss, *trigger_on)
        command(choice=Choice(triggers, around or DEFAULT_AROUND, stations, services), **arguments)

    return with_options(with_choice, _TRIGGER_OPTIONS)


def recording_options(command: Command) -> Command:
    """Hands the command these flags as one `recording: RecordingFlags`."""

    @functools.wraps(command)
    def with_flags(record: Path | None, ring: str | None, choice: Choice, **arguments: Any) -> None:
        if record is None and (choice.triggers or ring):
            flags = "--ring needs" if ring else "--trigger, --trigger-on and --around need"
            raise InputError(f"{flags} a file to record to.", "Add --record FILE.")
        command(recording=RecordingFlags(record, choice, None if ring is None else ring_size(ring)), **arguments)

    return with_options(choice_options(with_flags), _RECORD_OPTIONS)


@contextmanager
def recorder_for(flags: RecordingFlags) -> Iterator[Recorder | None]:
    if flags.path is None:
        yield None
        return
    with recording_to(flags.path, flags.choice, flags.ring_bytes, tell) as recorder:
        yield recorder
    nouns = ("loss", "losses") if flags.choice.triggers == (Happening.LOSS,) else ("trigger", "triggers")
    around = f" around {count_of(recorder.sieve.hits, *nouns)}" if flags.choice.triggers else ""
    ring = "the ring " if flags.ring_bytes else ""
    tell(f"Recorded {count_of(recorder.packets, 'telegram')}{around} to {ring}{flags.path}.")
