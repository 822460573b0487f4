"""`profitool decode cfg` and `prm`: what a master downloads."""

from collections.abc import Sequence
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.hexbytes import parse_hex
from profitool.cli import options
from profitool.cli.console import print_json, print_lines
from profitool.cli.station_options import cfg_option, refuse_modules_with_cfg
from profitool.devices.catalog import Description, describe
from profitool.dp.set_prm import STANDARD_BYTES, PrmFlag, SetPrm
from profitool.jobs.decode import described
from profitool.plan.config_match import match_cfg, slots_from_cfg
from profitool.plan.layout import Layout, lay_out, require_no_errors
from profitool.plan.prm_reading import read_set_prm
from profitool.plan.slot_rules import MAX_DATA_BYTES
from profitool.plan.specs import ModuleSpec
from profitool.plan.user_parameters import prm_layouts
from profitool.report.plan_json import config_json, prm_reading_json
from profitool.report.plan_prm_text import prm_reading_lines
from profitool.report.plan_text import config_lines


@click.command()
@options.bytes_argument
@options.device_option
@options.gsd_option
@options.json_option
def cfg(hex_words: tuple[str, ...], device: str | None, gsd_path: Path | None, as_json: bool) -> None:
    """Read Chk_Cfg or Get_Cfg bytes as slots with their byte offsets. A device or GSD file adds the modules' names.

    \b
    Examples:
      profitool decode cfg 94 C1 80 84 85
      profitool decode cfg 94 00 94 41 84 85 --device mfc400
    """
    raw = _data_unit(hex_words, "Chk_Cfg")
    description = described(device, gsd_path)
    slots, findings = slots_from_cfg(raw, description)
    if as_json:
        print_json(config_json(raw, slots, description, findings))
    else:
        print_lines(config_lines(slots, description, findings))


@click.command()
@options.bytes_argument
@options.device_option
@options.gsd_option
@options.module_option
@cfg_option
@click.option("--user-prm", "user_only", is_flag=True, help="The bytes are the user parameters alone.")
@options.json_option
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
    raw = _data_unit(hex_words, "Set_Prm")
    named = described(device, gsd_path)
    if user_only and named is None:
        raise InputError("User parameters alone do not say whose they are.", "Add --device or --gsd.")
    if named and (user_only or _lacks_standard_bytes(raw, named, _layout(named, modules, cfg))):
        set_prm, description, standard_bytes = SetPrm(named.ident, PrmFlag(0), user_prm=raw), named, False
    else:
        set_prm, standard_bytes = SetPrm.parse(raw), True
        description = named if named and not named.accepts(set_prm.ident) else _for_ident(named, set_prm.ident)
    layout = _layout(description, modules, cfg)
    reading = read_set_prm(set_prm, description, layout)
    if as_json:
        print_json(prm_reading_json(reading, standard_bytes))
    else:
        print_lines(prm_reading_lines(reading, standard_bytes))


def _data_unit(hex_words: Sequence[str], service: str) -> bytes:
    raw = options.pasted_bytes(hex_words)
    if len(raw) > MAX_DATA_BYTES:
        raise InputError(f"{service} holds at most {MAX_DATA_BYTES} bytes, but {len(raw)} were given.")
    if len(raw) > 9 and raw[0] == raw[3] == 0x68 and raw[1] == raw[2] == len(raw) - 6:
        raise InputError(f"This is a whole telegram, not the data of {service}.", "Use: profitool decode telegram")
    return raw


def _for_ident(named: Description | None, ident: int) -> Description:
    return named.for_ident(ident) if named else describe(ident=ident)


def _layout(description: Description, modules: Sequence[str], cfg: str | None) -> Layout:
    refuse_modules_with_cfg(modules, cfg)
    if modules:
        layout = lay_out(description, [ModuleSpec(module) for module in modules])
    elif cfg is not None:
        layout = match_cfg(parse_hex(cfg), description)
    else:
        return Layout(lay_out(description, None).placed if description.gsd else (), ())
    require_no_errors(layout.findings)
    return layout


def _lacks_standard_bytes(raw: bytes, description: Description, layout: Layout) -> bool:
    """Only where it is beyond doubt: the ident is not in its place, and the length is that of the user parameters."""
    if description.gsd is None or (len(raw) >= STANDARD_BYTES and description.accepts(SetPrm.parse(raw).ident)):
        return False
    return len(raw) == sum(part.length for part in prm_layouts(description.gsd, layout.placed).values())
