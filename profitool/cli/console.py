"""How commands talk: results on standard output, everything else on standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import TextIO

import click

from profitool.base.errors import InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import one_line, printable
from profitool.report.declaration import Json, to_json


class ExitStatus(IntEnum):
    OK = 0
    BAD_ANSWER = 1
    BAD_INPUT = 2
    BUS_UNUSABLE = 3
    INTERRUPTED = 130


class OutputError(InputError):
    def __init__(self, cause: OSError) -> None:
        super().__init__(f"Standard output cannot be written: {cause.strerror or cause}.", "The output is incomplete.")


def prepare_streams() -> None:
    """Windows gives a file or a pipe its ANSI code page, which lacks the ohm sign and most people's letters."""
    is_ansi = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_ansi else None, errors="replace")


def is_terminal(stream: TextIO | None) -> bool:
    if not (stream and stream.isatty()):
        return False
    if sys.platform == "win32":  # there NUL passes for a terminal too
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def print_lines(lines: Iterable[str]) -> None:
    _echo(printable("\n".join(lines)))


def print_json(document: Json, one_line: bool = False) -> None:
    _echo(to_json(document, indent=None if one_line else 2))


def print_outcome(lines: Sequence[str], document: Json | None = None) -> None:
    """What a write has done must not be lost with standard output, nor may a closed pipe make it a success."""
    try:
        if document is None:
            print_lines(lines)
        else:
            print_json(document)
    except OutputError:
        tell(*lines)
        raise
    except BrokenPipeError:
        abandon_output()
        tell(*lines)


def print_bytes(document: bytes) -> None:
    _echo(document, nl=False)


def tell(*lines: str) -> None:
    _echo(printable("\n".join(lines)), err=True)


def _echo(message: str | bytes, nl: bool = True, err: bool = False) -> None:
    try:
        click.echo(message, nl=nl, err=err)
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        if isinstance(error, BrokenPipeError):
            raise
        abandon_output(sys.stderr if err else sys.stdout)
        if not err:  # a lost message must not end the job, and there is nowhere to report it
            raise OutputError(error) from error


def abandon_output(stream: TextIO | None = None) -> None:
    """After a closed pipe or a full disk. Python would fail again when it flushes the stream at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), (stream or sys.stdout).fileno())


def finish(ok: bool) -> None:
    """End a command whose answer may be bad."""
    if not ok:
        raise click.exceptions.Exit(ExitStatus.BAD_ANSWER)


def confirm(question: str, yes: bool) -> None:
    """Return only if the user agrees, at the terminal or with --yes."""
    if yes:
        return
    if not is_terminal(sys.stdin):
        raise InputError(
            f"profitool has no terminal to ask this question: {question}", "Nothing was changed. Add --yes to agree."
        )
    if not click.confirm(printable(question), default=False, err=True):
        tell("Nothing was changed.")
        raise click.exceptions.Exit(ExitStatus.BAD_ANSWER)


def offer(question: str) -> bool:
    """Whether the user wants something that the command was not started for. So --yes does not answer it."""
    can_ask = is_terminal(sys.stdin) and is_terminal(sys.stderr)
    return can_ask and click.confirm(printable(question), default=False, err=True)


@contextmanager
def progress(title: str) -> Iterator[Progress]:
    """A bar on a terminal, else one line."""
    if not is_terminal(sys.stderr):
        tell(f"{title}...")
        yield no_progress
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
    from rich.progress import Progress as ProgressBar

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with ProgressBar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(one_line(title), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@dataclass(frozen=True, slots=True)
class Terminal:
    """The `Person` at the command line."""

    has_agreed: bool = False

    def tell(self, *lines: str) -> None:
        tell(*lines)

    def confirm(self, question: str) -> None:
        confirm(question, self.has_agreed)

    def progress(self, title: str) -> AbstractContextManager[Progress]:
        return progress(title)
