"""The frame around the screens."""

from textual import events, on
from textual.app import ComposeResult
from textual.screen import Screen
from textual.widgets import ContentSwitcher

from profitool.tui import bars
from profitool.tui.desk import Desk
from profitool.tui.dialogs import Dialog
from profitool.tui.panes.configure import ConfigurePane
from profitool.tui.panes.decode import DecodePane
from profitool.tui.panes.diagnosis import DiagnosisPane
from profitool.tui.panes.events import EventsPane
from profitool.tui.panes.parameters import ParametersPane
from profitool.tui.panes.plant import PlantPane
from profitool.tui.panes.telegrams import TelegramsPane
from profitool.tui.panes.values import ValuesPane
from profitool.tui.widgets.note import Note

PANES = (PlantPane, ValuesPane, DiagnosisPane, ParametersPane, ConfigurePane, EventsPane, TelegramsPane, DecodePane)


class MainScreen(Screen[None]):
    AUTO_FOCUS = "#plant .first"

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.panes = [pane(desk) for pane in PANES]
        self.pane = self.panes[0]
        self._status, self._tabs = Note(id="status"), Note(id="tabs")
        self._banner, self._strip = Note(id="banner"), Note(id="strip")
        self._footer = Note(id="footer")
        for bar in (self._tabs, self._banner, self._strip, self._footer):
            bar.auto_links = False
        self._switcher = ContentSwitcher(*self.panes, initial=self.pane.id)

    def compose(self) -> ComposeResult:
        yield from (self._status, self._tabs, self._banner, self._switcher, self._strip, self._footer)

    @on(events.Resize)
    @on(events.ScreenResume)
    def _redraw(self) -> None:
        self.draw()

    def on_descendant_focus(self) -> None:
        self._footer.show(bars.footer(self, self.app.size.width))

    def show(self, name: str) -> None:
        self.pane = next(pane for pane in self.panes if pane.id == name)
        self._switcher.current = name
        self.set_focus(self.pane.query(".first").first(), scroll_visible=False)
        self.draw()

    def draw(self) -> None:
        desk, width = self._desk, self.app.size.width
        desk.status_line = bars.status_line(desk, width)
        if isinstance(dialog := self.app.screen, Dialog):
            dialog.status.show(desk.status_line)
        if not self.is_active:
            return
        self.pane.draw()
        self._status.show(desk.status_line)
        self._footer.show(bars.footer(self, width))
        self._tabs.show(bars.tab_line(self.panes, self.pane, width))
        banner, strip = bars.banner(desk), bars.key_strip(desk, self.pane)
        self._banner.display, self._strip.display = bool(banner), bool(strip)
        self._banner.show(*banner)
        self._strip.show(strip or "")
