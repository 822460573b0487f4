"""Loads all of a family's folder, and checks its files against each other. An error makes the family unusable."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of, listed
from profitool.devices.alarms import alarm_table
from profitool.devices.device import Device, folder_gsd
from profitool.devices.family import GSD_FILES, Family
from profitool.gsd.library import find_user_gsd, read_whole
from profitool.gsd.model import Gsd
from profitool.model.findings import Finding, Severity

_PARAMETER_FILES = ("parameter-layouts.toml", "parameters*.toml", "jobs.toml", "checklist.toml")
_DATA_FILES = ("profibus.toml", "alarms.toml", *_PARAMETER_FILES, GSD_FILES)
_MOST_FILES = 100


def data_files(family: Family) -> list[Path]:
    paths = [path for pattern in _DATA_FILES for path in family.files(pattern)]
    if len(paths) > _MOST_FILES:
        raise InputError(f"{family.folder} has {len(paths)} GSD and TOML files, and the limit is {_MOST_FILES}.")
    return paths


def as_finding(error: InputError, code: str = "bad_device_file") -> Finding:
    return Finding(Severity.ERROR, code, error.message, error.hint)


def folder_errors(family: Family, devices: Sequence[Device]) -> list[Finding]:
    """After this has found nothing, no later use of the family can fail on its data."""
    try:
        data_files(family)
    except InputError as error:
        return [as_finding(error)]
    findings = []
    for path in family.files(GSD_FILES):
        try:
            read_whole(path)
        except InputError as error:
            findings.append(as_finding(error, "bad_gsd_file"))
    if not findings:
        findings += [finding for device in devices for finding in _gsd_errors(device)]
    try:
        alarm_table(family)
        if any(map(family.files, _PARAMETER_FILES)):
            from profitool.devices.name_checks import check_tables  # slow to import, and few folders need it

            check_tables(devices)
    except InputError as error:
        findings.append(as_finding(error))
    return list(dict.fromkeys(findings))


def _gsd_errors(device: Device) -> Iterator[Finding]:
    path = device.family.folder / "profibus.toml"
    for ident, variables in device.variables.items():
        gsd = folder_gsd(device, ident)
        if gsd is None and ident == device.ident:
            files = [
                f"{each.name} is for {format_ident(read_whole(each).ident)}" for each in device.family.files(GSD_FILES)
            ]
            yield Finding(
                Severity.ERROR,
                "no_gsd_file",
                f"{path}, idents: the folder has no GSD file for {format_ident(ident)}, the ident of {device.name}.",
                f"{listed(files)}." if files else "Put the vendor's GSD file beside profibus.toml.",
            )
        elif gsd and gsd.path and len(variables) > (last := _last_slot(gsd)):
            message = (
                f"{path}, layout: {format_ident(ident)} has {len(variables)} slots, but {gsd.path.name} has {last}."
            )
            yield Finding(Severity.ERROR, "too_many_slots", message)


def _last_slot(gsd: Gsd) -> int:
    return max([gsd.max_modules or len(gsd.modules), *(slot.number for slot in gsd.slots)])


def folder_warnings(family: Family, devices: Sequence[Device]) -> Iterator[Finding]:
    """What the folder's author may have overlooked. It is for a folder without errors."""
    idents = {ident for device in devices for ident in device.idents}
    for path in sorted(family.folder.iterdir()):
        name = path.name.lower()
        if name.startswith("."):
            continue
        if fnmatch(name, GSD_FILES):
            yield from _gsd_warnings(read_whole(path), idents)
        elif path.suffix.lower() in (".toml", ".py") and not any(fnmatch(name, each) for each in _DATA_FILES):
            hint = f"A device folder is data, and never runs as code. These are read: {listed(_DATA_FILES)}."
            yield _warning("unused_file", f"{path} is not used.", hint)
    for device in devices:
        yield from _device_warnings(device)


def _gsd_warnings(gsd: Gsd, idents: set[int]) -> Iterator[Finding]:
    if gsd.ident not in idents:
        yield _warning("unused_file", f"{gsd.path} is for {format_ident(gsd.ident)}, which no [[device]] has.")
    elif count := sum(finding.severity is Severity.ERROR for finding in gsd.findings):
        yield _warning("gsd_findings", f"{gsd.path} has {count_of(count, 'error')}.", "See `profitool gsd check`.")


def _device_warnings(device: Device) -> Iterator[Finding]:
    for ident, variables in device.variables.items():
        name = format_ident(ident)
        gsd, preferred = folder_gsd(device, ident), find_user_gsd(ident)
        if gsd is None and preferred is None:
            message = f"{device.name} cannot be planned under {name}: there is no GSD file for that ident."
            yield _warning("no_gsd_file", message)
        if gsd and 0 < len(variables) < len(gsd.slots):
            message = f"The layout for {name} names {len(variables)} of the {len(gsd.slots)} slots in its GSD file."
            yield _warning("unnamed_slots", message, "Names are given from slot 1 on. Check that none is left out.")
        if gsd and preferred and _modules_and_slots(preferred) != _modules_and_slots(gsd):
            message = f"For {name}, {preferred.path} is used, and its modules differ from those in this folder."
            yield _warning("other_gsd_in_use", message, "A file in your GSD folder always comes first.")


def _modules_and_slots(gsd: Gsd) -> object:
    return {module.config for module in gsd.modules}, [slot.number for slot in gsd.slots]


def _warning(code: str, message: str, hint: str | None = None) -> Finding:
    return Finding(Severity.WARNING, code, message, hint)
