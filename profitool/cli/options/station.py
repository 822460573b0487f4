"""The flags that describe one station at the desk, shared by `validate` and `decode`."""

from collections.abc import Sequence

import click

from profitool.base.errors import InputError
from profitool.base.hexbytes import parse_hex
from profitool.cli.options.common import Command, device_option, gsd_option, module_option, with_options

cfg_option = click.option("--cfg", metavar="BYTES", help="The station's Chk_Cfg bytes, in place of --module.")


def refuse_modules_with_cfg(modules: Sequence[str], cfg: str | None) -> None:
    if modules and cfg is not None:
        raise InputError("--cfg and --module both give the station's modules.", "Use one of them.")


def cfg_bytes(modules: Sequence[str], cfg: str | None) -> bytes | None:
    refuse_modules_with_cfg(modules, cfg)
    return None if cfg is None else parse_hex(cfg)


def station_options(command: Command) -> Command:
    return with_options(command, (device_option, gsd_option, module_option, cfg_option))
