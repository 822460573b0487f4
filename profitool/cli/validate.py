"""`profitool validate`: check a bus file or one station, and print the bytes to download."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.cli.console import finish
from profitool.cli.options import common
from profitool.cli.options.common import cfg_option, refuse_modules_with_cfg
from profitool.cli.options.documents import Destination, document_options
from profitool.fdl.rates import parse_rate, require_dp_rate
from profitool.model.values import StatusMode
from profitool.plan.bus_file import read_bus_file
from profitool.plan.config_match import match_cfg
from profitool.plan.planner import plan_for_download, plan_station
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.slots import describe_station
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, StationSpec
from profitool.report.plans import BusPlanJson, bus_plan_lines, station_plan_json, station_plan_lines


@click.command("validate")
@click.argument("words", nargs=-1, metavar="[BUS.toml | STATION.cfg]")
@common.device_option
@common.gsd_option
@common.module_option
@click.option("--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A user parameter of the GSD file.")
@common.status_mode_option
@cfg_option
@common.decimal_option
@click.option("--baud", metavar="RATE", help="Check against this rate, such as 93.75k.")
@common.subsystem_option
@common.encoding_option
@document_options()
def command(
    words: tuple[str, ...],
    device: str | None,
    gsd_path: Path | None,
    modules: tuple[str, ...],
    assignments: tuple[str, ...],
    status_mode: StatusMode | None,
    cfg: str | None,
    decimal: bool,
    baud: str | None,
    subsystem: int | None,
    encoding: str | None,
    destination: Destination,
) -> None:
    """Check modules and parameters, and print Chk_Cfg, Set_Prm and the I/O map. No port is opened.

    Give a bus file, a STEP 7 export, or one station with --device or --gsd. The exit status is 1 if there is an error.

    \b
    Examples:
      profitool validate plant.toml
      profitool validate plant.toml --output io-map.html
      profitool validate station.cfg --subsystem 2
      profitool validate --device fmt4xx --module AI --module empty --module AI --status-mode classic
      profitool validate --gsd terminal.gsd --module "8 DI" --set "Input delay=15 ms"
      profitool validate --device 0x9740 --cfg 94 C1 80 84 85
    """
    rate = None if baud is None else require_dp_rate(parse_rate(baud))
    if device is None and gsd_path is None:
        if modules or assignments or status_mode or cfg is not None:
            raise InputError("--module, --set, --status-mode and --cfg describe one station.", "Add --device or --gsd.")
        if len(words) != 1:
            raise InputError(
                "Name one bus file, or one station with --device or --gsd.", "See profitool validate --help."
            )
        _validate_bus(words[0], read_bus_file(Path(words[0]), subsystem, encoding), rate, destination)
        return
    if subsystem is not None or encoding is not None:
        raise InputError("--subsystem and --encoding are for a STEP 7 export.", "Give it without --device and --gsd.")
    if words and cfg is None:
        raise InputError(
            f"{words[0]!r} does not go with --device or --gsd.",
            "Give a bus file alone. Each module needs its own --module, and quotes if it has blanks.",
        )
    refuse_modules_with_cfg(modules, cfg)
    description = describe_station(device, gsd_path)
    spec = StationSpec(
        None,
        modules=tuple(map(ModuleSpec, modules)) or None,
        status_mode=status_mode,
        parameters=_settings(assignments),
    )
    layout = None
    if cfg is not None:
        from profitool.jobs.decode_config import pasted_cfg

        layout = match_cfg(pasted_cfg(common.pasted_text([cfg, *words]), description, common.say, decimal), description)
    plan = plan_station(spec, BusSettings(baud=rate) if rate else None, description, layout)
    destination.spare(gsd_path)
    destination.deliver(
        lambda: station_plan_lines(plan),
        lambda: station_plan_json(plan),
        lambda: _io_map(plan, str(gsd_path or device), destination),
        plan.ok,
    )
    finish(plan.ok)


def _validate_bus(source: str, bus_file: BusFile, rate: int | None, destination: Destination) -> None:
    plan = plan_for_download(replace(bus_file, settings=replace(bus_file.settings, baud=rate)) if rate else bus_file)
    destination.spare(Path(source))
    destination.deliver(
        lambda: bus_plan_lines(plan), lambda: BusPlanJson.of(plan), lambda: _io_map(plan, source, destination), plan.ok
    )
    finish(plan.ok)


def _io_map(plan: BusPlan | StationPlan, source: str, destination: Destination) -> bytes:
    from profitool.report.io_map import IoMap, io_map_document

    io_map = IoMap(plan, source, datetime.now().astimezone())
    return io_map_document(io_map, destination.format, destination.decimal_comma)


def _settings(assignments: Sequence[str]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"--set {assignment!r} is not NAME=VALUE.", 'Write it like --set "Input delay=15 ms".')
        if settings.setdefault(name, value) != value:
            raise InputError(f"--set gives {name!r} two values.", "Keep one of them.")
    return settings
