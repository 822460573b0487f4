"""A status byte, with what one meter means by it."""

from dataclasses import replace

from profitool.devices.catalog import Description
from profitool.model.values import Status, StatusMode
from profitool.pa.status import LIMIT_BITS, decode_status


def device_status(raw: int, description: Description | None = None, mode: StatusMode | None = None) -> Status:
    """A device that has only one form of the status is read in that form, whatever `mode` says."""
    if description is None or description.device is None:
        return decode_status(raw, mode)
    status = decode_status(raw, description.fixed_status_mode or mode)
    if mode and mode is not status.mode:
        status = replace(status, notes=(f"This device has the {status.mode} status only.", *status.notes))
    for meaning in description.device.alarms.status_meanings:
        code = raw & ~LIMIT_BITS if meaning.any_limit else raw
        if code == meaning.status and meaning.mode is (description.fixed_status_mode or mode or meaning.mode):
            return replace(status, namur=meaning.namur or status.namur, notes=(*status.notes, meaning.text))
    return status
