"""A short list that chooses what a long one shows."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal


class SideBySide(Horizontal):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "go_to(0)", show=False),
        Binding("right", "go_to(1)", show=False),
    ]

    def action_go_to(self, side: int) -> None:
        self.screen.set_focus(self.children[side])
