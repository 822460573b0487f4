"""What is always in view: the mode, the port, the screens, and any trouble with the port."""

from collections.abc import Sequence

from textual.content import Content
from textual.screen import Screen
from textual.style import Style

from profitool.base.text import count_of
from profitool.fdl.rates import format_rate
from profitool.jobs.live.session import Mode
from profitool.tui import looks
from profitool.tui.desk import Desk
from profitool.tui.panes.pane import Pane

_MODE_STYLES = {Mode.MASTER: "$text-error", Mode.OFFLINE: "$foreground"}
_ROOMY = 100


def link(label: Content, action: str) -> Content:
    return label.stylize(Style.from_meta({"@click": f"app.{action}"}))


def status_line(desk: Desk, width: int) -> Content:
    snapshot, recorder = desk.snapshot, desk.worker.recorder
    badges = [_badge(snapshot.mode, _MODE_STYLES.get(snapshot.mode, looks.GOOD))]
    badges += [_badge("simulated", looks.DOUBTFUL)] if desk.is_simulated else []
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
    stations = count_of(len(plant.stations), "station") if width >= _ROOMY or not activity else None
    line = looks.joined(left + " " + looks.text(port, looks.STRONG), figures)
    more = looks.joined(looks.text(stations), looks.text(activity, looks.MUTED))
    return looks.joined(line, more) if activity or line.cell_length + more.cell_length + 2 <= width else line


def tab_line(panes: Sequence[Pane], current: Pane, width: int) -> Content:
    tabs = []
    for number, pane in enumerate(panes, 1):
        title = pane.TITLE if width >= _ROOMY else pane.SHORT_TITLE or pane.TITLE
        pad = " " if width >= _ROOMY else ""
        if pane is current:
            tab = looks.text(f" {number} {title} ", "bold reverse")
        else:
            tab = looks.text(f"{pad}{number}", looks.KEY) + looks.text(f" {title}{pad}")
        tabs.append(link(tab, f"show('{pane.id}')"))
    return Content(" ").join(tabs)


def banner(desk: Desk) -> list[Content]:
    snapshot = desk.snapshot
    if snapshot.failure:
        retry = link(looks.text("Ctrl-R tries again.", "bold"), "retry") + " "
        return [
            looks.text(f"! {snapshot.failure} ") + retry + link(looks.text("Ctrl-O opens another port."), "connect")
        ]
    if snapshot.lost_port:
        return [looks.text(f"! {snapshot.lost_port.message} Trying again until it is back. Values are stale.")]
    return []


def key_strip(desk: Desk, pane: Pane) -> Content | None:
    """The keys of a replay or of the simulator, which the footer has no room for."""
    if desk.snapshot.mode is Mode.REPLAY:
        keys = (
            ("space", "pause", "replay('pause')"),
            (".", "step", "replay('step')"),
            ("f", "speed", "replay('speed')"),
        )
        return _strip("Replay", keys) + looks.text(f"  {desk.snapshot.activity}", looks.STRONG)
    if desk.has_mishaps and pane.IS_LIVE:
        keys = (
            ("a", "alarm", "mishap('alarm')"),
            ("c", "pull or plug the cable", "mishap('cable')"),
            ("w", "swap the device", "mishap('swap')"),
        )
        return _strip(f"Simulate at station {desk.address}", keys)
    return None


def footer(screen: Screen[None], width: int) -> Content:
    """The screen's keys, then those that work everywhere. Textual's Footer takes too long to rebuild at each key."""
    active = sorted(
        screen.active_bindings.values(), key=lambda each: (each.node is screen.app, each.binding.action == "quit")
    )
    keys = [
        link(
            looks.text(screen.app.get_key_display(key), looks.KEY) + f" {key.description}", f"simulate_key({key.key!r})"
        )
        for key in {each.binding.action: each.binding for each in active if each.binding.show}.values()
    ]
    roomy = looks.joined(*keys)
    return roomy if roomy.cell_length <= width - 2 else looks.joined(*keys, gap=" ")


def _strip(title: str, keys: Sequence[tuple[str, str, str]]) -> Content:
    links = (link(looks.text(key, looks.KEY) + f" {words}", action) for key, words, action in keys)
    return looks.joined(looks.text(f"{title}:", looks.MUTED), *links)


def _badge(words: str, colour: str) -> Content:
    return looks.text(f" {words.upper()} ", f"bold reverse {colour}")


def _duration(milliseconds: float) -> str:
    return f"{milliseconds / 1000:.1f} s" if milliseconds >= 1000 else f"{milliseconds:.3g} ms"
