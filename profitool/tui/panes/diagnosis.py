"""A station's events with their remedies, and the bytes that they were read from."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Size

from profitool.base.hexbytes import format_hex
from profitool.decode.bit_map import ByteMeaning, bit_map
from profitool.decode.diagnosis import decode_diagnosis
from profitool.decode.values import device_status
from profitool.devices.catalog import Description
from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Severity
from profitool.model.plant import Station
from profitool.model.values import StatusMode
from profitool.report.value_text import status_text
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.painting import room
from profitool.tui.panes.pane import NO_STATION, STATION_KEYS, Pane
from profitool.tui.station_panels import RecentEvents
from profitool.tui.widgets import Page, Sheet, set_title

_INDENT = 2
_CELL = 3
_MARGIN = 4
_EXPLANATION_WIDTH = 70
_SHORT_GROUPS = {
    "Station status": "Status",
    "Master address": "M",
    "Ident, high byte": "Ident",
    "Ident, low byte": "Ident",
    **dict.fromkeys(("Device block header", "Type", "Slot number", "Specifier"), "Header"),
}


class DiagnosisPane(Pane):
    TITLE = "Diagnosis"
    SHORT_TITLE = "Diag"
    SUMMARY = "Events with their remedies, and the Get_Diag bytes"
    SHOWS_ONE_STATION = True
    BINDINGS: ClassVar[list[BindingType]] = [
        *STATION_KEYS,
        Binding("left", "byte(-1)", "Previous byte", show=False, priority=True),
        Binding("right", "byte(1)", "Byte", key_display="←→", priority=True, tooltip="Explain another byte"),
        Binding("t", "other_mode", "Other mode", tooltip="Read the same bytes in the other status mode"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._events = Page(classes="first detail")
        self._history = RecentEvents(ui)
        self._mode = Sheet(id="status-mode")
        self._bit_map = BitMap(classes="framed")
        self._what_if: StatusMode | None = None
        self._address: int | None = None
        self._mapped: tuple[int, bytes] | None = None

    def compose(self) -> ComposeResult:
        yield from (self._events, self._history, self._mode, self._bit_map)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("byte", "other_mode") or self._bit_map.display

    def draw(self) -> None:
        station = self.ui.station
        if self.ui.address != self._address:
            self._address, self._what_if = self.ui.address, None
            self._events.scroll_home(animate=False)
        if station:
            self._events.show(self._event_lines(station), looks.station_heading(station))
        else:
            self._events.show([looks.text(NO_STATION, looks.MUTED)], self.TITLE)
        self._history.draw(station)
        diagnosis = station.diagnosis if station else None
        self._mode.show(self._mode_line(diagnosis) if diagnosis else Content())
        self._bit_map.display = bool(diagnosis and diagnosis.ident is not None)
        if station and diagnosis and self._bit_map.display and self._mapped != (station.address, diagnosis.raw):
            self._mapped = station.address, diagnosis.raw
            self._bit_map.show_bytes(bit_map(diagnosis.raw, self.ui.description_of(station), station.slots))

    def action_byte(self, steps: int) -> None:
        self._bit_map.move(steps)

    def action_other_mode(self) -> None:
        station = self.ui.station
        description = self.ui.description_of(station) if station else None
        if not (station and station.diagnosis and description and description.is_pa):
            self.ui.tell("Only a PA device has a status mode.")
        elif description.fixed_status_mode:
            self.ui.tell(f"This device has the {description.fixed_status_mode} status only.")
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
        return looks.labelled("Status mode: ", known or "not known")

    def _event_lines(self, station: Station) -> Iterator[Content | str]:
        diagnosis = station.diagnosis
        if diagnosis and self._what_if and (description := self.ui.description_of(station)):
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
            yield from looks.hanging(line, self._events.text_width, _INDENT)


def _statuses_in(mode: StatusMode, station: Station, description: Description) -> Iterator[Content]:
    for raw in dict.fromkeys(value.status.raw for value in station.values if value.status):
        yield looks.labelled(
            f"Value status 0x{raw:02X} would mean: ", status_text(device_status(raw, description, mode))
        )


class BitMap(Sheet):
    """Where there is room, the bits of all bytes stand beside the explanation."""

    _bytes: Sequence[ByteMeaning] = ()
    _cursor = 0
    _drawn_for = Size()
    _first = 0  # byte in view

    def show_bytes(self, meanings: Sequence[ByteMeaning]) -> None:
        """The cursor goes to the byte that has most to say."""
        self._bytes, self._cursor = meanings, max(meanings, key=_urgency).offset
        self._draw()

    def move(self, steps: int) -> None:
        self._cursor = max(0, min(self._cursor + steps, len(self._bytes) - 1))
        self._draw()

    def on_resize(self) -> None:
        if self._drawn_for != room(self):
            self._draw()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        offset = event.get_content_offset(self)
        if offset and offset.x >= _MARGIN and (offset.y < 2 or self._has_matrix):
            position = self._first + (offset.x - _MARGIN) // _CELL
            if position < len(self._bytes) and position != self._cursor:
                self.move(position - self._cursor)

    @property
    def _has_matrix(self) -> bool:
        return _MARGIN + _CELL * len(self._bytes) + _EXPLANATION_WIDTH <= room(self).width

    def _draw(self) -> None:
        if not self._bytes:
            return
        self._drawn_for = room(self)
        fitting = max(1, (room(self).width - _MARGIN) // _CELL)
        self._first = max(0, min(self._first, self._cursor, len(self._bytes) - fitting), self._cursor - fitting + 1)
        shown, chosen = self._bytes[self._first : self._first + fitting], self._bytes[self._cursor]
        set_title(self, f"Get_Diag byte {chosen.offset + 1} of {len(self._bytes)}: {chosen.label}")
        cells = [self._marked(each, f"{each.value:02X}", bool(each.value)) for each in shown]
        hex_line = looks.text("hex".ljust(_MARGIN), looks.MUTED) + Content().join(cells)
        self.show(_groups(shown), hex_line, *(self._bit_line(shown, chosen, bit) for bit in reversed(range(8))))

    def _bit_line(self, shown: Sequence[ByteMeaning], chosen: ByteMeaning, bit: int) -> Content:
        line = looks.text(f"{bit:2}".ljust(_MARGIN), looks.MUTED)
        if self._has_matrix:
            cells = (self._marked(each, " ■" if each.is_set(bit) else " ·", each.is_set(bit)) for each in shown)
            line += Content().join(cells) + "  "
        meaning, is_set = chosen.bits[bit], chosen.is_set(bit)
        repeats = bit < 7 and chosen.bits[bit + 1] == meaning and meaning.text != "Reserved"
        words = looks.text(
            f"{'■' if is_set else '·'} {'″' if repeats else meaning.text}", "bold" if is_set else looks.MUTED
        )
        number = None if meaning.number is None else looks.text(f"bit {meaning.number}", looks.MUTED)
        return line + looks.joined(words, looks.class_mark(meaning.namur) if is_set and meaning.namur else None, number)

    def _marked(self, byte: ByteMeaning, cell: str, is_set: bool) -> Content:
        style = "bold reverse" if byte.offset == self._cursor else looks.STRONG if is_set else looks.MUTED
        return looks.text(cell, style) + " "


def _urgency(byte: ByteMeaning) -> tuple[int, int]:
    """A cause, which comes late, before the bit that sums it up."""
    ranks = [each.namur.health.rank for bit, each in enumerate(byte.bits) if each.namur and byte.is_set(bit)]
    return (max(ranks), byte.offset) if any(ranks) else (0, -byte.offset)


def _groups(shown: Sequence[ByteMeaning]) -> Content:
    line = " " * _MARGIN
    names = (each.label.rstrip("0123456789 ") for each in shown)
    for name, members in groupby(_SHORT_GROUPS.get(name, name) for name in names):
        width = _CELL * len(list(members)) - 1
        fitting = name if len(name) <= width else name.removeprefix("DIAGNOSIS_")
        line += fitting[:width].ljust(width, "─") + " "
    return looks.text(line, "$text-primary")
