"""`profitool decode telegram`."""

from pathlib import Path

import click

from profitool.base.hexbytes import parse_hex
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import common
from profitool.fdl.reader import Damaged, telegrams_in
from profitool.jobs.decode import described
from profitool.report.telegrams import DataUnit, data_unit, telegram_json, telegram_lines
from profitool.report.text_layout import spaced


@click.command()
@common.bytes_argument
@common.device_option
@common.gsd_option
@click.option("--cfg", "cfg_text", metavar="BYTES", help="The station's Chk_Cfg bytes, to read its inputs as values.")
@common.json_option
def telegram(
    hex_words: tuple[str, ...], device: str | None, gsd_path: Path | None, cfg_text: str | None, as_json: bool
) -> None:
    """Read whole telegrams, from start delimiter to end delimiter, with their DP or DP-V1 data.

    For a log with time stamps and prefixes, use `profitool analyze --telegrams`.

    \b
    Examples:
      profitool decode telegram 10 08 02 49 53 16
      profitool decode telegram 68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16
      profitool decode telegram 68 08 08 68 01 05 08 40 F0 00 00 80 BE 16 --device mag6000 --cfg 94
    """
    items = telegrams_in(common.pasted_bytes(hex_words))
    description = described(device, gsd_path)
    cfg = None if cfg_text is None else parse_hex(cfg_text)
    units = {
        item: DataUnit([], {}) if isinstance(item, Damaged) else data_unit(item, description, cfg)
        for item in set(items)
    }
    if as_json:
        print_json({"telegrams": [telegram_json(item) | units[item].json for item in items]})
        return
    print_lines(spaced(section for item in items for section in (telegram_lines(item), units[item].lines)))
