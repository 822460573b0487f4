"""Addresses 0 to 126 at a glance."""

from textual import events
from textual.content import Content
from textual.message import Message

from profitool.fdl.telegram import BROADCAST
from profitool.model.plant import Plant
from profitool.tui import looks
from profitool.tui.widgets.note import Note

_LABEL_WIDTH = 5
_DECADE = 10
_LEGEND = ("● OK     ◆ maint.", "▲ spec   ▼ check", "✖ fail   ○ silent")
_NUMBERED_FROM = 120  # columns


class LiveList(Note):
    """Where there is room every cell has its number; else the cells stand in tens."""

    class Picked(Message):
        def __init__(self, address: int) -> None:
            super().__init__()
            self.address = address

    _drawn: object = None

    def show_plant(self, plant: Plant | None, selected: int | None) -> None:
        marks = dict.fromkeys(plant.masters if plant else (), looks.text("M", looks.STRONG))
        marks |= {each.address: looks.station_mark(each)[:1] for each in (plant.stations if plant else ())}
        per_row, cell_width = self._geometry
        if (state := ({at: mark.plain for at, mark in marks.items()}, selected, per_row)) == self._drawn:
            return
        self._drawn = state
        rows = []
        for row, first in enumerate(range(0, BROADCAST, per_row)):
            cells = [self._cell(at, marks.get(at), selected) for at in range(first, min(first + per_row, BROADCAST))]
            tens = Content(" ").join(Content().join(cells[at : at + _DECADE]) for at in range(0, per_row, _DECADE))
            line = looks.text(f"{first:3}  " if cell_width == 1 else " " * _LABEL_WIDTH, looks.MUTED) + tens
            legend = looks.text(_LEGEND[row] if row < len(_LEGEND) else "", looks.MUTED)
            legend_at = _LABEL_WIDTH + per_row * cell_width + per_row // _DECADE + 1
            room = legend_at + len(max(_LEGEND, key=len)) <= self.app.size.width
            rows.append(line.pad_right(legend_at - line.cell_length) + legend if room else line)
        self.show(*rows)

    def on_click(self, event: events.Click) -> None:
        per_row, cell_width = self._geometry
        if (offset := event.get_content_offset(self)) and offset.x >= _LABEL_WIDTH:
            decade, x = divmod(offset.x - _LABEL_WIDTH, _DECADE * cell_width + 1)
            if decade < per_row // _DECADE and x < _DECADE * cell_width:
                self.post_message(self.Picked(offset.y * per_row + decade * _DECADE + x // cell_width))

    @property
    def _geometry(self) -> tuple[int, int]:
        """Addresses in a row, and the width of each."""
        size = self.app.size
        return (20, 5) if size.width >= _NUMBERED_FROM and size.height >= 36 else (50, 1)

    def _cell(self, address: int, mark: Content | None, selected: int | None) -> Content:
        if self._geometry[1] == 1:
            cell = mark or looks.text("·", looks.MUTED)
        elif mark:
            cell = looks.text(f"{address:4}", looks.STRONG) + mark
        else:
            cell = looks.text(f"{address:4} ", "$foreground 35%")
        return cell.stylize("reverse") if address == selected else cell
