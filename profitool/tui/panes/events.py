"""What came and went, newest first."""

from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import InputError
from profitool.base.files import write_atomically
from profitool.base.text import count_of
from profitool.jobs.journal import Entry
from profitool.report.spreadsheet import journal_csv
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.help import STATES
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Column, FilterLine, Page, Rows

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
        self._rows: Rows[Entry] = Rows(_COLUMNS, self._cells, lambda entry: entry.number).add_class("first")
        self._filter = FilterLine("Filter by address, tag, change or event", self._rows)
        self._detail = Page(classes="detail")
        self._rows.when_moved = self.draw

    def compose(self) -> ComposeResult:
        yield from (self._filter, self._rows, self._detail)

    def draw(self) -> None:
        entries = [each for each in reversed(self.ui.snapshot.entries) if self._passes(each)]
        newest = entries[0].number if entries and self._rows.cursor == 0 else None
        self._rows.show(entries, "No event fits the filter." if self._filter.value else "Nothing so far.", newest)
        if entry := self._rows.current:
            remark = STATES[entry.text] if entry.kind == "state" else entry.code
            headline = looks.joined(looks.text(entry.text, looks.STRONG), looks.text(remark, looks.MUTED))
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
        return not self._filter.value or self._filter.accepts(entry.address, self._tag(entry), entry.kind, entry.text)

    def _cells(self, entry: Entry) -> Sequence[object]:
        style = looks.MUTED if entry.kind == "went" else ""
        change = entry.kind if entry.kind in ("came", "went", "state") else None
        time = looks.text(f"{entry.time:%H:%M:%S}", looks.MUTED)
        return time, entry.address, self._tag(entry), change, _class(entry), looks.text(entry.text, style)


def _class(entry: Entry) -> Content | None:
    match entry.kind:
        case "came":
            return looks.class_mark(entry.namur)
        case "went":
            return looks.text(looks.class_mark(entry.namur).plain, looks.MUTED)
        case "state":
            return None
    return looks.finding_mark(entry.kind)
