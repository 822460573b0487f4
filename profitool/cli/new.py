"""`profitool new`."""

from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.files import write_atomically
from profitool.base.hexbytes import format_ident
from profitool.bus.connect import connect
from profitool.bus.target import BusFlags
from profitool.cli.console import confirm, finish, print_lines, progress, tell
from profitool.cli.options.bus import ADDRESS, AT_THE_TERMINAL, profibus_options
from profitool.cli.options.common import FILE, yes_option
from profitool.fdl.telegram import USUAL_SLAVE_ADDRESSES
from profitool.jobs.reading import scan
from profitool.model.findings import has_errors
from profitool.plan.bus_file_writer import bus_file_text, new_station
from profitool.plan.specs import BusFile
from profitool.report.text_layout import finding_lines


@click.command("new")
@click.argument("path", type=FILE, required=False, metavar="[BUS.toml]")
@click.option("--device", "devices", multiple=True, metavar="NAME", help="Add this device. May be repeated.")
@click.option("--gsd", "gsd_paths", type=FILE, multiple=True, metavar="FILE", help="Add this GSD file's device.")
@click.option("--address", "addresses", type=ADDRESS, multiple=True, metavar="N", help="The stations' addresses.")
@profibus_options
@yes_option
def command(
    path: Path | None,
    devices: tuple[str, ...],
    gsd_paths: tuple[Path, ...],
    addresses: tuple[int, ...],
    bus: BusFlags,
    yes: bool,
) -> None:
    """Write a commented bus file: for the given devices and GSD files, or else for what a scan of --port finds.

    Addresses go to the devices first, then to the GSD files. Without BUS.toml the file is printed.

    \b
    Examples:
      profitool new plant.toml --device fmt4xx --address 5
      profitool new plant.toml --gsd vendor/SIEM80D1.GSD --device mfc400
      profitool new plant.toml --port COM3
    """
    if not (devices or gsd_paths or bus.port):
        raise InputError("There is nothing to write a bus file from.", "Give --device, --gsd, or a --port to scan.")
    if path and path.is_file():
        confirm(f"{path} exists. Replace it?", yes)
    bus_file = _named(bus, devices, gsd_paths, addresses) if devices or gsd_paths else _scanned(bus, addresses)
    text = bus_file_text(bus_file, path or Path("bus.toml"))
    if path is None:
        print_lines(text.splitlines())
        return
    write_atomically(path, text.encode())
    tell(f"Wrote {path}. Choose the modules in it, then run `profitool validate {path}`.")


def _named(bus: BusFlags, devices: tuple[str, ...], gsd_paths: tuple[Path, ...], addresses: tuple[int, ...]) -> BusFile:
    settings = bus.profibus_target().settings
    sources = [(device, None) for device in devices] + [(None, path) for path in gsd_paths]
    free = [each for each in USUAL_SLAVE_ADDRESSES if each not in (*addresses, settings.master)]
    if not len(addresses) <= len(sources) <= len(addresses) + len(free):
        raise InputError(f"There are {len(sources)} stations to place, and {len(addresses)} addresses were given.")
    places = zip((*addresses, *free), sources, strict=False)
    return BusFile(settings, tuple(new_station(address, *source) for address, source in places))


def _scanned(bus: BusFlags, addresses: tuple[int, ...]) -> BusFile:
    target = bus.profibus_target(addresses=addresses)
    with connect(target, AT_THE_TERMINAL) as session, progress("Scanning") as advance:
        plant = scan(session, advance, addresses)
    if plant.findings:
        tell(*finding_lines(plant.findings))
    finish(not has_errors(plant.findings))
    stations = tuple(
        new_station(station.address, station.device or format_ident(station.ident), cfg=station.chk_cfg)
        for station in plant.stations
        if station.ident is not None
    )
    return BusFile(replace(target.settings, baud=plant.origin.baud or target.settings.baud), stations)
