"""What the reader and the class 1 master share: a link that may send, and the stations' DP-V1 side through it."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import count
from typing import TypeVar

from profitool.base.errors import DeviceError, InputError
from profitool.base.hexbytes import format_ident
from profitool.base.progress import Progress, no_progress
from profitool.bus.acyclic import Ms2Connection
from profitool.bus.backend import SendingBackend, Sighting
from profitool.bus.block_values import block_values, read_block
from profitool.bus.inspection import Inspection, check_settings, inspect_into
from profitool.bus.pa_device import PaDevice, open_pa_device
from profitool.bus.probe import PATIENT_TRIES, QUICK_TRIES, read_diagnosis, require_station_addresses
from profitool.bus.session import Session
from profitool.bus.station import StationRecord
from profitool.decode.values import slot_labels
from profitool.devices.catalog import Description, describe
from profitool.dp.dpv1_master import SEND_TIMEOUT_S, NoConnectionError, TransactionError
from profitool.dp.slave_diag import SlaveDiag
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.line.link import Channel, Link
from profitool.line.silence import require_silence
from profitool.line.turns import Turns
from profitool.model.plant import Station
from profitool.parameters.access import OpenDevice

_RESPONSE_TIMEOUT_S = 3.0  # a dump must not wait the 40 s that the profile allows
_INSPECT_AGAIN_S = 60.0  # for the station in view: a unit can also be changed at the meter's display
_CHECK_AGAIN_S = 10.0  # a value can be forced at any time, and its status need not show it
_UNREACHABLE = (NoConnectionError, TransactionError)
_MOST_AT_ONCE = 6  # in the background: the user's own jobs wait for them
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

    def side_by_side(self, job: Callable[[int], T], addresses: Sequence[int]) -> list[T]:
        return self.channel.side_by_side(job, addresses)

    def inspect_each(self, addresses: Sequence[int], progress: Progress = no_progress) -> None:
        done = count(1)

        def inspect(address: int) -> None:
            self.inspector.inspect(record := self.session.records[address])
            self.session.announce(record)
            progress(next(done), len(addresses))

        self.side_by_side(inspect, addresses)

    def open_device(
        self, address: int, expected: Description | None, only: Collection[str] = ()
    ) -> AbstractContextManager[OpenDevice]:
        description = self._found_at(address, expected)
        return open_pa_device(self._ms2(address, description), description, self.link.line.simulated, only)

    def _ms2(self, address: int, description: Description) -> Ms2Connection:
        offers_ms2 = description.is_pa or bool(description.gsd and description.gsd.supports("C2_Read_Write_supp"))
        return Ms2Connection(self.channel, address, on_wait=self.session.audience.tell if offers_ms2 else None)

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


def lone_link(session: Session) -> Link:
    if not isinstance(session.backend, LinkedBackend):
        raise InputError(f"That cannot be done in {session.mode} mode.")
    if type(session.backend.link) is not Link:
        raise InputError("Another master runs this bus, and we are a guest in its ring.")
    session.backend.link.require_alone()
    return session.backend.link


class Inspector:
    """Reads over DP-V1 what the DP-V0 services do not give. It never fails for a station's sake, and always hangs up.

    In the background, a station is due when it appears, comes back or shows another ident, and again after a
    failure. In between, its settings are checked.
    """

    def __init__(self, channel: Channel, session: Session) -> None:
        self._channel = _Breathing(channel, session)
        self._session = session
        self._devices: dict[int, PaDevice] = {}
        self._checked_at: dict[int, float] = {}
        self._rested_at = self._busy_since = self._busy_until = 0.0
        self._at_work = 0

    @property
    def is_rested(self) -> bool:
        """Inspections take half of the time at most."""
        return self._channel.now() >= self._rested_at

    def next_due(self) -> list[int]:
        """The addresses to inspect together, the one in view first."""
        due = [address for address, record in self._session.records.items() if self._is_due(record)]
        return sorted(due, key=lambda address: address != self._session.watched)[:_MOST_AT_ONCE]

    def next_check(self) -> StationRecord | None:
        due = filter(self.needs_check, self._session.records.values())
        return min(due, key=lambda record: self._checked_at[record.address], default=None)

    def needs_check(self, record: StationRecord) -> bool:
        is_inspected = record.is_present and record.inspected_at is not None and self._device_of(record) is not None
        return is_inspected and self._channel.now() - self._checked_at[record.address] > _CHECK_AGAIN_S

    def held_up_s(self, record: StationRecord) -> float:
        """For how long its latest work has kept the line, since this station's values came."""
        until = min(self._busy_until, self._channel.now())
        return min(record.age_s(until), until - self._busy_since)

    def check(self, record: StationRecord) -> None:
        """Read again the settings that falsify a value. After a failure, read everything again."""
        device, inspection = self._device_of(record), record.inspection
        if not (device and inspection and inspection.is_complete):
            self.inspect(record)
            return
        with self._working(record):
            try:
                with device.connection:
                    check_settings(inspection, device)
            except _UNREACHABLE as error:
                inspection.failed("Its settings could not be read again.", error, record.address)
            record.inspection_changed()

    def inspect(self, record: StationRecord, brief: bool = False, used_only: bool = False) -> None:
        """Identity, channels, units and warnings; if `brief`, only tag, serial number and software revision.

        With `used_only`, no unit is read for a slot that the station's configuration leaves empty.
        """
        description = record.description
        if record.ident is None or description is None:
            return
        with self._working(record):
            if description.gsd and not description.gsd.is_dpv1 and not description.is_pa:
                record.take(Sighting(record.address, self._channel.now(), inspection=Inspection()))
            else:
                used = {slot.number for slot in record.slots if slot.input_bytes}
                self._inspect(record, description, brief, used if used and used_only else None)

    def read_blocks(self, record: StationRecord, with_values: bool) -> None:
        """What keeps changing in a device that has been inspected."""
        if (device := self._device_of(record)) and record.inspection:
            with suppress(*_UNREACHABLE), device.connection:
                self._read_blocks(record, record.inspection, device, with_values)

    def _device_of(self, record: StationRecord) -> PaDevice | None:
        device = self._devices.get(record.address)
        return device if device and device.discovery.ident == record.ident else None

    @contextmanager
    def _working(self, record: StationRecord) -> Iterator[None]:
        if not self._at_work:
            self._busy_since, self._busy_until = self._channel.now(), math.inf
        self._at_work += 1
        try:
            yield
        finally:
            self._at_work -= 1
            self._checked_at[record.address] = now = self._channel.now()
            self._busy_until = math.inf if self._at_work else now
            self._rested_at = now + min(now - self._busy_since, _CHECK_AGAIN_S)  # the computer may have slept meanwhile

    def _is_due(self, record: StationRecord) -> bool:
        if not record.is_present or record.ident is None:
            return False
        if record.inspected_at is None:
            return True
        has_failed = record.inspection is not None and not record.inspection.is_complete
        is_wanted = has_failed or record.address == self._session.watched
        return is_wanted and self._channel.now() - record.inspected_at > _INSPECT_AGAIN_S

    def _inspect(
        self, record: StationRecord, description: Description, brief: bool, slots: Collection[int] | None
    ) -> None:
        address, inspection = record.address, Inspection()
        try:
            with Ms2Connection(self._channel, address, _RESPONSE_TIMEOUT_S, patient=False) as connection:
                device = PaDevice(connection, description)
                with device.reading_once():
                    inspect_into(inspection, device, brief, slots)
                    record.take(Sighting(address, self._channel.now(), inspection=inspection))
                    if not brief:
                        self._read_blocks(record, inspection, device, with_values=not record.inputs)
                        self._devices[address] = device
        except _UNREACHABLE as error:
            if description.is_pa or inspection.facts or address in self._devices:
                message = f"Its identity and settings could not {'all ' if inspection.facts else ''}be read."
                inspection.failed(message, error, address)
            record.take(Sighting(address, self._channel.now(), inspection=inspection))

    def _read_blocks(self, record: StationRecord, inspection: Inspection, device: PaDevice, with_values: bool) -> None:
        meter, now = device.discovery.device, self._channel.now
        if meter and record.ident != meter.ident:
            diagnosis, extension = device.raw("PB.DIAGNOSIS"), device.raw("PB.DIAGNOSIS_EXTENSION")
            if diagnosis and extension:
                record.take(Sighting(record.address, now(), diagnosis_parameters=(diagnosis, extension)))
        if with_values:  # outside data exchange a slave refuses Rd_Inp, but its blocks go on measuring
            blocks = inspection.blocks
            configured = [slot.number for slot in record.slots if slot.input_bytes and slot.number in blocks]
            read = {slot: read_block(device, blocks[slot]) for slot in configured or blocks}
            if whole := {slot: raw for slot, raw in read.items() if raw}:
                labels = slot_labels(record.description, record.slots, None, inspection.labels)
                values = block_values(whole, record.description, record.status_mode, labels)
                record.take(Sighting(record.address, min(each.asked_at for each in whole.values()), values=values))


class _Breathing:
    """An inspection takes seconds. Meanwhile the session's holder can show the plant, or give up."""

    def __init__(self, channel: Channel, session: Session) -> None:
        self.address, self.now = channel.address, channel.now
        self._channel, self._breathe = channel, session.audience.breathe

    def pause(self, seconds: float) -> None:
        self._channel.pause(seconds)

    def exchange(self, request: Request) -> Telegram | None:
        self._breathe()
        return self._channel.exchange(request)
