"""How commands talk: results on standard output, everything else on standard error."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

import click

from profitool.base.errors import InputError
from profitool.base.text import one_line, printable
from profitool.report.json_documents import Json, to_json


class ExitStatus(IntEnum):
    OK = 0
    BAD_ANSWER = 1
    BAD_INPUT = 2
    BUS_UNUSABLE = 3
    INTERRUPTED = 130


def print_lines(lines: Iterable[str]) -> None:
    click.echo(printable("\n".join(lines)))


def print_json(document: Json, one_line: bool = False) -> None:
    click.echo(to_json(document, indent=None if one_line else 2))


def tell(*lines: str) -> None:
    click.echo(printable("\n".join(lines)), err=True)


def abandon_output() -> None:
    """After a closed pipe. Python would fail again when it flushes the stream at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def finish(ok: bool) -> None:
    """End a command whose answer may be bad."""
    if not ok:
        raise click.exceptions.Exit(ExitStatus.BAD_ANSWER)


def confirm(question: str, yes: bool) -> None:
    """Return only if the user agrees, at the terminal or with --yes."""
    if yes:
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"There is no terminal to ask: {question}", "Nothing was changed. Add --yes to agree.")
    if not click.confirm(printable(question), default=False, err=True):
        tell("Nothing was changed.")
        raise click.exceptions.Exit(ExitStatus.BAD_ANSWER)


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that takes the steps done and their total: a bar on a terminal, else one line."""
    if not sys.stderr.isatty():
        tell(f"{title}...")
        yield lambda done, total: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(one_line(title), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
