"""Device folders as text and as JSON: one that was checked or added, and the list of all."""

from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of, listed
from profitool.devices.family import Bus
from profitool.devices.folder_copy import Addition, Outcome
from profitool.devices.user_folders import DeviceListing, UserFolder
from profitool.report.declaration import Document, Ident, key
from profitool.report.plant_json import FindingJson
from profitool.report.text_layout import finding_lines, spaced, table


class DeviceJson(Document):
    name: str = key(about="What --device takes.")
    model: str
    idents: list[Ident] = key(about="Its own, then those that it can adapt to. Empty on another bus.")
    bus: Bus = key("family.bus")
    built_in: bool = key("family.is_built_in")
    folder: str = key("family.folder")


class DeviceCheckJson(Document):
    folder: str = key("family.folder")
    ok: bool = key(lambda folder: not folder.errors, about="Whether it can be used.")
    devices: list[DeviceJson] = key(about="Empty if profibus.toml cannot be read.")
    findings: list[FindingJson]


class DeviceAddJson(DeviceCheckJson):
    outcome: Outcome | None = key("addition.outcome", about="Null if the folder was refused.")
    stored: str | None = key("addition.stored")
    earlier: str | None = key("addition.earlier", about="Where the folder that it replaced is kept.")


class DeviceListJson(Document):
    folder: str = key(about="It holds the user's device folders.")
    devices: list[DeviceJson]
    unusable: list[DeviceCheckJson]


def device_check_lines(folder: UserFolder) -> list[str]:
    if folder.errors:
        verdict = f"{folder.family.folder} cannot be used: {count_of(len(folder.errors), 'error')}."
        return [*finding_lines(folder.errors), verdict]
    rows = [
        (each.name, each.model, _idents(each.idents), len(each.variables[each.ident]), len(each.alarms.alarms))
        for each in folder.devices
    ]
    devices = table(("Name", "Model", "Idents", "Named slots", "Alarms"), rows)
    return spaced([devices, finding_lines(folder.findings), [f"{folder.family.folder} can be used."]])


def device_addition_lines(folder: UserFolder, addition: Addition) -> list[str]:
    names = listed(device.name for device in folder.devices)
    done = {
        Outcome.ADDED: f"Added {names} as {addition.stored}",
        Outcome.REPLACED: f"Updated {names} in {addition.stored}",
        Outcome.PRESENT: f"Nothing has changed: you have {names} in {addition.stored}",
    }
    earlier = [f"The earlier folder is kept as {addition.earlier}"] if addition.earlier else []
    next_step = f"Try: profitool validate --device {folder.devices[0].name}"
    return [*finding_lines(folder.findings), done[addition.outcome], *earlier, next_step]


def device_list_lines(listing: DeviceListing) -> list[str]:
    rows = [
        (name, model, family.bus, _idents(idents), "(built in)" if family.is_built_in else family.name)
        for name, model, idents, family in listing.devices
    ]
    return [*table(("Name", "Model", "Bus", "Idents", "Folder"), rows), "", f"Your device folders: {listing.folder}"]


def _idents(idents: tuple[int, ...]) -> str:
    return " ".join(map(format_ident, idents))
