"""A device's identity and parameters, read and written acyclically."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import ProfitoolError
from profitool.jobs import catalogue as jobs
from profitool.jobs.bus_thread import AbandonedError
from profitool.parameters.access import Reading
from profitool.parameters.backup import Backup
from profitool.parameters.codec import encode, value_text
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.diff import BackupLookup
from profitool.parameters.writing import check_writable
from profitool.report.parameter_values import brief_reading, parameter_detail_lines, parameter_fact_lines, write_lines
from profitool.report.text_layout import wrapped_at
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import TEXT_WIDTH
from profitool.tui.hints import for_screen
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.widgets import Column, FilterLine, Page, Rows, SideBySide, set_title

_IDENTITY = "Identity"
_COLUMNS = (
    Column("Name", 20),
    Column("Value", 16, most=34),
    Column("Backup", 6, most=20),
    Column("Edit", optional=True),
    Column("Meaning", 14),
)
_BLOCK_MARGINS = 6  # the frame, the cursor, a space and the scroll bar
_BATCH = 40  # read in one connection; other jobs get their turn between two

Row = Parameter | tuple[str, str]  # or a fact's label and text
_MOST_LINES = 10


class _Compared(NamedTuple):
    path: Path
    backup: Backup
    lookup: BackupLookup


class ParametersPane(Pane):
    TITLE = "Parameters"
    SHORT_TITLE = "Params"
    SUMMARY = "One device's identity and parameters"
    IS_LIVE = False
    SHOWS_ONE_STATION = True
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("enter", "edit", "Edit", tooltip="Change the parameter, after a confirmation"),
        Binding("slash", "search", "Search", tooltip="Search all blocks"),
        Binding("r", "reread", "Reread", tooltip="Read the device again"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._blocks: Rows[str] = Rows([Column("", 4)], lambda name: [name], str, id="blocks")
        self._blocks.add_class("first", "framed")
        self._blocks.border_title = "Blocks"
        self._rows: Rows[Row] = Rows(
            _COLUMNS,
            self._cells,
            lambda row: row.qualified_name if isinstance(row, Parameter) else row[0],
            classes="framed",
        )
        self._search = FilterLine("Search names, descriptions and choices", self._rows)
        self._detail = Page(classes="detail")
        self._subject: object = None
        self._catalogue: jobs.Catalogue | None = None
        self._readings: dict[str, Reading] = {}
        self._backup: _Compared | None = None
        self._failure: str | None = None
        self._is_reading = False
        self._blocks.when_moved, self._rows.when_moved = self._open_block, self.draw

    def compose(self) -> ComposeResult:
        yield from (self._search, SideBySide(self._blocks, self._rows), self._detail)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action in ("station", "go_to_station") or self.ui.may_send

    def draw(self) -> None:
        station, mode = self.ui.station, self.ui.snapshot.mode
        subject = station and (station.address, station.ident, station.present, station.identity[1:2], mode)
        if subject != self._subject:
            self._subject = subject
            self._forget()
        set_title(self._rows, looks.station_heading(station) if station else self.TITLE)
        self._follow_backup()
        if self._catalogue or self._failure or not self._blocks.items:  # else the cursor keeps its block meanwhile
            self._blocks.show([_IDENTITY, *(self._catalogue.table.blocks if self._catalogue else ())])
            self._blocks.styles.width = max(map(len, self._blocks.items)) + _BLOCK_MARGINS
        has_searched = self._search.value and self._catalogue
        if_empty = "Nothing fits." if has_searched else "Nothing has been read yet." if station else NO_STATION
        self._rows.show(self._listed(), if_empty)
        self._draw_detail()
        is_busy = self._is_reading or self.ui.job
        if station and not (is_busy or self._failure) and (self._catalogue is None or self._unread()):
            self._is_reading = True
            self.ui.start(partial(self._read, station.address))

    def expect_changes(self) -> None:
        self._readings = {}

    def _follow_backup(self) -> None:
        catalogue = self._catalogue
        stored = self.ui.records.backup_of(catalogue.identity) if catalogue else None
        if not (catalogue and stored):
            self._backup = None
        elif self._backup is None or self._backup.backup is not stored.backup:
            self._backup = _Compared(stored.path, stored.backup, BackupLookup(stored.backup, catalogue.table))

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
        self._catalogue, self._readings, self._failure, self._backup = None, {}, None, None

    def _listed(self) -> Sequence[Row]:
        station, block = self.ui.station, self._blocks.current
        if words := self._search.value:
            found = self._catalogue.table.search(words) if self._catalogue else ()
            return sorted(found, key=lambda each: not self._search.accepts(each.qualified_name))
        if block in (None, _IDENTITY):
            return [row for fact in station.identity for row in fact.rows] if station else ()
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
            self._failure = for_screen(error) if readings is self._readings else None
        finally:
            self._is_reading = False

    async def _edit(self, catalogue: jobs.Catalogue, parameter: Parameter) -> None:
        try:
            await _edit_parameter(self.ui, catalogue, parameter, self._readings.get(parameter.qualified_name))
        finally:
            self._readings = {}  # a unit or a mode changes other values too

    def _cells(self, row: Row) -> Sequence[object]:
        if not isinstance(row, Parameter):
            return looks.text(row[0], looks.MUTED), row[1], None, None, None
        reading = self._readings.get(row.qualified_name)
        if reading is None or reading.raw is None:
            value = looks.text("…" if reading is None else "refused" if row.readable else "write only", looks.MUTED)
        else:
            value = looks.text(brief_reading(reading), looks.STRONG if row.writable else "")
        name, meaning = row.qualified_name if self._search.value else row.name, looks.text(row.description, looks.MUTED)
        return name, value, self._backup_cell(reading), "yes" if row.writable else None, meaning

    def _backup_cell(self, reading: Reading | None) -> Content | None:
        if not (reading and self._backup and (found := self._backup.lookup.compare(reading))):
            return None
        if not found.differs:
            return looks.text("same", looks.MUTED)
        style = looks.MUTED if reading.parameter.role is Role.TOTAL else f"bold {looks.DOUBTFUL}"  # a total moves on
        return looks.text(f"≠ {brief_reading(found.reading) if found.reading else found.text}", style)

    def _draw_detail(self) -> None:
        row, station = self._rows.current, self.ui.station
        lines = [looks.text(self._failure, looks.BAD)] if self._failure else []
        if isinstance(row, Parameter):
            lines.append(looks.text(f"{row.qualified_name}: {row.description}"))
            if reading := self._readings.get(row.qualified_name):
                lines.append(looks.text(reading.text or "(empty)", looks.STRONG))
                lines += (looks.text(f"- {line}") for line in reading.meanings)
                if self._backup and (found := self._backup.lookup.compare(reading)) and found.differs:
                    lines.append(looks.text(f"The backup has {found.text or 'no text'}.", looks.DOUBTFUL))
            with wrapped_at(self._detail.text_width):
                lines += map(looks.text, parameter_fact_lines(row))
        elif station:
            lines += [looks.labelled(f"{row[0]}: ", row[1])] if row else []
            lines += (line for finding in station.findings for line in looks.finding_lines(finding))
            lines += map(looks.text, self._catalogue.notes if self._catalogue else ())
        self._detail.show(lines, (station and self._progress()) or self._detail_title())

    def _detail_title(self) -> Content:
        if self._backup:
            about = f"compared with {self._backup.path.name} of {self._backup.backup.time:%Y-%m-%d %H:%M}"
        else:
            about = "there is no backup to compare with" if self._catalogue else ""
        return looks.joined(looks.text("Details"), looks.text(about, looks.MUTED))

    def _progress(self) -> str:
        if self._failure:
            return "Press r to try again" if self.ui.may_send else ""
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
    ui.records.note_change(catalogue.identity, [parameter.block])
    result, advice = await ui.on_bus(lambda session: jobs.write(session, catalogue, pending))
    lines = [*write_lines(result), *(["", advice] if advice else [])]
    await ui.ask("Written" if result.ok else "The device holds another value", lines)


async def _new_value(ui: UiContext, parameter: Parameter, old: Reading | None) -> str:
    raw, field = old.raw if old else None, parameter.fields[0]
    if len(parameter.fields) == 1 and field.choices and not field.name and (field.is_unit or not field.range):
        options = ((code, name, str(code)) for code, name in field.choices.items())
        return str(await ui.pick(parameter.qualified_name, options, old.value if old else None))
    unit = next((each for each in parameter.fields if each.is_unit and each.choices and each.name), None)
    if unit and old and isinstance(held := old.value, dict):
        parts = [(True, "Only the unit", "From a list"), (False, "Any of its fields", old.text)]
        if await ui.pick(f"Which part of {parameter.qualified_name}?", parts):
            units = ((code, name, str(code)) for code, name in unit.choices.items())
            return f"{unit.name}={await ui.pick('The new unit', units, held[unit.name])}"

    def checked(text: str) -> str:
        encode(parameter, text, raw)
        return text

    present = "" if raw is None or parameter.role is Role.COMMAND else value_text(parameter, raw)
    with wrapped_at(TEXT_WIDTH):
        lines = parameter_detail_lines(parameter)[:_MOST_LINES]
    return await ui.prompt(parameter.qualified_name, checked, present, lines)
