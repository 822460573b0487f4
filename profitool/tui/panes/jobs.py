"""The checklist: for each station, what is done and what is open."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content

from profitool.model.plant import Station
from profitool.procedures.checklist import Evidence, Item, Mark, Step, checklist
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option, option_cells
from profitool.tui.jobs.menu import JOB_OF_STEP
from profitool.tui.panes.pane import Pane
from profitool.tui.station_panels import RecentEvents
from profitool.tui.widgets import Column, Page, Rows, is_large

MARKS = {
    Mark.DONE: looks.text("● done", looks.GOOD),
    Mark.PARTLY: looks.text("◐ partly", looks.DOUBTFUL),
    Mark.OPEN: looks.text("○ open"),
    Mark.FAULT: looks.text("! fault", f"bold {looks.BAD}"),
    Mark.UNKNOWN: looks.text("? unknown", looks.MUTED),
    Mark.NOT_NEEDED: looks.text("– no need", looks.MUTED),
}
_COLUMNS = (Column("Adr", right=True), Column("Tag", 4), *(Column(step, len(step)) for step in Step))
_ADVICE = {
    Step.ADDRESS: "Press Enter to give it its address.",
    Step.PLAN: "Press Enter to configure it and to save the bus file.",
    Step.START: "Press Enter to start the data exchange.",
    Step.LOOP: "Press Enter for the loop check.",
    Step.BACKUP: "Press Enter to back it up.",
    Step.REPORT: "Press Enter to write the report.",
}
_DETAIL_LINES = len(Step) + 6
_EVENT_LINES = 8
_STEP_WIDTH, _MARK_WIDTH = 12, 11


class JobsPane(Pane):
    TITLE = "Jobs"
    SUMMARY = "What is done and what is open at each station"
    LISTS_STATIONS = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "next_job", "Next job", tooltip="List the jobs, with the station's next one chosen"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._rows: Rows[Station] = Rows(_COLUMNS, self._cells, lambda station: station.address)
        self._rows.add_class("first", "framed").border_title = "Checklist"
        self._detail = Page(classes="detail")
        self._events = RecentEvents(ui)
        self._menu: Rows[Option[str]] = Rows((Column(""), Column("", 10)), option_cells, lambda option: option[0])
        self._menu.add_class("framed", "menu").border_title = "Jobs: Tab moves here, and Enter starts one"
        self._rows.when_moved = self._follow_cursor

    def compose(self) -> ComposeResult:
        yield from (Vertical(self._rows, self._detail, self._events), self._menu)

    def draw(self) -> None:
        stations = self.ui.snapshot.stations
        self._rows.show(stations, "There is no station so far.", self.ui.address)
        frame = self._rows.styles.gutter.height
        self._rows.styles.height = max(
            3,
            min(
                max(1, len(stations)) + 1 + frame,
                self.outer_size.height - _DETAIL_LINES - _EVENT_LINES * is_large(self),
            ),
        )
        self._detail.can_focus = not is_large(self)  # there it has room for all its lines
        if is_large(self):
            self._menu.show(self.ui.menu.options())
            self._events.draw(self._rows.current)
        if station := self._rows.current:
            self._detail.show(self._detail_lines(station), looks.station_heading(station))
        else:
            self._detail.show(["Press Enter to list the jobs. The doctor finds out why no station answers."])

    def on_show(self) -> None:
        self.ui.records.refresh()

    def on_rows_chosen(self) -> None:
        self.action_next_job()

    def action_next_job(self) -> None:
        if self._menu.has_focus and (option := self._menu.current):
            self.ui.start(partial(self.ui.menu.start, option[0]))
            return
        station = self._rows.current
        step = _next_step(self._items(station)) if station else None
        usual = JOB_OF_STEP[step] if step else None if station else "doctor"
        if station and station is self.ui.refusing_station:
            usual = "own-modules"
        self.ui.start(partial(self.ui.menu.choose, usual))

    def _follow_cursor(self) -> None:
        if station := self._rows.current:
            self.ui.select(station.address)
            self.draw()

    def _items(self, station: Station) -> dict[Step, Item]:
        ui, position = self.ui, self.ui.draft.position_of(station.address)
        evidence = Evidence(
            station,
            ui.description_of(station),
            plan=None if position is None else ui.draft.plan.stations[position],
            is_plan_saved=position is not None and ui.draft.is_saved(position),
            is_identified=station.address in ui.snapshot.identified,
            records=ui.records,
            is_simulated=ui.is_simulated,
            is_modbus=ui.is_modbus,
        )
        return checklist(evidence)

    def _cells(self, station: Station) -> Sequence[object]:
        marks = (MARKS[item.mark] for item in self._items(station).values())
        return station.address, looks.text(station.tag, looks.STRONG), *marks

    def _detail_lines(self, station: Station) -> Iterator[Content | str]:
        items = self._items(station)
        for step, (mark, text) in items.items():
            shown = MARKS[mark].pad_right(_MARK_WIDTH - MARKS[mark].cell_length)
            line = looks.text(step.ljust(_STEP_WIDTH), looks.STRONG) + shown + looks.text(text)
            yield from looks.hanging(line, self._detail.text_width, _STEP_WIDTH + _MARK_WIDTH)
        yield ""
        if step_due := _next_step(items):
            yield looks.text("Next: ", looks.STRONG) + looks.text(_ADVICE[step_due])
        if not items[Step.HEALTH].mark.is_settled:
            yield "Diagnosis (3) says what is known of its health."
        yield looks.text("The key j lists every job, on any screen.", looks.MUTED)


def _next_step(items: dict[Step, Item]) -> Step | None:
    """A meter that does not answer gives no job anything to work on. Saving, or more loops, hold up nothing."""
    if items[Step.ADDRESS].mark is Mark.FAULT:
        return None
    due = [step for step in JOB_OF_STEP if not items[step].mark.is_settled]
    return min(due, key=lambda step: step in (Step.PLAN, Step.LOOP) and items[step].mark is Mark.PARTLY, default=None)
