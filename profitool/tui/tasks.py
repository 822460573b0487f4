"""What can be done from any screen: export, the simulator's mishaps, and a replay's controls."""

from collections.abc import Callable
from datetime import datetime

from profitool.base.errors import InputError
from profitool.devices.catalog import all_devices
from profitool.jobs.live.listening import Replay
from profitool.jobs.live.session import Session
from profitool.line.line import Controls
from profitool.report.formats import export_plant, format_of
from profitool.tui import looks
from profitool.tui.desk import Desk


async def export(desk: Desk) -> None:
    if (plant := desk.snapshot.plant) is None:
        raise InputError("There is no plant to export.", "Ctrl-O opens a port.")
    name = f"plant-{datetime.now().astimezone():%Y%m%d-%H%M%S}.html"
    formats = ["The ending picks the format: .html, .xml, .csv, .json or .txt."]
    path = await desk.prompt_new_file("Export the plant", name, formats, format_of)
    export_plant(plant, path)
    desk.tell(f"Wrote {path}.")


async def flip_alarm(desk: Desk, address: int) -> None:
    switches = await desk.on_bus(lambda session: _controls(session).alarms(address))
    options = ((each, f"{'■' if each.raised else '□'} {each.text}", looks.class_mark(each.namur)) for each in switches)
    switch = await desk.pick(f"Raise or clear an alarm of station {address}", options)
    await desk.on_bus(lambda session: _controls(session).set_alarm(address, switch.code, not switch.raised))


async def toggle_cable(desk: Desk, address: int) -> None:
    plugged_in = await desk.on_bus(lambda session: _controls(session).toggle_cable(address))
    desk.tell(f"The cable of station {address} is {'plugged in again' if plugged_in else 'pulled'}.")


async def swap_device(desk: Desk, address: int) -> None:
    options = ((device.name, device.model, device.name) for device in all_devices())
    device = await desk.pick(f"Put a factory-new device at address {address}", options)

    def swap(session: Session) -> None:
        _controls(session).swap_device(address, device)
        session.device_changed(address)

    await desk.on_bus(swap)


def _controls(session: Session) -> Controls:
    if not (session.line and session.line.controls):
        raise InputError("Only a simulated PROFIBUS plant can do that.")
    return session.line.controls


async def control_replay(desk: Desk, control: Callable[[Replay], None]) -> None:
    def job(session: Session) -> None:
        if isinstance(session, Replay):
            control(session)

    await desk.on_bus(job)
