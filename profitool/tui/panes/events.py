"""What came and went, newest first."""

from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from profitool.base.errors import InputError
from profitool.base.files import write_atomically
from profitool.base.text import count_of
from profitool.jobs.journal import Entry
from profitool.report.spreadsheet import journal_csv
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.help import STATES
from profitool.tui.panes.pane import Pane
from profitool.tui.station_panels import entry_class, entry_words
from profitool.tui.widgets import Column, FilterLine, Page, Rows, set_title

_COLUMNS = (
    Column("Time"),
    Column("Adr", right=True),
    Column("Tag", 8),
    Column("Change"),
    Column("Class"),
    Column("Event", 20),
)


class EventsPane(Pane):
    TITLE = "Events"
    SUMMARY = "What came and went, and when"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "Diagnosis", tooltip="Open the diagnosis of this event's station"),
        Binding("slash", "filter", "Filter", tooltip="Filter the events"),
        Binding("x", "export", "Export", tooltip="Write the listed events as CSV"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._rows: Rows[Entry] = Rows(_COLUMNS, self._cells, lambda entry: entry.number).add_class("first", "framed")
        self._filter = FilterLine("Filter by address, tag, change or event", self._rows)
        self._detail = Page(classes="detail")
        self._rows.when_moved = self.draw

    def compose(self) -> ComposeResult:
        yield from (self._filter, self._rows, self._detail)

    def draw(self) -> None:
        entries = self.ui.snapshot.entries[::-1]
        entries = tuple(filter(self._passes, entries)) if self._filter.value else entries
        newest = entries[0].number if entries and self._rows.cursor == 0 else None
        self._rows.show(entries, "No event fits the filter." if self._filter.value else "Nothing so far.", newest)
        set_title(self._rows, f"{count_of(len(entries), 'event')}, newest first")
        if entry := self._rows.current:
            remark = STATES[entry_words(entry)] if entry.kind == "state" else entry.code
            headline = looks.joined(looks.text(entry_words(entry), looks.STRONG), looks.text(remark, looks.MUTED))
            self._detail.show([headline, *looks.remedy(entry.remedy)], entry.time.isoformat(" ", "milliseconds"))
        else:
            self._detail.show(())

    def on_input_changed(self) -> None:
        self.draw()

    async def on_rows_chosen(self) -> None:
        await self.action_open()

    async def action_open(self) -> None:
        if (entry := self._rows.current) and (station := self.ui.station_at(entry.address)):
            self.ui.select(station.address)
            await self.app.run_action("show('diagnosis')")

    def action_filter(self) -> None:
        self._filter.open()

    def action_export(self) -> None:
        self.ui.start(self._export)

    async def _export(self) -> None:
        entries, plant = self._rows.items[::-1], self.ui.snapshot.plant
        if not (entries and plant):
            raise InputError("There are no events to export.")
        name = f"events-{datetime.now().astimezone():%Y%m%d-%H%M%S}.csv"
        path = await self.ui.prompt_new_file(f"Export {count_of(len(entries), 'event')} as CSV", name)
        write_atomically(path, journal_csv(entries, plant))
        self.ui.tell(f"Wrote {path}.")

    def _tag(self, entry: Entry) -> str | None:
        station = self.ui.station_at(entry.address)
        return station.tag if station else None

    def _passes(self, entry: Entry) -> bool:
        return self._filter.accepts(entry.address, self._tag(entry), entry.kind, entry_words(entry))

    def _cells(self, entry: Entry) -> Sequence[object]:
        style = looks.MUTED if entry.kind == "went" else ""
        change = entry.kind if entry.kind in ("came", "went", "state") else None
        time = looks.text(f"{entry.time:%H:%M:%S}", looks.MUTED)
        return time, entry.address, self._tag(entry), change, entry_class(entry), looks.text(entry_words(entry), style)
