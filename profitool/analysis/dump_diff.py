"""What changed between two dumps. What only one of them could read is no difference: it is named as not compared."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import listed
from profitool.model.diagnosis import Event
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Fact, Origin, Plant, Station
from profitool.model.verdict import GAPS_IN_THE_EVIDENCE

_FACT_CODES = {
    "serial_number": "serial_changed",
    "software_revision": "firmware_changed",
    "st_rev": "parameters_changed",
    "revision_counter": "parameters_changed",
    "tag": "tag_changed",
}
_FROM_A_BUS_FILE = ("station_unexpected", "station_swapped", "config_differs", "parameters_differ")
_RUNNING_FACT_SUFFIX = "_hours"


class Difference(NamedTuple):
    code: str  # snake_case; scripts rely on it
    message: str
    old: str | None = None
    new: str | None = None
    slot: int | None = None


@dataclass(frozen=True, slots=True)
class StationDiff:
    address: int
    tag: str | None
    differences: tuple[Difference, ...]
    not_compared: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class PlantDiff:
    old: Origin
    new: Origin
    stations: tuple[StationDiff, ...]  # every station that answered in either dump

    @property
    def same(self) -> bool:
        return not any(station.differences for station in self.stations)


def diff_plants(old: Plant, new: Plant) -> PlantDiff:
    before, after = ({each.address: each for each in plant.stations if each.present} for plant in (old, new))
    stations = []
    for address in sorted(before.keys() | after.keys()):
        was, now = before.get(address), after.get(address)
        tag = next((each.tag for each in (now, was) if each and each.tag), None)
        if was and now and _is_same_kind(was, now):
            differences = (*_identity(was, now, old), *_configuration(was, now), *_units(was, now), *_events(was, now))
            differences += tuple(_findings(was, now))
            stations.append(StationDiff(address, tag, differences, _not_compared(was, now)))
        else:
            stations.append(StationDiff(address, tag, (_replacement(was, now, old),)))
    return PlantDiff(old.origin, new.origin, tuple(stations))


def _is_same_kind(was: Station, now: Station) -> bool:
    """In adaptation mode, a meter shows one of several idents. Any vendor's meter can show a profile's."""
    if was.ident is not None and was.ident == now.ident:
        return True
    if was.device and now.device and was.device != now.device:
        return False
    if was.ident is None or now.ident is None or (was.device and was.device == now.device):
        return True
    if (serial := _serial(was)) and _serial(now):
        return serial == _serial(now)
    from profitool.devices.catalog import describe  # slow to load, and few stations change their ident

    return describe(ident=was.ident).accepts(now.ident) or describe(ident=now.ident).accepts(was.ident)


def _replacement(was: Station | None, now: Station | None, old: Plant) -> Difference:
    before, after = (_name(each) if each else None for each in (was, now))
    if now is None:
        return Difference("station_gone", f"Gone: {before}.", old=before)
    if was is None:
        return Difference("station_new", f"New: {after}.{_came_from(now, old)}", new=after)
    return Difference("station_swapped", f"Swapped: was {before}, is {after}.{_came_from(now, old)}", before, after)


def _name(station: Station) -> str:
    ident = None if station.ident is None else f"ident {format_ident(station.ident)}"
    serial = _serial(station) and f"serial number {_serial(station)}"
    return ", ".join(filter(None, (station.model or station.device, ident, serial))) or "a station"


def _serial(station: Station) -> str | None:
    return station.fact("serial_number")


def _came_from(now: Station, old: Plant) -> str:
    serial = _serial(now)
    places = [each.address for each in old.stations if serial and _serial(each) == serial and each.ident == now.ident]
    return f" This device was at address {places[0]}." if len(places) == 1 else ""


def _changed(code: str, label: str, old: str, new: str, remark: str = "", slot: int | None = None) -> Difference:
    return Difference(code, f"{label}: was {old}, is {new}.{remark}", old, new, slot)


def _facts(station: Station) -> dict[str, Fact]:
    return {fact.key: fact for fact in station.identity if not fact.key.endswith(_RUNNING_FACT_SUFFIX)}


def _identity(was: Station, now: Station, old: Plant) -> Iterator[Difference]:
    if was.ident is not None and now.ident is not None and was.ident != now.ident:
        remark = " The same meter can show both idents. The master or a setting chooses the ident."
        yield _changed("ident_changed", "Ident", format_ident(was.ident), format_ident(now.ident), remark)
    before, after = _facts(was), _facts(now)
    if was.tag and now.tag and was.tag != now.tag and not ("tag" in before and "tag" in after):
        yield _changed("tag_changed", "Tag", was.tag, now.tag)
    is_replaced = None not in (_serial(was), _serial(now)) and _serial(was) != _serial(now)
    for key, fact in after.items():
        if key not in before or before[key].text == fact.text:
            continue
        code = _FACT_CODES.get(key, "identity_changed")
        if code == "parameters_changed":
            if not is_replaced:  # two devices' counts have nothing to do with each other
                yield _revision(before[key], fact)
        else:
            remark = f" The device was replaced.{_came_from(now, old)}" if code == "serial_changed" else ""
            yield _changed(code, fact.label, before[key].text, fact.text, remark)


def _revision(was: Fact, now: Fact) -> Difference:
    """ST_REV is a count for each block, such as `PB=3, AI1=7`. Only the blocks that differ are named."""
    before, after = was.text.split(", "), now.text.split(", ")
    old = ", ".join(count for count in before if count not in after) or was.text
    new = ", ".join(count for count in after if count not in before) or now.text
    return _changed("parameters_changed", now.label, old, new, " Someone changed a parameter.")


def _configuration(was: Station, now: Station) -> Iterator[Difference]:
    if was.chk_cfg and now.chk_cfg and was.chk_cfg != now.chk_cfg:
        before, after = ({slot.number: slot for slot in station.slots} for station in (was, now))
        slots = [
            f"slot {number} was {before[number].module}, is {after[number].module}"
            for number in before
            if number in after and before[number].config != after[number].config
        ]
        remark = f" That is: {listed(slots)}." if slots else ""
        yield _changed("config_changed", "Configuration", format_hex(was.chk_cfg), format_hex(now.chk_cfg), remark)
    if was.set_prm and now.set_prm and was.set_prm != now.set_prm:
        yield _changed("set_prm_changed", "Set_Prm", format_hex(was.set_prm), format_hex(now.set_prm))


def _units(was: Station, now: Station) -> Iterator[Difference]:
    """Only units that were read from the device count, not the assumed ones."""
    before = {(value.slot, value.name): value for value in was.values if value.unit_code is not None}
    for value in now.values:
        earlier = before.get((value.slot, value.name))
        if earlier and value.unit_code not in (None, earlier.unit_code):
            old, new = (each.unit or f"code {each.unit_code}" for each in (earlier, value))
            yield _changed("unit_changed", f"Unit of {value.name}", old, new, slot=value.slot)


def _events(was: Station, now: Station) -> Iterator[Difference]:
    if not (was.diagnosis and now.diagnosis):
        return
    before, after = ({_event_key(event): event for event in each.events} for each in (was.diagnosis, now.diagnosis))
    for key, event in after.items():
        if key not in before:
            yield Difference("event_came", f"Event came: {_event_text(event)}", new=event.text, slot=event.slot)
    for key, event in before.items():
        if key not in after:
            yield Difference("event_went", f"Event went: {_event_text(event)}", old=event.text, slot=event.slot)


def _findings(was: Station, now: Station) -> Iterator[Difference]:
    """A finding has come or gone only if the other dump could have had it."""
    before, after = ({(each.code, each.slot): each for each in _lasting(station)} for station in (was, now))
    for key, finding in after.items():
        if key not in before and _could_have(was, now, finding):
            yield Difference("finding_came", f"Finding came: {finding.message}", new=finding.message, slot=finding.slot)
    for key, finding in before.items():
        if key not in after and _could_have(now, was, finding):
            yield Difference("finding_went", f"Finding went: {finding.message}", old=finding.message, slot=finding.slot)


def _lasting(station: Station) -> list[Finding]:
    """Without those that are about the reading, or that rest on a bus file, which a dump need not have had."""
    left_out = (*GAPS_IN_THE_EVIDENCE, *_FROM_A_BUS_FILE)
    return [each for each in station.findings if each.severity is not Severity.NOTE and each.code not in left_out]


def _could_have(station: Station, other: Station, finding: Finding) -> bool:
    return finding.severity is Severity.ERROR or _has_settings(station) or not _has_settings(other)


def _has_settings(station: Station) -> bool:
    unread = ("identity_unread", "settings_unread")
    return bool(station.identity) and all(each.code not in unread for each in station.findings)


def _event_key(event: Event) -> Hashable:
    """The text counts only where nothing else names the event, since a later release may word it otherwise."""
    return event.slot, event.bit, event.code or (event.bit is None and event.text), event.raw


def _event_text(event: Event) -> str:
    return f"[{event.namur or '?'}] {event.text}" + (f" ({event.code})" if event.code else "")


def _not_compared(was: Station, now: Station) -> tuple[str, ...]:
    before, after = _facts(was), _facts(now)
    parts = {"Configuration": (was.chk_cfg, now.chk_cfg), "Diagnosis": (was.diagnosis, now.diagnosis)}
    missing = [name for name, (old, new) in parts.items() if bool(old) != bool(new)]
    if bool(before) != bool(after):
        return (*missing, "Identity")
    return (*missing, *(fact.label for key, fact in (before | after).items() if (key in before) != (key in after)))
