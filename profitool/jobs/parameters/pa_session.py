"""Opens a PROFIBUS station for the `param` commands and the TUI."""

from collections.abc import Iterator
from contextlib import contextmanager

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.bus.acyclic import Connection, Ms1Connection, Ms2Connection
from profitool.bus.pa_device import open_pa_device
from profitool.bus.probe import PATIENT_TRIES, read_diagnosis, require_station_addresses
from profitool.devices.catalog import Description, describe
from profitool.dp.dpv1 import MAX_RECORD_BYTES
from profitool.dp.slave_diag import SlaveDiag
from profitool.jobs.cyclic import CyclicMaster
from profitool.line.link import Channel
from profitool.model.plant import StationState
from profitool.parameters.access import OpenDevice


@contextmanager
def open_session(
    channel: Channel, address: int, simulated: bool, expected: Description | None = None
) -> Iterator[OpenDevice]:
    """Over MS1 if the channel is the station's running master and has opened it, else over MS2."""
    description, connection = _own_station(channel, address) or (
        _found_at(channel, address, expected),
        Ms2Connection(channel, address),
    )
    with open_pa_device(connection, description, simulated) as opened:
        yield opened


def _own_station(channel: Channel, address: int) -> tuple[Description, Connection] | None:
    """Its diagnosis is not read again: that would take the news from the master."""
    if not isinstance(channel, CyclicMaster):
        return None
    tracker = channel.trackers.get(address)
    if not (tracker and tracker.state is StationState.DATA_EXCHANGE and tracker.description):
        return None
    machine, gsd = channel.ms1.get(address), tracker.description.gsd
    if machine and gsd and gsd.supports("C1_Read_Write_supp"):
        limit = min(gsd.number("C1_Max_Data_Len") or MAX_RECORD_BYTES, MAX_RECORD_BYTES)
        return tracker.description, Ms1Connection(channel, machine, limit)
    return tracker.description, Ms2Connection(channel, address)


def _found_at(channel: Channel, address: int, expected: Description | None) -> Description:
    require_station_addresses([address], channel.address)
    diagnosis = read_diagnosis(channel, address, PATIENT_TRIES)
    if diagnosis is None:
        raise DeviceError(f"Station {address} does not answer.", "`profitool scan` lists the stations that do.")
    ident = SlaveDiag.parse(diagnosis).ident
    if expected is None:
        return describe(ident=ident)
    if not expected.accepts(ident):
        found = describe(ident=ident).model or "another device"
        raise DeviceError(
            f"Station {address} has the ident {format_ident(ident)}: it is {found}, "
            f"not {expected.model or format_ident(expected.ident)}."
        )
    return expected.for_ident(ident)
