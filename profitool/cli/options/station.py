"""The flags that describe one station at the desk, shared by `validate` and `decode`."""

from collections.abc import Sequence

import click

from profitool.base.errors import InputError

cfg_option = click.option("--cfg", metavar="BYTES", help="The station's Chk_Cfg bytes, in place of --module.")


def refuse_modules_with_cfg(modules: Sequence[str], cfg: str | None) -> None:
    if modules and cfg is not None:
        raise InputError("--cfg and --module both give the station's modules.", "Use one of them.")
