"""What can be done from any screen: export, the simulator's mishaps, a replay's controls, and help."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from textual.binding import Binding, BindingType
from textual.content import Content

from profitool.base.errors import InputError
from profitool.devices.catalog import all_devices
from profitool.jobs.live import mishaps
from profitool.jobs.live.listening import Replay
from profitool.jobs.live.session import Session
from profitool.model.health import Health
from profitool.report.documents.export import export_plant
from profitool.report.documents.formats import format_of
from profitool.tui import looks
from profitool.tui.desk import Desk
from profitool.tui.panes.pane import Pane

_KEY_WIDTH = 14
_MODES = (
    ("Read-only", "Asks. It writes only a parameter that you confirm"),
    ("Master", "Parameterises the stations and sends outputs"),
    ("Monitor", "Sends nothing, and follows another master"),
)


async def export(desk: Desk) -> None:
    if (plant := desk.snapshot.plant) is None:
        raise InputError("There is no plant to export.", "Ctrl-O opens a port.")
    name = f"plant-{datetime.now().astimezone():%Y%m%d-%H%M%S}.html"
    formats = ["The ending picks the format: .html, .xml, .csv, .json or .txt."]
    path = await desk.prompt_new_file("Export the plant", name, formats, format_of)
    export_plant(plant, path)
    desk.tell(f"Wrote {path}.")


async def flip_alarm(desk: Desk, address: int) -> None:
    switches = await desk.on_bus(partial(mishaps.alarm_switches, address=address))
    options = ((each, f"{'■' if each.raised else '□'} {each.text}", looks.class_mark(each.namur)) for each in switches)
    switch = await desk.pick(f"Raise or clear an alarm of station {address}", options)
    await desk.on_bus(lambda session: mishaps.flip_alarm(session, address, switch))


async def toggle_cable(desk: Desk, address: int) -> None:
    plugged_in = await desk.on_bus(partial(mishaps.toggle_cable, address=address))
    desk.tell(f"The cable of station {address} is {'plugged in again' if plugged_in else 'pulled'}.")


async def swap_device(desk: Desk, address: int) -> None:
    options = ((device.name, device.model, device.name) for device in all_devices())
    device = await desk.pick(f"Put a factory-new device at address {address}", options)
    await desk.on_bus(lambda session: mishaps.swap_device(session, address, device))


async def control_replay(desk: Desk, control: Callable[[Replay], None]) -> None:
    def job(session: Session) -> None:
        if isinstance(session, Replay):
            control(session)

    await desk.on_bus(job)


async def show_help(desk: Desk, panes: Sequence[Pane], current: Pane, everywhere: Iterable[BindingType]) -> None:
    lines: list[Content | str] = [looks.text(f"{current.TITLE}: {current.SUMMARY}", looks.STRONG)]
    lines += [*_key_lines(desk, current.BINDINGS), "", looks.text("Everywhere", looks.STRONG)]
    lines += [_entry("↑↓ tab", "Move in a list, and between the parts of a screen"), *_key_lines(desk, everywhere)]
    lines += ["", looks.text("Screens, also on F1 to F8", looks.STRONG)]
    lines += [_entry(f"{number} {pane.TITLE}", pane.SUMMARY) for number, pane in enumerate(panes, 1)]
    lines += ["", looks.text("Health, by NAMUR NE 107", looks.STRONG), looks.joined(*map(looks.health_mark, Health))]
    lines += ["", looks.text("Modes", looks.STRONG), *(_entry(name, words) for name, words in _MODES)]
    await desk.ask("Help", lines)


def explained(bindings: Iterable[BindingType]) -> list[Binding]:
    """Those that help and the command palette list."""
    return [each for each in bindings if isinstance(each, Binding) and each.tooltip]


def _key_lines(desk: Desk, bindings: Iterable[BindingType]) -> Iterator[Content]:
    return (
        _entry(desk.app.get_key_display(each).replace("^", "ctrl-").replace("⏎", "enter"), each.tooltip)
        for each in explained(bindings)
    )


def _entry(key: str, words: str) -> Content:
    return looks.text(key.ljust(_KEY_WIDTH), looks.KEY) + looks.text(words)
