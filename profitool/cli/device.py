"""`profitool device`: check, keep and list the user's own device folders."""

from pathlib import Path

import click

from profitool.cli.console import ExitStatus, finish, print_json, print_lines, tell
from profitool.cli.options.common import json_option
from profitool.devices.folder_copy import add_folder
from profitool.devices.user_folders import check_folder, list_devices
from profitool.report.device_folders import (
    DeviceAddJson,
    DeviceCheckJson,
    DeviceListJson,
    device_addition_lines,
    device_check_lines,
    device_list_lines,
)
from profitool.report.text_layout import finding_lines

_folder_argument = click.argument("folder", type=click.Path(path_type=Path))


@click.group("device")
def command() -> None:
    """Check, keep and list your own device folders.

    A device folder holds a meter's GSD files and a profibus.toml that names it. It is data, and never runs as code.

    \b
    Examples:
      profitool device check promass83
      profitool device add promass83
    """


@command.command(short_help="Find the faults in a device folder.")
@_folder_argument
@json_option
def check(folder: Path, as_json: bool) -> None:
    """Read every file of a device folder, and check them against each other. Exits 1 if it cannot be used.

    \b
    Example:
      profitool device check promass83
    """
    checked = check_folder(folder)
    if as_json:
        print_json(DeviceCheckJson.of(checked))
    else:
        print_lines(device_check_lines(checked))
    finish(not checked.errors)


@command.command(short_help="Check a device folder, and copy it to your devices.")
@_folder_argument
@json_option
def add(folder: Path, as_json: bool) -> None:
    """Check a device folder, and copy it to your devices. From then on, its names and idents find it.

    Add it again after a change: the folder that it replaces is kept.

    \b
    Example:
      profitool device add promass83
    """
    checked = check_folder(folder)
    addition = None if checked.errors else add_folder(checked)
    if as_json:
        print_json(DeviceAddJson.of(checked, addition=addition))
    elif addition:
        print_lines(device_addition_lines(checked, addition))
    if addition is None:
        tell(*finding_lines(checked.errors), f"{folder} was not added.")
        raise click.exceptions.Exit(ExitStatus.BAD_INPUT)


@command.command("list", short_help="List the built-in devices and yours.")
@json_option
def list_all(as_json: bool) -> None:
    """List every name that --device takes, and say why a folder of yours is not used.

    \b
    Example:
      PROFITOOL_DEVICE_DIR=plant/devices profitool device list
    """
    listing = list_devices()
    if as_json:
        print_json(DeviceListJson.of(listing))
    else:
        print_lines(device_list_lines(listing))
    for each in listing.unusable:
        tell(f"Not used: {each.problem}")
