"""Every job, what it needs before it can start, and the list from which the user chooses."""

from collections.abc import Iterator
from enum import Flag, auto
from functools import partial
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.bus.backend import Mode
from profitool.devices.family import other_bus_family
from profitool.devices.guided_jobs import family_jobs
from profitool.procedures.checklist import Step
from profitool.tui import looks
from profitool.tui.connection import JOIN_TITLE, Connection
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option
from profitool.tui.jobs import bus_jobs
from profitool.tui.jobs.backup_jobs import back_up, back_up_all, compare, compare_all, restore
from profitool.tui.jobs.device_jobs import alarm_history, end_simulations, guided_job, loop_check
from profitool.tui.jobs.job import Job, Task
from profitool.tui.jobs.report_job import write_report

JOB_OF_STEP = {
    Step.ADDRESS: "set-address",
    Step.PLAN: "configure",
    Step.START: "start",
    Step.LOOP: "loop-check",
    Step.BACKUP: "backup",
    Step.REPORT: "report",
}
_LONGEST_TITLE = 24
_USUAL_GUIDED_JOBS = {"zero": "zero adjustment", "verimass": "VeriMass check"}  # for a device that has none


class Need(Flag):
    NOTHING = 0
    STATION = auto()  # the one in view
    SENDING = auto()
    NO_MASTER = auto()  # we are not the class 1 master
    NO_PLC = auto()
    PROFIBUS = auto()


_METER, _ASKING = Need.STATION | Need.SENDING, Need.SENDING | Need.NO_MASTER


class Entry(NamedTuple):
    key: str
    title: str
    summary: str
    needs: Need
    task: Task


class Menu:
    def __init__(self, ui: UiContext, connection: Connection) -> None:
        self._ui, self._connection = ui, connection

    def entries(self) -> list[Entry]:
        """In the order of a commissioning."""
        connection = self._connection
        scan, doctor = partial(bus_jobs.scan, connection), partial(bus_jobs.doctor, connection)
        move, take_in = partial(bus_jobs.set_address, connection), partial(bus_jobs.import_plan, connection)
        take_own, join = partial(bus_jobs.take_configuration, connection), connection.ask_to_join
        offline, starting = Need.PROFIBUS | Need.NO_MASTER, Need.PROFIBUS | Need.SENDING | Need.NO_PLC
        return [
            Entry("scan", "Scan the bus", "List each station, with tag and serial number", _ASKING, scan),
            Entry("doctor", "Doctor", "Find out why no station answers", Need.NO_MASTER | Need.NO_PLC, doctor),
            Entry("join", JOIN_TITLE, "Work beside it, as a second master", offline, join),
            Entry(
                "set-address", "Set the address", "Give the meter another address", _METER | _ASKING | Need.NO_PLC, move
            ),
            Entry("import", "Import stations", "From STEP 7, a capture, a dump or a file", offline, take_in),
            Entry("configure", "Configure", "Add the stations found, and choose modules", Need.PROFIBUS, self._add),
            Entry("start", "Start data exchange", "Be the master, as the PLC will be", starting, self._download),
            Entry(
                "own-modules",
                "Take the meter's modules",
                "Into the bus file, to end a Cfg_Fault",
                _METER | Need.PROFIBUS,
                take_own,
            ),
            *self._guided_entries(),
            Entry("history", "Alarm history", "List the alarms that the meter has had", _METER, alarm_history),
            Entry("loop-check", "Loop check", "Force values for the control room to confirm", _METER, loop_check),
            Entry(
                "clear", "End all simulations", "Make every meter give real values again", Need.SENDING, end_simulations
            ),
            Entry("backup", "Backup", "Save the meter's settings in a file", _METER, back_up),
            Entry("diff", "Compare with a backup", "See which settings differ", _METER, compare),
            Entry("restore", "Restore a backup", "Write saved settings to the meter", _METER, restore),
            Entry(
                "backup-all",
                "Backup of all stations",
                "Save each meter's settings in a folder",
                Need.SENDING,
                back_up_all,
            ),
            Entry(
                "diff-all",
                "Compare all stations",
                "See which meters differ from their backups",
                Need.SENDING,
                compare_all,
            ),
            Entry("report", "Report", "Write the page that the customer signs", Need.NOTHING, write_report),
        ]

    def options(self) -> list[Option[str]]:
        """A job that cannot run now says why."""
        return [
            (each.key, each.title, looks.text(why, looks.DOUBTFUL) if (why := self._hindrance(each)) else each.summary)
            for each in self.entries()
            if not (Need.PROFIBUS in each.needs and self._ui.is_modbus)
        ]

    async def choose(self, usual: str | None = None) -> None:
        ui = self._ui
        station = ui.station
        title = f"Jobs, with {looks.station_name(station.address, station.tag)} in view" if station else "Jobs"
        key = await ui.pick(title, self.options(), usual)
        if station and ui.station_at(station.address):
            ui.select(station.address)
        elif station:
            raise InputError(f"Station {station.address} is no longer on the list.")
        await self.start(key)

    async def start(self, key: str) -> None:
        ui, entry = self._ui, next(each for each in self.entries() if each.key == key)
        if why := self._hindrance(entry):
            raise InputError(f"{entry.title}: {why}.")
        station = ui.station if Need.STATION in entry.needs else None
        title = f"{entry.title}: {looks.station_name(station.address, station.tag)}" if station else entry.title
        job = Job(ui, title, f"{entry.summary}.")
        if Need.NO_MASTER in entry.needs and ui.snapshot.mode is Mode.MASTER:
            await self._connection.release(f'The job "{entry.title}" cannot run while profitool is the master.')
        await job.run(entry.task)

    def _hindrance(self, entry: Entry) -> str | None:
        ui, needs = self._ui, entry.needs
        if Need.PROFIBUS in needs and ui.is_modbus:
            return "Not on Modbus"
        if Need.SENDING in needs and not ui.may_send:
            reasons = {Mode.MONITOR: "Only listening: join the PLC, or press l", Mode.REPLAY: "Not in a replay"}
            return reasons.get(ui.snapshot.mode, "No port is open: press Ctrl-O")
        if Need.NO_PLC in needs and ui.snapshot.has_joined:
            return "Not while a PLC runs the bus"
        return "No station is in view" if Need.STATION in needs and ui.station is None else None

    def _guided_entries(self) -> Iterator[Entry]:
        station = self._ui.station
        description = self._ui.description_of(station) if station else None
        device = station.device if station else None
        family = other_bus_family(device) or (description.device.family if description and description.device else None)
        jobs = family_jobs(family).job if family and device else ()
        known = {each.name: each.title for each in jobs if device and each.is_for(device)}
        for name, title in (known or _USUAL_GUIDED_JOBS).items():
            summary = (
                "Start it in the meter, and read the result"
                if name in known or not station
                else "Not known for this device"
            )
            title = title[:1].upper() + title[1:]
            if len(title) > _LONGEST_TITLE:
                spellings = {word.lower(): word for word in title.split()}
                title, summary = " ".join(spellings.get(word, word) for word in name.split("-")), title
            yield Entry(f"job-{name}", title, summary, _METER, partial(guided_job, name))

    async def _add(self, job: Job) -> bool:
        ui = self._ui
        if found := ui.draft.specs_for(ui.snapshot.stations):
            ui.draft.add(found)
            ui.tell(f"Added {count_of(len(found), 'station')} to the bus file. Check the modules, and press s to save.")
        elif ui.station and ui.draft.position_of(ui.address) is None:
            ui.tell(f"There is no GSD file for station {ui.address}. Press a to add it from one.")
        else:
            ui.tell("Enter changes a setting or a module, and s saves the bus file.")
        await ui.app.run_action("configure_station")
        return True

    async def _download(self, job: Job) -> bool:
        await self._connection.download()
        return True
