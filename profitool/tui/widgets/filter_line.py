"""A field that shows only while it narrows a list."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from profitool.tui.widgets.text_field import TextField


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
