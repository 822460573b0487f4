"""Lines that never wrap, painted without Textual's text layout, which would take most of the time of a key."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise, zip_longest

from rich.segment import Segment
from rich.style import Style as RichStyle
from textual.content import Content, Span
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.style import Style
from textual.widget import Widget

Piece = tuple[str, Sequence[Span]]  # unlike `Content`, two of these are equal only if their styles are


class _Palette(dict[tuple[Style | str, ...], RichStyle]):
    def __init__(self, base: Style) -> None:
        self._base = base

    def __missing__(self, layers: tuple[Style | str, ...]) -> RichStyle:
        style = sum((Style.parse(each) if isinstance(each, str) else each for each in layers), self._base)
        self[layers] = style.rich_style
        return style.rich_style


@lru_cache(maxsize=32)
def _palette(base: Style, line_style: str, theme: str) -> _Palette:
    return _Palette(base + Style.parse(line_style) if line_style else base)


def piece(content: Content, width: int) -> Piece:
    """Cut to the width, if it is longer."""
    if content.cell_length > width:
        content = content.truncate(width, ellipsis=True)
    return content.plain, content.spans


def paint(widget: Widget, pieces: Iterable[Piece], line_style: str = "") -> Strip:
    """A whole line of the widget."""
    palette, segments = _palette(widget.visual_style, line_style, widget.app.theme), []
    for text, spans in pieces:
        if not spans:
            segments.append(Segment(text, palette[()]))
            continue
        edges = sorted({0, len(text), *(min(edge, len(text)) for span in spans for edge in span[:2])})
        for start, end in pairwise(edges):
            layers = tuple([style for first, last, style in spans if first <= start < last])
            segments.append(Segment(text[start:end], palette[layers]))
    line, width = Strip([each for each in segments if each.text]), room(widget).width
    if line.cell_length > width > 0:  # a number that is cut must not pass for a smaller one
        return Strip.join([line.crop(0, width - 1), Strip([Segment("…", palette[()])])])
    return line.adjust_cell_length(width, palette[()])


def room(widget: Widget) -> Size:
    """Inside its frame. Unlike `size`, it is quick, and a widget that was hidden keeps it."""
    (width, height), gutter = widget.outer_size, widget.styles.gutter
    return Size(max(0, width - gutter.width), max(0, height - gutter.height))


def refresh_changed(widget: Widget, before: Sequence[object], now: Sequence[object]) -> None:
    width = room(widget).width
    if changed := [Region(0, y, width, 1) for y, (old, new) in enumerate(zip_longest(before, now)) if old != new]:
        widget.refresh(*changed)


class Unpainted(Widget):
    """For a container that only arranges others. Textual would paint all of it, and then cover it.

    It must come second among the bases, since Textual takes the styles from the first.
    """

    def render_lines(self, crop: Region) -> list[Strip]:
        return []
