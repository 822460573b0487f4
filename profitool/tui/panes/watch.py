"""The night in one view."""

from textual.app import ComposeResult

from profitool.report.text_layout import wrapped_at
from profitool.report.watch import watch_lines
from profitool.tui.context import UiContext
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Page

_NOT_LISTENING = "The watch follows another master, or a capture. The key l listens, and Ctrl-O opens a capture."


class WatchPane(Pane):
    TITLE = "Watch"
    SUMMARY = "The timeline, each station's figures, and who wrote what"

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._page = Page(classes="first")

    def compose(self) -> ComposeResult:
        yield self._page

    def draw(self) -> None:
        if (watch := self.ui.snapshot.watch) is None:
            self._page.show([_NOT_LISTENING])
            return
        with wrapped_at(self.text_width):
            self._page.show(watch_lines(watch, with_quiet_timeline=True) or ["No station has been heard so far."])
