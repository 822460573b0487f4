"""The building blocks that several screens share."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from textual import events
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Static

from profitool.base.text import one_line
from profitool.tui import looks
from profitool.tui.painting import Piece, Unpainted, paint, piece, refresh_changed, room

T = TypeVar("T")
ROOMY = 100
# Not in app.tcss: for each component class, Textual leaves a cycle behind whenever the focus moves. See pauses.py.
_HEADER, _AT_CURSOR = f"bold {looks.MUTED}", "cursor"
_LARGE = Size(140, 36)


def is_large(widget: Widget) -> bool:
    """Whether the terminal has room for whole frames and for side panels."""
    size = widget.app.size
    return size.width >= _LARGE.width and size.height >= _LARGE.height


class Note(Static):
    _shown = Content()
    _shape: object = None
    _longest = 0

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(markup=False, id=id, classes=classes)

    def show(self, *lines: Content | str) -> None:
        shown = [line if isinstance(line, Content) else looks.text(line) for line in lines]
        content = looks.lines(shown)
        if content.is_same(self._shown):
            return
        # A layout is slow, and only lines that wrap, or more or fewer lines, can change the height.
        width = room(self).width
        shape = [line.plain if line.cell_length > width else None for line in shown]
        height = self.styles.height
        self.update(content, layout=shape != self._shape and (height is None or height.is_auto))
        self._shown, self._shape = content, shape
        self._longest = max((line.cell_length for line in shown), default=0)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        """Textual would wrap every line, only to count them."""
        if self._shown and self._longest <= width:
            return self._shown.plain.count("\n") + 1
        return super().get_content_height(container, viewport, width)


class Sheet(Widget):
    """Lines that are cut, and never wrapped. Its height is given by its style."""

    ALLOW_SELECT = False

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.auto_links = False
        self._lines: Sequence[Content] = ()

    def show(self, *lines: Content) -> None:
        before, self._lines = self._lines, lines
        refresh_changed(self, *([(line.plain, line.spans) for line in each] for each in (before, lines)))

    def render_line(self, y: int) -> Strip:
        return paint(self, [piece(line, room(self).width) for line in self._lines[y : y + 1]])


class Page(VerticalScroll):
    """A note of any length."""

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        self._note = Note()
        super().__init__(self._note, id=id, classes=classes)

    @property
    def text_width(self) -> int:
        """What it holds in a line, beside its scroll bar."""
        return max(30, room(self).width - 1)

    def show(self, lines: Iterable[Content | str], title: Content | str = "") -> None:
        self._note.show(*lines)
        set_title(self, title)


def set_title(widget: Widget, title: Content | str) -> None:
    content = title if isinstance(title, Content) else looks.text(title)
    if widget.border_title != (content.markup or None):
        widget.border_title = content or None


class Column(NamedTuple):
    title: str
    least: int | None = None  # the width that it may be cut to; None is never cut
    right: bool = False
    optional: bool = False  # shown only where there is room
    most: int = 1000  # a longer cell is cut, so that the columns after it stay near


class Rows(ScrollView, Generic[T], can_focus=True):
    """The cursor stays with its row's key while the rows move. A column shows once it has something in it."""

    ALLOW_SELECT = False
    HAS_CURSOR: ClassVar[bool] = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Up", show=False),
        Binding("down", "move(1)", "Down", show=False),
        Binding("pageup", "page(-1)", "Page up", show=False),
        Binding("pagedown", "page(1)", "Page down", show=False),
        Binding("home", "jump(0)", "First", show=False),
        Binding("end", "jump(-1)", "Last", show=False),
    ]

    class Chosen(Message):
        """A click on the row that has the cursor."""

    def __init__(
        self,
        columns: Sequence[Column],
        cells: Callable[[T], Sequence[object]],
        key: Callable[[T], Hashable],
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(id=id, classes=classes)
        self.auto_links = False
        self.items: Sequence[T] = ()
        self.cursor = 0
        # Called at once, since a snapshot could overtake a message and put the cursor back.
        self.when_moved: Callable[[], None] = lambda: None
        self._columns, self._cells, self._key = columns, cells, key
        self._header_lines = int(any(column.title for column in columns))
        self._widest = [0] * len(columns)  # it only grows, so that the columns keep still
        self._if_empty = ""
        self._view = 0, Size()  # the first row and the room that the lines were built for
        self._lines: list[tuple[list[Piece], str]] = []  # each with its style

    @property
    def current(self) -> T | None:
        return self.items[self.cursor] if self.items else None

    def show(self, items: Sequence[T], if_empty: str = "", select: Hashable = None) -> None:
        if select is None and self.items:
            select = self._key(self.items[self.cursor])
        position = next((at for at, item in enumerate(items) if self._key(item) == select), None)
        self.items, self._if_empty = items, if_empty
        self.virtual_size = Size(0, len(items) + self._header_lines)
        position = max(0, min(self.cursor, len(items) - 1)) if position is None else position
        self._place(position, reveal=position != self.cursor)

    def start_over(self) -> None:
        """Before rows that have nothing to do with the present ones."""
        self.items, self.cursor = (), 0
        self.scroll_to(y=0, animate=False, immediate=True, force=True)
        self._widest = [0] * len(self._columns)

    def action_move(self, rows: int) -> None:
        self._place(max(0, min(self.cursor + rows, len(self.items) - 1)), reveal=True)
        self.when_moved()

    def action_page(self, pages: int) -> None:
        self.action_move(pages * self._page)

    def action_jump(self, position: int) -> None:
        self.action_move(position % max(1, len(self.items)) - self.cursor)

    def on_click(self, event: events.Click) -> None:
        if self.HAS_CURSOR and (offset := event.get_content_offset(self)) and offset.y >= self._header_lines:
            position = offset.y - self._header_lines + self.scroll_offset.y
            if position == self.cursor:
                self.post_message(self.Chosen())
            elif position < len(self.items):
                self.action_move(position - self.cursor)

    def on_resize(self) -> None:
        if self._view[1] != self._room:
            self._place(self.cursor, reveal=True)

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._view != (self.scroll_offset.y, self._room):
            self._build_view()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        line, part = self._lines[y] if y < len(self._lines) else ([], "")
        return paint(self, line, self._cursor_style if part == _AT_CURSOR else part)

    @property
    def _cursor_style(self) -> str:
        """A dialog's list is steered from its text field, and never has the focus."""
        if not (self.has_focus or self.screen.is_modal):
            return "on $foreground 8%"
        return "on $primary 25%" if self.app.current_theme.dark else "on $primary 15%"

    @property
    def _room(self) -> Size:
        width, height = room(self)
        return Size(max(0, width - (len(self.items) + self._header_lines > height)), height)  # beside the scroll bar

    @property
    def _page(self) -> int:
        return max(1, room(self).height - self._header_lines)

    def _place(self, cursor: int, reveal: bool) -> None:
        self.cursor = cursor
        top = max(min(self.scroll_offset.y, cursor), cursor - self._page + 1)
        if reveal and room(self) and top != self.scroll_offset.y:
            self.scroll_to(y=top, animate=False, immediate=True, force=True)
        before = self._lines
        self._build_view()
        refresh_changed(self, before, self._lines)

    def _build_view(self) -> None:
        self._view = self.scroll_offset.y, self._room
        top, width = self._view[0], self._view[1].width
        rows = [
            [cell if isinstance(cell, Content) else looks.text(cell) for cell in self._cells(item)]
            for item in self.items[top : top + self._page]
        ]
        for row in rows:
            self._widest = [max(widest, cell.cell_length) for widest, cell in zip(self._widest, row, strict=True)]
        widths = {
            at: max(min(widest, column.most), len(column.title))
            for at, (column, widest) in enumerate(zip(self._columns, self._widest, strict=True))
            if widest and (width >= ROOMY or not column.optional)
        }
        margin = "  " if self.HAS_CURSOR else ""
        gap = 2 if width >= ROOMY or sum(widths.values()) + 2 * len(widths) <= width else 1
        self._shrink(widths, width - len(margin) - gap * (len(widths) - 1))

        def line(mark: str, row: Sequence[Content]) -> list[Piece]:
            pieces: list[Piece] = [(mark, ())]
            blanks = 0
            for at, each in widths.items():
                spare = max(0, each - row[at].cell_length)
                before = spare if self._columns[at].right else 0
                pieces += ((" " * (blanks + before), ()), piece(row[at], each))
                blanks = spare - before + gap
            return pieces

        header = [(line(margin, [looks.text(column.title) for column in self._columns]), _HEADER)]
        body = [
            (line("▶ ", row), _AT_CURSOR) if margin and at == self.cursor else (line(margin, row), "")
            for at, row in enumerate(rows, top)
        ]
        nothing = [([piece(looks.text(margin + self._if_empty, looks.MUTED), width)], "")]
        self._lines = header * self._header_lines + (body or nothing)

    def _shrink(self, widths: dict[int, int], total: int) -> None:
        for _ in range(sum(widths.values()) - total):
            spare = {at: each - (self._columns[at].least or each) for at, each in widths.items()}
            roomiest = max(spare, key=spare.__getitem__)
            widths[roomiest] -= spare[roomiest] > 0


class Listing(Rows[T], can_focus=False):
    """Rows in a frame, only to be read: there is no cursor."""

    HAS_CURSOR = False

    def __init__(self, columns: Sequence[Column], cells: Callable[[T], Sequence[object]]) -> None:
        super().__init__(columns, cells, lambda item: None, classes="framed")


class TextField(Input):
    """It takes all lines of a paste, as hex is often copied, and spells out any control character."""

    LINE_END = " "

    def __init__(
        self, value: str = "", placeholder: str = "", id: str | None = None, suggester: Suggester | None = None
    ) -> None:
        super().__init__(one_line(value), placeholder, id=id, suggester=suggester, compact=True)

    def on_paste(self, event: events.Paste) -> None:
        event.prevent_default()
        event.stop()
        self.replace(one_line(self.LINE_END.join(event.text.expandtabs().splitlines())), *self.selection)


class FilterLine(TextField):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,down", "leave", "To the list"),
        Binding("escape", "drop", "Clear"),
    ]

    def __init__(self, placeholder: str, narrowed: Widget) -> None:
        super().__init__(placeholder=placeholder)
        self._narrowed = narrowed
        self.display = False

    def accepts(self, *texts: object) -> bool:
        searched = " ".join(str(each) for each in texts if each is not None).casefold()
        return all(word in searched for word in self.value.casefold().split())

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def action_leave(self) -> None:
        self.screen.set_focus(self._narrowed)
        self.display = bool(self.value)

    def action_drop(self) -> None:
        self.value = ""
        self.action_leave()


class Beside(Horizontal, Unpainted):
    """Widgets beside each other."""


class SideBySide(Beside):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "go_to(0)", show=False),
        Binding("right", "go_to(1)", show=False),
    ]

    def action_go_to(self, side: int) -> None:
        self.screen.set_focus(self.children[side])
