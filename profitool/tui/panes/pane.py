"""What every screen is."""

from collections.abc import Iterator
from typing import ClassVar

from textual.binding import Binding
from textual.containers import Vertical
from textual.geometry import Size

from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option
from profitool.tui.painting import Unpainted

NO_STATION = "There is no station to show. Plant (1) lists them, and Ctrl-O opens a port."


class Pane(Vertical, Unpainted):
    TITLE: ClassVar[str]
    SHORT_TITLE: ClassVar[str | None] = None
    SUMMARY: ClassVar[str]
    IS_LIVE: ClassVar[bool] = True  # it shows stations, so the simulator's keys apply
    LISTS_STATIONS: ClassVar[bool] = False  # so it needs no list of them at its side
    SHOWS_ONE_STATION: ClassVar[bool] = False

    def __init__(self, ui: UiContext) -> None:
        super().__init__(id=self.TITLE.lower())
        self.ui = ui
        self._drawn_for = Size()

    def draw(self) -> None:
        """Show the present state. Called for each snapshot, while the screen is in view."""
        raise NotImplementedError

    def expect_changes(self) -> None:
        """A job is at work, and may change what this screen has read."""

    def on_resize(self) -> None:
        if self.display and self._drawn_for != self.outer_size:  # it is also told each time that it is shown
            self._drawn_for = self.outer_size
            self.draw()

    def action_station(self, steps: int) -> None:
        addresses = [station.address for station in self.ui.snapshot.stations]
        if self.ui.address in addresses:
            self.ui.select(addresses[(addresses.index(self.ui.address) + steps) % len(addresses)])
            self.ui.redraw()

    def action_go_to_station(self) -> None:
        async def choose() -> None:
            self.ui.select(await self.ui.pick("Go to which station?", self.station_options(), self.ui.address))

        self.ui.start(choose)

    def station_options(self) -> Iterator[Option[int]]:
        for each in self.ui.snapshot.stations:
            remark = looks.joined(looks.station_mark(each), looks.text(each.model))
            yield each.address, f"{each.address} {each.tag or ''}", remark


STATION_KEYS = (
    Binding("n", "station(1)", "Station", key_display="n/p", tooltip="Show the next or the previous station"),
    Binding("p", "station(-1)", "Previous station", show=False),
    Binding("g", "go_to_station", "Go to", show=False, tooltip="Go to a station by its address or its tag"),
)
