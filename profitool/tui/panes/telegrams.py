"""The decoded trace."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from profitool.analysis.telegram_lines import clock_text, meaning, summary
from profitool.bus.backend import Mode
from profitool.capture.records import UNTIMED, Gap
from profitool.fdl.telegram import BROADCAST, Kind, Telegram
from profitool.jobs.journal import Traced
from profitool.report.telegrams import data_unit, telegram_lines
from profitool.report.text_layout import wrapped_at
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Column, Page, Rows, set_title

_COLUMNS = (Column("Time"), Column("From", right=True), Column("To", right=True), Column("Telegram", 20))


class TelegramsPane(Pane):
    TITLE = "Telegrams"
    SHORT_TITLE = "Trace"
    SUMMARY = "The decoded trace"
    IS_LIVE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pause", "Pause", tooltip="Hold the trace still, or follow it again"),
        Binding("s", "pick_station", "Station", tooltip="Show one station's telegrams"),
        Binding("v", "pick_service", "Service", tooltip="Show one service's telegrams"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._rows: Rows[Traced] = Rows(_COLUMNS, _cells, lambda traced: traced.number).add_class("first", "framed")
        self._detail = Page(classes="detail")
        self._held: tuple[Traced, ...] | None = None
        self._station: int | None = None
        self._service: str | None = None
        self._newest: int | None = None
        self._rows.when_moved = self._hold

    def compose(self) -> ComposeResult:
        yield from (self._rows, self._detail)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Modbus has no trace, and in a replay the space bar pauses the replay itself."""
        mode = self.ui.snapshot.mode
        return mode is not Mode.MODBUS and (action != "pause" or mode is not Mode.REPLAY)

    def draw(self) -> None:
        is_modbus, is_replay = (self.ui.snapshot.mode is mode for mode in (Mode.MODBUS, Mode.REPLAY))
        trace = self.ui.snapshot.trace if self._held is None else self._held
        shown = trace if self._station is None and self._service is None else tuple(filter(self._passes, trace))
        newest = shown[-1].number if shown else None
        if_empty = "Only PROFIBUS telegrams are traced." if is_modbus else "No such telegram so far."
        self._rows.show(shown, if_empty, newest if newest != self._newest else None)
        self._newest = newest
        state = looks.text(" PAUSED ", "reverse") if self._held is not None else looks.text("Following")
        filters = (("Station: ", self._station), ("Service: ", self._service))
        labels = (looks.labelled(label, "all" if chosen is None else chosen) for label, chosen in filters)
        set_title(
            self._rows, looks.joined(state, *labels, looks.text(f"{len(shown)} of the last {len(trace)}", looks.MUTED))
        )
        if shown and self._held is None and not is_replay:
            self._detail.show(
                [looks.text("Space or ↑ pauses, and explains the telegram at the cursor.", looks.MUTED)], "Details"
            )
        else:
            self._detail.show(list(self._detail_lines()), "Details")

    def _hold(self) -> None:
        if self._held is None and self.ui.snapshot.mode is not Mode.REPLAY:
            self._held = self.ui.snapshot.trace
        self.draw()

    def action_pause(self) -> None:
        self._held, self._newest = self.ui.snapshot.trace if self._held is None else None, None
        self.draw()

    def action_pick_station(self) -> None:
        async def choose() -> None:
            stations: list[Option[int | None]] = [(None, "All", ""), *self.station_options()]
            self._station = await self.ui.pick("Which station?", stations, self._station)

        self.ui.start(choose)

    def action_pick_service(self) -> None:
        async def choose() -> None:
            seen = sorted({each.service for each in self._held or self.ui.snapshot.trace})
            services: list[Option[str | None]] = [(each, each, "") for each in seen]
            self._service = await self.ui.pick("Which service?", [(None, "All", ""), *services], self._service)

        self.ui.start(choose)

    def _passes(self, traced: Traced) -> bool:
        return self._station in (None, traced.station) and self._service in (None, traced.service)

    def _detail_lines(self) -> Iterator[str]:
        traced = self._rows.current
        if traced is None or isinstance(item := traced.record[1], Gap):
            return
        station = self.ui.station_at(traced.station)
        description = self.ui.description_of(station) if station else None
        with wrapped_at(self._detail.text_width):
            if isinstance(item, Telegram):
                yield from data_unit(item, description, station.chk_cfg if station else None).lines
            yield from telegram_lines(item)


def _cells(traced: Traced) -> Sequence[object]:
    time, item = traced.record
    clock = looks.text(f"#{traced.number + 1}" if time == UNTIMED else clock_text(time), looks.MUTED)
    if not isinstance(item, Telegram):
        return clock, None, None, looks.text(summary(item).strip(), looks.BAD)
    words = looks.text(meaning(item), looks.DOUBTFUL if item.is_refusal else "" if item.is_reply else looks.MUTED)
    if item.kind is Kind.SHORT_ACK:
        return clock, traced.station, None, words
    return clock, item.source, "all" if item.destination == BROADCAST else item.destination, words
