"""A diagnosis byte by byte. The cursor or the mouse picks a byte, and its eight bits are explained."""

from collections.abc import Sequence
from itertools import groupby

from textual import events
from textual.content import Content

from profitool.decode.bit_map import ByteMeaning
from profitool.tui import looks
from profitool.tui.widgets.note import Note, set_title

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


class BitMap(Note):
    """Where there is room, the bits of all bytes stand beside the explanation."""

    _bytes: Sequence[ByteMeaning] = ()
    _cursor = 0
    _first = 0  # byte in view

    def show_bytes(self, meanings: Sequence[ByteMeaning]) -> None:
        """The cursor goes to the byte that has most to say."""
        self._bytes, self._cursor = meanings, max(meanings, key=_urgency).offset
        self._draw()

    def move(self, steps: int) -> None:
        self._cursor = max(0, min(self._cursor + steps, len(self._bytes) - 1))
        self._draw()

    def on_resize(self) -> None:
        self._draw()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        offset = event.get_content_offset(self)
        if offset and offset.x >= _MARGIN and (offset.y < 2 or self._has_matrix):
            position = self._first + (offset.x - _MARGIN) // _CELL
            if position < len(self._bytes) and position != self._cursor:
                self.move(position - self._cursor)

    @property
    def _has_matrix(self) -> bool:
        return _MARGIN + _CELL * len(self._bytes) + _EXPLANATION_WIDTH <= self.size.width

    def _draw(self) -> None:
        if not self._bytes:
            return
        room = max(1, (self.size.width - _MARGIN) // _CELL)
        self._first = max(0, min(self._first, self._cursor, len(self._bytes) - room), self._cursor - room + 1)
        shown, chosen = self._bytes[self._first : self._first + room], self._bytes[self._cursor]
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
