"""The bus file: stations, their modules and parameters, and the bytes that follow from them."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident, parse_hex
from profitool.base.text import count_of
from profitool.decode.values import slot_name
from profitool.devices.catalog import all_devices, gsd_listing
from profitool.fdl.rates import RATES, format_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.gsd.model import Definition, Module
from profitool.gsd.user_prm import decode_prm, find_value, named_parameters, what_fits
from profitool.jobs.draft import slot_entries, with_chk_cfg, with_module, with_parameter
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import StatusMode
from profitool.plan.bus_file_writer import new_station
from profitool.plan.config_match import compare_cfg
from profitool.plan.layout import lay_out
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.slots import SlotRule, required_gsd
from profitool.plan.specs import StationSpec
from profitool.plan.user_parameters import prm_layouts
from profitool.report.plans import device_heading
from profitool.report.plant_text import is_empty
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option, whole_number
from profitool.tui.panes.io_map import IoMapPanel
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Column, Page, Rows, Sheet, SideBySide, set_title

_BUS = -1  # the list's first line, before the stations
_COLUMNS = (Column("Setting", 14), Column("Value", 20), Column("", 12))
_LONGEST_WATCHDOG_MS = 255 * 255 * 10
_FOUND, _GSD_FILE = "found", "file"


@dataclass(frozen=True, slots=True)
class _Field:
    label: str
    value: object
    remark: str | None
    edit: Callable[[], Awaitable[None]]
    slot: int | None = None  # for a slot's own line
    is_empty: bool = False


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
        self._fields: Rows[_Field] = Rows(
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
            self._fields.show(_StationForm(self.ui, self._position).fields() if station else _bus_fields(self.ui))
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

    def _field_cells(self, field: _Field) -> Sequence[object]:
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


def _bus_fields(ui: UiContext) -> list[_Field]:
    settings, change = ui.draft.file.settings, ui.draft.set_settings

    async def port() -> None:
        change(replace(settings, port=await ui.prompt("Port", str.strip, settings.port) or None))

    async def rate() -> None:
        change(replace(settings, baud=await ui.pick("Rate", ((r, format_rate(r), "") for r in RATES), settings.baud)))

    async def master() -> None:
        parse = partial(whole_number, FACTORY_ADDRESS - 1)
        change(
            replace(settings, master=await ui.prompt("The address of profitool as a master", parse, settings.master))
        )

    used = ui.draft.plan.settings
    in_use = (
        (settings.port, used.port),
        (format_rate(settings.baud), format_rate(used.baud)),
        (settings.master, used.master),
    )
    lines = zip(("Port", "Rate", "Master"), in_use, (port, rate, master), strict=True)
    return [_Field(label, own, None if own == now else f"{now} is in use", edit) for label, (own, now), edit in lines]


class _StationForm:
    def __init__(self, ui: UiContext, position: int) -> None:
        self._ui, self._position = ui, position
        self._spec: StationSpec = ui.draft.file.stations[position]
        self._plan: StationPlan = ui.draft.plan.stations[position]

    def fields(self) -> list[_Field]:
        spec, plan = self._spec, self._plan
        watchdog = f"{plan.watchdog_ms} ms" if plan.watchdog_ms else "off"
        fields = [
            _Field("Address", spec.address, None, self._address),
            _Field("Tag", spec.tag, None, self._tag),
            *(self._slot_fields() if spec.chk_cfg is None else self._chk_cfg_fields(spec.chk_cfg)),
            _Field(
                "Watchdog", watchdog, "chosen to suit the cycle" if spec.watchdog_ms is None else None, self._watchdog
            ),
        ]
        if spec.user_prm is not None or plan.description.gsd is None:
            return [*fields, _Field("User prm", format_hex(plan.set_prm.user_prm) or "none", None, self._user_prm)]
        if plan.description.is_pa:
            fields.append(_Field("Status mode", plan.status_mode or "the device's own", None, self._status_mode))
        return [*fields, *self._parameter_fields()]

    def _put(self, spec: StationSpec) -> None:
        self._ui.draft.put(self._position, spec)

    def _slot_fields(self) -> Iterator[_Field]:
        description, slots = self._plan.description, {slot.number: slot for slot in self._plan.slots}
        for rule, entry in slot_entries(self._spec, description):
            slot = slots.get(rule.number)
            module = slot.module if slot else entry.module if entry else "(free)"
            carries = slot_name(description, slot) if slot else rule.name
            remark = None if carries == module else carries
            edit, has_no_data = partial(self._module, rule, str(module)), bool(slot and is_empty(slot))
            yield _Field(f"Slot {rule.number}", module, remark, edit, rule.number, has_no_data)

    def _chk_cfg_fields(self, chk_cfg: bytes) -> Iterator[_Field]:
        yield _Field("Chk_Cfg", format_hex(chk_cfg), None, self._chk_cfg)
        for slot in self._plan.slots:
            yield _Field(f"Slot {slot.number}", slot.module, None, self._chk_cfg, slot.number)

    async def _chk_cfg(self) -> None:
        chk_cfg = await self._ui.prompt("Chk_Cfg", parse_hex, format_hex(self._spec.chk_cfg or b""))
        self._put(with_chk_cfg(self._spec, self._plan.description, chk_cfg))

    async def _user_prm(self) -> None:
        def parse(text: str) -> bytes:
            return parse_hex(text) if text.strip() else b""

        present = format_hex(self._plan.set_prm.user_prm)
        self._put(replace(self._spec, user_prm=await self._ui.prompt("User parameters", parse, present)))

    def _parameter_fields(self) -> Iterator[_Field]:
        """Read back from the bytes that will be sent, so that they show what the station really gets."""
        description, data, offset = self._plan.description, self._plan.set_prm.user_prm, 0
        if self._spec.chk_cfg is not None:
            yield _Field("User prm", format_hex(data) or "none", "the GSD file's", self._user_prm)
            return
        for slot, layout in prm_layouts(
            required_gsd(description), lay_out(description, self._spec.modules).placed
        ).items():
            part, offset = data[offset : offset + layout.length], offset + layout.length
            known = named_parameters(layout)
            for value in decode_prm(layout, part).values if len(part) == layout.length else ():
                definition = known[value.name].definition
                if definition.visible:
                    edit = partial(self._parameter, slot, value.name, definition, value.value)
                    yield _Field(
                        value.name, value.text or value.value, None if slot is None else f"of slot {slot}", edit
                    )

    async def _address(self) -> None:
        parse = partial(whole_number, FACTORY_ADDRESS)
        note = ['This changes only the bus file. The job "Set the address" (key j) changes the device.']
        self._put(replace(self._spec, address=await self._ui.prompt("Address", parse, self._spec.address, note)))

    async def _tag(self) -> None:
        note = ["This changes only the bus file. To change the tag in the device, search for TAG in Parameters (4)."]
        self._put(replace(self._spec, tag=await self._ui.prompt("Tag", str.strip, self._spec.tag, note) or None))

    async def _watchdog(self) -> None:
        def parse(text: str) -> int | None:
            return whole_number(_LONGEST_WATCHDOG_MS, text) if text.strip() else None

        note = ["In milliseconds. 0 switches it off. Leave it empty for a time that suits the cycle."]
        self._put(
            replace(self._spec, watchdog_ms=await self._ui.prompt("Watchdog", parse, self._spec.watchdog_ms, note))
        )

    async def _status_mode(self) -> None:
        options: list[Option[StatusMode | None]] = [
            (None, "The GSD file's", ""),
            *((each, each, "") for each in StatusMode),
        ]
        self._put(replace(self._spec, status_mode=await self._ui.pick("Status mode", options, self._spec.status_mode)))

    async def _module(self, rule: SlotRule, present: str) -> None:
        if rule.preset:
            raise InputError(f"Slot {rule.number} always holds this module.")
        options: list[Option[Module | None]] = [
            (
                each,
                each.name.strip(),
                f"{each.input_bytes} bytes in, {each.output_bytes} out  {format_hex(each.config)}",
            )
            for each in rule.modules
        ]
        options += [] if rule.defined else [(None, "(free)", "The later modules move up")]
        current = next((each for each in rule.modules if each.name.strip() == present), None)
        module = await self._ui.pick(f"Modules that fit slot {rule.number}", options, current)
        if module is not current:  # the same one again keeps its parameters
            self._put(with_module(self._spec, self._plan.description, rule.number, module))

    async def _parameter(self, slot: int | None, name: str, definition: Definition, present: int) -> None:
        if definition.choices:
            options = ((value, text, str(value)) for value, text in definition.choices.items())
            value = await self._ui.pick(name, options, present)
        else:
            value = await self._ui.prompt(name, partial(find_value, name, definition), present, [what_fits(definition)])
        self._put(with_parameter(self._spec, self._plan.description, slot, name, value))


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
