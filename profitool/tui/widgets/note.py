"""Text that is set four times a second, and mostly to what it already is."""

from collections.abc import Iterable

from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from profitool.tui import looks


class Note(Static):
    _shown = Content()
    _shape: object = None

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(markup=False, id=id, classes=classes)

    def show(self, *lines: Content | str) -> None:
        shown = [line if isinstance(line, Content) else looks.text(line) for line in lines]
        content = looks.lines(shown)
        if content.is_same(self._shown):
            return
        # A layout is slow, and only lines that wrap, or more or fewer lines, can change the height.
        width = self.size.width if self.is_mounted else 0
        shape = [line.plain if line.cell_length > width else None for line in shown]
        height = self.styles.height
        self.update(content, layout=shape != self._shape and (height is None or height.is_auto))
        self._shown, self._shape = content, shape


class Page(VerticalScroll):
    """A note of any length."""

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        self._note = Note()
        super().__init__(self._note, id=id, classes=classes)

    def show(self, lines: Iterable[Content | str], title: Content | str = "") -> None:
        self._note.show(*lines)
        set_title(self, title)


def set_title(widget: Static | VerticalScroll, title: Content | str) -> None:
    content = title if isinstance(title, Content) else looks.text(title)
    if widget.border_title != (content.markup or None):
        widget.border_title = content or None
