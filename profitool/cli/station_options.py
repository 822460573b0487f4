"""The flags that describe one station at the desk, shared by `validate` and `decode`."""

from collections.abc import Sequence
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.devices.catalog import Description, describe
from profitool.gsd.reader import read_gsd

cfg_option = click.option("--cfg", metavar="BYTES", help="The station's Chk_Cfg bytes, in place of --module.")


def described(device: str | None, gsd_path: Path | None) -> Description | None:
    if device is None and gsd_path is None:
        return None
    return describe(device, read_gsd(gsd_path) if gsd_path else None)


def refuse_modules_with_cfg(modules: Sequence[str], cfg: str | None) -> None:
    if modules and cfg is not None:
        raise InputError("--cfg and --module both give the station's modules.", "Use one of them.")
