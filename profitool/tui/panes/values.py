"""A station's values with their trend, and its outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.bus.backend import Mode
from profitool.bus.connect import master_of
from profitool.jobs.run import OutputChange, plan_output_change
from profitool.model.plant import Station
from profitool.model.values import Limit, Settings, Value
from profitool.plan.outputs import Offer, OutputField, offered_outputs
from profitool.plan.plans import StationPlan
from profitool.report.value_text import (
    age_text,
    bits_text,
    number_text,
    source_note,
    station_values,
    status_text,
    unit_text,
    value_mark,
    value_offset,
    value_place,
    value_plc_text,
)
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import TEXT_WIDTH
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.station_panels import TrendPlot, recent_trend
from profitool.tui.widgets import Column, Page, Rows, set_title

_COLUMNS = (
    Column("Slot", right=True),
    Column("Name", 16),
    Column("Value", right=True),
    Column("Unit", 5),
    Column("Trend", optional=True),
    Column("Status", 9),
    Column("Limit"),
    Column("PLC"),
    Column("Raw", 14, optional=True),
)
_RESET = "reset"


class ValuesPane(Pane):
    TITLE = "Values"
    SUMMARY = "Values and trend; outputs and totalizer resets"
    SHOWS_ONE_STATION = True
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("o", "set_output", "Output", tooltip="Set an output, after a confirmation"),
        Binding("r", "reset", "Reset total", tooltip="Reset a totalizer, after a confirmation"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._rows: Rows[Value] = Rows(_COLUMNS, self._cells, lambda value: (value.slot, value.offset, value.name))
        self._rows.add_class("first", "framed")
        self._detail = Page(classes="detail")
        self._plot = TrendPlot(ui)
        self._address: int | None = None
        self._rows.when_moved = self.draw

    def compose(self) -> ComposeResult:
        yield from (self._rows, self._detail, self._plot)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("set_output", "reset") or self.ui.snapshot.mode in (Mode.READ_ONLY, Mode.MASTER)

    def draw(self) -> None:
        station = self.ui.station
        if self.ui.address != self._address:
            self._address = self.ui.address
            self._rows.start_over()
        set_title(self._rows, looks.station_heading(station) if station else self.TITLE)
        values = station_values(station) if station else ()
        self._rows.show(values, "It has given no values so far." if station else NO_STATION)
        self._rows.styles.height = max(len(self._rows.items), 1) + 1 + self._rows.gutter.height
        value = self._rows.current
        sent = f"Outputs {format_hex(station.outputs)}" if station and station.outputs else ""
        title = looks.joined(looks.text(value.name if value else "Details"), looks.text(sent, looks.MUTED))
        self._detail.show(self._detail_lines(station, value) if station else (), title)
        self._plot.draw(station, value)

    def action_set_output(self) -> None:
        self.ui.start(lambda: _set_output(self.ui))

    def action_reset(self) -> None:
        self.ui.start(lambda: _reset_total(self.ui, self._rows.current))

    def _detail_lines(self, station: Station, value: Value | None) -> Iterator[Content | str]:
        if value:
            if value.status:
                yield looks.labelled(f"Status 0x{value.status.raw:02X}: ", status_text(value.status))
            if value.stale:
                ago = f", {age} ago" if (age := age_text(value)) else ""
                yield looks.text(f"STALE: this is the last value that the station gave{ago}.", looks.BAD)
            if value.forced:
                yield looks.text(f"It does not follow the process ({value.forced}).", looks.DOUBTFUL)
            if value.guessed:
                yield looks.text(source_note([value]), looks.DOUBTFUL)
            yield from value.meanings
            yield from value.status.notes if value.status else ()
            yield from looks.remedy(value.status.remedy if value.status else None)
            if value.assumed:
                what = "name and the unit are" if value.unit_code is None else "name is"
                yield looks.text(f"* The {what} assumed: the meter's channels can be changed.", looks.MUTED)
            exact = "" if value.value is None else f", which is {number_text(value.value)} {unit_text(value)}".rstrip()
            yield looks.text(f"The station sent {format_hex(value.raw)}{exact}.", looks.MUTED)
        else:
            yield from (line for finding in station.findings for line in looks.finding_lines(finding))
            if station.inputs:
                yield looks.labelled("Inputs  ", format_hex(station.inputs))

    def _cells(self, value: Value) -> Sequence[object]:
        slots = self.ui.station.slots if self.ui.station else ()
        status, offset = value.status, value_offset(value, slots)
        words = status and (status.quality if status.substatus == "ok" else f"{status.quality}, {status.substatus}")
        words = words or bits_text(value)
        style = looks.QUALITY_STYLES[status.quality] if status else ""
        return (
            value.slot,
            value.name + "*" * value.assumed,
            looks.number(value).stylize(looks.STRONG),
            value.unit,
            recent_trend(self.ui, self.ui.address, value),
            looks.text(mark, looks.BAD) if (mark := value_mark(value)) else looks.text(words, style),
            status.limit if status and status.limit is not Limit.NONE else None,
            value_plc_text(value, slots) or value_place(replace(value, offset=offset)),
            looks.text(format_hex(value.raw), looks.MUTED),
        )


async def _set_output(ui: UiContext) -> None:
    plan, in_force = _running_station(ui)
    offer = await _pick(ui, "Which output?", plan, list(offered_outputs(plan.description, plan.slots)))
    change = partial(plan_output_change, plan, in_force[plan.address], offer.name)
    present = in_force[plan.address].get(offer.name)
    if offer.choices:
        choice = await ui.pick(f"Set {offer.name} to", ((each, each, "") for each in offer.choices), present)
        await _send(ui, plan, in_force, change(choice))
    else:
        takes = ["A number; on, off or pulse for a switch; good, uncertain or bad for a status; or bytes in hex."]
        takes = [f"Give {offer.takes}."] if offer.takes else takes
        await _send(ui, plan, in_force, await ui.prompt(f"Set {offer.name} to", change, present, takes))


async def _reset_total(ui: UiContext, value: Value | None) -> None:
    """The total at the cursor, if that one can be reset. Else the user picks: a neighbour is never assumed."""
    plan, in_force = _running_station(ui)
    offers = [each for each in offered_outputs(plan.description, plan.slots) if _RESET in each.choices]
    at_cursor = [each for each in offers if value and each.slot == value.slot]
    offer = at_cursor[0] if len(at_cursor) == 1 else await _pick(ui, "Reset which totalizer?", plan, offers)
    await _send(ui, plan, in_force, plan_output_change(plan, in_force[plan.address], offer.name, _RESET))


def _running_station(ui: UiContext) -> tuple[StationPlan, dict[int, Settings]]:
    plan = None if ui.address is None else ui.plan_of(ui.address)
    if ui.running is None or plan is None:
        raise InputError("Only the class 1 master sends outputs.", "Press m to become it.")
    return plan, ui.running.outputs


async def _pick(ui: UiContext, title: str, plan: StationPlan, offers: list[Offer]) -> Offer:
    if not offers:
        hint = "Choose a module that carries one in Configure (5), such as SETTOT_TOTAL for a reset."
        raise InputError(f"Station {plan.address} has no such output.", hint)
    return await ui.pick(title, ((each, each.name, _slot_words(ui, plan, each.slot)) for each in offers))


def _slot_words(ui: UiContext, plan: StationPlan, number: int) -> str:
    station = ui.station_at(plan.address)
    names = [each.name for each in (station.values if station else ()) if each.slot == number and not each.data_type]
    module = next(slot.module for slot in plan.slots if slot.number == number)
    return f"slot {number}, {names[0] if names else module}"


def _field_words(ui: UiContext, plan: StationPlan, field: OutputField) -> str:
    return field.name if field.signal else _slot_words(ui, plan, field.slot)


async def _send(ui: UiContext, plan: StationPlan, in_force: dict[int, Settings], change: OutputChange) -> None:
    name = looks.station_name(plan.address, plan.tag)
    commands = [
        looks.text(f"{pulse.field.meaning}: {_field_words(ui, plan, pulse.field)}.", f"bold {looks.DOUBTFUL}")
        for pulse in change.outputs.pulses
    ]
    lines = [*commands, *[looks.text("")] * bool(commands), *looks.output_lines(change.outputs, TEXT_WIDTH)]
    await ui.ask(f"Send these outputs to {name}?", lines, "Send")
    await ui.on_bus(lambda session: master_of(session).change_outputs(change.address, change.outputs))
    in_force[plan.address] = change.settings
    ui.tell(f"The outputs are going out to {name}.")
