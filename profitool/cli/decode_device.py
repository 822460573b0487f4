"""`profitool decode diag`, `status` and `inputs`: what a device says."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident, parse_hex
from profitool.cli import options
from profitool.cli.console import print_json, print_lines
from profitool.cli.station_options import cfg_option, described, refuse_modules_with_cfg
from profitool.devices.catalog import Description, describe
from profitool.devices.inputs import InputDecoder
from profitool.devices.status import device_status
from profitool.model.values import Slot, StatusMode
from profitool.report.json_documents import diagnosis_json, status_json, value_json
from profitool.report.values_text import status_lines, value_lines


def _slots(description: Description | None, modules: Sequence[str], cfg: str | None) -> tuple[Slot, ...]:
    refuse_modules_with_cfg(modules, cfg)
    if cfg is not None:
        from profitool.plan.config_match import slots_from_cfg

        return slots_from_cfg(parse_hex(cfg), description)[0]
    if description is None:
        raise InputError("The station's modules are not known.", "Add --device, --gsd or --cfg.")
    from profitool.plan.layout import slots_for

    return slots_for(description, modules)


@click.command()
@options.bytes_argument
@options.device_option
@options.gsd_option
@options.module_option
@cfg_option
@options.status_mode_option
@options.json_option
def diag(
    hex_words: tuple[str, ...],
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    status_mode: StatusMode | None,
    as_json: bool,
) -> None:
    """Read a Slave_Diag reply, from station status 1 on, or the whole telegram that carried it.

    The ident in it picks the device. Add --device for a meter under a profile ident, and the
    modules to have them named in channel and module events.

    \b
    Examples:
      profitool decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00
      profitool decode diag 00 0C 00 01 97 42 08 FE 00 01 20 00 00 80 --device mfc400
    """
    from profitool.devices.diagnosis import decode_diagnosis
    from profitool.dp.pasted_diag import pasted_diagnosis
    from profitool.dp.slave_diag import SlaveDiag
    from profitool.report.diagnosis_text import diagnosis_lines

    raw, notes = pasted_diagnosis(options.pasted_bytes(hex_words))
    ident = SlaveDiag.parse(raw).ident
    expected = described(device, gsd_path) or describe(ident=ident)
    actual = expected.for_ident(ident)
    slots = _slots(actual, modules, cfg) if modules or cfg is not None else ()
    diagnosis = decode_diagnosis(raw, actual if expected.accepts(ident) else expected, slots, status_mode)
    diagnosis = replace(diagnosis, notes=(*notes, *diagnosis.notes))
    if as_json:
        print_json(diagnosis_json(diagnosis))
    else:
        print_lines(diagnosis_lines(diagnosis, actual.model))


@click.command()
@options.bytes_argument
@options.device_option
@options.status_mode_option
@options.json_option
def status(hex_words: tuple[str, ...], device: str | None, status_mode: StatusMode | None, as_json: bool) -> None:
    """Read the status byte that follows a PA value. The byte is in hex.

    Without --status-mode it is read in the form that defines its code. --device adds what that meter means by it.

    \b
    Examples:
      profitool decode status 0x89
      profitool decode status 4C --device mag6000
    """
    raw = options.pasted_bytes(hex_words)
    if len(raw) != 1:
        raise InputError(
            f"A status is one byte, but {len(raw)} were given.",
            "It is the last of a value's five bytes. `profitool decode inputs` reads whole values.",
        )
    decoded = device_status(raw[0], described(device, None), status_mode)
    if as_json:
        print_json(status_json(decoded))
    else:
        print_lines(status_lines(decoded))


@click.command()
@options.bytes_argument
@options.device_option
@options.gsd_option
@options.module_option
@cfg_option
@options.status_mode_option
@options.json_option
def inputs(
    hex_words: tuple[str, ...],
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    cfg: str | None,
    status_mode: StatusMode | None,
    as_json: bool,
) -> None:
    """Read a station's cyclic input bytes as values with their status.

    Give the modules that it is configured with, from slot 1 on. Without any, the GSD's defaults apply.

    \b
    Examples:
      profitool decode inputs 40 F0 00 00 80 --device mag6000 --module AI
      profitool decode inputs 40F0000080 447A000080 --device 0x9740 --cfg "94 41 84 85"
    """
    raw = options.pasted_bytes(hex_words)
    description = described(device, gsd_path)
    values = InputDecoder(description, _slots(description, modules, cfg), status_mode).decode(raw)
    if as_json:
        ident, name = (format_ident(description.ident), description.name) if description else (None, None)
        print_json({"ident": ident, "device": name, "values": [value_json(value) for value in values]})
    else:
        print_lines(value_lines(values))
