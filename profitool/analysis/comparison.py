"""How the stations that were found differ from the bus file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import name_key
from profitool.devices.catalog import describe
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Station, StationState
from profitool.plan.config_match import compare_cfg
from profitool.plan.plans import BusPlan, StationPlan


def compared(stations: Sequence[Station], plan: BusPlan | None) -> tuple[Station, ...]:
    """The stations, each with findings for what is unexpected, swapped or configured otherwise."""
    planned = {station.address: station for station in plan.stations} if plan else {}
    found = {station.address: station for station in stations}
    only_listed = {other.address for other in plan.others} if plan else set()

    def with_differences(station: Station) -> Station:
        differences = [] if station.address in only_listed else _differences(station, planned, found)
        return replace(station, findings=(*differences, *station.findings)) if differences else station

    return tuple(map(with_differences, stations))


def missing_station(address: int, plan: StationPlan | None) -> Finding:
    hint = "Check its power, cable and address. `profitool scan` lists the stations that answer."
    if plan and plan.description.device and (baud_search := plan.description.device.hints.baud_search):
        hint += f" {baud_search}"
    return Finding(Severity.ERROR, "station_missing", "It does not answer.", hint, address)


def named_ident(ident: int) -> str:
    model = describe(ident=ident).model
    return f"{format_ident(ident)} ({model})" if model else format_ident(ident)


def _differences(station: Station, planned: Mapping[int, StationPlan], found: Mapping[int, Station]) -> list[Finding]:
    plan = planned.get(station.address)
    if not station.present:
        return []
    if plan is None:
        message, hint = "It is on the bus, but not in the bus file.", _belongs_elsewhere(station, planned, found)
        return [Finding(Severity.ERROR, "station_unexpected", message, hint, station.address)] if planned else []
    if station.ident is not None and not _fits(station, plan):
        message = f"The bus file has {named_ident(plan.ident)} here, but the station is {named_ident(station.ident)}."
        hint = _belongs_elsewhere(station, planned, found) or "Check its address, or correct the bus file."
        return [Finding(Severity.ERROR, "station_swapped", message, hint, station.address)]
    return [*_tag_swap(station, plan, planned), *_config_differences(station, plan)]


def _tag_swap(station: Station, plan: StationPlan, planned: Mapping[int, StationPlan]) -> list[Finding]:
    """Two meters of one kind differ only in the tag that each holds. A tag that is nobody's may be the factory's."""
    held = station.fact("tag")
    if not held or (key := name_key(held)) == name_key(plan.tag or ""):
        return []
    if not (owners := [address for address, each in planned.items() if name_key(each.tag or "") == key]):
        return []
    message = f"The device holds the tag {held}, which the bus file has at address {owners[0]}."
    hint = "The two addresses may have been swapped. If they are right, correct the tag in the device."
    return [Finding(Severity.ERROR, "station_swapped", message, hint, station.address)]


def is_same_device(ident: int, plan: StationPlan) -> bool:
    """In adaptation mode, another ident of the same meter is no other device."""
    return plan.description.accepts(ident) or describe(ident=ident).accepts(plan.ident)


def _fits(station: Station, plan: StationPlan) -> bool:
    return station.ident is not None and is_same_device(station.ident, plan)


def _belongs_elsewhere(
    station: Station, planned: Mapping[int, StationPlan], found: Mapping[int, Station]
) -> str | None:
    for address, plan in planned.items():
        there = found.get(address)
        if there and not _fits(there, plan) and _fits(station, plan):
            return f"It may be {plan.tag or 'the station'} that the bus file has at address {address}."
    return None


def _config_differences(station: Station, plan: StationPlan) -> list[Finding]:
    if not station.chk_cfg or not (by_slot := compare_cfg(plan, station.chk_cfg)):
        return []
    in_force = station.state is StationState.DATA_EXCHANGE
    return [
        Finding(
            Severity.ERROR if in_force else Severity.WARNING,
            "config_differs",
            f"Its configuration is {format_hex(station.chk_cfg)}, but the bus file gives {format_hex(plan.chk_cfg)}.",
            None if in_force else "No master has configured it, so this may only be its default.",
            station.address,
            evidence=tuple(f"slot {each.slot}: {each.message}" if each.slot else each.message for each in by_slot),
        )
    ]
