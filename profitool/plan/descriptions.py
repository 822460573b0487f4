"""Finds the GSD file and the device data that a station names."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from profitool.base.errors import InputError
from profitool.devices.catalog import Description, describe
from profitool.gsd.files import read_gsd
from profitool.plan.bus_file import unusable_bus_file
from profitool.plan.slot_rules import required_gsd
from profitool.plan.specs import BusFile

Describer = Callable[[str | None, Path | None], Description]


def describe_station(device: str | None, gsd_path: Path | None) -> Description:
    """Raises InputError unless there is a GSD file to plan from."""
    description = describe(device, read_gsd(gsd_path) if gsd_path else None)
    required_gsd(description)
    return description


def describe_stations(bus_file: BusFile, describer: Describer = describe_station) -> list[Description]:
    """Reads each GSD file once, and names every station that cannot be described in one InputError."""
    once = cache(describer)
    descriptions, faults = [], []
    for spec in bus_file.stations:
        try:
            descriptions.append(once(spec.device, spec.gsd))
        except InputError as error:
            faults.append(f"station {spec.address}: {error}")
    if faults:
        raise unusable_bus_file(bus_file.path, faults)
    return descriptions
