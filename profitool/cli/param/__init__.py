"""`profitool param`."""

import click

from profitool.cli.param import access, backup, guided
from profitool.cli.param.scan_register import scan_register


@click.group("param")
def command() -> None:
    """Read, write, back up and restore a device's parameters.

    A parameter is named by its block, as AI1.PV_FTIME, or alone where only one block has it.

    \b
    Examples:
      profitool param list --device fmt4xx unit
      profitool param read --port sim --address 5 MASS_FLOW_UNITS
      profitool param write --port COM3 --address 5 MASS_FLOW_UNITS kg/h
      profitool param backup --port COM3 --address 5 FT-101.toml
      profitool param read --device fcx400 --port sim --address 1 QM_MAX
    """


for each in (*access.COMMANDS, *backup.COMMANDS, *guided.COMMANDS, scan_register):
    command.add_command(each)
