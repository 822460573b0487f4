"""What `?` shows: the keys, and the words and marks on the screens."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.model.health import Health
from profitool.model.plant import StationState
from profitool.procedures.checklist import Mark
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.jobs.menu import Entry
from profitool.tui.panes.jobs import MARKS
from profitool.tui.panes.pane import Pane

STATES = {
    StationState.ABSENT.label: "It does not answer",
    StationState.PRESENT.label: "It answers, and no more is known of its state",
    looks.state_words(StationState.WAITING): "It answers, but no master runs it",
    StationState.STARTING.label: "A master is sending it Set_Prm and Chk_Cfg",
    StationState.DATA_EXCHANGE.label: "It exchanges cyclic data with its master",
    StationState.REFUSED.label: "It refuses its start-up; Diagnosis says why",
    StationState.LOCKED.label: "Another master owns it",
    StationState.RELEASED.label: "Its master has released it",
}
_MARKS = {
    "○ No answer": "It is silent; what it last reported is stale",
    "! Bus fault": "It is refused, drops out, or is not as planned",
    "■ Attention": "It has a warning, or a value is forced or not good",
    "? Unknown": "Its values are stale, or too little is known to say OK",
    "stale": "The value is old: the station has given no newer one",
    "≠": "It differs from the device, or from the backup",
    "M": "A master, in the live list",
    "*": "The factory's name or unit, not read from the device",
}
_MODES = {
    "Read-only": "It reads the stations, and writes only what you confirm",
    "Master": "It starts the stations and sends outputs, as a PLC does",
    "Monitor": "It sends nothing, and listens to another master",
    "Joined": "Read-only, as a second master in a PLC's token ring",
}
_STEP_MARKS = {
    Mark.DONE: "There is evidence, for this very meter",
    Mark.PARTLY: "A part is done; the text says what is left",
    Mark.OPEN: "It is not done, or the meter was changed since",
    Mark.FAULT: "It has failed",
    Mark.UNKNOWN: "Too little is known of the meter that is there now",
    Mark.NOT_NEEDED: "This device, or this bus, has no such step",
}
_TERM_WIDTH, _JOB_WIDTH = 15, 25


async def show_help(ui: UiContext, panes: Sequence[Pane], current: Pane, jobs: Iterable[Entry]) -> None:
    moving = {"↑↓ tab": "Move in a list, and between the parts of a screen"}
    screens = {f"{number % 10} {pane.TITLE}": pane.SUMMARY for number, pane in enumerate(panes, 1)}
    sections: dict[str, Iterable[Content]] = {
        f"{current.TITLE}: {current.SUMMARY}": _key_lines(ui, current.BINDINGS),
        "Everywhere": [*_entries(moving), *_key_lines(ui, ui.app.BINDINGS)],
        "Screens, also on F1 to F10": _entries(screens),
        "Jobs: j lists them, and Esc stops one": (_entry(each.title, each.summary, _JOB_WIDTH) for each in jobs),
        "The checklist": _entries({MARKS[mark].plain: words for mark, words in _STEP_MARKS.items()}),
        "Health, by NAMUR NE 107, and other marks": [looks.joined(*map(looks.health_mark, Health)), *_entries(_MARKS)],
        "States": _entries(STATES),
        "Modes": _entries(_MODES),
    }
    lines = [line for title, body in sections.items() for line in (Content(), looks.text(title, looks.STRONG), *body)]
    await ui.ask("Help", lines[1:])


def explained(bindings: Iterable[BindingType]) -> list[Binding]:
    """Those that help and the command palette list."""
    return [each for each in bindings if isinstance(each, Binding) and each.tooltip]


def _key_lines(ui: UiContext, bindings: Iterable[BindingType]) -> Iterator[Content]:
    for each in explained(bindings):
        yield _entry(ui.app.get_key_display(each).replace("^", "ctrl-").replace("⏎", "enter"), each.tooltip)


def _entries(meanings: Mapping[str, str]) -> list[Content]:
    return [_entry(term, words) for term, words in meanings.items()]


def _entry(term: str, words: str, width: int = _TERM_WIDTH) -> Content:
    return looks.text(term.ljust(width), looks.KEY) + looks.text(words)
