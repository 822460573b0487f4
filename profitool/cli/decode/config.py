"""`profitool decode cfg` and `prm`: what a master downloads."""

from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import common
from profitool.cli.options.station import cfg_bytes, station_options
from profitool.jobs.decode import described
from profitool.jobs.decode_config import read_pasted_prm, require_data_unit
from profitool.plan.config_match import slots_from_cfg
from profitool.report.plans import config_json, config_lines, prm_reading_json, prm_reading_lines


@click.command()
@common.bytes_argument
@common.device_option
@common.gsd_option
@common.json_option
def cfg(hex_words: tuple[str, ...], device: str | None, gsd_path: Path | None, as_json: bool) -> None:
    """Read Chk_Cfg or Get_Cfg bytes as slots with their byte offsets. A device or GSD file adds the modules' names.

    \b
    Examples:
      profitool decode cfg 94 C1 80 84 85
      profitool decode cfg 94 00 94 41 84 85 --device mfc400
    """
    raw = require_data_unit(common.pasted_bytes(hex_words), "Chk_Cfg")
    description = described(device, gsd_path)
    slots, findings = slots_from_cfg(raw, description)
    if as_json:
        print_json(config_json(raw, slots, description, findings))
    else:
        print_lines(config_lines(slots, description, findings))


@click.command()
@common.bytes_argument
@station_options
@click.option("--user-prm", "user_only", is_flag=True, help="The bytes are the user parameters alone.")
@common.json_option
def prm(
    hex_words: tuple[str, ...],
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    user_only: bool,
    as_json: bool,
) -> None:
    """Read Set_Prm bytes as parameters by name, and show where they differ from the GSD file's constants.

    The ident in the bytes picks the device. Modules that have parameters of their own must be named.

    \b
    Examples:
      profitool decode prm 88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01
      profitool decode prm --user-prm 00 00 00 11 82 --gsd terminal.gsd --module "8 DI"
    """
    raw = require_data_unit(common.pasted_bytes(hex_words), "Set_Prm")
    named = described(device, gsd_path)
    if user_only and named is None:
        raise InputError("User parameters alone do not say whose they are.", "Add --device or --gsd.")
    reading, standard_bytes = read_pasted_prm(raw, named, modules, cfg_bytes(modules, cfg), user_only)
    if as_json:
        print_json(prm_reading_json(reading, standard_bytes))
    else:
        print_lines(prm_reading_lines(reading, standard_bytes))
