"""The panels that show stations on more than one screen. None of them takes the focus."""

import math
from array import array
from collections.abc import Callable, Sequence
from itertools import islice

from textual.content import Content

from profitool.jobs.journal import Entry
from profitool.model.plant import Station, StationState
from profitool.model.values import Value
from profitool.report.value_text import station_values
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.painting import room
from profitool.tui.plot import plot, sparkline
from profitool.tui.trend import SAMPLE_S
from profitool.tui.widgets import Column, Listing, Rows, Sheet, set_title

_RECENT_S = 15


def recent_trend(ui: UiContext, address: int | None, value: Value) -> Content | None:
    if address is None:
        return None
    return looks.text(sparkline(ui.trends.by_the_second(address, value, _RECENT_S)), f"{looks.TREND} 70%")


class StationList(Rows[Station], can_focus=False):
    """At the side of a large screen. A click chooses a station."""

    def __init__(self, ui: UiContext, choose: Callable[[int], None]) -> None:
        columns = (Column("", right=True), Column(""), Column("", 4))
        super().__init__(columns, _station_cells, lambda station: station.address, "station-list", "framed")
        self._ui, self._choose = ui, choose
        self.border_title = "Stations"
        self.when_moved = self.on_rows_chosen

    def draw(self) -> None:
        self.show(self._ui.snapshot.stations, select=self._ui.address)

    def on_rows_chosen(self) -> None:
        if station := self.current:
            self._choose(station.address)


def _station_cells(station: Station) -> Sequence[object]:
    return station.address, looks.symbol(looks.station_mark(station)), station.tag or station.device or station.model


class ValueList(Listing[Value]):
    def __init__(self, ui: UiContext) -> None:
        super().__init__((Column("", 10), Column("", right=True), Column("", 5), Column("", 1)), self._value_cells)
        self._ui = ui
        self._address: int | None = None

    def draw(self, station: Station | None) -> None:
        if self._address != (address := station.address if station else None):
            self._address = address
            self.start_over()
        values = station_values(station) if station else ()
        self.show(values, "It has given no values so far." if station else "")
        is_assumed = any(value.assumed for value in values)
        note = looks.text("* assumed, not read from the device", looks.MUTED) if is_assumed else None
        set_title(self, looks.joined(looks.text("Values"), note))

    def _value_cells(self, value: Value) -> Sequence[object]:
        name, number = value.name + "*" * value.assumed, looks.number(value).stylize(looks.STRONG)
        return name, number, looks.unit(value), recent_trend(self._ui, self._address, value)


class TrendPlot(Sheet):
    def __init__(self, ui: UiContext) -> None:
        super().__init__(classes="framed")
        self._ui = ui
        self._series: list[float] = []
        self._drawn: object = None

    def draw(self, station: Station | None, value: Value | None) -> None:
        self._series = self._ui.trends.series(station.address, value) if station and value else []
        set_title(self, f"Trend of {value.name}{f' in {value.unit}' if value.unit else ''}" if value else "Trend")
        self.on_resize()

    def on_resize(self) -> None:
        if self._drawn != (drawn := (array("d", self._series).tobytes(), room(self))):  # NaN never equals itself
            self._drawn = drawn
            lines = plot(self._series, len(self._series) * SAMPLE_S, *room(self))
            shown = [Content.assemble((axis, looks.MUTED), (dots, looks.TREND)) for axis, dots in lines]
            has_numbers = any(map(math.isfinite, self._series))
            self.show(*shown if has_numbers else [looks.text("There is no number to draw.", looks.MUTED)])


class RecentEvents(Listing[Entry]):
    def __init__(self, ui: UiContext) -> None:
        super().__init__((Column(""), Column("", right=True), Column(""), Column("", 10)), self._entry_cells)
        self._ui = ui
        self._of_one = False

    def draw(self, station: Station | None) -> None:
        """Of one station, or of all."""
        self._of_one = station is not None
        entries = (
            each for each in reversed(self._ui.snapshot.entries) if not station or each.address == station.address
        )
        self.show(list(islice(entries, room(self).height)), "Nothing so far.")
        set_title(self, "What came and went, newest first" if station else "Latest events")

    def _entry_cells(self, entry: Entry) -> Sequence[object]:
        mark, has_gone = entry_class(entry), entry.kind == "went"
        words = looks.text("Gone: " * has_gone + entry_words(entry), looks.MUTED if has_gone else "")
        time = looks.text(f"{entry.time:%H:%M:%S}", looks.MUTED)
        return time, None if self._of_one else entry.address, mark and looks.symbol(mark), words


def entry_words(entry: Entry) -> str:
    is_waiting = entry.kind == "state" and entry.text == StationState.WAITING.label
    return looks.state_words(StationState.WAITING) if is_waiting else entry.text


def entry_class(entry: Entry) -> Content | None:
    match entry.kind:
        case "came":
            return looks.class_mark(entry.namur)
        case "went":
            return looks.text(looks.class_mark(entry.namur).plain, looks.MUTED)
        case "state":
            return None
    return looks.finding_mark(entry.kind)
