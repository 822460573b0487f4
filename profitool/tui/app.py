"""The application: the keys that work on every screen, what each starts, and running it to a safe end."""

import asyncio
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path, PurePath
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import ANSIToTruecolor, LineFilter
from textual.pilot import Pilot
from textual.screen import Screen

from profitool.base.errors import InputError
from profitool.base.signals import STOP_SIGNALS
from profitool.bus.backend import Mode
from profitool.bus.recording import Recorder
from profitool.bus.replay import Replay
from profitool.bus.session import Session
from profitool.devices.catalog import all_devices
from profitool.jobs.draft import Draft
from profitool.jobs.worker import Worker
from profitool.line.line import Controls
from profitool.line.silence import OtherMasterError
from profitool.model.findings import has_errors
from profitool.plan.bus_file_writer import bus_file_text
from profitool.plan.specs import BusFile
from profitool.report.formats import format_of, plant_document, write_document
from profitool.tui import looks, pauses
from profitool.tui.connection import Connection
from profitool.tui.context import Redraw, UiContext
from profitool.tui.help import explained, show_help
from profitool.tui.jobs.menu import Menu
from profitool.tui.main_screen import PANES, MainScreen
from profitool.tui.panes.configure import ConfigurePane, save_bus_file
from profitool.tui.start import Start

_MODE_NEEDED = {"master": Mode.READ_ONLY, "release": Mode.MASTER, "replay": Mode.REPLAY}
_REPLAY_CONTROLS = {"pause": Replay.toggle_pause, "step": Replay.single_step, "speed": Replay.change_speed}


class ProfitoolApp(App[None]):
    TITLE = "profitool"
    CSS_PATH: ClassVar[list[str | PurePath]] = [Path(__file__).parent / each for each in ("app.tcss", "jobs/jobs.tcss")]
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{n % 10},f{n}", f"show('{pane.TITLE.lower()}')", show=False) for n, pane in enumerate(PANES, 1)),
        Binding("escape", "escape", show=False, tooltip="Go back to the Plant screen, or end a wait"),
        Binding("j", "jobs", "Jobs", tooltip="Start a job, such as a loop check, a backup or the report"),
        Binding("f", "fix_modules", show=False, tooltip="After a Cfg_Fault: take the meter's modules"),
        Binding("m", "master", "Master", tooltip="Become the class 1 master, after a confirmation"),
        Binding("m", "release", "Release", tooltip="As the master: release the stations"),
        Binding("l", "listen", show=False, tooltip="Only listen (monitor mode), or ask the stations again"),
        Binding("ctrl+o", "connect", show=False, tooltip="Open a port, the simulator or a capture"),
        Binding("ctrl+r", "retry", show=False, tooltip="Open the port or the capture again"),
        Binding("ctrl+s", "save", show=False, tooltip="Save the bus file"),
        Binding("S", "save(True)", show=False, tooltip="Save the bus file under another name"),
        Binding("ctrl+t", "toggle_dark", show=False, tooltip="Switch between light and dark"),
        Binding("a", "simulate('alarm')", show=False, tooltip="Simulator: raise or clear an alarm"),
        Binding("c", "simulate('cable')", show=False, tooltip="Simulator: pull or plug in the cable"),
        Binding("w", "simulate('swap')", show=False, tooltip="Simulator: swap the device"),
        Binding("space", "replay('pause')", show=False, tooltip="Replay: pause or play"),
        Binding("full_stop", "replay('step')", show=False, tooltip="Replay: one telegram"),
        Binding("f", "replay('speed')", show=False, tooltip="Replay: change the speed"),
        Binding("question_mark", "help", "Help", tooltip="Explain the keys"),
        Binding("ctrl+q", "quit", "Quit", priority=True, tooltip="Release the bus and quit"),
        Binding("ctrl+p", "command_palette", "Menu", priority=True, tooltip="Search all commands"),
    ]

    def __init__(self, worker: Worker, draft: Draft, start: Start) -> None:
        super().__init__()
        self.animation_level = "none"
        self.register_theme(looks.LIGHT_THEME)
        self.ui = UiContext(self, worker, draft)
        self.connection = Connection(self.ui, start)
        self.ui.menu = Menu(self.ui, self.connection)
        self.main = MainScreen(self.ui)
        self.crash: Exception | None = None
        self.discards_changes = False
        self._is_quitting = False
        self._failure_told: Exception | None = None
        self._pulse_faults_told = self._reminders_told = self.accounts_told = 0

    def get_default_screen(self) -> MainScreen:
        return self.main

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Our themes have no ANSI colours to translate, and looking for them would slow every line."""
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def on_mount(self) -> None:
        self.ui.worker.on_snapshot = self.ui.redraw
        self.ui.start(self.connection.begin)

    def on_unmount(self) -> None:
        self.ui.worker.on_snapshot = lambda: None

    def on_redraw(self, message: Redraw) -> None:
        self.ui.catch_up()
        now = self.ui.drawn = self.ui.snapshot
        if self.main.is_mounted and self.is_running:
            self.main.draw()
        if isinstance(now.failure, OtherMasterError) and now.failure is not self._failure_told and not self.ui.job:
            self._failure_told = now.failure
            if self.connection.can_listen:
                self.ui.start(partial(self.connection.offer_monitor, now.failure.message))
        for finding in self.ui.worker.pulse_faults[self._pulse_faults_told :]:
            self._pulse_faults_told += 1
            self.ui.start(partial(self.ui.ask, "A command needs checking", looks.finding_lines(finding, True)))
        for account in self.ui.worker.accounts[self.accounts_told :]:
            self.accounts_told += 1
            if account.lines:
                self.ui.start(partial(self.ui.ask, "After this run", account.lines))
        for lines in self.ui.worker.reminders[self._reminders_told :]:
            self._reminders_told += 1
            self.ui.start(partial(self.connection.remind, lines))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "fix_modules":
            return self.ui.refusing_station is not None
        if action == "simulate":
            return self.ui.can_simulate and self.main.pane.IS_LIVE
        return action not in _MODE_NEEDED or self.ui.snapshot.mode is _MODE_NEEDED[action]

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        if screen is not self.main:
            return
        for pane in self.main.panes:
            yield SystemCommand(pane.TITLE, pane.SUMMARY, partial(self.action_show, str(pane.id)))
        for entry in self.ui.menu.entries():
            yield SystemCommand(entry.title, entry.summary, partial(self.action_job, entry.key))
        for owner in (self.main.pane, self):
            for binding in explained(owner.BINDINGS):
                if owner.check_action(binding.action.partition("(")[0], ()):
                    run = partial(self.run_action, binding.action, owner)
                    yield SystemCommand(binding.tooltip, f"Key: {self.get_key_display(binding)}", run)
        yield SystemCommand("Theme", "Choose other colours", self.action_change_theme)

    def action_show(self, name: str) -> None:
        self.main.show(name)

    def action_escape(self) -> None:
        if self.ui.snapshot.is_waiting:
            self.ui.worker.end_wait()
        else:
            self.main.show("plant")

    def action_configure_station(self) -> None:
        address = self.ui.address
        self.main.show("configure")
        self.main.query_one(ConfigurePane).move_to(address)

    def action_jobs(self) -> None:
        self.ui.start(self.ui.menu.choose)

    def action_job(self, key: str) -> None:
        self.ui.start(partial(self.ui.menu.start, key))

    def action_fix_modules(self) -> None:
        if station := self.ui.refusing_station:
            self.ui.select(station.address)
            self.action_job("own-modules")

    def action_master(self) -> None:
        self.ui.start(self.connection.download)

    def action_release(self) -> None:
        self.ui.start(self.connection.release)

    def action_download(self) -> None:
        """Unlike `m`, it applies in every mode: it downloads again, or says why it cannot."""
        self.action_master()

    def action_listen(self) -> None:
        self.ui.start(self.connection.poll if self.ui.snapshot.mode is Mode.MONITOR else self.connection.listen)

    def action_connect(self) -> None:
        self.ui.start(self.connection.choose)

    def action_retry(self) -> None:
        self.ui.start(self.connection.retry)

    def action_save(self, ask_for_name: bool = False) -> None:
        async def save() -> None:
            await save_bus_file(self.ui, ask_for_name)
            await self.connection.expect_plan()

        self.ui.start(save)

    def action_export(self) -> None:
        self.ui.start(partial(_export, self.ui))

    def action_simulate(self, name: str) -> None:
        task = {"alarm": _flip_alarm, "cable": _toggle_cable, "swap": _swap_device}[name]
        if self.ui.address is not None:
            self.ui.start(partial(task, self.ui, self.ui.address))

    def action_replay(self, name: str) -> None:
        self.ui.start(partial(_control_replay, self.ui, _REPLAY_CONTROLS[name]))

    def action_help(self) -> None:
        self.ui.start(partial(show_help, self.ui, self.main.panes, self.main.pane, self.ui.menu.entries()))

    async def action_quit(self) -> None:
        if not self._is_quitting:
            self._is_quitting = True
            self.ui.start(self._quit)

    async def _quit(self) -> None:
        try:
            if (job := self.ui.job) and not job.ending:
                lines = [f"A job is running: {job.title}.", "It stops as soon as that is safe."]
                await self.ui.ask("Quit", lines, "Stop it and quit")
            if self.ui.draft.is_dirty:
                lines = ["The bus file has changes that are not saved."]
                if await self.ui.ask("Quit", lines, "Save and quit", "Discard them") == "Save and quit":
                    await save_bus_file(self.ui)
                self.discards_changes = True
            self.exit()
        finally:
            self._is_quitting = False

    def _handle_exception(self, error: Exception) -> None:
        """Textual would print a traceback. The caller raises `crash` instead, once the bus is released."""
        self.crash = self.crash or getattr(error, "error", error)
        super()._handle_exception(error)
        self._exit_renderables.clear()


async def _export(ui: UiContext) -> None:
    if (plant := ui.snapshot.plant) is None:
        raise InputError("There is no plant to export.", "Ctrl-O opens a port.")
    name = f"plant-{datetime.now().astimezone():%Y%m%d-%H%M%S}.html"
    formats = ["The end of the name gives the format: .html, .xml, .csv, .json or .txt."]
    path = await ui.prompt_new_file("Export the plant", name, formats, format_of)
    kept = write_document(path, plant_document(plant, format_of(path)), keeps_earlier=False)
    ui.tell(f"Wrote {path}." + (f" The earlier dump is kept as {kept}." if kept else ""))


async def _flip_alarm(ui: UiContext, address: int) -> None:
    switches = await ui.on_bus(lambda session: _controls(session).alarms(address))
    options = ((each, f"{'■' if each.raised else '□'} {each.text}", looks.class_mark(each.namur)) for each in switches)
    switch = await ui.pick(f"Raise or clear an alarm of station {address}", options)
    await ui.on_bus(lambda session: _controls(session).set_alarm(address, switch.code, not switch.raised))


async def _toggle_cable(ui: UiContext, address: int) -> None:
    plugged_in = await ui.on_bus(lambda session: _controls(session).toggle_cable(address))
    ui.tell(f"The cable of station {address} is {'plugged in again' if plugged_in else 'pulled'}.")


async def _swap_device(ui: UiContext, address: int) -> None:
    options = ((device.name, device.model, device.name) for device in all_devices())
    device = await ui.pick(f"Put a factory-new device at address {address}", options)

    def swap(session: Session) -> None:
        _controls(session).swap_device(address, device)
        session.device_changed(address)

    await ui.on_bus(swap)


def _controls(session: Session) -> Controls:
    port = session.backend.port
    if not (port and port.controls):
        raise InputError("Only a simulated PROFIBUS plant can do that.")
    return port.controls


async def _control_replay(ui: UiContext, control: Callable[[Replay], None]) -> None:
    def job(session: Session) -> None:
        if isinstance(session.backend, Replay):
            control(session.backend)

    await ui.on_bus(job)


def run_tui(bus_file: BusFile, start: Start, tell: Callable[[str], None], recorder: Recorder | None = None) -> bool:
    """False if a pulse was left open or unsent, or a job cut short. `tell` is called once the terminal is back."""
    worker, draft = Worker(recorder), Draft(bus_file)
    app = ProfitoolApp(worker, draft, start)
    pauses.shorten()
    try:
        with closing(worker):
            worker.start()
            asyncio.run(_run(app))
    finally:
        notes = job.last_words() if (job := app.ui.job) else []
        notes += [f"Station {each.station}: {each.message} {each.hint}" for each in worker.pulse_faults]
        notes += [line for account in worker.accounts for line in account.lines]
        if draft.is_dirty and not app.discards_changes:
            notes.append(_rescue(draft))
        for note in notes:  # last, since the terminal may be gone
            tell(note)
    if app.crash:
        raise app.crash
    accounts_are_good = all(each.ok for each in worker.accounts[app.accounts_told :])
    return accounts_are_good and not has_errors(worker.pulse_faults) and not (job and not job.ending)


def _rescue(draft: Draft) -> str:
    try:
        return f"The unsaved changes are in {draft.rescue()}."
    except InputError as error:
        return f"{error.message} This was not saved:\n{bus_file_text(draft.file, draft.file.path or Path('bus.toml'))}"


async def _collect_garbage(pilot: Pilot[object]) -> None:
    app, collector = pilot.app, pauses.Collector()
    assert isinstance(app, ProfitoolApp)
    racks = list(app.main.query("ToastRack"))

    def collect() -> None:
        passing = [*app.screen_stack[1:], *(toast for rack in racks for toast in rack.children)]
        collector.collect(passing, app.ui.snapshot.mode is not Mode.OFFLINE)

    app.set_interval(pauses.COLLECT_EVERY_S, collect)


async def _run(app: ProfitoolApp) -> None:
    loop = asyncio.get_running_loop()
    heeded = [number for number in STOP_SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(app.exit)) for number in heeded}
    try:
        await app.run_async(auto_pilot=_collect_garbage)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
