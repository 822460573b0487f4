"""What every screen is."""

from typing import ClassVar

from textual.binding import Binding
from textual.containers import Vertical

from profitool.tui.context import UiContext

NO_STATION = "There is no station to show. Plant (1) lists them, and Ctrl-O opens a port."


class Pane(Vertical):
    TITLE: ClassVar[str]
    SHORT_TITLE: ClassVar[str | None] = None
    SUMMARY: ClassVar[str]
    IS_LIVE: ClassVar[bool] = True  # it shows stations, so the simulator's keys apply

    def __init__(self, ui: UiContext) -> None:
        super().__init__(id=self.TITLE.lower())
        self.ui = ui

    @property
    def text_width(self) -> int:
        """What a page holds in a line, beside its padding and scroll bar."""
        return max(40, self.size.width - 4)

    def draw(self) -> None:
        """Show the present state. Called for each snapshot, while the screen is in view."""
        raise NotImplementedError

    def on_resize(self) -> None:
        if self.display:
            self.draw()

    def action_station(self, steps: int) -> None:
        addresses = [station.address for station in self.ui.snapshot.stations]
        if self.ui.address in addresses:
            self.ui.select(addresses[(addresses.index(self.ui.address) + steps) % len(addresses)])
            self.draw()


STATION_KEYS = (
    Binding("n", "station(1)", "Station", key_display="n/p", tooltip="Show the next or the previous station"),
    Binding("p", "station(-1)", "Previous station", show=False),
)
