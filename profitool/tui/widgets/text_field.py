"""A one-line field."""

from textual import events
from textual.suggester import Suggester
from textual.widgets import Input

from profitool.base.text import one_line


class TextField(Input):
    """It takes all lines of a paste, as hex is often copied, and spells out any control character."""

    def __init__(
        self, value: str = "", placeholder: str = "", id: str | None = None, suggester: Suggester | None = None
    ) -> None:
        super().__init__(one_line(value), placeholder, id=id, suggester=suggester, compact=True)

    def on_paste(self, event: events.Paste) -> None:
        event.prevent_default()
        event.stop()
        self.replace(one_line(" ".join(event.text.splitlines())), *self.selection)
