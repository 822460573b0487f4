"""Questions. Each gives None when it is cancelled."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.screen import ModalScreen
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Button, Input, Static

from profitool.base.errors import InputError, ProfitoolError
from profitool.base.text import one_line
from profitool.tui import looks
from profitool.tui.widgets import Column, Note, Page, Rows, TextField, is_large

T = TypeVar("T")
Lines = Iterable[Content | str]
_FRAME_LINES = 5  # the mode, the border, and a field or the buttons
_ROW_INDENT = 4
_TRANSCRIPT_LINES = 5  # that a dialog leaves to it
_JOB_WIDTH, _PLANT_LINES = 120, 12  # as in jobs.tcss
YES = "Yes"
CLOSING_KEYS = "↑↓ scroll · enter close"
TEXT_WIDTH = 72  # what a dialog holds in a line
Option = tuple[T, Content | str, Content | str]  # a value, its name, and a remark


class Transcript(Page):
    """What a job has said so far. It stands above each of the job's dialogs, with its end in view."""

    can_focus = False

    def __init__(self, title: str, lines: Sequence[Content]) -> None:
        super().__init__()
        self._title, self._lines, self._drawn = title, lines, (0, 0)

    def draw(self) -> None:
        lines, width = list(self._lines), transcript_width(self.app.size.width)
        if (len(lines), width) != self._drawn:
            self._drawn = len(lines), width
            rows = [row for line in lines for row in _wrapped(line, width)]
            self.show(rows, self._title)
            self.styles.max_height = len(rows) + 2
            self.scroll_end(animate=False)

    def on_mount(self) -> None:
        self.draw()

    def on_resize(self) -> None:
        self.border_subtitle = "page up and page down scroll" if self.virtual_size.height > self.size.height else None
        self.scroll_end(animate=False)


def _wrapped(line: Content, width: int) -> list[Content]:
    """The rest of a table's row is indented, so that it is not taken for another row."""
    return looks.hanging(line, width, _ROW_INDENT if "  " in line.plain else 0)


def transcript_width(screen_width: int) -> int:
    return max(20, min(screen_width, _JOB_WIDTH) - 5)  # the frame, the padding and the scroll bar


class Dialog(ModalScreen[T | None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "cancel", "Cancel"),
        *(Binding(key, f"scroll({lines})", show=False) for key, lines in (("up", -1), ("down", 1))),
        *(Binding(key, f"scroll({lines})", show=False) for key, lines in (("pageup", -10), ("pagedown", 10))),
    ]
    KEYS: ClassVar[str]

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self.keys = title, self.KEYS
        self.status = Note(id="status")
        self.transcript: Transcript | None = None
        self.plant: Widget | None = None  # below a job, where there is room

    def compose(self) -> ComposeResult:
        yield self.status
        if self.transcript:
            self.add_class("of-a-job")
            yield self.transcript
        with Vertical(classes="dialog") as box:
            box.border_title, box.border_subtitle = looks.text(self._title), looks.text(self.keys)
            yield from self.compose_body()
        if self.plant:
            yield self.plant

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def on_resize(self) -> None:
        taken = _FRAME_LINES + (_TRANSCRIPT_LINES if self.transcript else 0)
        if self.plant:
            self.plant.display = self.set_class(is_large(self), "large").has_class("large")
            taken += _PLANT_LINES * self.plant.display
        for part in self.query(".dialog Page, .dialog Rows"):
            part.styles.max_height = max(1, self.app.size.height - taken)
        if self.transcript:
            self.transcript.draw()

    def action_scroll(self, lines: int) -> None:
        """The dialog's own text if it is too long to show, or else the job's."""
        if longer := [page for page in self.query(Page) if page.max_scroll_y]:
            longer[-1].scroll_relative(y=lines, animate=False)

    def answer(self, result: T | None) -> None:
        if self.is_active:  # a second key or click may already be on its way
            self.dismiss(result)

    def on_unmount(self) -> None:
        """Textual 8 memoises a method of each widget's line cache, and so keeps the lines of closed dialogs alive."""
        with suppress(AttributeError):
            self._styles_cache.get_inner_outer.cache_clear()

    def action_cancel(self) -> None:
        self.answer(None)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self and not self.transcript:  # a stray click must not end a job
            self.answer(None)


def _buttons(*answers: str) -> Horizontal:
    """Each answer's button has it as its name. The last one has none, and backs out."""
    buttons = [Button(looks.text(answer), name=answer, compact=True) for answer in answers]
    return Horizontal(*buttons, Button("Cancel" if answers else "Close", id="cancel", compact=True), classes="buttons")


class Question(Dialog[str]):
    """Gives the answer that was pressed. The focus starts on Cancel, so that Enter alone changes nothing."""

    KEYS = "←→ choose · ↑↓ scroll · enter press · esc cancel"
    AUTO_FOCUS = "#cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
        Binding("y", "say(True)", show=False),
        Binding("n", "say(False)", show=False),
    ]

    def __init__(self, title: str, lines: Lines, *answers: str) -> None:
        super().__init__(title)
        self._answers = answers
        if answers == (YES,):
            self.keys = "y yes · n no · ←→ choose · ↑↓ scroll · enter press"
        elif not answers:  # "cancel" would sound as if it took back what was done
            self.keys = CLOSING_KEYS
        self._page = Page()
        self._page.can_focus = False
        self._page.show(lines)

    def compose_body(self) -> ComposeResult:
        yield self._page
        yield _buttons(*self._answers)

    def action_say(self, yes: bool) -> None:
        """Only to a question whose answer is yes, as at the command line."""
        if self._answers == (YES,):
            self.answer(YES if yes else None)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.answer(event.button.name)


class Picker(Dialog[tuple[T]], Generic[T]):
    """Gives the value in a tuple, since None may be one of the values. Typing narrows the list."""

    KEYS = "type to narrow · ↑↓ move · enter choose · esc cancel"
    AUTO_FOCUS = "TextField"
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(key, f"move({rows})", show=False) for key, rows in (("up", -1), ("down", 1))),
        *(Binding(key, f"move({rows})", show=False) for key, rows in (("pageup", -10), ("pagedown", 10))),
    ]

    def __init__(self, title: str, options: Iterable[Option[T]], current: object = None) -> None:
        super().__init__(title)
        self._options = list(options)
        self._rows: Rows[Option[T]] = Rows((Column("", 30), Column("", 12)), option_cells, id)
        self._rows.can_focus = False
        self._rows.styles.height = max(1, len(self._options))
        self._rows.show(self._options, select=next((id(each) for each in self._options if each[0] == current), None))

    def compose_body(self) -> ComposeResult:
        yield TextField(placeholder="Type to narrow the list")
        yield self._rows

    def action_move(self, rows: int) -> None:
        self._rows.action_move(rows)

    def on_input_changed(self, event: Input.Changed) -> None:
        words = event.value.casefold().split()
        fitting = [each for each in self._options if all(w in f"{each[1]} {each[2]}".casefold() for w in words)]
        fitting.sort(key=lambda each: " ".join(words) not in str(each[1]).casefold())
        self._rows.show(fitting, "Nothing fits.", select=id(fitting[0]) if fitting else None)

    @on(Input.Submitted)
    @on(Rows.Chosen)
    def _choose(self) -> None:
        if option := self._rows.current:
            self.answer((option[0],))


def option_cells(option: Option[T]) -> Sequence[object]:
    _, name, remark = option
    return name, remark if isinstance(remark, Content) else looks.text(remark, looks.MUTED)


class Prompt(Dialog[tuple[T]], Generic[T]):
    """Stays open, with the reason, for as long as `parse` refuses the text."""

    KEYS = "enter accept · esc cancel"
    AUTO_FOCUS = "TextField"

    def __init__(
        self,
        title: str,
        parse: Callable[[str], T],
        value: str = "",
        lines: Lines = (),
        suggester: Suggester | None = None,
    ) -> None:
        super().__init__(title)
        self._parse = parse
        self._field = TextField(value, suggester=suggester)
        self._lines = looks.lines(lines)
        self._fault = Note()

    def compose_body(self) -> ComposeResult:
        if self._lines:
            yield Static(self._lines, classes="explanation")
        yield self._field
        yield self._fault
        yield _buttons("OK")

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.name:
            self.on_input_submitted()
        else:
            self.answer(None)

    def on_input_submitted(self) -> None:
        try:
            self.answer((self._parse(self._field.value),))
        except ProfitoolError as error:
            self.set_focus(self._field)
            self._fault.show(*(looks.text(line, looks.BAD) for line in str(error).splitlines()))


def typed_path(text: str, is_folder: bool = False) -> Path:
    """A path that is dragged or copied from a file manager comes in quotes."""
    name, kind = text.strip().strip("\"'"), "folder" if is_folder else "file"
    try:
        path = Path(name).expanduser()
        if name and not (path.is_file() if is_folder else path.is_dir()):
            return path
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"That cannot be the name of a {kind}: {error}") from error
    raise InputError(f"Give the name of a {kind}.")


def whole_number(highest: int, text: str) -> int:
    digits = text.strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10 and int(digits) <= highest):
        raise InputError(f"Give a whole number from 0 to {highest}.")
    return int(digits)


class PathSuggester(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        start = value.replace("\\", "/").rpartition("/")[2]
        try:
            names = sorted(each.name for each in Path(value.removesuffix(start)).expanduser().iterdir())
        except (OSError, RuntimeError, ValueError):
            return None
        fitting = (name for name in names if start and name.startswith(start) and name == one_line(name))
        return next((value + name.removeprefix(start) for name in fitting), None)
