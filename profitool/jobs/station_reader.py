"""Reads one station without changing it: by the DP-V0 services, and over DP-V1 for what those do not give."""

from contextlib import suppress

from profitool.analysis.tracker import StationTracker
from profitool.bus.acyclic import Ms2Connection
from profitool.bus.inspection import VALUE_BYTES, Inspection, inspect_into
from profitool.bus.pa_device import PaDevice
from profitool.bus.probe import QUICK_TRIES, read_data, read_diagnosis
from profitool.dp import requests
from profitool.dp.dpv1_master import NoConnectionError, TransactionError
from profitool.line.link import Channel
from profitool.model.findings import Finding, Severity

_RESPONSE_TIMEOUT_S = 3.0  # a dump must not wait the 40 s that the profile allows
_VALUE_NAMES = ("OUT", "TOTAL", "OUT_TOTAL")
_UNREACHABLE = (NoConnectionError, TransactionError)


class StationReader:
    """What it reads goes to the tracker. It never fails for the station's sake, and hangs up after each call."""

    def __init__(self, channel: Channel, tracker: StationTracker) -> None:
        self.tracker = tracker
        self._channel = channel
        self._device: PaDevice | None = None

    def read(self, tries: int = QUICK_TRIES) -> None:
        """Diagnosis, configuration and values. It is cheap enough to repeat."""
        channel, tracker, address = self._channel, self.tracker, self.tracker.address
        diagnosis = read_diagnosis(channel, address, tries)
        if diagnosis is None:
            tracker.see_silence()
            return
        tracker.see_diagnosis(diagnosis)
        if config := read_data(channel, requests.get_cfg(address)):
            tracker.see_config(config)
        inputs = read_data(channel, requests.rd_inp(address))
        has_outputs = any(slot.output_bytes for slot in tracker.slots)
        outputs = read_data(channel, requests.rd_outp(address)) if has_outputs else None
        if inputs or outputs:
            tracker.see_data(inputs, outputs)
        if self._device and self._device.discovery.ident == tracker.ident:
            with suppress(*_UNREACHABLE), self._device.connection:
                self._read_blocks(self._device, with_values=not inputs)

    def inspect(self, brief: bool = False) -> None:
        """Identity, channels, units and warnings, once the station's ident is known.

        A `brief` inspection has only the tag, the serial number and the software revision.
        """
        tracker, description = self.tracker, self.tracker.description
        self._device = None
        if tracker.ident is None or description is None:
            return
        if description.gsd and not description.gsd.is_dpv1 and not description.is_pa:
            return
        inspection = Inspection()
        try:
            with Ms2Connection(self._channel, tracker.address, _RESPONSE_TIMEOUT_S, patient=False) as connection:
                device = PaDevice(connection, description)
                inspect_into(inspection, device, brief)
                tracker.see_inspection(inspection)
                if not brief:
                    self._read_blocks(device, with_values=not tracker.inputs)
                    self._device = device
        except _UNREACHABLE as error:
            if description.is_pa or inspection.facts:
                message = f"Its identity and settings could not {'all ' if inspection.facts else ''}be read."
                finding = Finding(Severity.WARNING, "identity_unread", message, str(error), tracker.address)
                inspection.findings.append(finding)
            tracker.see_inspection(inspection)

    def _read_blocks(self, device: PaDevice, with_values: bool) -> None:
        tracker, meter = self.tracker, device.discovery.device
        if meter and tracker.ident != meter.ident:
            diagnosis, extension = device.raw("PB.DIAGNOSIS"), device.raw("PB.DIAGNOSIS_EXTENSION")
            if diagnosis and extension:
                tracker.see_diagnosis_parameters(diagnosis, extension)
        if with_values:  # outside data exchange a slave refuses Rd_Inp, but its blocks go on measuring
            blocks = tracker.inspection.blocks
            configured = [slot.number for slot in tracker.slots if slot.input_bytes and slot.number in blocks]
            values = {slot: _block_value(device, blocks[slot]) for slot in configured or blocks}
            tracker.see_block_values({slot: raw for slot, raw in values.items() if len(raw) == VALUE_BYTES})


def _block_value(device: PaDevice, block: str) -> bytes:
    return next(filter(None, (device.raw(f"{block}.{name}") for name in _VALUE_NAMES)), b"")
