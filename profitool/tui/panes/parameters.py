"""A device's identity and parameters, read and written acyclically."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from profitool.base.errors import ProfitoolError
from profitool.bus.backend import Mode
from profitool.jobs import catalogue as jobs
from profitool.jobs.bus_thread import AbandonedError
from profitool.model.plant import Fact
from profitool.parameters.access import Reading, check_writable
from profitool.parameters.codec import encode, value_text
from profitool.parameters.definition import Parameter, Role
from profitool.report.parameter_values import parameter_detail_lines, write_lines
from profitool.report.text_layout import wrapped_at
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import TEXT_WIDTH
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.widgets import Column, FilterLine, Note, Page, Rows, SideBySide

_IDENTITY = "Identity"
_COLUMNS = (Column("Name", 30), Column("Value", 20), Column("Edit"), Column("Description", 20, optional=True))
_BATCH = 40  # read in one connection; other jobs get their turn between two

Row = Parameter | Fact
_MOST_LINES = 10


class ParametersPane(Pane):
    TITLE = "Parameters"
    SHORT_TITLE = "Params"
    SUMMARY = "One device's identity and parameters"
    IS_LIVE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("enter", "edit", "Edit", tooltip="Change the parameter, after a confirmation"),
        Binding("slash", "search", "Search", tooltip="Search all blocks"),
        Binding("r", "reread", "Reread", tooltip="Read the device again"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._heading = Note(classes="heading")
        self._blocks: Rows[str] = Rows([Column("Block", 8)], lambda name: [name], str, id="blocks")
        self._blocks.add_class("first")
        self._rows: Rows[Row] = Rows(
            _COLUMNS, self._cells, lambda row: row.label if isinstance(row, Fact) else row.qualified_name
        )
        self._search = FilterLine("Search names, descriptions and choices", self._rows)
        self._detail = Page(classes="detail")
        self._subject: object = None
        self._catalogue: jobs.Catalogue | None = None
        self._readings: dict[str, Reading] = {}
        self._failure: str | None = None
        self._is_reading = False
        self._blocks.when_moved, self._rows.when_moved = self._open_block, self.draw

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._search, SideBySide(self._blocks, self._rows), self._detail)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "station" or self._may_ask

    @property
    def _may_ask(self) -> bool:
        return self.ui.snapshot.mode in (Mode.READ_ONLY, Mode.MASTER, Mode.MODBUS)

    def draw(self) -> None:
        station, mode = self.ui.station, self.ui.snapshot.mode
        subject = station and (station.address, station.ident, station.present, station.identity[1:2], mode)
        if subject != self._subject:
            self._subject = subject
            self._forget()
        self._heading.show(looks.station_heading(station) if station else "")
        if self._catalogue or self._failure or not self._blocks.items:  # else the cursor keeps its block meanwhile
            self._blocks.show([_IDENTITY, *(self._catalogue.table.blocks if self._catalogue else ())])
        if_empty = "Nothing fits." if self._search.value else "Nothing has been read." if station else NO_STATION
        self._rows.show(self._listed(), if_empty)
        self._draw_detail()
        if station and not (self._is_reading or self._failure) and (self._catalogue is None or self._unread()):
            self._is_reading = True
            self.ui.start(partial(self._read, station.address))

    def _open_block(self) -> None:
        self._search.value, self._search.display = "", False
        self._rows.start_over()
        self.draw()

    def on_input_changed(self) -> None:
        self._rows.start_over()
        self.draw()

    def on_rows_chosen(self) -> None:
        self.action_edit()

    def action_edit(self) -> None:
        if self._blocks.has_focus:
            self.screen.set_focus(self._rows)
        elif isinstance(parameter := self._rows.current, Parameter) and (catalogue := self._catalogue):
            self.ui.start(partial(self._edit, catalogue, parameter))

    def action_search(self) -> None:
        self._search.open()

    def action_reread(self) -> None:
        self._forget()
        self.draw()

    def _forget(self) -> None:
        self._catalogue, self._readings, self._failure = None, {}, None

    def _listed(self) -> Sequence[Row]:
        station, block = self.ui.station, self._blocks.current
        if self._search.value and self._catalogue:
            return self._catalogue.table.search(self._search.value)
        if block in (None, _IDENTITY):
            return station.identity if station else ()
        return self._catalogue.table.in_block(str(block)) if self._catalogue else ()

    def _unread(self) -> list[Parameter]:
        """Those around the cursor first."""
        items, start = self._rows.items, max(0, self._rows.cursor - _BATCH // 2)
        rows = (*items[start:], *items[:start])
        return [row for row in rows if isinstance(row, Parameter) and row.qualified_name not in self._readings]

    async def _read(self, address: int) -> None:
        subject, catalogue, readings = self._subject, self._catalogue, self._readings
        wanted = self._unread()[:_BATCH]

        def progress(done: int, total: int) -> None:
            self.ui.worker.breathe()
            if readings is not self._readings:
                raise AbandonedError

        try:
            if catalogue is None:
                found = await self.ui.on_bus(partial(jobs.read_catalogue, address=address))
                self._catalogue = found if subject == self._subject else None
            else:
                read = await self.ui.on_bus(lambda session: jobs.read(session, catalogue, wanted, progress))
                readings |= {each.parameter.qualified_name: each for each in read}
        except ProfitoolError as error:
            self._failure = str(error) if readings is self._readings else None
        finally:
            self._is_reading = False

    async def _edit(self, catalogue: jobs.Catalogue, parameter: Parameter) -> None:
        try:
            await _edit_parameter(self.ui, catalogue, parameter, self._readings.get(parameter.qualified_name))
        finally:
            self._readings = {}  # a unit or a mode changes other values too

    def _cells(self, row: Row) -> Sequence[object]:
        if isinstance(row, Fact):
            return row.label, row.text, None, None
        reading = self._readings.get(row.qualified_name)
        if reading is None or reading.raw is None:
            value = looks.text("…" if reading is None else "refused" if row.readable else "write only", looks.MUTED)
        else:
            value = looks.text(reading.text)
        name = row.qualified_name if self._search.value else row.name
        return name, value, "yes" if row.writable else None, looks.text(row.description, looks.MUTED)

    def _draw_detail(self) -> None:
        row, station = self._rows.current, self.ui.station
        lines = [looks.text(self._failure, looks.BAD)] if self._failure else []
        if isinstance(row, Parameter):
            if reading := self._readings.get(row.qualified_name):
                lines.append(looks.text(reading.text, looks.STRONG))
                lines += (looks.text(f"- {line}") for line in reading.meanings)
            with wrapped_at(self.text_width):
                lines += map(looks.text, parameter_detail_lines(row))
        elif station:
            lines += [looks.labelled(f"{row.label}: ", row.text)] if row else []
            lines += (line for finding in station.findings for line in looks.finding_lines(finding))
            lines += map(looks.text, self._catalogue.notes if self._catalogue else ())
        self._detail.show(lines, self._progress() if station else "")

    def _progress(self) -> str:
        if self._failure:
            return "Press r to try again" if self._may_ask else ""
        if self._catalogue is None:
            return "Reading the blocks"
        return f"Reading, {left} to go" if (left := len(self._unread())) else ""


async def _edit_parameter(ui: UiContext, catalogue: jobs.Catalogue, parameter: Parameter, old: Reading | None) -> None:
    check_writable(parameter)
    text = await _new_value(ui, parameter, old)
    pending = await ui.on_bus(lambda session: jobs.prepare(session, catalogue, parameter, text))
    name = looks.station_name(catalogue.address, catalogue.identity.tag)
    question = looks.text(pending.question, f"bold {looks.DOUBTFUL}" if pending.hazard else "")
    await ui.ask(f"Write to {name}?", [question], "Write")
    result, advice = await ui.on_bus(lambda session: jobs.write(session, catalogue, pending))
    lines = [*write_lines(result), *(["", advice] if advice else [])]
    await ui.ask("Written" if result.ok else "The device holds another value", lines)


async def _new_value(ui: UiContext, parameter: Parameter, old: Reading | None) -> str:
    raw, field = old.raw if old else None, parameter.fields[0]
    if len(parameter.fields) == 1 and field.choices and not field.name and (field.is_unit or not field.range):
        options = ((code, name, str(code)) for code, name in field.choices.items())
        return str(await ui.pick(parameter.qualified_name, options, old.value if old else None))

    def checked(text: str) -> str:
        encode(parameter, text, raw)
        return text

    present = "" if raw is None or parameter.role is Role.COMMAND else value_text(parameter, raw)
    with wrapped_at(TEXT_WIDTH):
        lines = parameter_detail_lines(parameter)[:_MOST_LINES]
    return await ui.prompt(parameter.qualified_name, checked, present, lines)
