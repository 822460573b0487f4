"""The jobs on the bus and its plan: scan, doctor, a new address, an import, and a station's own configuration."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.bus.backend import Mode
from profitool.bus.linked import LinkedBackend
from profitool.bus.probe import read_data
from profitool.bus.session import Session
from profitool.bus.target import ModbusTarget, ProfibusTarget
from profitool.dp import requests
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.jobs import reading
from profitool.jobs.doctor import Examination, Verdict, examine_bus
from profitool.jobs.draft import with_chk_cfg
from profitool.jobs.importing import bus_file_from, doubts_of
from profitool.jobs.set_address import check_addresses, prepare_move
from profitool.line.adapters import chip_of, serial_ports
from profitool.model.findings import has_errors
from profitool.model.plant import Plant
from profitool.plan.bus_file import read_bus_file
from profitool.plan.config_match import compare_cfg
from profitool.plan.specs import BusFile
from profitool.plan.step7_import import SeveralSystemsError
from profitool.report.doctor import checkup_lines, port_lines
from profitool.report.dump_file import read_dump
from profitool.report.plant_text import ident_text
from profitool.report.text_layout import finding_lines, table
from profitool.tui.connection import Connection
from profitool.tui.context import USUAL_BACKUP_FOLDER
from profitool.tui.dialogs import whole_number
from profitool.tui.jobs.job import Job

_HIGHEST_ADDRESS = 247  # of any bus


async def scan(connection: Connection, job: Job) -> bool:
    def find(session: Session) -> Plant:
        with job.progress_in_per_cent("Scanning") as advance:
            return reading.scan(session, advance, identify=True)

    plant = await job.on_bus(find)
    rows = [
        (each.address, each.tag, each.model or ident_text(each.ident), each.fact("serial_number"))
        for each in plant.stations
    ]
    job.tell(*(table(("Address", "Tag", "Device", "Serial number"), rows) if rows else ()))
    findings = (*plant.findings, *(finding for station in plant.stations for finding in station.findings))
    job.tell(*finding_lines(findings), f"The scan found {count_of(len(rows), 'station')}.")
    if isinstance(target := connection.target, ModbusTarget):
        connection.poll_meters({*target.addresses, *(each.address for each in plant.stations)})
    return not has_errors(plant.findings)


async def doctor(connection: Connection, job: Job) -> bool:
    target = connection.target
    if not target.settings.port:
        job.tell(*port_lines(serial_ports()))
        return True

    plant = job.ui.snapshot.plant
    if isinstance(target, ProfibusTarget) and plant and plant.origin.baud:  # it may have been found
        target = replace(target, settings=replace(target.settings, baud=plant.origin.baud))

    def examine() -> Examination:
        with job.progress_in_per_cent("Examining the line") as advance:
            return examine_bus(target, advance)

    try:
        checkup, origin, features = await job.off_the_bus(examine)
    except BusError:
        job.tell("", *port_lines(serial_ports()))
        raise
    finally:
        connection.reopen()
    job.tell(*checkup_lines(checkup, origin, features, chip_of(origin.port)))
    return checkup.verdict is Verdict.OK


async def set_address(connection: Connection, job: Job) -> bool:
    ui, old, target = job.ui, job.address, connection.target
    present = {each.address for each in ui.snapshot.stations if each.present}

    def checked(text: str) -> int:
        new = whole_number(_HIGHEST_ADDRESS if isinstance(target, ModbusTarget) else FACTORY_ADDRESS - 1, text)
        if isinstance(target, ModbusTarget):
            target.family.require_addresses([new])
        else:
            check_addresses(old, new, target.settings.master)
        return new

    lines = [f"The meter now has address {old}. Give it one that no other station or master uses."]
    new = await ui.prompt("The new address", checked, _planned_address(job), lines)

    def move(session: Session) -> None:
        prepared = prepare_move(session, old, new)
        if prepared.question:
            job.confirm(prepared.question)
            if prepare_move(session, old, new).question != prepared.question:  # the user may have thought for long
                raise DeviceError(f"Station {old} is another device now.", "Nothing was changed.")
        with job.progress(f"Waiting for it at address {new}"):
            prepared.perform()
        job.tell(f"The station now answers at address {new}.")

    await job.on_bus(move)
    if (position := ui.draft.position_of(old)) is not None and new not in ui.draft.file.addresses:
        ui.draft.put(position, replace(ui.draft.file.stations[position], address=new))
        job.tell("The bus file now has the new address too. Ctrl-S saves it.")
    if isinstance(target, ModbusTarget):
        connection.poll_meters({*target.addresses, new} - {old})
    else:
        await connection.expect_plan()
        await ui.on_bus(partial(reading.scan, addresses=sorted(present - {old} | {new})))
    ui.select(new)
    return True


def _planned_address(job: Job) -> int | None:
    """Of the one planned station of this type that is missing."""
    ui, station = job.ui, job.ui.station_at(job.address)
    missing = [
        plan.address
        for plan in ui.draft.plan.stations
        if station and station.ident is not None and plan.description.accepts(station.ident)
        if not ((there := ui.station_at(plan.address)) and there.present)
    ]
    return missing[0] if len(missing) == 1 else None


async def import_plan(connection: Connection, job: Job) -> bool:
    ui = job.ui
    lines = ["A STEP 7 export (.cfg), a capture of a PLC's start-up, a dump (.json), or a bus file (.toml)."]
    source = await ui.prompt_path("Take the stations from", _existing, lines=lines)
    try:
        bus_file = await job.beside_the_bus(f"Reading {source.name}", partial(_read_plan, source))
    except SeveralSystemsError as error:
        number = await ui.pick("Which DP master system?", ((at, words, "") for at, words in error.systems.items()))
        bus_file = await job.beside_the_bus(f"Reading {source.name}", partial(_read_plan, source, number))
    rows = [(each.address, each.tag, each.device or ident_text(each.ident)) for each in bus_file.stations]
    rows += [(each.address, each.tag, each.model) for each in bus_file.others]
    job.tell(*table(("Address", "Tag", "Device"), rows), *finding_lines(doubts_of(bus_file)))
    if ui.draft.file.addresses:
        loss = "Its unsaved changes are lost." if ui.draft.is_dirty else "No file is changed."
        await job.agree(f"Close the bus file that is open, and work with these stations? {loss}")
    ui.draft.start_over(bus_file)
    if bus_file.path:
        ui.records.use_folder(ui.folder / USUAL_BACKUP_FOLDER)
    await connection.expect_plan()
    job.tell("", "Configure (5) shows the stations." + ("" if bus_file.path else " Ctrl-S saves them as a bus file."))
    return True


def _existing(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    return path


def _read_plan(source: Path, subsystem: int | None = None) -> BusFile:
    return read_bus_file(source) if source.suffix.lower() == ".toml" else bus_file_from(source, read_dump, subsystem)


async def take_configuration(connection: Connection, job: Job) -> bool:
    ui, address = job.ui, job.address
    if (position := ui.draft.position_of(address)) is None:
        raise InputError(f"The bus file has no station {address}.", 'The job "Configure" adds it.')
    spec, plan = ui.draft.file.stations[position], ui.draft.plan.stations[position]
    station = ui.station_at(address)
    if station and station.ident is not None and not plan.description.accepts(station.ident):
        raise InputError(f"Station {address} is another device than the bus file has there.")
    own = await job.on_bus(partial(_own_configuration, address=address))
    job.tell(*table((), [("Bus file", format_hex(plan.chk_cfg)), ("Station", format_hex(own))]), "")
    if own == plan.chk_cfg:
        job.tell("The bus file already has the station's own configuration.")
    else:
        job.tell(*finding_lines(compare_cfg(plan, own), show_station=False))
        await job.agree("Take the station's modules into the bus file? The PLC's project must then have them too.")
        ui.draft.put(position, with_chk_cfg(spec, plan.description, own))
        if (taken := ui.draft.plan.stations[position]).chk_cfg != own or not taken.ok:
            ui.draft.put(position, spec)
            raise InputError("Its GSD file does not allow these modules.", "Get the GSD file for its firmware.")
        job.tell("", "The bus file now has the station's modules. Ctrl-S saves it.")
    running = ui.plan_of(address)
    if ui.snapshot.mode is Mode.MASTER and running and running.chk_cfg != own:
        await connection.download()
        job.tell("profitool now starts the stations again.")
    return True


def _own_configuration(session: Session, address: int) -> bytes:
    assert isinstance(session.backend, LinkedBackend)
    if (own := read_data(session.backend.channel, requests.get_cfg(address))) is None:
        raise DeviceError(f"Station {address} does not give its configuration.")
    return own
