"""The application: the keys that work on every screen, and what each starts."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from profitool.jobs.live.draft import Draft
from profitool.jobs.live.listening import Replay
from profitool.jobs.live.session import Mode
from profitool.jobs.live.worker import Worker
from profitool.line.listening import OtherMasterError
from profitool.tui import bus_file_tasks, looks, tasks
from profitool.tui.connection import Connection
from profitool.tui.desk import Desk, Redraw
from profitool.tui.help import explained, show_help
from profitool.tui.main_screen import PANES, MainScreen
from profitool.tui.start import Start

_STYLES = Path(__file__).with_name("styles")
_MODE_NEEDED = {"master": Mode.READ_ONLY, "release": Mode.MASTER, "replay": Mode.REPLAY}
_MISHAPS = {"alarm": tasks.flip_alarm, "cable": tasks.toggle_cable, "swap": tasks.swap_device}
_REPLAY_CONTROLS = {"pause": Replay.toggle_pause, "step": Replay.single_step, "speed": Replay.change_speed}


class ProfitoolApp(App[None]):
    TITLE = "profitool"
    CSS_PATH: ClassVar = [_STYLES / "app.tcss", *sorted(set(_STYLES.glob("*.tcss")) - {_STYLES / "app.tcss"})]
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{n},f{n}", f"show('{pane.TITLE.lower()}')", show=False) for n, pane in enumerate(PANES, 1)),
        Binding("escape", "show('plant')", show=False, tooltip="Back to the Plant screen"),
        Binding("m", "master", "Master", tooltip="Become the class 1 master, after a confirmation"),
        Binding("m", "release", "Release", tooltip="As the master: release the stations"),
        Binding("l", "listen", show=False, tooltip="Only listen (monitor mode), or ask the stations again"),
        Binding("ctrl+o", "connect", show=False, tooltip="Open a port, the simulator or a capture"),
        Binding("ctrl+r", "retry", show=False, tooltip="Open the port or the capture again"),
        Binding("ctrl+s", "save", show=False, tooltip="Save the bus file"),
        Binding("S", "save(True)", show=False, tooltip="Save the bus file under another name"),
        Binding("ctrl+t", "toggle_dark", show=False, tooltip="Switch between light and dark"),
        Binding("a", "mishap('alarm')", show=False, tooltip="Simulator: raise or clear an alarm"),
        Binding("c", "mishap('cable')", show=False, tooltip="Simulator: pull or plug in the cable"),
        Binding("w", "mishap('swap')", show=False, tooltip="Simulator: swap the device"),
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
        self.desk = Desk(self, worker, draft)
        self.connection = Connection(self.desk, start)
        self.main = MainScreen(self.desk)
        self.crash: Exception | None = None
        self.discards_changes = False
        self._is_quitting = False
        self._pulse_faults_told = 0

    def get_default_screen(self) -> MainScreen:
        return self.main

    def on_mount(self) -> None:
        self.desk.worker.on_snapshot = self.desk.redraw
        self.desk.start(self.connection.begin)

    def on_unmount(self) -> None:
        self.desk.worker.on_snapshot = lambda: None

    def on_redraw(self, message: Redraw) -> None:
        before = self.desk.drawn
        self.desk.catch_up()
        now = self.desk.drawn = self.desk.snapshot
        if self.main.is_mounted and self.is_running:
            self.main.draw()
        if (
            isinstance(now.failure, OtherMasterError)
            and now.failure is not before.failure
            and self.connection.can_listen
        ):
            self.desk.start(partial(self.connection.offer_monitor, now.failure.message))
        for finding in self.desk.worker.pulse_faults[self._pulse_faults_told :]:
            self._pulse_faults_told += 1
            self.desk.start(partial(self.desk.ask, "A command needs checking", looks.finding_lines(finding, True)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "mishap":
            return self.desk.has_mishaps and self.main.pane.IS_LIVE
        return action not in _MODE_NEEDED or self.desk.snapshot.mode is _MODE_NEEDED[action]

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        if screen is not self.main:
            return
        for pane in self.main.panes:
            yield SystemCommand(pane.TITLE, pane.SUMMARY, partial(self.action_show, str(pane.id)))
        for owner in (self.main.pane, self):
            for binding in explained(owner.BINDINGS):
                if owner.check_action(binding.action.partition("(")[0], ()):
                    run = partial(self.run_action, binding.action, owner)
                    yield SystemCommand(binding.tooltip, f"Key: {self.get_key_display(binding)}", run)
        yield SystemCommand("Theme", "Choose other colours", self.action_change_theme)

    def action_show(self, name: str) -> None:
        self.main.show(name)

    def action_master(self) -> None:
        self.desk.start(self.connection.download)

    def action_release(self) -> None:
        self.desk.start(self.connection.release)

    def action_download(self) -> None:
        """Unlike `m`, it applies in every mode: it downloads again, or says why it cannot."""
        self.action_master()

    def action_listen(self) -> None:
        self.desk.start(self.connection.poll if self.desk.snapshot.mode is Mode.MONITOR else self.connection.listen)

    def action_connect(self) -> None:
        self.desk.start(self.connection.choose)

    def action_retry(self) -> None:
        self.desk.start(self.connection.retry)

    def action_save(self, ask_for_name: bool = False) -> None:
        async def save() -> None:
            await bus_file_tasks.save(self.desk, ask_for_name)
            await self.connection.expect_saved_plan()

        self.desk.start(save)

    def action_export(self) -> None:
        self.desk.start(partial(tasks.export, self.desk))

    def action_mishap(self, name: str) -> None:
        if self.desk.address is not None:
            self.desk.start(partial(_MISHAPS[name], self.desk, self.desk.address))

    def action_replay(self, name: str) -> None:
        self.desk.start(partial(tasks.control_replay, self.desk, _REPLAY_CONTROLS[name]))

    def action_help(self) -> None:
        self.desk.start(partial(show_help, self.desk, self.main.panes, self.main.pane))

    async def action_quit(self) -> None:
        if not self._is_quitting:
            self._is_quitting = True
            self.desk.start(self._quit)

    async def _quit(self) -> None:
        try:
            if self.desk.draft.is_dirty:
                lines = ["The bus file has changes that are not saved."]
                if await self.desk.ask("Quit", lines, "Save and quit", "Discard them") == "Save and quit":
                    await bus_file_tasks.save(self.desk)
                self.discards_changes = True
            self.exit()
        finally:
            self._is_quitting = False

    def _handle_exception(self, error: Exception) -> None:
        """Textual would print a traceback. The caller raises `crash` instead, once the bus is released."""
        self.crash = self.crash or getattr(error, "error", error)
        super()._handle_exception(error)
        self._exit_renderables.clear()
