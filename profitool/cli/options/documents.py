"""`--format` and `--output`: which document a command writes, and where."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.files import is_same_file
from profitool.cli.console import print_bytes, print_json, print_lines, tell
from profitool.cli.options.common import FILE, Command, json_option, with_options
from profitool.model.hand_over import TitleBlock, title_text
from profitool.report.declaration import Json
from profitool.report.formats import Format, format_of, json_document, text_document, write_document

decimal_comma_option = click.option(
    "--decimal-comma", is_flag=True, help="Write CSV with decimal commas, and with semicolons between the columns."
)


@dataclass(frozen=True, slots=True)
class Destination:
    format: Format
    path: Path | None  # None is standard output
    decimal_comma: bool
    keeps_earlier: bool = False  # whatever file it replaces; a stored dump is kept in any case

    def for_a_reading(self) -> "Destination":
        return replace(self, keeps_earlier=self.format.keeps_earlier_reading)

    def spare(self, *sources: Path | None) -> None:
        """Refuse to write over a file that the command reads."""
        for source in sources:
            if self.path and source and is_same_file(self.path, source):
                raise InputError(f"--output would replace {source}, which this command reads.", "Name another file.")

    def deliver(
        self, lines: Callable[[], Iterable[str]], json: Callable[[], Json], other: Callable[[], bytes], ok: bool
    ) -> None:
        """Only the document that is wanted gets built: `other` needs lxml, which is slow to import."""
        if self.path:
            builders = {Format.TEXT: lambda: text_document(lines()), Format.JSON: lambda: json_document(json())}
            if kept := write_document(self.path, builders.get(self.format, other)(), self.keeps_earlier):
                tell(f"The earlier {self.path} is kept as {kept}.")
            tell(f"Wrote {self.path}." if ok else f"Wrote {self.path}. It reports faults.")
        elif self.format is Format.TEXT:
            print_lines(lines())
        elif self.format is Format.JSON:
            print_json(json())
        else:
            print_bytes(other())


def document_options(offered: Sequence[Format] = tuple(Format)) -> Callable[[Command], Command]:
    """Hands the command these flags as one `destination: Destination`."""
    options = [
        click.option(
            "--format",
            "document_format",
            type=click.Choice(offered, case_sensitive=False),
            help="Default: chosen by the ending of --output, or else text.",
        ),
        click.option("--output", "-o", "output_path", type=FILE, metavar="FILE", help="Write to this file."),
        *[decimal_comma_option] * (Format.CSV in offered),
        *[json_option] * (Format.JSON in offered),
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_destination(document_format: Format | None, output_path: Path | None, **arguments: Any) -> None:
            path = None if output_path is None or str(output_path) == "-" else _writable(output_path)
            if arguments.pop("as_json", False):
                if document_format not in (None, Format.JSON):
                    raise InputError(f"--json and --format {document_format} ask for two formats.", "Use one of them.")
                document_format = Format.JSON
            chosen = document_format or (format_of(path, offered) if path else Format.TEXT)
            decimal_comma = arguments.pop("decimal_comma", False)
            if decimal_comma and chosen is not Format.CSV:
                raise InputError("--decimal-comma applies only to CSV.", "Add --format csv.")
            command(destination=Destination(chosen, path, decimal_comma), **arguments)

        return with_options(with_destination, options)

    return decorate


def title_options(command: Command) -> Command:
    """Hands the command these flags as one `title: TitleBlock`."""
    names = [each.name for each in fields(TitleBlock)]

    @functools.wraps(command)
    def with_title(**arguments: Any) -> None:
        command(title=TitleBlock(**{name: arguments.pop(name) for name in names}), **arguments)

    about = "The {} on the report's first page."
    options = [click.option(f"--{name}", metavar="TEXT", callback=_title, help=about.format(name)) for name in names]
    return with_options(with_title, options)


def _title(context: click.Context, option: click.Parameter, typed: str | None) -> str | None:
    try:
        return title_text(typed)
    except InputError as error:
        raise click.BadParameter(error.message) from error


def _writable(path: Path) -> Path:
    """The usual mistakes are refused now, not after minutes on the bus."""
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name too long
        raise InputError(f"{path} is a folder.", "Give --output the name of a file.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    return path
