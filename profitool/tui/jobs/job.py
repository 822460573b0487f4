"""A job on screen: it says what it does, shows its progress, asks its questions, and can be stopped.

A job is a coroutine. It asks what it needs to know, and gives each step to the bus's thread with `on_bus`. There the
`Job` is the `Person` to whom the step talks, as a command's steps talk to the terminal. A step is stopped only where
it shows progress or asks, so never while it puts something back.
"""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Button

from profitool.base.errors import InputError, ProfitoolError
from profitool.base.progress import Progress
from profitool.bus.session import Session
from profitool.jobs.bus_thread import AbandonedError
from profitool.jobs.worker import Opener
from profitool.parameters.access import OpenDevice
from profitool.tui import looks
from profitool.tui.context import BackedOutError, UiContext
from profitool.tui.dialogs import CLOSING_KEYS, YES, Dialog, Transcript, transcript_width
from profitool.tui.hints import for_screen, in_keys, on_screen
from profitool.tui.station_panels import RecentEvents, ValueList
from profitool.tui.widgets import Note

T = TypeVar("T")
KEEPS_EARLIER_FILE = "If this file exists, it is kept, and gets its date in its name."
Task = Callable[["Job"], Awaitable[bool]]  # whether it ended well

_DRAW_EVERY_S, _DRAW_PLANT_EVERY_S = 0.1, 0.5
_PER_CENT = 100
_BAR_CELLS = 16
_DONE = looks.text("● Done", f"bold {looks.GOOD}")
DIFFERENT = looks.text("≠ The meter differs from the backup.", f"bold {looks.DOUBTFUL}")
_NOT_GOOD = looks.text("! It did not end well. The text above says why.", f"bold {looks.BAD}")
_STOPPED = looks.text("■ Stopped before the end", f"bold {looks.DOUBTFUL}")


class Job:
    has_agreed = False

    def __init__(self, ui: UiContext, title: str, introduction: str = "") -> None:
        self.ui, self.title = ui, title
        self._address = ui.address
        self.lines: list[Content] = [looks.text(introduction, looks.MUTED)] if introduction else []
        self.ending: Content | None = None
        self.ending_if_not_good = _NOT_GOOD
        self.is_stopping = False
        self.stage: tuple[str, int, int] = "Working", 0, 0  # what it does, and how far it is
        self._failure: ProfitoolError | None = None
        self._introduced = len(self.lines)
        self._width = transcript_width(ui.app.size.width)

    async def run(self, task: Task) -> None:
        """Until the user has closed its screen."""
        ui = self.ui
        if ui.job:
            raise InputError(f"Another job is open: {ui.job.title}.")
        self._loop, self._context = asyncio.get_running_loop(), copy_context()
        ui.job = ui.worker.person = self
        closed = ui.open(screen := JobScreen(self))
        try:
            with on_screen(self._width):
                self.ending = _DONE if await task(self) else self.ending_if_not_good
        except (BackedOutError, AbandonedError):
            self.ending = _STOPPED
        except ProfitoolError as error:
            self._tell_failure(error)
            self.ending = _NOT_GOOD
        ui.worker.person = None
        ui.records.refresh()
        if not self.said:
            screen.answer(None)
        await closed
        ui.job = None

    @property
    def address(self) -> int:
        """Of the station that was in view when the job began."""
        assert self._address is not None
        return self._address

    @property
    def said(self) -> list[str]:
        return [line.plain for line in self.lines[self._introduced :]]

    def surround(self, dialog: Dialog[Any]) -> None:
        dialog.transcript, dialog.plant = Transcript(self.title, self.lines), PlantMeanwhile(self.ui)

    def last_words(self) -> list[str]:
        """For the terminal, if the program ends in the middle of the job."""
        return [] if self.ending else [f"This job was cut short: {self.title}.", *self.said]

    async def on_bus(self, step: Callable[[Session], T]) -> T:
        def attended(session: Session) -> T:
            with self._attending():
                if session.port_error:
                    raise session.port_error
                return step(session)

        return await self.ui.on_bus(attended)

    async def on_device(self, step: Callable[[Session, OpenDevice], T]) -> T:
        """The station must be the device that the bus file has there, as for a command."""

        def with_device(session: Session) -> T:
            with ExitStack() as stack:
                with self.progress(f"Connecting to station {self.address}"):
                    opened = stack.enter_context(session.open_device(self.address))
                self.tell(*(note for note in opened.notes if note not in self.said))
                return step(session, opened)

        return await self.on_bus(with_device)

    async def beside_the_bus(self, title: str, step: Callable[[], T]) -> T:
        """For long work on a file, which must hold up neither the bus nor the keys. If stopped, it is left behind."""
        result: Future[T] = Future()

        def work() -> None:
            try:
                result.set_result(step())
            except Exception as error:
                result.set_exception(error)

        threading.Thread(target=work, name=title, daemon=True).start()
        self.stage = title, 0, 0
        while not result.done():
            if self.is_stopping:
                raise AbandonedError
            await asyncio.sleep(_DRAW_EVERY_S)
        return result.result()

    async def off_the_bus(self, step: Callable[[], T]) -> T:
        """The port is closed first."""
        return await asyncio.wrap_future(self.ui.worker.ask_off_the_bus(self._attending()(step)))

    async def open(self, opener: Opener) -> None:
        """Begin another session, whose opening tells and asks."""
        await asyncio.wrap_future(self.ui.worker.open(opener))
        self.ui.catch_up()

    def tell(self, *lines: Content | str) -> None:
        shown = [line if isinstance(line, Content) else looks.text(in_keys(line)) for line in lines]
        is_first = shown and shown[0] and self.lines and len(self.lines) == self._introduced
        self.lines += [Content(), *shown] if is_first else shown

    def confirm(self, question: str) -> None:
        self.ask(lambda: self.agree(question))

    async def agree(self, question: str) -> None:
        """`confirm`, for the job's coroutine."""
        await self.ui.ask("Question", [question], YES)

    def ask(self, dialog: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Show any dialog from a step. If the port is lost meanwhile, the dialog is taken away."""
        self.breathe()
        answer: Future[T] = self._context.copy().run(asyncio.run_coroutine_threadsafe, dialog(), self._loop)
        try:
            return self.ui.worker.wait_for(answer, self.breathe)
        except (BackedOutError, CancelledError):
            self.is_stopping = True
            raise AbandonedError from None
        finally:
            if not self._loop.is_closed():
                answer.cancel()

    @contextmanager
    def progress(self, title: str) -> Iterator[Progress]:
        def advance(done: int, total: int) -> None:
            self.stage = title, done, total
            self.breathe()

        before = self.stage
        advance(0, 0)
        try:
            yield advance
        finally:
            self.stage = before

    @contextmanager
    def progress_in_per_cent(self, title: str) -> Iterator[Progress]:
        with self.progress(title) as advance:
            yield lambda done, total: advance(_PER_CENT * done // max(total, 1), _PER_CENT)

    def breathe(self) -> None:
        if self.is_stopping or self.ui.worker.is_closing or self._loop.is_closed():
            raise AbandonedError
        self.ui.worker.breathe()

    @contextmanager
    def _attending(self) -> Iterator[None]:
        """A failure is noted at once, since the screen may be gone by the time that a step has tidied up."""
        try:
            with on_screen(self._width):
                self.breathe()
                yield
        except AbandonedError:
            raise
        except ProfitoolError as error:
            self._tell_failure(error)
            raise

    def _tell_failure(self, error: ProfitoolError) -> None:
        if error is not self._failure:
            self._failure = error
            self.tell(*([""] if self.said else []), looks.text(for_screen(error), looks.BAD))


class PlantMeanwhile(Horizontal):
    """A job covers the screens, and what happens on the bus meanwhile must not go unseen."""

    def __init__(self, ui: UiContext) -> None:
        self._ui, self._values, self._events = ui, ValueList(ui), RecentEvents(ui)
        super().__init__(self._values, self._events)

    def on_mount(self) -> None:
        self.set_interval(_DRAW_PLANT_EVERY_S, self.on_resize)

    def on_resize(self) -> None:
        if self.display and self.screen.is_active:
            self._values.draw(self._ui.station)
            self._events.draw(None)


class JobScreen(Dialog[None]):
    """No button has the focus while the job runs, so that an Enter too many does not stop it."""

    KEYS = "esc stop"
    AUTO_FOCUS = ""

    def __init__(self, job: Job) -> None:
        super().__init__("")
        self._job = job
        self._state = Note(id="state")
        self._button = Button("Stop", compact=True)

    def compose_body(self) -> ComposeResult:
        yield Horizontal(self._state, self._button, classes="buttons")

    def on_mount(self) -> None:
        self._timer = self.set_interval(_DRAW_EVERY_S, self._draw)

    def on_screen_resume(self) -> None:
        self._draw()

    def _draw(self) -> None:
        job, ending = self._job, self._job.ending
        if not (self.is_active and self.transcript):
            return
        self.transcript.draw()
        self._state.show(ending or _progress_line(*job.stage, job.is_stopping))
        if ending:
            self._timer.stop()
            self.query_one(".dialog").border_subtitle = CLOSING_KEYS
            self._button.label = "Close"
            self.set_focus(self._button)

    def on_button_pressed(self) -> None:
        self.action_cancel()

    def action_cancel(self) -> None:
        if self._job.ending:
            self.answer(None)
        else:
            self._job.is_stopping = True
            self._job.ui.worker.end_wait()


def _progress_line(title: str, done: int, total: int, is_stopping: bool) -> Content:
    if is_stopping:
        return looks.text("The job stops as soon as that is safe…", looks.DOUBTFUL)
    if total <= 0:
        return looks.text(f"{title}…")
    filled = _BAR_CELLS * min(done, total) // total
    bar = looks.text("█" * filled, looks.KEY) + looks.text("░" * (_BAR_CELLS - filled), looks.MUTED)
    return looks.joined(
        bar,
        looks.text(f"{done} %" if total == _PER_CENT else f"{done} of {total}", looks.STRONG),
        looks.text(title),
        gap=" ",
    )
