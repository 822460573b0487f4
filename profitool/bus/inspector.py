"""When a station is inspected, and what is read of it again in between. `inspection.py` says what is read."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from profitool.base.signals import is_uninterrupted
from profitool.bus.acyclic import Ms2Connection
from profitool.bus.backend import Sighting
from profitool.bus.block_values import block_values, read_block
from profitool.bus.inspection import Inspection, check_settings, inspect_into
from profitool.bus.pa_device import PaDevice
from profitool.bus.session import Session
from profitool.bus.station import StationRecord
from profitool.decode.values import slot_labels
from profitool.devices.catalog import Description
from profitool.dp.dpv1_master import NoConnectionError, TransactionError
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.line.link import Channel

_INSPECT_AGAIN_S = 60.0  # for the station in view: a unit can also be changed at the meter's display
_CHECK_AGAIN_S = 10.0  # a value can be forced at any time, and its status need not show it
_UNREACHABLE = (NoConnectionError, TransactionError)
_MOST_AT_ONCE = 6  # in the background: the user's own jobs wait for them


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
        """What keeps changing in a device. One that has been out of sight may be another, with other blocks."""
        if record.is_identified and record.inspection and (device := self._device_of(record)):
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
            with Ms2Connection(self._channel, address, patient=False) as connection:
                device = PaDevice(connection, description)
                with device.reading_once():
                    inspect_into(inspection, device, brief, slots)
                    record.take(Sighting(address, self._channel.now(), inspection=inspection))
                    if not brief:
                        self._read_blocks(record, inspection, device, with_values=not record.inputs)
                        self._devices[address] = device
        except _UNREACHABLE as error:
            if description.is_pa or inspection.facts or self._device_of(record):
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
        if not is_uninterrupted():  # an Abort must go out, also when the holder gives up just then
            self._breathe()
        return self._channel.exchange(request)
