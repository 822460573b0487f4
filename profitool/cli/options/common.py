"""The simplest shared arguments and flags, and the means to declare the others."""

import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.files import MEGABYTE, decode_text, refuse_port
from profitool.cli.completion import complete_device
from profitool.cli.console import tell
from profitool.model.values import StatusMode

Command = Callable[..., None]
_YEAR_S = 366 * 86_400


class NumberRange(click.FloatRange):
    """`FloatRange` lets `nan` through, since it is neither below nor above a limit."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail(f"{value} is not a number.", param, ctx) if math.isnan(number) else number


class FilePath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        refuse_port(str(value))
        if sys.platform == "win32":  # its shells leave ~ to the program
            value = os.path.expanduser(value)  # noqa: PTH111 - Path.expanduser raises on an unknown user
        return super().convert(value, param, ctx)


FILE = FilePath(path_type=Path, readable=False)  # whoever reads the file names what is wrong with it

subsystem_option = click.option(
    "--subsystem", type=click.IntRange(0), metavar="N", help="The number of the DP master system in a STEP 7 export."
)
encoding_option = click.option("--encoding", metavar="NAME", help="The code page of a STEP 7 export, such as cp1251.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
yes_option = click.option("--yes", "-y", is_flag=True, help="Answer the question with yes.")
device_option = click.option(
    "--device",
    metavar="NAME",
    shell_complete=complete_device,
    help="A device such as fmt4xx, or an ident such as 0x9740.",
)
gsd_option = click.option("--gsd", "gsd_path", type=FILE, metavar="FILE", help="The device's GSD file.")
module_option = click.option(
    "--module",
    "modules",
    multiple=True,
    metavar="MODULE",
    help="A module's name, number or bytes. Give it once for each slot.",
)
status_mode_option = click.option(
    "--status-mode", type=click.Choice(StatusMode, case_sensitive=False), help="The status mode of the PA status bytes."
)
duration_option = click.option(
    "--duration",
    "duration_s",
    type=NumberRange(0, _YEAR_S, min_open=True),
    metavar="SECONDS",
    help="Stop after this time. Default: run until Ctrl-C.",
)
decimal_option = click.option("--decimal", is_flag=True, help="Read unmarked numbers in BYTES as decimal, not as hex.")


def with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    """As if they stood above the command in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def bytes_argument(command: Command) -> Command:
    words = click.argument("hex_words", nargs=-1, required=True, metavar="BYTES...")
    return with_options(command, (words, decimal_option))


def expand_wildcards(ctx: click.Context, param: click.Parameter, paths: Sequence[Path]) -> Sequence[Path]:
    """The callback of an argument that takes many files: the shells of Windows leave * and ? to the program."""
    if sys.platform != "win32":
        return paths
    return [match for path in paths for match in _matches(path) or [path]]


def _matches(path: Path) -> list[Path]:
    import glob

    pattern = str(path).replace("[", "[[]")  # a bracket is no wildcard there, and common in the names of downloads
    return sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207 - Path.glob takes no absolute pattern


def pasted_text(words: Sequence[str]) -> str:
    """A lone `-` reads standard input."""
    if list(words) != ["-"]:
        return " ".join(words)
    data = sys.stdin.buffer.read(MEGABYTE + 1)
    if len(data) > MEGABYTE:
        raise InputError("Standard input holds more than 1 MB, the limit for pasted bytes.")
    return decode_text(data)


def pasted_bytes(words: Sequence[str], decimal: bool) -> bytes:
    """The bytes of `bytes_argument`."""
    from profitool.base.pasted import read_pasted  # its patterns would slow every command's start

    return read_pasted(pasted_text(words), say, decimal)


def say(note: str) -> None:
    tell(f"note: {note}")


cfg_option = click.option("--cfg", metavar="BYTES", help="The station's Chk_Cfg bytes, in place of --module.")


def refuse_modules_with_cfg(modules: Sequence[str], cfg: str | None) -> None:
    if modules and cfg is not None:
        raise InputError("--cfg and --module both give the station's modules.", "Use one of them.")


def station_options(command: Command) -> Command:
    return with_options(command, (device_option, gsd_option, module_option, cfg_option))
