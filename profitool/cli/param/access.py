"""`profitool param list`, `read` and `write`."""

import functools
import re
from typing import Any

import click

from profitool.base.hexbytes import parse_hex
from profitool.base.text import listed
from profitool.cli.completion import complete_parameter
from profitool.cli.console import Terminal, finish, print_json, print_lines, print_outcome, progress, tell
from profitool.cli.options.common import Command, json_option, pasted_text, yes_option
from profitool.cli.param.target import Target, open_target, target_options
from profitool.devices.family import Bus, built_in_families, bus_of
from profitool.jobs.parameters import advice_after_write, offline_table, read_named, read_selection
from profitool.jobs.person import agree
from profitool.parameters.access import Reading, read_at
from profitool.parameters.definition import BlockIndex, Location, Register, SlotIndex
from profitool.parameters.writing import perform_write, prepare_write, prepare_write_at
from profitool.report.parameter_values import (
    ParameterListJson,
    ReadingJson,
    ReadingsJson,
    WriteJson,
    parameter_list_lines,
    reading_lines,
    write_lines,
)

_BYTE = click.IntRange(0, 255)
_FLAG = re.compile(r"--?[a-z][\w-]*", re.I)

_block_option = click.option("--block", "blocks", multiple=True, metavar="BLOCK", help="A whole block, such as AI1.")


def _location_options(command: Command) -> Command:
    """Hands the command a `location`, which is None unless an address was given in place of a name."""

    @click.option("--slot", type=_BYTE, metavar="S", help="Use the bytes at this slot and --index, not a name.")
    @click.option("--index", type=_BYTE, metavar="I", help="The absolute index in the slot.")
    @click.option(
        "--register",
        type=click.IntRange(1, 65536),
        metavar="N",
        help="Use the bytes at this Modbus register. The first is 1.",
    )
    @functools.wraps(command)
    def with_location(slot: int | None, index: int | None, register: int | None, **rest: Any) -> None:
        if (slot is None) != (index is None):
            raise click.UsageError("--slot and --index go together.")
        if (slot if bus_of(rest["device"]) is Bus.MODBUS else register) is not None:
            modbus = listed((each.name for each in built_in_families(Bus.MODBUS)), "or")
            raise click.UsageError(f"--register goes with --device {modbus}; --slot and --index are for PROFIBUS.")
        slot_index = None if slot is None or index is None else SlotIndex(slot, index)
        command(location=slot_index if register is None else Register(register), **rest)

    return with_location


@click.command("list")
@click.argument("words", nargs=-1, metavar="[WORD]...")
@_block_option
@click.option("--details", is_flag=True, help="Add choices, ranges, defaults and cautions.")
@target_options
@json_option
def _list(words: tuple[str, ...], blocks: tuple[str, ...], details: bool, target: Target, as_json: bool) -> None:
    """List the parameters, or those that mention every WORD. With --device alone, no port is needed.

    \b
    Examples:
      profitool param list --device fmt4xx
      profitool param list --device mass6000 --details unit
      profitool param list --device fsm4000 --block TB 91
      profitool param list --port COM3 --address 5 --block TOT1
    """
    if target.is_offline:
        table = offline_table(target.device)
        if bus_of(target.device) is Bus.PROFIBUS and any(isinstance(each.location, BlockIndex) for each in table):
            tell("Each index counts from the start of its block. Only a device knows its slots and transducer blocks.")
    else:
        with open_target(target) as opened:
            table = opened.device.parameters
    in_blocks = {each for block in blocks for each in table.in_block(block)}
    parameters = [each for each in table.search(" ".join(words)) if not blocks or each in in_blocks]
    if as_json:
        print_json(ParameterListJson.of(parameters=parameters))
    elif parameters:
        print_lines(parameter_list_lines(parameters, details, choices=bus_of(target.device) is Bus.OFFLINE))
    else:
        tell("No parameter matches." if len(table) else "No parameter is known by name. --slot and --index still work.")
    finish(bool(parameters))


@click.command("read")
@click.argument("names", nargs=-1, metavar="[NAME]...", shell_complete=complete_parameter)
@_block_option
@click.option("--all", "everything", is_flag=True, help="Every parameter that can be read.")
@_location_options
@target_options
@json_option
def _read(
    names: tuple[str, ...],
    blocks: tuple[str, ...],
    everything: bool,
    location: Location | None,
    target: Target,
    as_json: bool,
) -> None:
    """Read parameters by name, or bytes by address.

    \b
    Examples:
      profitool param read --port sim --address 5 PB.TAG_DESC AI1.OUT
      profitool param read --port COM3 --address 5 --block TOT1
      profitool param read --port COM3 --address 5 --slot 0 --index 28 --json
    """
    if bool(names or blocks or everything) == (location is not None):
        raise click.UsageError("Give names, --block or --all; or else an address, such as --slot and --index.")
    is_single = len(names) <= 1 and not blocks and not everything
    with open_target(target, only=() if blocks or everything else names) as opened:
        device = opened.device
        if is_single:
            one = read_at(device, location) if location else read_named(device, names[0])
            readings: tuple[Reading, ...] = (one,)
        else:
            with progress("Reading") as advance:
                readings = read_selection(device, names, device.parameters.blocks if everything else blocks, advance)
    if not as_json:
        print_lines(reading_lines(readings))
    else:
        print_json(ReadingJson.of(one) if is_single else ReadingsJson.of(parameters=readings))
    # A block may lack optional parameters, so only those asked for by name count.
    finish(bool(readings) and all(reading.raw is not None for reading in readings[: len(names)]))


@click.command("write", context_settings={"ignore_unknown_options": True})  # so that -5 is a value
@click.argument("words", nargs=-1, required=True, metavar="NAME VALUE", shell_complete=complete_parameter)
@_location_options
@target_options
@yes_option
@json_option
def _write(words: tuple[str, ...], location: Location | None, target: Target, yes: bool, as_json: bool) -> None:
    """Check a value, show the old one, ask, write, and read it back.

    With an address in place of NAME, the value is bytes in hex, which are sent unchecked.

    \b
    Examples:
      profitool param write --port sim --address 5 MASS_FLOW_UNITS t/h
      profitool param write --port COM3 --address 5 AI1.OUT_SCALE at_100=250 unit=kg/h
      profitool param write --port COM3 --address 5 --slot 0 --index 34 09 99
    """
    if flag := next(filter(_FLAG.fullmatch, words), None):
        raise click.NoSuchOption(flag)
    if location is None and len(words) < 2:
        raise click.UsageError("Give the parameter's name, then its new value.")
    raw = parse_hex(pasted_text(words)) if location else b""
    with open_target(target) as opened:
        device = opened.device
        if location:
            write = prepare_write_at(device, location, raw)
        else:
            write = prepare_write(device, device.parameters.find(words[0]), " ".join(words[1:]))
        if yes and write.hazard:
            tell(write.hazard)
        agree(Terminal(yes), opened, write.question)
        try:
            result = perform_write(device, write, opened.flags)
        except KeyboardInterrupt:
            tell(write.doubt, write.how_to_check(opened.flags))
            raise
    print_outcome(write_lines(result), WriteJson.of(result) if as_json else None)
    if advice := advice_after_write(opened, write):
        tell(advice)
    finish(result.ok)


COMMANDS = (_list, _read, _write)
