"""`profitool decode`: pasted hex in words."""

import importlib

import click

from profitool.base.errors import InputError
from profitool.base.text import listed

# Each subcommand's module and summary, so that only the one that runs is imported.
_SUBCOMMANDS = {
    "diag": ("device", "A Slave_Diag reply: health, events and remedies."),
    "status": ("device", "A PA status byte."),
    "inputs": ("device", "A station's cyclic input bytes, as values."),
    "cfg": ("config", "Chk_Cfg or Get_Cfg bytes, as modules."),
    "prm": ("config", "Set_Prm bytes, as parameters by name."),
    "telegram": ("telegram", "Whole telegrams, as seen on the line."),
    "register": ("register", "A device's own bit register."),
}


class Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUBCOMMANDS:
            return None
        module = importlib.import_module(f"profitool.cli.decode.{_SUBCOMMANDS[cmd_name][0]}")
        subcommand: click.Command = getattr(module, cmd_name)
        return subcommand

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0][:1].isdecimal() and not ctx.resilient_parsing:
            raise InputError("Say first what the bytes are.", f"Put {listed(_SUBCOMMANDS, 'or')} before them.")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _SUBCOMMANDS.items()])


@click.group("decode", cls=Subcommands)
def command() -> None:
    """Read pasted hex in words. No port is opened.

    Bytes may be written 42 84, 4284, 0x42,0x84, 42h or 16#42. A lone - reads them from standard input.

    \b
    Examples:
      profitool decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00
      profitool decode status 0x89
      profitool decode inputs 40 F0 00 00 80 --device mag6000 --module AI
    """
