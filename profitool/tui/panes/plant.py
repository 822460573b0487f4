"""The first screen: every station, and what to do about the one at the cursor."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.message import Message

from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of
from profitool.bus.backend import Mode
from profitool.fdl.telegram import BROADCAST, FACTORY_ADDRESS
from profitool.model.diagnosis import Event
from profitool.model.findings import Finding, Severity
from profitool.model.health import Health
from profitool.model.plant import Plant, Station, StationState
from profitool.model.values import Value
from profitool.model.verdict import Verdict, objections
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.panes.pane import Pane
from profitool.tui.station_panels import RecentEvents, TrendPlot, ValueList, recent_trend
from profitool.tui.widgets import Beside, Column, FilterLine, Page, Rows, Sheet, is_large, set_title

_COLUMNS = (
    Column("Adr", right=True),
    Column("Tag", 8),
    Column("Device", 8),
    Column("State", 8),
    Column("Health"),
    Column("Main value", 12),
    Column("Trend", optional=True),
    Column("Errors", right=True, optional=True),
    Column("Worst event", 11),
)
_ADVICE_LINES = 5
_FULL_MODEL_FROM = 120  # columns
_TREND_FROM = 140  # columns
_LABEL_WIDTH = 5
_DECADE = 10
_LEGEND = ("● OK     ◆ maint.", "▲ spec   ▼ check", "✖ fail   ○ silent")
_STATION_LINES = 12  # on a large screen, what is kept for the station at the cursor
_LINES_FOR_A_TREND = 18


class LiveList(Sheet):
    """Where there is room every cell has its number; else the cells stand in tens."""

    class Picked(Message):
        def __init__(self, address: int) -> None:
            super().__init__()
            self.address = address

    _drawn: object = None

    @property
    def lines(self) -> int:
        """With its frame."""
        return 9 if is_large(self) else 4 if self.display else 0

    def show_plant(self, plant: Plant | None, stations: Mapping[int, Content], selected: int | None) -> None:
        """`stations` has each one's mark."""
        marks = dict.fromkeys(plant.masters if plant else (), looks.text("M", looks.STRONG))
        marks |= {address: looks.symbol(mark) for address, mark in stations.items()}
        per_row, cell_width = self._geometry
        if (state := ({at: mark.plain for at, mark in marks.items()}, selected, per_row)) == self._drawn:
            return
        self._drawn = state
        rows = []
        for row, first in enumerate(range(0, BROADCAST, per_row)):
            cells = [self._cell(at, marks.get(at), selected) for at in range(first, min(first + per_row, BROADCAST))]
            tens = Content(" ").join(Content().join(cells[at : at + _DECADE]) for at in range(0, per_row, _DECADE))
            if cell_width == 1:
                tens = tens.pad_right(per_row + per_row // _DECADE + 1 - tens.cell_length)
                tens = looks.text(f"{first:3}  ", looks.MUTED) + tens + looks.text(_LEGEND[row], looks.MUTED)
            rows.append(tens)
        self.show(*rows)

    def on_click(self, event: events.Click) -> None:
        per_row, cell_width = self._geometry
        margin = _LABEL_WIDTH if cell_width == 1 else 0
        if (offset := event.get_content_offset(self)) and offset.x >= margin:
            decade, x = divmod(offset.x - margin, _DECADE * cell_width + 1)
            if decade < per_row // _DECADE and x < _DECADE * cell_width:
                self.post_message(self.Picked(offset.y * per_row + decade * _DECADE + x // cell_width))

    @property
    def _geometry(self) -> tuple[int, int]:
        """Addresses in a row, and the width of each."""
        return (20, 5) if is_large(self) else (50, 1)

    def _cell(self, address: int, mark: Content | None, selected: int | None) -> Content:
        if self._geometry[1] == 1:
            cell = mark or looks.text("·", looks.MUTED)
        elif mark:
            cell = looks.text(f"{address:4}", looks.STRONG) + mark
        else:
            cell = looks.text(f"{address:4} ", "$foreground 35%")
        return cell.stylize("reverse") if address == selected else cell


class PlantPane(Pane):
    TITLE = "Plant"
    SUMMARY = "Every station, with its health and what to do"
    LISTS_STATIONS = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "Open", tooltip="Open the station at the cursor"),
        Binding("slash", "filter", "Filter", tooltip="Filter the stations"),
        Binding("s", "sort", "Sort", tooltip="Sort worst first, or by address"),
        Binding("x", "app.export", "Export", tooltip="Write the plant as HTML, XML, CSV, JSON or text"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._worst_first = True
        self._has_chosen = False
        self._judged: Sequence[Station] = ()
        self._by_urgency: Sequence[Station] = ()
        self._marks: dict[int, Content] = {}
        self._rows: Rows[Station] = Rows(_COLUMNS, self._cells, lambda station: station.address).add_class(
            "first", "framed"
        )
        self._filter = FilterLine("Filter by address, tag, device, state, health or event", self._rows)
        self._advice = Page(classes="detail")
        self._values, self._plot, self._events = ValueList(ui), TrendPlot(ui), RecentEvents(ui)
        self._at_cursor = Beside(self._advice, self._plot, self._values, id="at-cursor")
        self._live_list = LiveList(classes="framed")
        self._bus = Beside(self._live_list, self._events, id="whole-bus")
        self._rows.when_moved = self._follow_cursor

    def compose(self) -> ComposeResult:
        self._live_list.border_title = "Live list"
        yield from (self._filter, self._rows)
        yield self._at_cursor
        yield self._bus

    def draw(self) -> None:
        ui = self.ui
        if self._judged is not ui.snapshot.stations:  # a verdict for each of 125 stations takes too long for every key
            self._judged = ui.snapshot.stations
            self._marks = {each.address: looks.station_mark(each) for each in self._judged}
            self._by_urgency = sorted(self._judged, key=_urgency)
        stations = list(filter(self._passes, self._by_urgency if self._worst_first else self._judged))
        # Until the user takes the cursor, it stays on the worst station.
        moved_elsewhere = self._rows.current and self._rows.current.address != ui.address
        follows_top = stations and not (self._has_chosen or moved_elsewhere)
        self._rows.show(stations, self._why_empty(), stations[0].address if follows_top else ui.address)
        self._live_list.display = ui.snapshot.mode is not Mode.MODBUS  # which polls given addresses, and scans none
        self._share_height()
        set_title(self._rows, _summary(list(self._marks.values())))
        station = self._rows.current
        if station:
            ui.select(station.address)
        self._advice.show(self._advice_lines(station), looks.station_heading(station) if station else "")
        self._live_list.show_plant(ui.snapshot.plant, self._marks, station.address if station else None)
        if is_large(self):
            self._values.draw(station)
            self._events.draw(None)
        if self._at_cursor.has_class("with-trend"):
            self._plot.draw(station, _main_value(station) if station else None)

    def _share_height(self) -> None:
        """The list gets what it needs, as long as the station at the cursor can still be read."""
        room = self.outer_size.height - self._live_list.lines - self._filter.display
        kept = _STATION_LINES if is_large(self) else max(_ADVICE_LINES, room // 4)
        wanted = max(len(self.ui.snapshot.stations), 1) + 1 + self._rows.gutter.height
        self._rows.styles.height = max(2, min(wanted, room - kept))
        self._at_cursor.set_class(is_large(self) and room - wanted >= _LINES_FOR_A_TREND, "with-trend")

    def on_hide(self) -> None:
        self._has_chosen |= bool(self._rows.items)

    def _follow_cursor(self) -> None:
        if station := self._rows.current:
            self._choose(station.address)

    def on_live_list_picked(self, event: LiveList.Picked) -> None:
        if self.ui.station_at(event.address):
            self._choose(event.address)

    def on_input_changed(self) -> None:
        self.draw()

    async def on_rows_chosen(self) -> None:
        await self.action_open()

    async def action_open(self) -> None:
        if station := self._rows.current:
            await self.app.run_action(f"show('{'diagnosis' if _trouble(station) else 'values'}')")

    def action_filter(self) -> None:
        self._filter.open()

    def action_sort(self) -> None:
        self._worst_first = not self._worst_first
        self.ui.tell("Sorted worst first." if self._worst_first else "Sorted by address.")
        self.draw()

    def _choose(self, address: int) -> None:
        self._has_chosen = True
        self.ui.select(address)
        self.draw()

    def _passes(self, station: Station) -> bool:
        return not self._filter.value or self._filter.accepts(station.model, station.device, *self._cells(station))

    def _cells(self, station: Station) -> Sequence[object]:
        value, state = _main_value(station), looks.state_words(station.state)
        names, is_wide = [station.model, station.device], self.outer_size.width >= _FULL_MODEL_FROM
        device = next(filter(None, names if is_wide else reversed(names)), None)
        trouble, counters = _trouble(station), station.counters
        return (
            station.address,
            looks.text(station.tag, looks.STRONG),
            device or (None if station.ident is None else format_ident(station.ident)),
            state if is_wide else state.removeprefix("data "),
            self._marks.get(station.address),
            looks.quantity(value) if value else None,
            recent_trend(self.ui, station.address, value) if value and self.outer_size.width >= _TREND_FROM else None,
            counters and counters.errors,
            trouble and (trouble.text if isinstance(trouble, Event) else trouble.message),
        )

    def _why_empty(self) -> str:
        snapshot = self.ui.snapshot
        if snapshot.stations:
            return "No station fits the filter. Press / and then Esc to clear it."
        if snapshot.mode is Mode.OFFLINE and not snapshot.activity:
            return "No port is open. Press Ctrl-O to open one."
        return "No station so far."

    def _what_comes_next(self, station: Station | None) -> Iterator[str]:
        snapshot = self.ui.snapshot
        if not snapshot.stations and snapshot.mode is Mode.OFFLINE:
            yield "Without a port, you can write a bus file (key 5) and decode bytes (key 8)."
        elif not snapshot.stations and self.ui.may_send:
            yield 'If no station appears, press j and choose "Doctor".'
        if not (station and station.present):
            return
        is_reading = snapshot.mode is Mode.READ_ONLY
        has_the_bus = is_reading and not snapshot.has_joined
        if is_reading and snapshot.activity and not station.values:
            yield "profitool is still reading the bus. The values can come later."
        if has_the_bus and station.address == FACTORY_ADDRESS:
            yield 'It has the factory address. Press j and choose "Set the address".'
        elif station.state is StationState.WAITING:
            yield "No master runs this station." + " Press m to become its master." * has_the_bus

    def _advice_lines(self, station: Station | None) -> Iterator[Content | str]:
        trouble = _trouble(station) if station else None
        if isinstance(trouble, Event):
            yield from looks.event_lines(trouble)
        elif trouble:
            yield from looks.finding_lines(replace(trouble, evidence=()))  # Diagnosis has the telegrams
        elif station and not station.present:
            yield "It is out of reach, so nothing shown of it is current."
        elif station:
            yield "It reports nothing wrong." if station.diagnosis else "No diagnosis so far."
        for finding in self.ui.snapshot.plant.findings if self.ui.snapshot.plant else ():
            yield from looks.finding_lines(finding, with_station=True)
        yield from (looks.text(each, looks.MUTED) for each in self._what_comes_next(station))
        if station and is_large(self):
            yield from _name_plate(station)
        elif station and station.values:
            yield ""
            width = max(len(value.name) for value in station.values) + 3
            for value in station.values:
                name = looks.text((value.name + "*" * value.assumed).ljust(width), looks.MUTED)
                yield name + looks.quantity(value)
            if any(value.assumed for value in station.values):
                yield looks.text("* assumed, not read from the device", looks.MUTED)


def _summary(marks: Sequence[Content]) -> Content:
    """Such as `4 stations  ▲ 1 Out of spec  ● 3 OK`."""
    counts, by_words = Counter(mark.plain for mark in marks), {mark.plain: mark for mark in marks}
    parts = (by_words[words][:2] + f"{count} " + by_words[words][2:] for words, count in counts.most_common())
    return looks.joined(looks.text(count_of(len(marks), "station"), looks.STRONG), *parts)


def _main_value(station: Station) -> Value | None:
    return next((each for each in station.values if each.value is not None), None)


def _name_plate(station: Station) -> Iterator[Content | str]:
    counters = station.counters if station.present else None
    facts = {
        "Serial number": station.fact("serial_number"),
        "Software": station.fact("software_revision"),
        "Ident": None if station.ident is None else format_ident(station.ident),
        "Replies in": f"{counters.reply_ms:.0f} ms" if counters and counters.reply_ms else None,
    }
    yield ""
    yield from (looks.labelled(f"{label:15}", words) for label, words in facts.items() if words)


def _trouble(station: Station) -> Event | Finding | None:
    """The one thing to look at first."""
    errors = [each for each in station.findings if each.severity is Severity.ERROR]
    events = station.diagnosis.events if station.diagnosis and station.present else ()
    troubles: list[Event | Finding] = [*errors, *(each for each in events if each.health is not Health.OK)]
    findings = sorted(station.findings, key=lambda each: each.severity is Severity.NOTE)
    if not troubles and station.present and all(each.severity is Severity.NOTE for each in findings):
        reasons = objections(station)
        troubles += (Finding(Severity.WARNING, each.code, each.message, each.hint, slot=each.slot) for each in reasons)
    return next(iter([*troubles, *findings]), None)


def _urgency(station: Station) -> tuple[int, int, bool, int]:
    verdict = station.verdict
    health = Health.FAILURE if verdict is Verdict.FAULT else station.health or Health.OK
    return -verdict.rank, -health.rank, not station.findings, station.address
