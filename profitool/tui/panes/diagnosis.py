"""A station's events with their remedies, and the bytes that they were read from."""

from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.hexbytes import format_hex
from profitool.decode.bit_map import bit_map
from profitool.decode.diagnosis import decode_diagnosis
from profitool.decode.values import device_status
from profitool.devices.catalog import Description
from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Severity
from profitool.model.plant import Station
from profitool.model.values import StatusMode
from profitool.report.plant_text import status_text
from profitool.tui import looks
from profitool.tui.desk import Desk
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.widgets.bit_map import BitMap
from profitool.tui.widgets.note import Note, Page

_INDENT = 2


class DiagnosisPane(Pane):
    TITLE = "Diagnosis"
    SUMMARY = "Events with their remedies, and the Get_Diag bytes"
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("left", "byte(-1)", "Previous byte", show=False, priority=True),
        Binding("right", "byte(1)", "Byte", key_display="←→", priority=True, tooltip="Explain another byte"),
        Binding("t", "other_mode", "Other mode", tooltip="Read the same bytes in the other status mode"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._heading = Note(classes="heading")
        self._events = Page(classes="first")
        self._mode = Note(id="status-mode")
        self._bit_map = BitMap(classes="framed")
        self._what_if: StatusMode | None = None
        self._address: int | None = None
        self._mapped: tuple[int, bytes] | None = None

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._events, self._mode, self._bit_map)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("byte", "other_mode") or self._bit_map.display

    def draw(self) -> None:
        station = self.desk.station
        if self.desk.address != self._address:
            self._address, self._what_if = self.desk.address, None
            self._events.scroll_home(animate=False)
        self._heading.show(looks.station_heading(station) if station else "")
        self._events.show(self._event_lines(station) if station else [looks.text(NO_STATION, looks.MUTED)])
        diagnosis = station.diagnosis if station else None
        self._mode.show(self._mode_line(diagnosis) if diagnosis else "")
        self._bit_map.display = bool(diagnosis and diagnosis.ident is not None)
        if station and diagnosis and self._bit_map.display and self._mapped != (station.address, diagnosis.raw):
            self._mapped = station.address, diagnosis.raw
            self._bit_map.show_bytes(bit_map(diagnosis.raw, self.desk.description_of(station), station.slots))

    def action_byte(self, steps: int) -> None:
        self._bit_map.move(steps)

    def action_other_mode(self) -> None:
        station = self.desk.station
        description = self.desk.description_of(station) if station else None
        if not (station and station.diagnosis and description and description.is_pa):
            self.desk.tell("Only a PA device has a status mode.")
        elif description.fixed_status_mode:
            self.desk.tell(f"This device has the {description.fixed_status_mode} status only.")
        else:
            turns = [None, *(mode for mode in StatusMode if mode is not station.diagnosis.status_mode), None]
            self._what_if = turns[turns.index(self._what_if) + 1] if self._what_if in turns else None
            self.draw()

    def _mode_line(self, diagnosis: Diagnosis) -> Content:
        if diagnosis.ident is None:
            return looks.labelled("Alarm bytes: ", format_hex(diagnosis.raw))
        if self._what_if:
            in_force = diagnosis.status_mode or "not known"
            return looks.text(f" WHAT IF it were {self._what_if}? In force: {in_force}. Press t. ", "reverse")
        known = diagnosis.status_mode and f"{diagnosis.status_mode} ({diagnosis.status_mode_basis})"
        return looks.labelled("Status mode: ", known or "not known: nothing that was seen tells it")

    def _event_lines(self, station: Station) -> Iterator[Content | str]:
        diagnosis = station.diagnosis
        if diagnosis and self._what_if and (description := self.desk.description_of(station)):
            diagnosis = decode_diagnosis(diagnosis.raw, description, station.slots, self._what_if)
            yield from _statuses_in(self._what_if, station, description)
        errors = [each for each in station.findings if each.severity is Severity.ERROR]
        events = diagnosis.events if diagnosis else ()
        yield from (line for finding in errors for line in self._paragraph(looks.finding_lines(finding)))
        if events and not station.present:
            yield looks.text("STALE: this is what it reported before it fell silent.", looks.BAD)
        yield from (line for event in events for line in self._paragraph(looks.event_lines(event)))
        if not events:
            yield "It reports no events." if diagnosis else "It has given no diagnosis so far."
        yield from (
            line
            for each in station.findings
            if each not in errors
            for line in self._paragraph(looks.finding_lines(each))
        )
        yield from (looks.labelled("Note: ", note) for note in (diagnosis.notes if diagnosis else ()))

    def _paragraph(self, lines: list[Content]) -> Iterator[Content]:
        """Only the headline starts at the margin."""
        for line in (lines[0], *(each.pad_left(_INDENT) for each in lines[1:])):
            yield from looks.hanging(line, self.text_width, _INDENT)


def _statuses_in(mode: StatusMode, station: Station, description: Description) -> Iterator[Content]:
    for raw in dict.fromkeys(value.status.raw for value in station.values if value.status):
        yield looks.labelled(
            f"Value status 0x{raw:02X} would mean: ", status_text(device_status(raw, description, mode))
        )
