"""Finding the simulations that are on in a bus's meters, whoever began them, and ending them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.progress import Progress, no_progress
from profitool.base.signals import uninterrupted
from profitool.base.text import listed
from profitool.bus.leftovers import undo
from profitool.bus.session import Session
from profitool.devices.checklist import family_checklist
from profitool.dp.dpv1_master import NoConnectionError
from profitool.jobs.guided import family_of
from profitool.jobs.reading import scan
from profitool.parameters.access import OpenDevice, ParameterRefusedError
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter
from profitool.parameters.undo import Undoing, put_back
from profitool.parameters.undo_notes import Leftover

_WARNING_CODE = "simulation_on"


@dataclass(frozen=True, slots=True)
class Cleared:
    address: int
    on: tuple[str, ...] = ()  # the parameters that were found on
    ended: tuple[str, ...] = ()
    notes: tuple[Leftover, ...] = ()  # of loop checks that did not finish
    problem: str | None = None


def simulations_on(opened: OpenDevice) -> Undoing:
    """Each with the bytes that end it. A read that fails raises, since it does not show that one is off."""
    found = []
    for switch in _switches(opened):
        try:
            value = decode(switch, raw := opened.device.read(switch))
        except ParameterRefusedError as error:
            if error.absent:
                continue
            raise
        if isinstance(value, bytes):
            raise DeviceError(f"{switch.qualified_name} holds {format_hex(value)}, whose meaning is not known.")
        if value["enabled"] if isinstance(value, dict) else value:
            found.append((switch, encode(switch, {"enabled": 0} if isinstance(value, dict) else 0, raw)))
    return found


def find_simulations(
    session: Session, addresses: Sequence[int] = (), progress: Progress = no_progress
) -> list[Cleared]:
    """It only reads. Without addresses: whoever answers, is planned, or has a note."""
    wanted = dict.fromkeys(addresses, True) or _candidates(session, progress)
    if not wanted:
        raise DeviceError("No meter answers.", "`profitool doctor` looks for the cause.")
    return list(filter(None, (_examine(session, address, wanted[address]) for address in sorted(wanted))))


def clear_question(stations: Sequence[Cleared]) -> str | None:
    """None if nothing is to be written."""
    words = [
        f"{listed(each.on) or 'what a loop check left'} of station {each.address}"
        for each in stations
        if each.on or each.notes
    ]
    return f"End {listed(words)}? The PLC then gets the real measurements again." if words else None


def clear_simulations(session: Session, stations: Sequence[Cleared]) -> list[Cleared]:
    """One station's failure does not stop the others."""
    return [_clear(session, each) if each.on or each.notes else each for each in stations]


def _switches(opened: OpenDevice) -> list[Parameter]:
    """Every block's SIMULATE, and the meter's own switches, of which its checklist warns."""
    table, family = opened.device.parameters, family_of(opened)
    rows = family_checklist(family).warning if family else ()
    own = (table.get(name) for row in rows if row.code == _WARNING_CODE for name in row.words)
    return [*(each for each in table if each.name == "SIMULATE"), *filter(None, own)]


def _candidates(session: Session, progress: Progress) -> dict[int, bool]:
    """For each address, whether it is known to be a meter. A station without a GSD file may be one."""
    candidates = {}
    for station in scan(session, progress).stations:
        description = None if station.ident is None else session.records[station.address].description
        is_meter = bool(station.device or (description and description.is_pa))
        if is_meter or (station.ident is not None and not (description and description.gsd)):
            candidates[station.address] = is_meter
    noted = [each.note.address for each in session.notebook.leftovers() if each.note]
    planned = [address for address, plan in session.plans.items() if plan.description.is_pa]
    return candidates | dict.fromkeys([*noted, *planned], True)


def _examine(session: Session, address: int, is_meter: bool) -> Cleared | None:
    """None for a station that turns out to be no meter."""
    try:
        with session.open_device(address) as opened:
            on = tuple(each.qualified_name for each, _ in simulations_on(opened))
            names, identity = {each.qualified_name for each in _switches(opened)}, opened.device.identity
            doubt = opened.device.parameters.doubt
    except DeviceError as error:
        return Cleared(address, problem=str(error)) if is_meter or not isinstance(error, NoConnectionError) else None
    if not (names or doubt):
        return (
            Cleared(address, problem="profitool does not know where this device shows a simulation.")
            if is_meter
            else None
        )
    notes = tuple(
        each
        for each in session.notebook.leftovers()
        if (note := each.note)
        and (note.address, note.device, note.serial_number) == (address, identity.device, identity.serial_number)
        and any(write.parameter in names for write in note.writes)
    )
    return Cleared(address, on, notes=notes, problem="Not all of its blocks could be identified." if doubt else None)


def _clear(session: Session, station: Cleared) -> Cleared:
    try:
        for leftover in station.notes:  # these also know the values from before the check
            undo(session, leftover)
        with session.open_device(station.address) as opened, uninterrupted():
            put_back(opened.device, simulations_on(opened))
    except DeviceError as error:
        return replace(station, problem=str(error))
    finally:
        session.device_changed(station.address)
    return replace(station, ended=station.on)
