"""`profitool new`."""

from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.files import is_same_file, write_atomically
from profitool.bus.connect import connect
from profitool.bus.target import BusFlags, Join
from profitool.cli.completion import complete_device
from profitool.cli.console import confirm, finish, print_lines, progress, tell
from profitool.cli.options.bus import ADDRESS, AT_THE_TERMINAL, join_options, profibus_options, refuse_flags
from profitool.cli.options.common import FILE, encoding_option, subsystem_option, yes_option
from profitool.fdl.telegram import USUAL_SLAVE_ADDRESSES
from profitool.jobs.reading import scan
from profitool.model.findings import has_errors
from profitool.plan.bus_file import spare_export
from profitool.plan.bus_file_writer import bus_file_text, new_station
from profitool.plan.specs import BusFile
from profitool.report.text_layout import finding_lines


@click.command("new")
@click.argument("path", type=FILE, required=False, metavar="[BUS.toml]")
@click.option("--from", "source", type=FILE, metavar="FILE", help="A STEP 7 export, a capture or a dump.")
@subsystem_option
@encoding_option
@click.option(
    "--device",
    "devices",
    multiple=True,
    metavar="NAME",
    shell_complete=complete_device,
    help="Add this device. May be repeated.",
)
@click.option("--gsd", "gsd_paths", type=FILE, multiple=True, metavar="FILE", help="Add this GSD file's device.")
@click.option("--address", "addresses", type=ADDRESS, multiple=True, metavar="N", help="The stations' addresses.")
@profibus_options
@join_options
@yes_option
def command(
    path: Path | None,
    source: Path | None,
    subsystem: int | None,
    encoding: str | None,
    devices: tuple[str, ...],
    gsd_paths: tuple[Path, ...],
    addresses: tuple[int, ...],
    bus: BusFlags,
    join: Join | None,
    yes: bool,
) -> None:
    """Write a bus file with comments: from a file that the plant has, for the devices you name, or from a scan.

    The addresses are given to the devices first, and then to the GSD files. Without BUS.toml, the file is printed.
    With --from or --join, a GSD file adds no station. It only names the bytes of the stations that have its ident.

    \b
    Examples:
      profitool new plant.toml --device fmt4xx --address 5
      profitool new plant.toml --gsd vendor/SIEM80D1.GSD --device mfc400
      profitool new plant.toml --port COM3
      profitool new plant.toml --port COM3 --join
      profitool new plant.toml --from station.cfg
      profitool new plant.toml --from start-up.pcapng
    """
    if not (source or devices or gsd_paths or bus.port):
        hint = "Give --from, --device, --gsd, or a --port to scan."
        raise InputError("There is nothing to write a bus file from.", hint)
    if source:
        refuse_flags("the stations come from the file", device=devices, address=addresses, join=join)
    else:
        refuse_flags("no STEP 7 export is given with --from", subsystem=subsystem, encoding=encoding)
    if join:
        refuse_flags("the stations come from the bus", device=devices)
    if path:
        spare_export(path)
        if source and is_same_file(path, source):
            raise InputError(f"The bus file would replace {source}, which this command reads.", "Name another file.")
        if path.is_file():
            confirm(f"{path} exists. Replace it?", yes)
    if (devices or gsd_paths) and not (source or join):
        bus_file, next_step = _named(bus, devices, gsd_paths, addresses), "Choose the modules in it, then run"
    else:
        if source:
            bus_file = _imported(source, subsystem, encoding, gsd_paths, bus)
        else:
            bus_file = _scanned(bus, addresses, join, gsd_paths)
        from profitool.jobs.importing import doubts_of

        if doubts := doubts_of(bus_file):
            tell(*finding_lines(doubts))
        next_step = "Check it with"
    text = bus_file_text(bus_file, path or Path("bus.toml"))
    if path is None:
        print_lines(text.splitlines())
        return
    write_atomically(path, text.encode())
    tell(f"Wrote {path}. {next_step} `profitool validate {path}`.")


def _named(bus: BusFlags, devices: tuple[str, ...], gsd_paths: tuple[Path, ...], addresses: tuple[int, ...]) -> BusFile:
    settings = bus.profibus_target().settings
    sources = [(device, None) for device in devices] + [(None, path) for path in gsd_paths]
    free = [each for each in USUAL_SLAVE_ADDRESSES if each not in (*addresses, settings.master)]
    if not len(addresses) <= len(sources) <= len(addresses) + len(free):
        raise InputError(f"There are {len(sources)} stations to place, and {len(addresses)} addresses were given.")
    places = zip((*addresses, *free), sources, strict=False)
    return BusFile(settings, tuple(new_station(address, *source) for address, source in places))


def _imported(
    source: Path, subsystem: int | None, encoding: str | None, gsd_paths: tuple[Path, ...], bus: BusFlags
) -> BusFile:
    from profitool.jobs.importing import bus_file_from  # --device needs neither of these
    from profitool.report.dump_file import read_dump

    return bus_file_from(source, read_dump, subsystem, encoding, gsd_paths, bus.over)


def _scanned(bus: BusFlags, addresses: tuple[int, ...], join: Join | None, gsd_paths: tuple[Path, ...]) -> BusFile:
    from profitool.jobs.importing import bus_file_of_plant

    target = bus.profibus_target(addresses=addresses, join=join)
    with connect(target, AT_THE_TERMINAL) as session, progress("Scanning") as advance:
        plant = scan(session, advance, addresses)
    if plant.findings:
        tell(*finding_lines(plant.findings))
    finish(not has_errors(plant.findings))
    return bus_file_of_plant(plant, replace(target.settings, baud=plant.origin.baud or target.settings.baud), gsd_paths)
