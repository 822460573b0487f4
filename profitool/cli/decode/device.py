"""`profitool decode diag`, `status` and `inputs`: what a device says."""

from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.cli.console import print_json, print_lines
from profitool.cli.options import common
from profitool.cli.options.station import cfg_bytes, station_options
from profitool.decode.values import InputDecoder, device_status
from profitool.devices.fsm4000.offline import is_fsm4000
from profitool.jobs.decode import decode_pasted_diagnosis, described, given_slots
from profitool.model.values import StatusMode
from profitool.report.plant_json import diagnosis_json, inputs_json, status_json
from profitool.report.plant_text import status_lines, value_lines


@click.command()
@common.bytes_argument
@station_options
@common.status_mode_option
@common.json_option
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
    from profitool.report.plant_text import diagnosis_lines

    pasted, named = common.pasted_bytes(hex_words), described(device, gsd_path)
    diagnosis, actual = decode_pasted_diagnosis(pasted, named, status_mode, modules, cfg_bytes(modules, cfg))
    if as_json:
        print_json(diagnosis_json(diagnosis))
    else:
        print_lines(diagnosis_lines(diagnosis, actual.model))


@click.command()
@common.bytes_argument
@common.device_option
@common.status_mode_option
@common.json_option
def status(hex_words: tuple[str, ...], device: str | None, status_mode: StatusMode | None, as_json: bool) -> None:
    """Read the status byte that follows a PA value, or that leads an FSM4000's. The byte is in hex.

    Without --status-mode it is read in the form that defines its code. --device adds what that meter means by it.

    \b
    Examples:
      profitool decode status 0x89
      profitool decode status 4C --device mag6000
      profitool decode status 10 --device fsm4000
    """
    raw = common.pasted_bytes(hex_words)
    if len(raw) != 1:
        raise InputError(
            f"A status is one byte, but {len(raw)} were given.",
            "On FOUNDATION Fieldbus it is the first of a value's five bytes."
            if is_fsm4000(device)
            else "It is the last of a value's five bytes. `profitool decode inputs` reads whole values.",
        )
    if is_fsm4000(device):
        _print_fieldbus_status(raw[0], status_mode, as_json)
        return
    decoded = device_status(raw[0], described(device, None), status_mode)
    if as_json:
        print_json(status_json(decoded))
    else:
        print_lines(status_lines(decoded))


def _print_fieldbus_status(raw: int, status_mode: StatusMode | None, as_json: bool) -> None:
    from profitool.devices.fsm4000.status import fieldbus_status
    from profitool.report.plant_json import fieldbus_status_json
    from profitool.report.plant_text import fieldbus_status_lines

    decoded = fieldbus_status(raw)
    if status_mode:
        decoded = replace(decoded, notes=("--status-mode is for PROFIBUS PA, and was not used.", *decoded.notes))
    if as_json:
        print_json(fieldbus_status_json(decoded))
    else:
        print_lines(fieldbus_status_lines(decoded, "FSM4000"))


@click.command()
@common.bytes_argument
@station_options
@common.status_mode_option
@common.json_option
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
    raw = common.pasted_bytes(hex_words)
    description = described(device, gsd_path)
    slots = given_slots(description, modules, cfg_bytes(modules, cfg))
    values = InputDecoder(description, slots, status_mode).decode(raw)
    if as_json:
        ident, name = (description.ident, description.name) if description else (None, None)
        print_json(inputs_json(ident, name, values))
    else:
        print_lines(value_lines(values))
