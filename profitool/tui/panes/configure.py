"""The bus file: stations, their modules and parameters, and the bytes that follow from them."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of
from profitool.devices.catalog import all_devices, gsd_listing
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.jobs.draft import with_chk_cfg
from profitool.model.findings import Finding, Severity, has_errors
from profitool.plan.bus_file_writer import new_station
from profitool.plan.config_match import compare_cfg
from profitool.plan.plans import BusPlan, StationPlan
from profitool.report.plans import device_heading
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option, whole_number
from profitool.tui.panes.configure_fields import Field, StationForm, bus_fields
from profitool.tui.panes.io_map import IoMapPanel
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Column, Page, Rows, Sheet, SideBySide, set_title

_BUS = -1  # the list's first line, before the stations
_COLUMNS = (Column("Setting", 14), Column("Value", 20), Column("", 12))
_FOUND, _GSD_FILE = "found", "file"


class ConfigurePane(Pane):
    TITLE = "Configure"
    SHORT_TITLE = "Config"
    SUMMARY = "Modules and parameters; save and download"
    IS_LIVE = False
    LISTS_STATIONS = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "edit", "Edit", tooltip="Change the setting at the cursor"),
        Binding("a", "add", "Add", tooltip="Add a station from a device or a GSD file"),
        Binding("delete", "remove_station", "Remove", show=False, tooltip="Remove the station"),
        Binding("g", "compare", "Compare", tooltip="Compare with the device's Get_Cfg"),
        Binding("s", "app.save", "Save", tooltip="Save the bus file, with its comments"),
        Binding("d", "app.download", "Download", tooltip="Send it to the stations, after a confirmation"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._heading = Sheet(classes="heading")
        self._map = IoMapPanel()
        self._stations: Rows[int] = Rows([Column("", 7)], self._station_cells, int, id="stations")
        self._stations.add_class("first", "framed")
        self._stations.border_title = "Stations"
        self._fields: Rows[Field] = Rows(
            _COLUMNS,
            self._field_cells,
            lambda field: (field.label, field.slot or field.remark),
            id="fields",
            classes="framed",
        )
        self._result = Page(classes="detail")
        self._drawn: tuple[BusPlan, int] | None = None
        self._findings: list[Finding] = []
        self._stations.when_moved = self._follow_cursor

    def compose(self) -> ComposeResult:
        yield from (self._heading, SideBySide(self._stations, self._fields, self._map), self._result)

    @property
    def _position(self) -> int:
        return self._stations.cursor + _BUS

    def draw(self) -> None:
        draft = self.ui.draft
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
            self._fields.show(StationForm(self.ui, self._position).fields() if station else bus_fields(self.ui))
        else:  # the device's own modules may have changed, and the marks with them
            self._fields.show(self._fields.items)
        set_title(
            self._fields, looks.station_name(station.address, station.tag).replace("s", "S", 1) if station else "Bus"
        )
        self._map.draw(plan, station)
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

    def move_to(self, address: int | None) -> None:
        if (position := self.ui.draft.position_of(address)) is not None:
            self.draw()  # behind a job, it has not been drawn
            self._stations.action_move(position - self._position)

    def _follow_cursor(self) -> None:
        """A job that is started here works on the station at the cursor."""
        if self._position != _BUS and (
            station := self.ui.station_at(self.ui.draft.file.stations[self._position].address)
        ):
            self.ui.select(station.address)
        self.draw()

    def on_rows_chosen(self) -> None:
        self.action_edit()

    def action_edit(self) -> None:
        if self._stations.has_focus:
            self.screen.set_focus(self._fields)
        elif field := self._fields.current:
            self.ui.start(field.edit)

    def action_add(self) -> None:
        self.ui.start(partial(_add_station, self.ui))

    def action_remove_station(self) -> None:
        self._with_station(_remove_station)

    def action_compare(self) -> None:
        self._with_station(_compare_with_device)

    def _with_station(self, task: Callable[[UiContext, int], Awaitable[None]]) -> None:
        if self._position == _BUS:
            self.ui.tell("Move to a station first.")
        else:
            self.ui.start(partial(task, self.ui, self._position))

    def _differences(self, plan: StationPlan) -> Sequence[Finding]:
        found = self.ui.station_at(plan.address)
        if plan.ok and found and found.present and found.chk_cfg and found.ident == plan.ident:
            return compare_cfg(plan, found.chk_cfg)
        return ()

    def _station_cells(self, position: int) -> Sequence[object]:
        plan = self.ui.draft.plan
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
            looks.text(field.value, looks.MUTED if field.is_empty else looks.STRONG),
            looks.joined(mark, looks.text(field.remark, looks.MUTED)),
        )

    def _result_lines(self, station: StationPlan | None) -> Iterator[Content | str]:
        if station and station.ok:
            for label, data in (("Chk_Cfg  ", station.chk_cfg), ("Set_Prm  ", station.set_prm.build())):
                yield from looks.hanging(looks.labelled(label, format_hex(data)), self._result.text_width, len(label))
        for finding in sorted(self._findings, key=lambda each: each.severity is not Severity.ERROR):
            yield from looks.finding_lines(finding, with_station=station is None)
        if not self._findings:
            yield looks.text("The check of the bus file found nothing wrong here.", looks.MUTED)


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


async def _add_station(ui: UiContext) -> None:
    draft = ui.draft
    found = draft.specs_for(ui.snapshot.stations)
    options: list[Option[str]] = (
        [(_FOUND, f"The {count_of(len(found), 'station')} found", "With the modules that they have")] if found else []
    )
    options += [(device.name, device.model, device.name) for device in all_devices()]
    options += [(_GSD_FILE, "From a GSD file…", "Any PROFIBUS slave"), *_library_options()]
    choice = await ui.pick("Add a station", options)
    if choice == _FOUND:
        draft.add(found)
        return
    if choice == _GSD_FILE:
        spec = await ui.prompt_path("GSD file", lambda path: new_station(0, None, path.resolve()))
    else:
        spec = new_station(0, choice)
    address = await ui.prompt("Its address", partial(whole_number, FACTORY_ADDRESS), draft.free_address())
    draft.add([replace(spec, address=address)])


def _library_options() -> list[Option[str]]:
    ours = {device.ident for device in all_devices()}
    names = {each.label.ident: each.label.model for each in gsd_listing().entries if each.label.ident not in ours}
    return [(format_ident(ident), model, format_ident(ident)) for ident, model in names.items()]


async def _remove_station(ui: UiContext, position: int) -> None:
    plan = ui.draft.plan.stations[position]
    name = looks.station_name(plan.address, plan.tag)
    await ui.ask("Remove a station", [f"Take {name} out of the bus file?"], "Remove")
    ui.draft.put(position)


async def _compare_with_device(ui: UiContext, position: int) -> None:
    spec, plan = ui.draft.file.stations[position], ui.draft.plan.stations[position]
    station = ui.station_at(plan.address)
    if station is None or not station.present or not station.chk_cfg:
        raise InputError(f"No configuration has been read from station {plan.address}.", "It must be on an open port.")
    if station.ident != plan.ident:
        found = format_ident(station.ident or 0)
        raise InputError(f"Station {plan.address} has the ident {found}, not {format_ident(plan.ident)}.")
    lines = [
        looks.labelled("Planned  ", format_hex(plan.chk_cfg)),
        looks.labelled("Device   ", format_hex(station.chk_cfg)),
    ]
    differences = [line for each in compare_cfg(plan, station.chk_cfg) for line in looks.finding_lines(each)]
    verdict = differences or [looks.text("They are the same.", looks.GOOD)]
    await ui.ask("Compare with Get_Cfg", [*lines, "", *verdict], *["Take the device's"] * bool(differences))
    ui.draft.put(position, with_chk_cfg(spec, plan.description, station.chk_cfg))


async def save_bus_file(ui: UiContext, ask_for_name: bool = False) -> None:
    path = None if ask_for_name else ui.draft.file.path
    if path and ui.draft.was_changed_elsewhere:
        lines = [f"{path} was changed by another program. Saving keeps its comments, but undoes its other changes."]
        await ui.ask("The file has changed", [*lines, "To keep both, cancel and press S."], "Save anyway")
    ui.draft.save(path or await ui.prompt_new_file("Save the bus file as", str(ui.draft.file.path or "bus.toml")))
    ui.tell(f"Saved {ui.draft.file.path}." + ("" if ui.draft.plan.ok else " It has errors."))
