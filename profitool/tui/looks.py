"""Text with colour. It is all built as `Content`, so nothing from a file, a device or a user is read as markup."""

from collections.abc import Iterable
from functools import cache, lru_cache

from textual.content import Content
from textual.theme import Theme

from profitool.base.floats import measured_text
from profitool.base.hexbytes import format_hex
from profitool.base.text import one_line
from profitool.model.diagnosis import Event
from profitool.model.findings import Finding, Severity
from profitool.model.health import Health, Namur
from profitool.model.plant import Station, StationState
from profitool.model.values import Quality, Value
from profitool.model.verdict import Verdict
from profitool.plan.outputs import Outputs
from profitool.report import plans as outputs_text
from profitool.report.plant_text import event_headline
from profitool.report.text_layout import wrapped_at
from profitool.report.value_text import age_text, unnamed_text, value_mark
from profitool.tui.hints import for_screen

MUTED = "$foreground 65%"
STRONG = "bold"
KEY = "bold $text-accent"
BAD = "$text-error"
DOUBTFUL = "$text-warning"
GOOD = "$text-success"
TREND = "$text-primary"
STALE = f"strike {MUTED}"

# It takes the place of Textual's own, whose grey ground leaves a warning too little contrast.
LIGHT_THEME = Theme(
    "textual-light",
    dark=False,
    primary="#1F7BE0",
    accent="#D9730D",
    warning="#D98A00",
    error="#E5304C",
    success="#1FA24F",
    foreground="#1B1F24",
    background="#FFFFFF",
    surface="#F2F4F7",
    panel="#DFE5EC",
)

QUALITY_STYLES = {Quality.GOOD: "", Quality.UNCERTAIN: DOUBTFUL, Quality.BAD: BAD}
_HEALTH_STYLES = {  # the colours of NE 107
    Health.OK: GOOD,
    Health.MAINTENANCE: "$text-primary",
    Health.OUT_OF_SPEC: DOUBTFUL,
    Health.CHECK: "$text-accent",
    Health.FAILURE: f"bold {BAD}",
}


def text(words: object, style: str = "") -> Content:
    return _text("" if words is None else str(words), style)


@lru_cache(maxsize=2048)  # most of a screen stays the same from one snapshot to the next
def _text(words: str, style: str) -> Content:
    plain = one_line(words)
    return Content.styled(plain, style) if style else Content(plain)


def joined(*parts: Content | None, gap: str = "  ") -> Content:
    return Content(gap).join(part for part in parts if part)


def lines(parts: Iterable[Content | str]) -> Content:
    return Content("\n").join(part if isinstance(part, Content) else text(part) for part in parts)


def labelled(label: str, words: object) -> Content:
    return text(label, MUTED) + text(words)


def hanging(line: Content, width: int, indent: int) -> list[Content]:
    """Wrapped, with every line but the first indented."""
    if line.cell_length <= width:
        return [line]
    head, *rest = line[indent:].wrap(width - indent)
    return [line[:indent] + head, *(each.pad_left(indent) for each in rest)]


def station_name(address: int, tag: str | None) -> str:
    return f"station {address} {tag}" if tag else f"station {address}"


@cache
def health_mark(health: Health) -> Content:
    return text(f"{health.symbol} {health.label}", _HEALTH_STYLES[health])


def class_mark(namur: Namur | None) -> Content:
    if namur is None or namur is Namur.INFORMATION:
        return text("i Information" if namur else "? No class", MUTED)
    return health_mark(namur.health)


def station_mark(station: Station) -> Content:
    """The verdict as a symbol, a word and a colour; by the device's own class, where that is the reason."""
    if not station.present:
        return text("○ No answer", f"bold {BAD}")
    verdict, health = station.verdict, station.health
    if verdict is Verdict.FAULT:
        return health_mark(health) if health is Health.FAILURE else text("! Bus fault", f"bold {BAD}")
    if verdict is Verdict.ATTENTION:
        return health_mark(health) if health and health is not Health.OK else text("■ Attention", DOUBTFUL)
    return health_mark(Health.OK) if verdict is Verdict.OK else text("? Unknown", MUTED)


def symbol(mark: Content) -> Content:
    """A mark without its word."""
    return text(mark.plain[0], str(mark.spans[0].style) if mark.spans else "")


def finding_mark(severity: str) -> Content:
    if severity == Severity.NOTE:
        return text("i Note", MUTED)
    return text("! Error", f"bold {BAD}") if severity == Severity.ERROR else text("! Warning", DOUBTFUL)


def number(value: Value) -> Content:
    if value.value is None:
        return text(unnamed_text(value), STALE if value.stale else "")
    style = QUALITY_STYLES[value.status.quality] if value.status else ""
    return text(measured_text(value.value, keep_zeros=True), STALE if value.stale else style)


def unit(value: Value) -> Content:
    """Or why the number is not current. A unit that is only the factory's has a star."""
    if value.stale:
        return joined(text("stale", BAD), text(age_text(value), BAD), gap=" ")
    name = value.unit and value.unit + "*" * (value.assumed and value.unit_code is None)
    return joined(text(name), text(value_mark(value), DOUBTFUL), gap=" ")


def quantity(value: Value) -> Content:
    return joined(number(value), unit(value), gap=" ")


def state_words(state: StationState) -> str:
    """A newcomer would ask what a healthy station is waiting for."""
    return "no master" if state is StationState.WAITING else state.label


def station_heading(station: Station) -> Content:
    name = joined(text(f"Station {station.address}", STRONG), text(station.tag, STRONG), gap=" ")
    return joined(name, station_mark(station), text(state_words(station.state), MUTED), text(station.model, MUTED))


def remedy(words: str | None) -> list[Content]:
    return [text("Remedy: ", STRONG) + text(for_screen(words))] if words else []


def event_lines(event: Event) -> list[Content]:
    headline = joined(class_mark(event.namur), text(event.text, STRONG), gap=" ")
    references = text(event_headline(event).removeprefix(event.text), MUTED)
    notes = [*event.notes, *([f"Raw: {format_hex(event.raw)}"] if event.raw else [])]
    return [headline + references, *remedy(event.remedy), *(text(note, MUTED) for note in notes)]


def finding_lines(finding: Finding, with_station: bool = False) -> list[Content]:
    places = {"station": finding.station if with_station else None, "slot": finding.slot}
    place = ", ".join(f"{name} {each}" for name, each in places.items() if each is not None).capitalize()
    message = f"{place}: {finding.message}" if place else finding.message
    headline = joined(finding_mark(finding.severity), text(message), gap=" ")
    return [headline, *remedy(finding.hint), *(text(f"| {each}", MUTED) for each in finding.evidence)]


def output_lines(outputs: Outputs, width: int) -> list[Content]:
    """A command is marked, since it is what changes something for good."""
    with wrapped_at(width):
        return [
            text(line, f"bold {DOUBTFUL}" if " once, " in line else "") for line in outputs_text.output_lines(outputs)
        ]
