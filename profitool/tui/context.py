"""What all screens share: the bus, the bus file, the station in view, and the ways to ask the user or the worker."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from textual.app import App
from textual.content import Content
from textual.message import Message

from profitool.base.errors import ProfitoolError
from profitool.base.text import printable
from profitool.bus.backend import Mode
from profitool.bus.session import Session
from profitool.devices.catalog import Description, describe
from profitool.jobs.draft import Draft
from profitool.jobs.worker import Snapshot, Worker
from profitool.model.plant import Station
from profitool.model.values import Settings
from profitool.plan.plans import BusPlan, StationPlan
from profitool.procedures.records import Records
from profitool.tui.dialogs import Dialog, Lines, Option, PathSuggester, Picker, Prompt, Question, typed_path
from profitool.tui.hints import for_screen
from profitool.tui.trend import Trends

if TYPE_CHECKING:
    from profitool.tui.jobs.job import Job
    from profitool.tui.jobs.menu import Menu

T = TypeVar("T")
USUAL_BACKUP_FOLDER = "backups"
_LONG_S = 12.0
_ON_PROFIBUS = (Mode.READ_ONLY, Mode.MASTER, Mode.MONITOR)


class BackedOutError(Exception):
    """The user has backed out of a dialog, which ends the whole task."""


class Redraw(Message):
    """Something has changed that is in view."""

    def can_replace(self, message: Message) -> bool:
        """On a slow computer the snapshots would otherwise queue up in front of the keys."""
        return isinstance(message, Redraw)


@dataclass(slots=True)
class Running:
    """What we sent as the class 1 master."""

    plan: BusPlan
    outputs: dict[int, Settings]


class UiContext:
    menu: "Menu"  # of the jobs; the application gives it

    def __init__(self, app: App[Any], worker: Worker, draft: Draft) -> None:
        self.app = app
        self.worker = worker
        self.draft = draft
        self.snapshot = self.drawn = Snapshot()
        self.status_line = Content()
        self.trends = Trends()
        self.running: Running | None = None
        self.job: Job | None = None  # whose screen is open
        self.records = Records(self.folder / USUAL_BACKUP_FOLDER)
        self._stations: dict[int | None, Station] = {}

    @property
    def folder(self) -> Path:
        """Where the plant's files are kept, unless the user names another."""
        return (self.draft.file.path or Path("bus.toml")).parent

    @property
    def address(self) -> int | None:
        """Of the station in view."""
        return self.worker.watched

    @property
    def station(self) -> Station | None:
        return self.station_at(self.address)

    @property
    def is_simulated(self) -> bool:
        return bool(self.snapshot.plant and self.snapshot.plant.origin.simulated)

    @property
    def is_modbus(self) -> bool:
        return self.snapshot.mode is Mode.MODBUS

    @property
    def may_send(self) -> bool:
        return self.snapshot.mode in (Mode.READ_ONLY, Mode.MASTER, Mode.MODBUS)

    @property
    def can_simulate(self) -> bool:
        """Whether the simulator's keys apply."""
        return self.is_simulated and self.station is not None and self.snapshot.mode in _ON_PROFIBUS

    @property
    def refusing_station(self) -> Station | None:
        """One that gives us a Cfg_Fault; if it can be, the one in view."""
        stations = self.snapshot.stations if self.snapshot.mode is Mode.MASTER else ()
        refusing = [each for each in stations if any(finding.code == "cfg_fault" for finding in each.findings)]
        return min(refusing, key=lambda each: each.address != self.address, default=None)

    def station_at(self, address: int | None) -> Station | None:
        return self._stations.get(address)

    def select(self, address: int) -> None:
        self.worker.watched = address

    def catch_up(self) -> None:
        if (snapshot := self.worker.snapshot) is not self.snapshot:
            self.snapshot = snapshot
            self._stations = {station.address: station for station in snapshot.stations}
            if snapshot.mode is not Mode.MASTER:
                self.running = None
            if snapshot.stations and self.address not in self._stations:
                self.select(snapshot.stations[0].address)
            if snapshot.plant:
                self.trends.take(snapshot.plant)
            self.records.see(snapshot.stations, snapshot.identified)

    def plan_of(self, address: int) -> StationPlan | None:
        plan = self.running.plan if self.running else self.draft.plan
        return next((each for each in plan.stations if each.address == address), None)

    def description_of(self, station: Station) -> Description | None:
        if station.ident is None:
            return None
        if (plan := self.plan_of(station.address)) and plan.ident == station.ident:
            return plan.description
        return describe(station.device, ident=station.ident)

    def redraw(self) -> None:
        self.app.post_message(Redraw())

    def start(self, task: Callable[[], Awaitable[object]]) -> None:
        """Run a task that may ask questions. What goes wrong in it is shown, and ends only the task."""

        async def guarded() -> None:
            try:
                await task()
            except BackedOutError:
                pass
            except ProfitoolError as error:
                self.app.notify(printable(for_screen(error)), severity="error", timeout=_LONG_S, markup=False)
            self.redraw()

        self.app.run_worker(guarded)  # type: ignore[arg-type]

    def tell(self, message: str) -> None:
        self.app.notify(printable(message), markup=False)

    async def on_bus(self, job: Callable[[Session], T]) -> T:
        result = await asyncio.wrap_future(self.worker.ask(job))
        self.catch_up()
        return result

    def open(self, dialog: Dialog[T]) -> asyncio.Future[T | None]:
        """Cancelling the future takes the dialog away."""
        dialog.status.show(self.status_line)
        if self.job:
            self.job.surround(dialog)
        answer: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()

        def withdraw(_: object) -> None:
            if answer.cancelled() and self.app.is_running:
                dialog.answer(None)

        answer.add_done_callback(withdraw)
        self.app.push_screen(dialog, lambda result: None if answer.done() else answer.set_result(result))
        return answer

    async def _show(self, dialog: Dialog[T]) -> T:
        if (answer := await self.open(dialog)) is None:
            raise BackedOutError
        return answer

    async def ask(self, title: str, lines: Lines, *answers: str) -> str:
        return await self._show(Question(title, lines, *answers))

    async def pick(self, title: str, options: Iterable[Option[T]], current: object = None) -> T:
        return (await self._show(Picker(title, options, current)))[0]

    async def prompt(self, title: str, parse: Callable[[str], T], value: object = "", lines: Lines = ()) -> T:
        dialog = Prompt(title, parse, "" if value is None else str(value), lines)
        return (await self._show(dialog))[0]

    async def prompt_path(self, title: str, parse: Callable[[Path], T], value: str = "", lines: Lines = ()) -> T:
        dialog = Prompt(title, lambda text: parse(typed_path(text)), value, lines, PathSuggester())
        return (await self._show(dialog))[0]

    async def prompt_folder(self, title: str, value: Path, lines: Lines = ()) -> Path:
        dialog = Prompt(title, lambda text: typed_path(text, is_folder=True), str(value), lines, PathSuggester())
        return (await self._show(dialog))[0]

    async def prompt_new_file(
        self, title: str, value: str, lines: Lines = (), check: Callable[[Path], object] = lambda path: None
    ) -> Path:
        def checked(path: Path) -> Path:
            check(path)
            return path

        path = await self.prompt_path(title, checked, value, lines)
        if path.exists():
            await self.ask("The file exists", [f"Replace {path}?"], "Replace")
        return path
