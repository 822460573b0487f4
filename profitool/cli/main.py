"""The `profitool` command: finds the subcommand, and turns errors into messages and exit statuses."""

import errno
import gc
import importlib
import os
import sys
import threading
from collections.abc import Sequence
from itertools import pairwise
from types import ModuleType
from typing import Any

import click

from profitool.base.errors import BusError, DeviceError, ProfitoolError
from profitool.base.signals import interrupt_on_stop_signals
from profitool.base.version import __version__
from profitool.cli.console import ExitStatus, abandon_output, prepare_streams, tell

# The summaries stand here so that --help need not import every command.
COMMANDS = {
    "Start here": {
        "demo": "Try it on a simulated plant.",
        "tui": "Open the terminal UI.",
    },
    "At the desk": {
        "new": "Write a bus file from devices, GSD files, a scan or a PLC's project.",
        "validate": "Check modules and parameters; print the bytes to download.",
        "decode": "Explain pasted hex bytes.",
        "gsd": "Read, check, compare and keep GSD files.",
        "device": "Check, keep and list your own device folders.",
        "analyze": "Find the faults in a recorded bus.",
        "report": "Turn a dump into a hand-over document.",
        "diff": "Say what changed between two dumps.",
    },
    "On the bus": {
        "scan": "List the stations.",
        "doctor": "List the serial ports; find out why no station answers.",
        "dump": "Read every station's diagnosis and values. It changes nothing.",
        "monitor": "Listen to a bus that another master runs.",
        "run": "Be the class 1 master: start the stations and exchange data.",
        "param": "Read, write, back up and restore device parameters.",
        "set-address": "Give a station a new address.",
        "loop-check": "Force a value through its range, for the control room to confirm.",
        "undo": "Put back what a killed command left changed in a meter.",
        "sim": "Serve simulated stations to any master.",
    },
}
_CONNECTING = {"demo", "tui", *COMMANDS["On the bus"]} - {"param"}


class Commands(click.Group):
    """Imports only the command that runs: `profitool.cli.NAME` holds a `command`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = _load(f"profitool.cli.{cmd_name.replace('-', '_')}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] in _CONNECTING and not ctx.resilient_parsing:
            _refuse_offline_device(args)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, summaries in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(11), summary) for name, summary in summaries.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ProfitoolError as error:
            tell(f"Error: {error.message}", *filter(None, [error.hint]))
            ctx.exit(_exit_status(error))
        except (KeyboardInterrupt, click.Abort):
            tell("Interrupted.")
            ctx.exit(ExitStatus.INTERRUPTED)
        except BrokenPipeError:  # the reader has what it wanted
            abandon_output()
            ctx.exit(ExitStatus.OK)


def _refuse_offline_device(arguments: Sequence[str]) -> None:
    """Before the flags are parsed, because some of these commands have no --device."""
    words = [part for argument in arguments for part in argument.split("=", 1)]
    for device in (value for flag, value in pairwise(words) if flag == "--device"):
        from profitool.devices.offline import refuse_offline

        refuse_offline(device)


def _exit_status(error: ProfitoolError) -> ExitStatus:
    if isinstance(error, BusError):
        return ExitStatus.BUS_UNUSABLE
    return ExitStatus.BAD_ANSWER if isinstance(error, DeviceError) else ExitStatus.BAD_INPUT


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="profitool")
def cli() -> None:
    """Configure and diagnose PROFIBUS DP/PA flowmeters through a USB-RS485 adapter.

    Add --port sim to any bus command to try it without hardware.
    """


def _report_thread_failure(failure: threading.ExceptHookArgs) -> None:
    """pyserial's RFC 2217 reader dies when its converter hangs up. Whoever uses the port reports that in words."""
    is_reader = failure.thread is not None and failure.thread.name.startswith("pySerial")
    if not (is_reader and isinstance(failure.exc_value, OSError)):
        threading.__excepthook__(failure)


def _load(name: str) -> ModuleType:
    """What a module holds is never garbage, so the collector is kept from searching it, now and later."""
    if name not in sys.modules:
        gc.disable()
        try:
            importlib.import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[name]


def main() -> None:
    prepare_streams()
    threading.excepthook = _report_thread_failure
    interrupt_on_stop_signals()
    try:
        # On Windows click would expand *, ~, $ and % in every word, even a quoted value for a device.
        cli(prog_name="profitool", windows_expand_args=False)
    except Exception as error:
        if os.environ.get("PROFITOOL_DEBUG"):
            raise
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:  # click prints the help itself
            abandon_output()
            tell(f"Error: The output cannot be written: {error.strerror}.")
            sys.exit(ExitStatus.BAD_INPUT)
        tell(
            f"Error: profitool failed unexpectedly: {type(error).__name__}: {error}",
            "Please report this. PROFITOOL_DEBUG=1 shows where it happened.",
        )
        sys.exit(ExitStatus.BAD_INPUT)
