"""`profitool decode`: pasted hex in words. Each subcommand imports its own decoder, so that all start fast."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import common
from profitool.cli.options.common import station_options
from profitool.devices.family import Bus, Family, bus_of, other_bus_family
from profitool.jobs.decode import decode_pasted_diagnosis, described, given_slots
from profitool.model.values import StatusMode

if TYPE_CHECKING:
    from profitool.devices.catalog import Description


class _TakesBytes(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Unquoted words after --cfg are its own, unless nothing else could be the command's bytes."""
        if "--cfg" in args and not ctx.resilient_parsing:
            start = args.index("--cfg") + 1
            words = list(takewhile(lambda word: not word.startswith("-"), args[start:]))
            if len(words) > 2 and " " in words[-1] and " " not in "".join(words[:-1]):
                words.pop()
            joined = [*args[:start], " ".join(words), *args[start + len(words) :]]
            if len(words) > 1 and self._has_bytes(ctx, joined):
                args = joined
        return super().parse_args(ctx, args)

    def _has_bytes(self, ctx: click.Context, args: Sequence[str]) -> bool:
        words = self.make_parser(ctx).parse_args(list(args))[0].get("hex_words")
        return isinstance(words, tuple) and bool(words)


def _cfg_bytes(modules: Sequence[str], cfg: str | None, description: "Description | None") -> bytes | None:
    common.refuse_modules_with_cfg(modules, cfg)
    if cfg is None:
        return None
    from profitool.jobs.decode_config import pasted_cfg

    return pasted_cfg(cfg, description, common.say)


class _Subcommands(click.Group):
    command_class = _TakesBytes

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0][:1].isdecimal() and not ctx.resilient_parsing:
            raise InputError("First name the kind of bytes.", f"Put {listed(self.commands, 'or')} before them.")
        return super().resolve_command(ctx, args)


@click.group("decode", cls=_Subcommands)
def command() -> None:
    """Explain pasted hex bytes. No port is opened.

    Write the bytes as 42 84, 4284, 0x42,0x84, 42h or 16#42, or in decimal. You can also paste a hex dump, the rows of
    a watch table or a list from a program. A single - reads standard input.

    \b
    Examples:
      profitool decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00
      profitool decode status 0x89
      profitool decode inputs 40 F0 00 00 80 --device mag6000 --module AI
    """


@command.command(short_help="A Slave_Diag reply: health, events and remedies.")
@common.bytes_argument
@station_options
@common.status_mode_option
@common.json_option
def diag(
    hex_words: tuple[str, ...],
    decimal: bool,
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    status_mode: StatusMode | None,
    as_json: bool,
) -> None:
    """Read a Slave_Diag reply. Give the bytes starting with station status 1, or give the whole telegram.

    The ident in the reply selects the device. Add --device if the meter runs under a profile ident. Add --module or
    --cfg to see the module's name in channel and module events.

    \b
    Examples:
      profitool decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00
      profitool decode diag 00 0C 00 01 97 42 08 FE 00 01 20 00 00 80 --device mfc400
    """
    from profitool.report.plant_json import DiagnosisJson
    from profitool.report.plant_text import diagnosis_lines

    pasted, named = common.pasted_bytes(hex_words, decimal), described(device, gsd_path)
    diagnosis, actual = decode_pasted_diagnosis(pasted, named, status_mode, modules, _cfg_bytes(modules, cfg, named))
    if as_json:
        print_json(DiagnosisJson.of(diagnosis))
    else:
        print_lines(diagnosis_lines(diagnosis, actual.model))


@command.command(short_help="A PA status byte.")
@common.bytes_argument
@common.device_option
@common.status_mode_option
@common.json_option
def status(
    hex_words: tuple[str, ...], decimal: bool, device: str | None, status_mode: StatusMode | None, as_json: bool
) -> None:
    """Read the status byte that follows a PA value, or that comes before a FOUNDATION Fieldbus value.

    Without --status-mode, the byte is read in the status mode that defines its code. --device adds the special meaning
    that the status has on that meter.

    \b
    Examples:
      profitool decode status 0x89
      profitool decode status 4C --device mag6000
      profitool decode status 10 --device fsm4000
    """
    from profitool.decode.values import device_status
    from profitool.report.plant_json import StatusJson
    from profitool.report.value_text import status_lines

    raw = common.pasted_bytes(hex_words, decimal)
    family = other_bus_family(device) if bus_of(device) is Bus.OFFLINE else None
    if len(raw) != 1:
        raise InputError(
            f"A status is one byte, but {len(raw)} were given.",
            "On FOUNDATION Fieldbus it is the first of a value's five bytes."
            if family
            else "It is the last of a value's five bytes. `profitool decode inputs` reads whole values.",
        )
    if family:
        _print_fieldbus_status(family, raw[0], status_mode, as_json)
        return
    decoded = device_status(raw[0], described(device, None), status_mode)
    if as_json:
        print_json(StatusJson.of(decoded))
    else:
        print_lines(status_lines(decoded))


def _print_fieldbus_status(family: Family, raw: int, status_mode: StatusMode | None, as_json: bool) -> None:
    from profitool.devices.offline import OfflineFamily
    from profitool.report.plant_json import FieldbusStatusJson
    from profitool.report.plant_text import fieldbus_status_lines

    offline = OfflineFamily(family)
    decoded = offline.status(raw)
    if status_mode:
        decoded = replace(decoded, notes=("--status-mode is for PROFIBUS PA, and was not used.", *decoded.notes))
    if as_json:
        print_json(FieldbusStatusJson.of(decoded))
    else:
        print_lines(fieldbus_status_lines(decoded, offline.model))


@command.command(short_help="A station's cyclic input bytes, as values.")
@common.bytes_argument
@station_options
@common.status_mode_option
@common.json_option
def inputs(
    hex_words: tuple[str, ...],
    decimal: bool,
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    status_mode: StatusMode | None,
    as_json: bool,
) -> None:
    """Read a station's cyclic input bytes as values with their status.

    Give the station's modules, starting at slot 1. Without them, the default modules of the GSD file are used.

    \b
    Examples:
      profitool decode inputs 40 F0 00 00 80 --device mag6000 --module AI
      profitool decode inputs 40F0000080 447A000080 --device 0x9740 --cfg "94 41 84 85"
    """
    from profitool.decode.values import InputDecoder
    from profitool.report.plant_json import inputs_json
    from profitool.report.value_text import value_lines

    raw = common.pasted_bytes(hex_words, decimal)
    description = described(device, gsd_path)
    slots = given_slots(description, modules, _cfg_bytes(modules, cfg, description))
    values = InputDecoder(description, slots, status_mode).decode(raw)
    if as_json:
        ident, name = (description.ident, description.name) if description else (None, None)
        print_json(inputs_json(ident, name, values))
    else:
        print_lines(value_lines(values))


@command.command(short_help="Chk_Cfg or Get_Cfg bytes, as modules.")
@common.bytes_argument
@common.device_option
@common.gsd_option
@common.json_option
def cfg(hex_words: tuple[str, ...], decimal: bool, device: str | None, gsd_path: Path | None, as_json: bool) -> None:
    """Read Chk_Cfg or Get_Cfg bytes as slots with their byte offsets. A device or GSD file adds the modules' names.

    \b
    Examples:
      profitool decode cfg 94 C1 80 84 85
      profitool decode cfg 94 00 94 41 84 85 --device mfc400
    """
    from profitool.jobs.decode_config import pasted_cfg, require_data_unit
    from profitool.plan.config_match import slots_from_cfg
    from profitool.report.plans import config_json, config_lines

    description = described(device, gsd_path)
    raw = pasted_cfg(common.pasted_text(hex_words), description, common.say, decimal)
    require_data_unit(raw, "Chk_Cfg")
    slots, findings = slots_from_cfg(raw, description)
    if as_json:
        print_json(config_json(raw, slots, description, findings))
    else:
        print_lines(config_lines(slots, description, findings))


@command.command(short_help="Set_Prm bytes, as parameters by name.")
@common.bytes_argument
@station_options
@click.option("--user-prm", "user_only", is_flag=True, help="The bytes are only the user parameters.")
@common.json_option
def prm(
    hex_words: tuple[str, ...],
    decimal: bool,
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    user_only: bool,
    as_json: bool,
) -> None:
    """Read Set_Prm bytes as parameters by name, and show where they differ from the GSD file's constants.

    The ident in the bytes selects the device. If the modules have their own parameters, add --module or --cfg.

    \b
    Examples:
      profitool decode prm 88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01
      profitool decode prm --user-prm 00 00 00 11 82 --gsd terminal.gsd --module "8 DI"
    """
    from profitool.jobs.decode_config import read_pasted_prm, require_data_unit
    from profitool.report.plans import prm_reading_json, prm_reading_lines

    raw = require_data_unit(common.pasted_bytes(hex_words, decimal), "Set_Prm")
    named = described(device, gsd_path)
    if user_only and named is None:
        raise InputError("User parameters do not show which device they belong to.", "Add --device or --gsd.")
    reading, standard_bytes = read_pasted_prm(
        raw, named, modules, _cfg_bytes(modules, cfg, named), user_only, common.say
    )
    if as_json:
        print_json(prm_reading_json(reading, standard_bytes))
    else:
        print_lines(prm_reading_lines(reading, standard_bytes))


@command.command(short_help="Whole telegrams, as seen on the line.")
@common.bytes_argument
@common.device_option
@common.gsd_option
@click.option("--cfg", "cfg_text", metavar="BYTES", help="The station's Chk_Cfg bytes, to read its inputs as values.")
@common.json_option
def telegram(
    hex_words: tuple[str, ...],
    decimal: bool,
    device: str | None,
    gsd_path: Path | None,
    cfg_text: str | None,
    as_json: bool,
) -> None:
    """Read whole telegrams, from start delimiter to end delimiter, with their DP or DP-V1 data.

    For a log with time stamps and prefixes, use `profitool analyze --telegrams`.

    \b
    Examples:
      profitool decode telegram 10 08 02 49 53 16
      profitool decode telegram 68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16
      profitool decode telegram 68 08 08 68 01 05 08 40 F0 00 00 80 BE 16 --device mag6000 --cfg 94
    """
    from profitool.fdl.reader import Damaged, telegrams_in
    from profitool.report.telegrams import DataUnit, TelegramsJson, data_unit, telegram_json, telegram_lines
    from profitool.report.text_layout import spaced

    items = telegrams_in(common.pasted_bytes(hex_words, decimal))
    description = described(device, gsd_path)
    cfg = _cfg_bytes((), cfg_text, description)
    units = {
        item: DataUnit([], {}) if isinstance(item, Damaged) else data_unit(item, description, cfg)
        for item in set(items)
    }
    if as_json:
        print_json(TelegramsJson.of(telegrams=[telegram_json(item) | units[item].json for item in items]))
        return
    print_lines(spaced(section for item in items for section in (telegram_lines(item), units[item].lines)))


class _ListsRegisters(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from profitool.devices.bit_registers import bit_registers

        for device in dict.fromkeys(each.device for each in bit_registers()):
            with formatter.section(f"Registers of the {device}"):
                formatter.write_dl([(each.name, each.summary) for each in bit_registers(device)])


@command.command(cls=_ListsRegisters, short_help="A device's own bit register.")
@click.argument("name")
@common.bytes_argument
@click.option("--device", required=True, metavar="NAME", help="One of the devices below.")
@common.json_option
def register(name: str, hex_words: tuple[str, ...], decimal: bool, device: str, as_json: bool) -> None:
    """Explain a device's own bit register, with remedies. Give its bytes in hex, starting with the first byte.

    \b
    Examples:
      profitool decode register error 01 08 00 00 --device fsm4000
      profitool decode register health 2800 0000 0800 --device fcx400
    """
    from profitool.devices.bit_registers import find_register
    from profitool.report.plant_json import BitRegisterJson
    from profitool.report.plant_text import register_lines

    found = find_register(device, name)
    raw = common.pasted_bytes(hex_words, decimal)
    events, notes = found.decode(raw)
    if as_json:
        print_json(BitRegisterJson.of(found, raw=raw, events=events, notes=notes))
    else:
        print_lines(register_lines(events, notes))
