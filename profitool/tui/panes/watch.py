"""The night in one view."""

from collections.abc import Iterator
from itertools import groupby

from textual.app import ComposeResult
from textual.content import Content

from profitool.analysis.telegram_lines import moment_text
from profitool.model.watch import Mark, Timeline, TimelineRow
from profitool.report.text_layout import spaced, wrapped_at
from profitool.report.watch import MARK_WORDS, figure_lines, left_out_lines, mark_duration, write_lines
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Page

_NOT_LISTENING = "This screen shows what another master does over time. Press l to listen, or Ctrl-O for a capture."
_LONGEST_NAME = 14
_STYLES: dict[str, str] = {
    Mark.LOSS: f"bold reverse {looks.BAD}",
    Mark.DOWN: f"{looks.BAD} on $error 25%",
    Mark.START_UP: f"reverse {looks.GOOD}",
    Mark.DIAGNOSIS: f"reverse {looks.DOUBTFUL}",
    Mark.RETRY: f"bold {looks.DOUBTFUL}",
    Mark.DAMAGED: f"bold {looks.DOUBTFUL}",
    Mark.WRITE: f"reverse {looks.TREND}",
    Mark.GAP: looks.MUTED,
    Mark.QUIET: looks.MUTED,  # not green: that nothing happened does not say that all was well
}


class WatchPane(Pane):
    TITLE = "Watch"
    SUMMARY = "The timeline, each station's figures, and who wrote what"

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._timeline = Page(id="timeline", classes="first detail")
        self._figures, self._writes = Page(id="figures", classes="detail"), Page(classes="detail")

    def compose(self) -> ComposeResult:
        yield from (self._timeline, self._figures, self._writes)

    def draw(self) -> None:
        watch = self.ui.snapshot.watch
        self._figures.display = self._writes.display = watch is not None
        if watch is None:
            self._timeline.show([_NOT_LISTENING], "Timeline")
            return
        if (timeline := watch.timeline) and timeline.rows:
            self._timeline.show(self._timeline_lines(timeline), f"Timeline: each mark is {mark_duration(timeline)}")
        else:
            self._timeline.show(["No station has been heard so far."], "Timeline")
        with wrapped_at(self._figures.text_width):
            self._figures.show(figure_lines(watch) or ["There is nothing to count so far."], "Each station")
            writes = spaced([write_lines(watch), left_out_lines(watch)])
            self._writes.show(writes or ["No write has been heard."], "Who wrote what")

    def _timeline_lines(self, timeline: Timeline) -> Iterator[Content]:
        room, marks = self._timeline.text_width, max(len(row.marks) for row in timeline.rows)
        names = [self._row_name(row) for row in timeline.rows]
        margin = min(max(map(len, names)), _LONGEST_NAME) + 1
        stretch = max(1, (room - margin) // marks)
        start, end = moment_text(timeline.start_at), moment_text(timeline.end_at)
        yield looks.text(f"{'':{margin}}{start} {end.rjust(marks * stretch - len(start) - 1)}", looks.MUTED)
        for name, row in zip(names, timeline.rows, strict=True):
            runs = (_run(mark, len(list(run)), stretch) for mark, run in groupby(row.marks))
            yield looks.text(name).truncate(margin - 1, ellipsis=True, pad=True) + " " + Content().join(runs)
        heard = {mark for row in timeline.rows for mark in row.marks}
        legend = (
            _run(mark, 1, 1) + looks.text(f" {words}", looks.MUTED)
            for mark, words in MARK_WORDS.items()
            if mark in heard
        )
        yield looks.joined(*legend)

    def _row_name(self, row: TimelineRow) -> str:
        station = self.ui.station_at(row.address)
        return "line" if row.address is None else f"{row.address:3} {station.tag or '' if station else ''}".rstrip()


def _run(mark: str, count: int, stretch: int) -> Content:
    """A letter stands once for each part of the time, however wide that is drawn."""
    cell = "─" * stretch if mark == Mark.QUIET else mark * stretch if mark == Mark.DOWN else mark.center(stretch)
    return looks.text(cell * count, _STYLES[mark])
