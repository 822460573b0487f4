"""The frame around the screens: the mode, the port, the tabs, the keys, and any trouble with the port."""

from collections.abc import Sequence
from functools import lru_cache

from textual import events, on
from textual.app import ComposeResult
from textual.content import Content
from textual.screen import Screen
from textual.style import Style

from profitool.base.text import count_of
from profitool.bus.backend import Mode
from profitool.fdl.rates import format_rate
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Dialog
from profitool.tui.hints import for_screen
from profitool.tui.panes.configure import ConfigurePane
from profitool.tui.panes.decode import DecodePane
from profitool.tui.panes.diagnosis import DiagnosisPane
from profitool.tui.panes.events import EventsPane
from profitool.tui.panes.jobs import JobsPane
from profitool.tui.panes.pane import Pane
from profitool.tui.panes.parameters import ParametersPane
from profitool.tui.panes.plant import PlantPane
from profitool.tui.panes.telegrams import TelegramsPane
from profitool.tui.panes.values import ValuesPane
from profitool.tui.panes.watch import WatchPane
from profitool.tui.station_panels import StationList
from profitool.tui.widgets import ROOMY, Beside, Note, Sheet, is_large

PANES = (
    PlantPane,
    ValuesPane,
    DiagnosisPane,
    ParametersPane,
    ConfigurePane,
    EventsPane,
    TelegramsPane,
    DecodePane,
    WatchPane,
    JobsPane,
)
_MODE_STYLES = {Mode.MASTER: "$text-error", Mode.OFFLINE: "$foreground"}


class MainScreen(Screen[None]):
    AUTO_FOCUS = "#plant .first"

    def __init__(self, ui: UiContext) -> None:
        super().__init__()
        self._ui = ui
        self.panes = [pane(ui) for pane in PANES]
        self.pane = self.panes[0]
        self._status, self._tabs = Sheet(id="status"), Sheet(id="tabs")
        self._banner, self._strip = Note(id="banner"), Sheet(id="strip")
        self._footer = Sheet(id="footer")
        self._banner.auto_links = False
        for pane in self.panes:
            pane.display = pane is self.pane
        self._stations = StationList(ui, self._open_station)

    def compose(self) -> ComposeResult:
        body = Beside(self._stations, *self.panes, id="body")
        yield from (self._status, self._tabs, self._banner, body, self._strip, self._footer)

    @on(events.Resize)
    @on(events.ScreenResume)
    def _redraw(self) -> None:
        self.set_class(is_large(self), "large")
        self.draw()

    def on_descendant_focus(self) -> None:
        self._footer.show(_footer(self, self.app.size.width))

    def show(self, name: str) -> None:
        self.pane = next(pane for pane in self.panes if pane.id == name)
        for pane in self.panes:
            pane.display = pane is self.pane
        self.set_focus(self.pane.query(".first").first(), scroll_visible=False)
        self.draw()

    def _open_station(self, address: int) -> None:
        self._ui.select(address)
        if self.pane.SHOWS_ONE_STATION:
            self.draw()
        else:
            self.show("values")

    def draw(self) -> None:
        ui, width = self._ui, self.app.size.width
        ui.status_line = _status_line(ui, width)
        if isinstance(dialog := self.app.screen, Dialog):
            dialog.status.show(ui.status_line)
        for pane in self.panes if ui.job else ():
            pane.expect_changes()
        if not self.is_active:
            return
        self.pane.draw()
        self._stations.display = is_large(self) and bool(ui.snapshot.stations) and not self.pane.LISTS_STATIONS
        if self._stations.display:
            self._stations.draw()
        self._status.show(ui.status_line)
        self._footer.show(_footer(self, width))
        self._tabs.show(_tab_line(type(self.pane), width))
        banner, strip = _banner(ui), _key_strip(ui, self.pane)
        self._banner.display, self._strip.display = bool(banner), bool(strip)
        self._banner.show(*banner)
        self._strip.show(strip or Content())


def _link(label: Content, action: str) -> Content:
    return label.stylize(Style.from_meta({"@click": f"app.{action}"}))


def _status_line(ui: UiContext, width: int) -> Content:
    snapshot, recorder = ui.snapshot, ui.worker.recorder
    badges = [_badge(snapshot.mode, _MODE_STYLES.get(snapshot.mode, looks.GOOD))]
    badges += [_badge("joined", looks.DOUBTFUL)] if snapshot.has_joined else []
    badges += [_badge("simulated", looks.DOUBTFUL)] if ui.is_simulated else []
    badges += [_badge("rec failed" if recorder.failure else "rec", looks.BAD)] if recorder else []
    left = Content(" ").join(badges)
    if (plant := snapshot.plant) is None:
        return looks.joined(left, looks.text(snapshot.activity, looks.MUTED), gap=" ")
    figures = looks.joined(
        looks.text(format_rate(plant.origin.baud) if plant.origin.baud else "rate unknown"),
        looks.text("cycle –" if plant.cycle_ms is None else f"cycle {_duration(plant.cycle_ms)}"),
        looks.text(count_of(snapshot.errors, "error"), looks.DOUBTFUL if snapshot.errors else ""),
    )
    activity = None if snapshot.mode is Mode.REPLAY else snapshot.activity
    room = max(6, min(width - left.cell_length - figures.cell_length - 4, width // 4 if activity else width))
    port = plant.origin.port if len(plant.origin.port) <= room else f"…{plant.origin.port[1 - room :]}"
    stations = count_of(len(plant.stations), "station") if width >= ROOMY or not activity else None
    line = looks.joined(left + " " + looks.text(port, looks.STRONG), figures)
    more = looks.joined(looks.text(stations), looks.text(activity, looks.MUTED))
    return looks.joined(line, more) if activity or line.cell_length + more.cell_length + 2 <= width else line


@lru_cache(maxsize=16)
def _tab_line(current: type[Pane], width: int) -> Content:
    """With the longest names that fit. Where it is tight, two tabs share the space between them."""
    is_roomy = sum(len(pane.TITLE) + 5 for pane in PANES) <= width
    has_full_titles = sum(len(pane.TITLE) + 3 for pane in PANES) < width
    tabs, before = [], None
    for number, pane in enumerate(PANES, 1):
        title = pane.TITLE if has_full_titles else pane.SHORT_TITLE or pane.TITLE
        left = " " * (is_roomy or before not in (None, current))
        right = " " * (is_roomy or (pane is current and number < len(PANES)))
        if pane is current:
            tab = looks.text(f"{left}{number % 10} {title}{right}", "bold reverse")
        else:
            tab = looks.text(f"{left}{number % 10}", looks.KEY) + looks.text(f" {title}{right}")
        tabs.append(_link(tab, f"show('{pane.TITLE.lower()}')"))
        before = pane
    return Content(" " * is_roomy).join(tabs)


def _banner(ui: UiContext) -> list[Content]:
    snapshot = ui.snapshot
    if snapshot.failure:
        retry = _link(looks.text("Ctrl-R tries again.", "bold"), "retry") + " "
        return [
            looks.text(f"! {for_screen(snapshot.failure)} ")
            + retry
            + _link(looks.text("Ctrl-O opens another port."), "connect")
        ]
    if snapshot.lost_port:
        return [looks.text(f"! {snapshot.lost_port.message} profitool waits until it is back. Values are stale.")]
    if snapshot.message:
        return [looks.text(snapshot.message) + looks.text(" Esc ends the wait." * snapshot.is_waiting, "bold")]
    if refused := ui.refusing_station:
        words = f"! Station {refused.address} refuses its modules (Cfg_Fault). "
        return [looks.text(words) + _link(looks.text("Press f to see which it has.", "bold"), "fix_modules")]
    return []


def _key_strip(ui: UiContext, pane: Pane) -> Content | None:
    """The keys of a replay or of the simulator, which the footer has no room for."""
    if ui.snapshot.mode is Mode.REPLAY:
        keys = (
            ("space", "pause", "replay('pause')"),
            (".", "step", "replay('step')"),
            ("f", "speed", "replay('speed')"),
        )
        return _strip("Replay", keys) + looks.text(f"  {ui.snapshot.activity}", looks.STRONG)
    if ui.can_simulate and pane.IS_LIVE:
        keys = (
            ("a", "alarm", "simulate('alarm')"),
            ("c", "pull or plug the cable", "simulate('cable')"),
            ("w", "swap the device", "simulate('swap')"),
        )
        return _strip(f"Simulate at station {ui.address}", keys)
    return None


def _footer(screen: Screen[None], width: int) -> Content:
    """The screen's keys, then those that work everywhere. Textual's Footer takes too long to rebuild at each key."""
    active = sorted(
        screen.active_bindings.values(), key=lambda each: (each.node is screen.app, each.binding.action == "quit")
    )
    keys = {
        key.action: _link(
            looks.text(screen.app.get_key_display(key), looks.KEY) + f" {key.description}", f"simulate_key({key.key!r})"
        )
        for key in {each.binding.action: each.binding for each in active if each.binding.show}.values()
    }
    fewer = [link for action, link in keys.items() if action != "command_palette"]  # Help names it
    lines = looks.joined(*keys.values()), looks.joined(*fewer), looks.joined(*fewer, gap=" ")
    return next((line for line in lines if line.cell_length <= width - 2), lines[-1])


def _strip(title: str, keys: Sequence[tuple[str, str, str]]) -> Content:
    links = (_link(looks.text(key, looks.KEY) + f" {words}", action) for key, words, action in keys)
    return looks.joined(looks.text(f"{title}:", looks.MUTED), *links)


def _badge(words: str, colour: str) -> Content:
    return looks.text(f" {words.upper()} ", f"bold reverse {colour}")


def _duration(milliseconds: float) -> str:
    return f"{milliseconds / 1000:.1f} s" if milliseconds >= 1000 else f"{milliseconds:.3g} ms"
