"""Adding stations to the bus file, comparing one with its device, and saving."""

from dataclasses import replace
from functools import partial

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of
from profitool.devices.catalog import all_devices
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.gsd.library import list_library
from profitool.plan.bus_file_writer import new_station
from profitool.plan.config_match import compare_cfg, modules_from_cfg
from profitool.tui import looks
from profitool.tui.desk import Desk
from profitool.tui.dialogs import Option
from profitool.tui.station_form import whole_number

_FOUND, _GSD_FILE = "found", "file"


async def add_station(desk: Desk) -> None:
    draft = desk.draft
    found = draft.specs_for(desk.snapshot.stations)
    options: list[Option[str]] = (
        [(_FOUND, f"The {count_of(len(found), 'station')} found", "As set up now")] if found else []
    )
    options += [(device.name, device.model, device.name) for device in all_devices()]
    options += [(_GSD_FILE, "From a GSD file…", "Any PROFIBUS slave"), *_library_options()]
    choice = await desk.pick("Add a station", options)
    if choice == _FOUND:
        draft.add(found)
        return
    if choice == _GSD_FILE:
        spec = await desk.prompt_path("GSD file", lambda path: new_station(0, None, path.resolve()))
    else:
        spec = new_station(0, choice)
    address = await desk.prompt("Its address", partial(whole_number, FACTORY_ADDRESS), draft.free_address())
    draft.add([replace(spec, address=address)])


def _library_options() -> list[Option[str]]:
    ours = {device.ident for device in all_devices()}
    names = {each.label.ident: each.label.model for each in list_library().entries if each.label.ident not in ours}
    return [(format_ident(ident), model, format_ident(ident)) for ident, model in names.items()]


async def remove_station(desk: Desk, position: int) -> None:
    plan = desk.draft.plan.stations[position]
    name = looks.station_name(plan.address, plan.tag)
    await desk.ask("Remove a station", [f"Take {name} out of the bus file?"], "Remove")
    desk.draft.put(position)


async def compare_with_device(desk: Desk, position: int) -> None:
    spec, plan = desk.draft.file.stations[position], desk.draft.plan.stations[position]
    station = desk.station_at(plan.address)
    if station is None or not station.present or not station.chk_cfg:
        raise InputError(f"No configuration has been read from station {plan.address}.", "It must be on an open port.")
    if station.ident != plan.ident:
        found = format_ident(station.ident or 0)
        raise InputError(f"Station {plan.address} has the ident {found}, not {format_ident(plan.ident)}.")
    lines = [
        looks.labelled("Planned  ", format_hex(plan.chk_cfg)),
        looks.labelled("Device   ", format_hex(station.chk_cfg)),
    ]
    differences = [line for each in compare_cfg(plan, station.chk_cfg) for line in looks.finding_lines(each)]
    verdict = differences or [looks.text("They are the same.", looks.GOOD)]
    await desk.ask("Compare with Get_Cfg", [*lines, "", *verdict], *["Take the device's"] * bool(differences))
    desk.draft.put(position, replace(spec, modules=modules_from_cfg(station.chk_cfg, plan.description)))


async def save(desk: Desk, ask_for_name: bool = False) -> None:
    path = None if ask_for_name else desk.draft.file.path
    if path and desk.draft.was_changed_elsewhere:
        lines = [f"{path} was changed by another program. Saving keeps its comments, but undoes its other changes."]
        await desk.ask("The file has changed", [*lines, "To keep both, cancel and press S."], "Save anyway")
    desk.draft.save(path or await desk.prompt_new_file("Save the bus file as", str(desk.draft.file.path or "bus.toml")))
    desk.tell(f"Saved {desk.draft.file.path}." + ("" if desk.draft.plan.ok else " It has errors."))
