"""Set_Slave_Add, with the checks before it and the proof after it."""

from profitool.analysis.tracker import StationTracker
from profitool.base.errors import DeviceError, InputError
from profitool.bus.probe import PATIENT_TRIES, ask, read_diagnosis, require_station_addresses
from profitool.dp import requests
from profitool.dp.slave_diag import SlaveDiag
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.line.link import Channel
from profitool.model.plant import Station

_PROOF_TRIES, _PROOF_PAUSE_S = 15, 0.2  # some devices restart to take the address
_WHY_NOT = (
    "It may need a power cycle. Or its address switch is set, No_Add_Chg locks the address until a factory reset, "
    "or it has no Set_Slave_Add."
)


def check_addresses(old: int, new: int, master: int) -> None:
    if new >= FACTORY_ADDRESS:
        raise InputError(f"A new address must be 0 to 125, not {new}.", "Only a factory reset brings back 126.")
    if new == old:
        raise InputError(f"The station already has address {new}.")
    require_station_addresses((old, new), master)


def inspect_move(channel: Channel, old: int, new: int) -> Station:
    """The station that would move, once nothing stands in the way."""
    raw = read_diagnosis(channel, old, PATIENT_TRIES)
    if raw is None:
        raise DeviceError(f"No station answers at address {old}.", "`profitool scan` lists those that do.")
    if (owner := SlaveDiag.parse(raw).master) is not None:
        raise DeviceError(
            f"Station {old} belongs to master {owner}, and takes a new address only while it has no master.",
            "Stop that master, and switch the station off and on.",
        )
    if ask(channel, requests.fdl_status(new), PATIENT_TRIES):
        raise DeviceError(f"Address {new} is taken by another station.", "Nothing was changed.")
    tracker = StationTracker(old)
    tracker.see_diagnosis(raw)
    return tracker.station()


def move(channel: Channel, station: Station, new: int) -> None:
    """Return only once the station answers at the new address. Its acknowledge alone proves nothing."""
    assert station.ident is not None
    reply = channel.exchange(requests.set_slave_add(station.address, new, station.ident))
    if reply and reply.is_refusal:
        raise DeviceError(f"Station {station.address} refused the new address.", _WHY_NOT)
    for _ in range(_PROOF_TRIES):
        raw = read_diagnosis(channel, new, tries=1)
        if raw and SlaveDiag.parse(raw).ident == station.ident:
            return
        channel.pause(_PROOF_PAUSE_S)
    stayed = read_diagnosis(channel, station.address) is not None
    where = f"still answers at {station.address}" if stayed else f"answers at neither {station.address} nor {new}"
    raise DeviceError(f"The station {where}.", _WHY_NOT)
