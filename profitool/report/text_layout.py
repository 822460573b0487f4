"""Plain-text building blocks. They need no rich, whose import would double a short command's time."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from profitool.base.text import one_line
from profitool.model.findings import Finding
from profitool.model.plant import Fact

_WIDTH = ContextVar("width", default=100)
_WORDING: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)
_QUOTED_BYTES = re.compile(r"'[0-9A-F]{2}(?: [0-9A-F]{2}){1,7}'")
_GLUE = "\x00"  # `one_line` leaves none in the text


@contextmanager
def wrapped_at(width: int, wording: Callable[[str], str] = str) -> Iterator[None]:
    """For a window that is narrower or wider than a report, and may put a paragraph into its own words."""
    width_before, wording_before = _WIDTH.set(width), _WORDING.set(wording)
    try:
        yield
    finally:
        _WIDTH.reset(width_before)
        _WORDING.reset(wording_before)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: int = 0) -> list[str]:
    """Left-aligned columns. None is an empty cell; an empty header gives no header line."""
    lines = [["" if cell is None else one_line(str(cell)) for cell in row] for row in rows]
    if header:
        lines.insert(0, list(header))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [" " * indent + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]


def paragraph(text: str, indent: int = 0, label: str = "") -> list[str]:
    """Wrapped text that hangs beside its label. Quoted bytes are there to be copied, so they stay on one line."""
    lines = textwrap.wrap(
        _QUOTED_BYTES.sub(lambda found: found[0].replace(" ", _GLUE), one_line(_WORDING.get()(text))),
        _WIDTH.get(),
        initial_indent=" " * indent + label,
        subsequent_indent=" " * (indent + len(label)),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_GLUE, " ") for line in lines]


def labelled(texts: Iterable[tuple[str, str | None]], label_width: int, indent: int = 0) -> list[str]:
    """A paragraph beside each label. A label without a text is left out."""
    return [line for label, text in texts if text for line in paragraph(text, indent, label.ljust(label_width))]


def spaced(sections: Iterable[Sequence[str]]) -> list[str]:
    """With a blank line between those that are not empty."""
    return [line for section in sections if section for line in ("", *section)][1:]


def fact_lines(facts: Sequence[Fact], indent: int = 0) -> list[str]:
    width = max((len(fact.label) for fact in facts), default=0) + 2
    return labelled(((fact.label, fact.text) for fact in facts), width, indent)


def finding_lines(findings: Iterable[Finding], indent: int = 0, show_station: bool = True) -> list[str]:
    lines = []
    for finding in findings:
        places = {"line": finding.line, "station": finding.station if show_station else None, "slot": finding.slot}
        place = ", ".join(f"{name} {number}" for name, number in places.items() if number is not None)
        label = f"{finding.severity}: "
        lines += paragraph(f"{place}: {finding.message}" if place else finding.message, indent, label)
        if finding.hint:
            lines += paragraph(finding.hint, indent + len(label))
        lines += [" " * (indent + len(label)) + "| " + one_line(evidence) for evidence in finding.evidence]
    return lines
