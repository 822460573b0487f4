"""The bus file: stations, their modules and parameters, and the bytes that follow from them."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.model.findings import Finding, Severity, has_errors
from profitool.plan.config_match import compare_cfg
from profitool.plan.plans import BusPlan, StationPlan
from profitool.report.plans import device_heading
from profitool.tui import bus_file_tasks, looks
from profitool.tui.desk import Desk
from profitool.tui.panes.pane import Pane
from profitool.tui.station_form import Field, StationForm, bus_fields
from profitool.tui.widgets.note import Note, Page
from profitool.tui.widgets.rows import Column, Rows
from profitool.tui.widgets.side_by_side import SideBySide

_BUS = -1  # the list's first line, before the stations
_COLUMNS = (Column("Setting", 14), Column("Value", 20), Column("", 12))


class ConfigurePane(Pane):
    TITLE = "Configure"
    SHORT_TITLE = "Config"
    SUMMARY = "Modules and parameters; save and download"
    IS_LIVE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "edit", "Edit", tooltip="Change the setting at the cursor"),
        Binding("a", "add", "Add", tooltip="Add a station from a device or a GSD file"),
        Binding("delete", "remove_station", "Remove", show=False, tooltip="Remove the station"),
        Binding("g", "compare", "Compare", tooltip="Compare with the device's Get_Cfg"),
        Binding("s", "app.save", "Save", tooltip="Save the bus file, with its comments"),
        Binding("d", "app.download", "Download", tooltip="Send it to the stations, after a confirmation"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._heading = Note(classes="heading")
        self._stations: Rows[int] = Rows([Column("Station", 7)], self._station_cells, int, id="stations")
        self._stations.add_class("first")
        self._fields: Rows[Field] = Rows(
            _COLUMNS, self._field_cells, lambda field: (field.label, field.slot or field.remark)
        )
        self._result = Page(classes="detail")
        self._drawn: tuple[BusPlan, int] | None = None
        self._findings: list[Finding] = []
        self._stations.when_moved = self.draw

    def compose(self) -> ComposeResult:
        yield from (self._heading, SideBySide(self._stations, self._fields), self._result)

    @property
    def _position(self) -> int:
        return self._stations.cursor + _BUS

    def draw(self) -> None:
        draft = self.desk.draft
        plan, count = draft.plan, len(draft.plan.stations)
        first_new = len(self._drawn[0].stations) if self._drawn else 0
        self._stations.show(range(_BUS, count), select=first_new if count > first_new else None)
        station = None if self._position == _BUS else plan.stations[self._position]
        self._findings = [each for each in plan.findings if station is None or each.station in (None, station.address)]
        self._findings += self._differences(station) if station else ()
        if self._drawn is None or self._drawn[0] is not plan or self._drawn[1] != self._position:
            if self._drawn and self._drawn[1] != self._position:
                self._fields.start_over()
            self._drawn = plan, self._position
            self._fields.show(StationForm(self.desk, self._position).fields() if station else bus_fields(self.desk))
        name = looks.text(draft.file.path.name if draft.file.path else "New bus file", looks.STRONG)
        unsaved = looks.text("unsaved", looks.DOUBTFUL) if draft.is_dirty else None
        about = device_heading(station.description) if station else count_of(count, "station")
        verdict = _verdict(plan.findings) if count else None
        self._heading.show(looks.joined(name, unsaved, verdict, looks.text(about, looks.MUTED)))
        if count:
            title = _lengths(station) if station else f"Cycle about {plan.cycle_ms:.0f} ms"
            self._result.show(self._result_lines(station), title)
        else:
            self._result.show(["Press a to add a station, from a device or a GSD file. No port is needed."])

    def on_rows_chosen(self) -> None:
        self.action_edit()

    def action_edit(self) -> None:
        if self._stations.has_focus:
            self.screen.set_focus(self._fields)
        elif field := self._fields.current:
            self.desk.start(field.edit)

    def action_add(self) -> None:
        self.desk.start(partial(bus_file_tasks.add_station, self.desk))

    def action_remove_station(self) -> None:
        self._with_station(bus_file_tasks.remove_station)

    def action_compare(self) -> None:
        self._with_station(bus_file_tasks.compare_with_device)

    def _with_station(self, task: Callable[[Desk, int], Awaitable[None]]) -> None:
        if self._position == _BUS:
            self.desk.tell("Move to a station first.")
        else:
            self.desk.start(partial(task, self.desk, self._position))

    def _differences(self, plan: StationPlan) -> Sequence[Finding]:
        found = self.desk.station_at(plan.address)
        if plan.ok and found and found.present and found.chk_cfg and found.ident == plan.ident:
            return compare_cfg(plan, found.chk_cfg)
        return ()

    def _station_cells(self, position: int) -> Sequence[object]:
        plan = self.desk.draft.plan
        if position == _BUS or position >= len(plan.stations):
            return ["Bus"]
        station = plan.stations[position]
        is_wrong = has_errors(each for each in plan.findings if each.station == station.address)
        name = f"{station.address} {station.tag or station.description.name or ''}"
        return [looks.text(f"! {name}", looks.BAD) if is_wrong else name]

    def _field_cells(self, field: Field) -> Sequence[object]:
        own = [each for each in self._findings if field.slot is not None and each.slot == field.slot]
        mark = looks.text("≠ device", looks.DOUBTFUL) if own and own[0].code == "cfg_differs" else None
        mark = mark or (looks.finding_mark(own[0].severity) if own else None)
        return (
            field.label,
            looks.text(field.value, looks.STRONG),
            looks.joined(mark, looks.text(field.remark, looks.MUTED)),
        )

    def _result_lines(self, station: StationPlan | None) -> Iterator[Content | str]:
        if station and station.ok:
            for label, data in (("Chk_Cfg  ", station.chk_cfg), ("Set_Prm  ", station.set_prm.build())):
                yield from looks.hanging(looks.labelled(label, format_hex(data)), self.text_width, len(label))
        for finding in sorted(self._findings, key=lambda each: each.severity is not Severity.ERROR):
            yield from looks.finding_lines(finding, with_station=station is None)


def _lengths(station: StationPlan) -> str:
    """Bytes with a slot or a parameter missing must not find their way into a PLC."""
    if not station.ok:
        return "No bytes to download"
    return f"{count_of(station.input_bytes, 'input byte')}, {count_of(station.output_bytes, 'output byte')}"


def _verdict(findings: Sequence[Finding]) -> Content:
    errors = sum(each.severity is Severity.ERROR for each in findings)
    return (
        looks.text(f"! {count_of(errors, 'error')}", f"bold {looks.BAD}")
        if errors
        else looks.text("● valid", looks.GOOD)
    )
