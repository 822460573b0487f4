"""Giving a station a new address on any bus, with the checks before it and the proof after it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from profitool.analysis.comparison import named_ident
from profitool.base.errors import BusError, DeviceError, InputError
from profitool.bus.probe import PATIENT_TRIES, ask, read_diagnosis, require_station_addresses
from profitool.bus.reader import Reader
from profitool.bus.session import Session
from profitool.dp import requests
from profitool.dp.slave_diag import SlaveDiag
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.line.link import Channel
from profitool.parameters.writing import amended

_PROOF_TRIES, _PROOF_PAUSE_S = 15, 0.2  # some devices restart to take the address
HOW_TO_CHECK = "`profitool scan` shows where the station is."
_WHY_NOT = (
    "You may have to switch it off and on. Or its address switch is set, "
    "No_Add_Chg locks the address until a factory reset, or it has no Set_Slave_Add."
)


class Move(NamedTuple):
    """Nothing stands in its way, and nothing has been changed yet."""

    question: str | None  # None if the station has that address already
    perform: Callable[[], None]  # returns only once the station answers there
    ident: int | None = None


def prepare_move(session: Session, old: int | None, new: int, sensor_id: int | None = None) -> Move:
    """On Modbus, the `sensor_id` from the name plate can stand for the old address."""
    move = _move(session, old, new, sensor_id)

    def perform() -> None:
        try:
            move.perform()
        except BusError as error:
            raise amended(error, f"{error.message} {doubt_about(new)}", HOW_TO_CHECK) from error

    return move._replace(perform=perform)


def _move(session: Session, old: int | None, new: int, sensor_id: int | None) -> Move:
    backend = session.asking
    if isinstance(backend, Reader) and old is not None:
        check_addresses(old, new, backend.link.address)
        ident = _movable_ident(backend.link, old, new)
        effect = f"A master that expects it at {old} will lose it."
        question = f"{effect} Move station {old}, ident {named_ident(ident)}, to address {new}?"
        return Move(question, partial(_set_slave_add, backend.link, old, new, ident), ident)
    from profitool.bus.modbus import ModbusReader  # PROFIBUS needs no pymodbus
    from profitool.modbus import set_address as modbus
    from profitool.modbus.meter import Meter

    if isinstance(backend, ModbusReader):
        client, family = backend.client, backend.family
        family.require_addresses([new])
        if old is not None:
            write = modbus.prepare_address(meter := Meter(client, old, family), new)
            return Move(write.question, partial(modbus.set_address, meter, write))
        if sensor_id is not None:
            if modbus.has_address(client, sensor_id, new, family):
                return Move(None, lambda: None)
            effect = "A host that polls its present address will lose it."
            question = f"{effect} Broadcast the new Modbus address {new} to the meter with Sensor ID {sensor_id}?"
            return Move(question, partial(modbus.set_address_by_sensor_id, client, sensor_id, new, family))
    raise InputError("The station's present address was not given.")


def check_addresses(old: int, new: int, master: int) -> None:
    if new >= FACTORY_ADDRESS:
        raise InputError(f"A new address must be 0 to 125, not {new}.", "Only a factory reset brings back 126.")
    if new == old:
        raise InputError(f"The station already has address {new}.")
    require_station_addresses((old, new), master)


def _movable_ident(channel: Channel, old: int, new: int) -> int:
    raw = read_diagnosis(channel, old, PATIENT_TRIES)
    if raw is None:
        moved = f"A station answers at {new}, so it may have moved already. " if read_diagnosis(channel, new) else ""
        raise DeviceError(f"No station answers at address {old}.", f"{moved}`profitool scan` lists the stations.")
    if (owner := SlaveDiag.parse(raw).master) is not None:
        raise DeviceError(
            f"Station {old} belongs to master {owner}, and takes a new address only while it has no master.",
            "Stop that master, and switch the station off and on.",
        )
    if ask(channel, requests.fdl_status(new), PATIENT_TRIES):
        raise DeviceError(f"Address {new} is taken by another station.", "Nothing was changed.")
    return SlaveDiag.parse(raw).ident


def _set_slave_add(channel: Channel, old: int, new: int, ident: int) -> None:
    """Return only once the station answers at the new address. Its acknowledge alone proves nothing."""
    reply = channel.exchange(requests.set_slave_add(old, new, ident))
    if reply and reply.is_refusal:
        raise DeviceError(f"Station {old} refused the new address.", _WHY_NOT)
    for _ in range(_PROOF_TRIES):
        raw = read_diagnosis(channel, new, tries=1)
        if raw and SlaveDiag.parse(raw).ident == ident:
            return
        channel.pause(_PROOF_PAUSE_S)
    if read_diagnosis(channel, old) is not None:
        raise DeviceError(f"The station still answers at {old}.", _WHY_NOT)
    raise DeviceError(
        f"The station answers at neither {old} nor {new}. {doubt_about(new)}",
        f"You may have to switch it off and on. {HOW_TO_CHECK}",
    )


def doubt_about(new: int) -> str:
    return f"It may have been written: address {new}."
