"""Text that is set four times a second, and mostly to what it already is."""

from collections.abc import Iterable

from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from profitool.tui import looks


class Note(Static):
    _shown = Content()

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(markup=False, id=id, classes=classes)

    def show(self, *lines: Content | str) -> None:
        content = looks.lines(lines)
        if not content.is_same(self._shown):
            self._shown = content
            height = self.styles.height
            self.update(content, layout=height is None or height.is_auto)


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
