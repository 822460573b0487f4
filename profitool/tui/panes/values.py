"""A station's values with their trend, and its outputs."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.hexbytes import format_hex
from profitool.jobs.live.session import Mode
from profitool.model.plant import Station
from profitool.model.values import Limit, Value
from profitool.report.plant_text import byte_span, number_text, status_text, unit_text
from profitool.tui import looks, outputs
from profitool.tui.desk import Desk
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.trend import SAMPLE_S, plot
from profitool.tui.widgets.note import Note, Page, set_title
from profitool.tui.widgets.rows import Column, Rows

_COLUMNS = (
    Column("Slot", right=True),
    Column("Name", 16),
    Column("Value", right=True),
    Column("Unit", 5),
    Column("Status", 9),
    Column("Limit"),
    Column("PLC"),
    Column("Raw", 14),
)
_AXIS_WIDTH = 12


class ValuesPane(Pane):
    TITLE = "Values"
    SUMMARY = "Values and trend; outputs and totalizer resets"
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("o", "set_output", "Output", tooltip="Set an output, after a confirmation"),
        Binding("r", "reset", "Reset total", tooltip="Reset a totalizer, after a confirmation"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._heading = Note(classes="heading")
        self._rows: Rows[Value] = Rows(_COLUMNS, self._cells, lambda value: (value.slot, value.offset, value.name))
        self._rows.add_class("first")
        self._detail = Page(classes="detail")
        self._plot = Note(id="trend", classes="framed")
        self._address: int | None = None
        self._rows.when_moved = self.draw

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._rows, self._detail, self._plot)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("set_output", "reset") or self.desk.snapshot.mode in (Mode.READ_ONLY, Mode.MASTER)

    def draw(self) -> None:
        station = self.desk.station
        if self.desk.address != self._address:
            self._address = self.desk.address
            self._rows.start_over()
        self._heading.show(looks.station_heading(station) if station else "")
        self._rows.show(station.values if station else (), "It has given no values so far." if station else NO_STATION)
        self._rows.styles.height = max(len(self._rows.items), 1) + 1
        value = self._rows.current
        sent = f"Outputs {format_hex(station.outputs)}" if station and station.outputs else ""
        self._detail.show(self._detail_lines(station, value) if station else (), sent)
        self._draw_trend(station, value)

    def action_set_output(self) -> None:
        self.desk.start(lambda: outputs.set_output(self.desk))

    def action_reset(self) -> None:
        self.desk.start(lambda: outputs.reset_total(self.desk, self._rows.current))

    def _detail_lines(self, station: Station, value: Value | None) -> Iterator[Content | str]:
        if value:
            exact = looks.text(
                f"{value.name} = {number_text(value.value) or format_hex(value.raw)} {unit_text(value)}".strip()
            )
            status = value.status and f"status 0x{value.status.raw:02X}: {status_text(value.status)}"
            yield looks.joined(exact, looks.text(status, looks.MUTED))
            if value.stale:
                yield looks.text("STALE: this is the last value that the station gave.", looks.BAD)
            yield from value.status.notes if value.status else ()
            if value.assumed:
                what = "name and the unit are" if value.unit_code is None else "name is"
                yield looks.text(f"* The {what} assumed: the meter's channels can be changed.", looks.MUTED)
        else:
            yield from (line for finding in station.findings for line in looks.finding_lines(finding))
            if station.inputs:
                yield looks.labelled("Inputs  ", format_hex(station.inputs))

    def _draw_trend(self, station: Station | None, value: Value | None) -> None:
        series = self.desk.trends.series(station.address, value) if station and value else []
        lines = plot(series, self._plot.size.width - _AXIS_WIDTH - 1, self._plot.size.height)
        name = f" of {value.name}{f' in {value.unit}' if value.unit else ''}" if value else ""
        set_title(self._plot, f"Trend{name}, last {len(series) * SAMPLE_S:.0f} s" if series else "Trend")
        self._plot.show(
            *(
                looks.text(f"{label:>{_AXIS_WIDTH}}{'┤' if label else '│'}", looks.MUTED)
                + looks.text(dots, "$text-primary")
                for label, dots in lines
            )
        )

    def _cells(self, value: Value) -> Sequence[object]:
        status, offset = value.status, self._offset(value)
        words = status and (status.quality if status.substatus == "ok" else f"{status.quality}, {status.substatus}")
        style = looks.QUALITY_STYLES[status.quality] if status else ""
        return (
            value.slot,
            value.name + "*" * value.assumed,
            looks.number(value).stylize(looks.STRONG),
            value.unit,
            looks.text("STALE", looks.BAD) if value.stale else looks.text(words, style),
            status and ("–" if status.limit is Limit.NONE else status.limit),
            None if offset is None else byte_span(offset, len(value.raw)),
            looks.text(format_hex(value.raw), looks.MUTED),
        )

    def _offset(self, value: Value) -> int | None:
        """A value that was read acyclically would lie where its slot does."""
        slots = self.desk.station.slots if self.desk.station and value.offset is None else ()
        alone = (
            each.input_offset for each in slots if each.number == value.slot and each.input_bytes == len(value.raw)
        )
        return next(alone, value.offset)
