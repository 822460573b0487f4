"""What all screens share: the bus, the bus file, the station in view, and the ways to ask the user or the worker."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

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
from profitool.tui.dialogs import Dialog, Lines, Option, PathSuggester, Picker, Prompt, Question, typed_path
from profitool.tui.trend import Trends

T = TypeVar("T")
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
    def __init__(self, app: App[Any], worker: Worker, draft: Draft) -> None:
        self.app = app
        self.worker = worker
        self.draft = draft
        self.snapshot = self.drawn = Snapshot()
        self.status_line = Content()
        self.trends = Trends()
        self.running: Running | None = None
        self._stations: dict[int | None, Station] = {}

    @property
    def address(self) -> int | None:
        """Of the station in view."""
        return self.worker.watched

    @property
    def station(self) -> Station | None:
        return self._stations.get(self.address)

    @property
    def is_simulated(self) -> bool:
        return bool(self.snapshot.plant and self.snapshot.plant.origin.simulated)

    @property
    def can_simulate(self) -> bool:
        """Whether the simulator's keys apply."""
        return self.is_simulated and self.station is not None and self.snapshot.mode in _ON_PROFIBUS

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
                self.app.notify(printable(str(error)), severity="error", timeout=_LONG_S, markup=False)
            self.redraw()

        self.app.run_worker(guarded)  # type: ignore[arg-type]

    def tell(self, message: str) -> None:
        self.app.notify(printable(message), markup=False)

    async def on_bus(self, job: Callable[[Session], T]) -> T:
        result = await asyncio.wrap_future(self.worker.ask(job))
        self.catch_up()
        return result

    async def _show(self, dialog: Dialog[T]) -> T:
        dialog.status.show(self.status_line)
        if (answer := await self.app.push_screen_wait(dialog)) is None:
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
