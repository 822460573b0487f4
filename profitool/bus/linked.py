"""What the reader and the class 1 master share: a link that may send, and the stations' DP-V1 side through it."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TypeVar

from profitool.base.errors import DeviceError, InputError
from profitool.base.hexbytes import format_ident
from profitool.base.progress import Progress, no_progress
from profitool.bus.acyclic import Ms2Connection
from profitool.bus.backend import SendingBackend
from profitool.bus.inspector import Inspector
from profitool.bus.pa_device import open_pa_device
from profitool.bus.probe import PATIENT_TRIES, QUICK_TRIES, read_diagnosis, require_station_addresses
from profitool.bus.session import Session
from profitool.devices.catalog import Description, describe
from profitool.dp.dpv1_master import SEND_TIMEOUT_S
from profitool.dp.slave_diag import SlaveDiag
from profitool.line.link import Channel, Link
from profitool.line.silence import require_silence
from profitool.line.turns import Turns
from profitool.model.plant import Station
from profitool.parameters.access import OpenDevice

_SPARE_S = 1.0  # of Send_Timeout, for a late reply that is waited out

T = TypeVar("T")


class LinkedBackend(SendingBackend):
    """`channel` carries the requests that are not cyclic."""

    def __init__(self, link: Link, channel: Channel) -> None:
        super().__init__(link.line)
        # Every open connection must outlast a round in which one station has fallen silent and is hung up on.
        silence_s = (link.initiator.retries + QUICK_TRIES) * link.initiator.timeout_s
        self.link, self.channel = link, Turns(channel, SEND_TIMEOUT_S - _SPARE_S - silence_s)

    def start(self, session: Session) -> None:
        super().start(session)
        self.inspector = Inspector(self.channel, session)
        if session.wants_telegrams:
            zero = self._clock.at(0.0).timestamp()
            session.overhear(())  # a recording names its port even if nothing is ever heard
            self.link.taps[:] = [lambda time, item: session.overhear(((zero + time, item),))]

    def port_back(self) -> None:
        require_silence(self.link.line)
        self.link.initiator.start_afresh()

    def _map(self, job: Callable[[int], T], addresses: Sequence[int]) -> list[T]:
        return self.channel.side_by_side(job, addresses)

    def inspect_each(self, addresses: Sequence[int], progress: Progress = no_progress) -> None:
        def inspect(address: int) -> None:
            self.inspector.inspect(record := self.session.records[address])
            self.session.announce(record)

        self.side_by_side(inspect, addresses, progress)

    def open_device(
        self, address: int, expected: Description | None, only: Collection[str] = ()
    ) -> AbstractContextManager[OpenDevice]:
        description = self._found_at(address, expected)
        return open_pa_device(self._ms2(address, description), description, self.link.line.simulated, only)

    def _ms2(self, address: int, description: Description) -> Ms2Connection:
        offers_ms2 = description.is_pa or bool(description.gsd and description.gsd.supports("C2_Read_Write_supp"))
        audience = self.session.audience
        on_wait = audience.tell if offers_ms2 else None
        return Ms2Connection(self.channel, address, on_wait=on_wait, keeps_waiting=audience.keeps_waiting)

    def _counted(self, station: Station) -> Station:
        return replace(station, counters=self.link.statistics.stations[station.address].counters())

    def _found_at(self, address: int, expected: Description | None) -> Description:
        require_station_addresses([address], self.link.address)
        diagnosis = read_diagnosis(self.channel, address, PATIENT_TRIES)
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


def lone_backend(session: Session) -> LinkedBackend:
    """The session's, if it may send and has the bus to itself."""
    if not isinstance(backend := session.backend, LinkedBackend):
        raise InputError(f"That cannot be done in {session.mode} mode.")
    if backend.link.has_company:
        raise InputError("Another master runs this bus, and profitool has only joined its ring.")
    backend.link.require_alone()
    return backend
