"""`profitool gsd`: read, check, compare and keep GSD files."""

import os
from collections.abc import Sequence
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of, listed, name_key, near_names
from profitool.cli.console import ExitStatus, finish, print_json, print_lines, tell
from profitool.cli.options.common import FILE, expand_wildcards, json_option
from profitool.cli.options.documents import Destination, document_options
from profitool.devices.catalog import describe, gsd_listing
from profitool.gsd.adding import Addition, Refusal, add_to_library
from profitool.gsd.check import check_gsd
from profitool.gsd.diff import diff_gsd
from profitool.gsd.files import read_even_if_cut_off, require_whole
from profitool.gsd.library import find_user_gsd, user_folder
from profitool.gsd.model import Gsd, Module
from profitool.gsd.parser import CUT_OFF, NoIdentError
from profitool.model.findings import Finding, Severity, has_errors
from profitool.report.formats import Format
from profitool.report.gsd_files import (
    GsdCheckJson,
    GsdJson,
    GsdListJson,
    addition_lines,
    additions_json,
    check_lines,
    diag_texts_lines,
    diff_json,
    diff_lines,
    gsd_lines,
    listing_lines,
    module_lines,
)
from profitool.report.text_layout import finding_lines

_UNUSABLE = "unusable_file"


@click.group("gsd")
def command() -> None:
    """Read, check, compare and keep GSD files.

    \b
    Examples:
      profitool gsd show fmt4xx
      profitool gsd add ~/Downloads/vendor.zip
    """


@command.command(short_help="Show a file's modules, slots and parameters.")
@click.argument("file")
@click.option("--module", metavar="TEXT", help="Show the modules with this number, or with this text in their name.")
@click.option("--diagnosis", is_flag=True, help="Show the diagnosis texts.")
@json_option
def show(file: str, module: str | None, diagnosis: bool, as_json: bool) -> None:
    """Show a file's modules, slots and parameters. FILE may also be a zip, a device name or an ident.

    \b
    Examples:
      profitool gsd show SI0180E0.GSG
      profitool gsd show SI0180E0.GSG --module 4DI
      profitool gsd show 0x9740 --diagnosis
    """
    gsd = _named_gsd(file)
    if as_json:
        print_json(GsdJson.of(gsd))
    else:
        modules = [] if module is None else module_lines(_modules_like(gsd, module))
        print_lines([*modules, *(diag_texts_lines(gsd) if diagnosis else [])] or gsd_lines(gsd))
    if errors := [finding for finding in gsd.findings if finding.severity is Severity.ERROR]:
        tell(*finding_lines(errors))
    elif gsd.findings and not as_json:
        tell(f"Reading the file gave {count_of(len(gsd.findings), 'warning')}; see profitool gsd check.")
    finish(all(finding.code != CUT_OFF for finding in errors))


def _named_gsd(name: str) -> Gsd:
    """A file if there is one or the name looks like one; else the file in use for that device or ident."""
    if os.path.lexists(name) or any(mark in name for mark in "./\\"):
        return read_even_if_cut_off(Path(name))
    try:
        description = describe(device=name)
    except InputError as error:
        raise InputError(f"The GSD file {name} does not exist. {error.message}", error.hint) from error
    if description.gsd is None:
        hint = "Add the vendor's file with: profitool gsd add FILE"
        raise InputError(f"There is no GSD file for ident {format_ident(description.ident)}.", hint)
    return description.gsd


def _modules_like(gsd: Gsd, text: str) -> list[Module]:
    numbered = [module for module in gsd.modules if str(module.reference) == text]
    if modules := numbered or [module for module in gsd.modules if name_key(text) in name_key(module.name)]:
        return modules
    near = near_names(text, (module.name for module in gsd.modules))
    raise InputError(f"No module matches {text!r}.", f"Did you mean {listed(map(repr, near), 'or')}?" if near else None)


@command.command(short_help="Find the faults in GSD files.")
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...", callback=expand_wildcards)
@document_options((Format.TEXT, Format.JSON, Format.JUNIT))
def check(files: Sequence[Path], destination: Destination) -> None:
    """Find the faults in GSD files. An error means that some part of a file cannot be used; a warning does not.

    \b
    Examples:
      profitool gsd check vendor/*.gsd
      profitool gsd check vendor/*.gsd --format junit --output gsd-check.xml
    """
    results = [(path, _findings_in(path)) for path in files]
    findings = [finding for _, found in results for finding in found]
    destination.spare(*files)
    destination.deliver(
        lambda: (line for path, findings in results for line in check_lines(path, findings)),
        lambda: GsdCheckJson.of(results),
        lambda: _junit(results),
        not has_errors(findings),
    )
    if unusable := [finding for finding in findings if finding.code == _UNUSABLE]:
        tell(*(f"Error: {finding.message}" for finding in unusable))
        raise click.exceptions.Exit(ExitStatus.BAD_INPUT)
    finish(not has_errors(findings))


def _junit(results: Sequence[tuple[Path, Sequence[Finding]]]) -> bytes:
    from profitool.report.markup import gsd_check_junit

    return gsd_check_junit(results)


def _findings_in(path: Path) -> Sequence[Finding]:
    try:
        return check_gsd(read_even_if_cut_off(path))
    except NoIdentError as error:
        return error.findings
    except InputError as error:
        return [Finding(Severity.ERROR, _UNUSABLE, error.message, error.hint)]


@command.command(short_help="Say whether a new revision breaks a configuration.")
@click.argument("old")
@click.argument("new")
@json_option
def diff(old: str, new: str, as_json: bool) -> None:
    """List what changed from OLD to NEW, and which changes can break a configuration. Exits 1 if they differ.

    \b
    Examples:
      profitool gsd diff si04806a.gse si05806a.gse
      profitool gsd diff fmt4xx ABB_3435.gsd
    """
    before, after = require_whole(_named_gsd(old)), require_whole(_named_gsd(new))
    changes = diff_gsd(before, after)
    if as_json:
        print_json(diff_json(before, after, changes))
    else:
        print_lines(diff_lines(changes))
    finish(not changes)


@command.command(short_help="Copy files, folders and zips into your GSD folder.")
@click.argument("paths", nargs=-1, required=True, type=FILE, metavar="PATH...", callback=expand_wildcards)
@json_option
def add(paths: Sequence[Path], as_json: bool) -> None:
    """Copy GSD files, folders and zips into your GSD folder. profitool then finds each file by its ident.

    \b
    Examples:
      profitool gsd add ABB_3435.gsd
      profitool gsd add ~/Downloads/et200s.zip ~/plant/gsd
    """
    results = add_to_library(paths)
    additions = [each for each in results if isinstance(each, Addition)]
    refusals = [each for each in results if isinstance(each, Refusal)]
    in_use = {
        ident: gsd.path if (gsd := find_user_gsd(ident)) else None for ident in {each.ident for each in additions}
    }
    if as_json:
        print_json(additions_json(additions, refusals, in_use))
    elif additions:
        print_lines(addition_lines(additions, in_use, user_folder()))
    for refusal in refusals:
        tell(f"Not added: {refusal.error}")
    if not additions:
        raise click.exceptions.Exit(ExitStatus.BAD_INPUT)
    finish(not refusals)


@command.command("list", short_help="List your GSD files and the built-in ones.")
@json_option
def list_files(as_json: bool) -> None:
    """List the files in your GSD folder and the built-in ones, and which file is used for each ident.

    \b
    Example:
      PROFITOOL_GSD_DIR=plant/gsd profitool gsd list
    """
    listing = gsd_listing()
    if as_json:
        print_json(GsdListJson.of(listing))
    else:
        print_lines(listing_lines(listing))
    for problem in listing.problems:
        tell(f"Not used: {problem}")
