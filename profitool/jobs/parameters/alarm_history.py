"""The FMT4xx's record of past alarms."""

from dataclasses import replace

from profitool.base.progress import Progress, no_progress
from profitool.parameters.access import ParameterDevice
from profitool.parameters.codec import decode, encode
from profitool.parameters.open_device import PastAlarm
from profitool.parameters.writing import PendingWrite, perform_write

SELECTOR = "PB.DIAG_CONDITION_IDX"

_DAY_S = 86_400


def add_details(
    device: ParameterDevice, history: tuple[PastAlarm, ...], progress: Progress = no_progress
) -> tuple[PastAlarm, ...]:
    """How often, how long and when. The meter tells of one alarm at a time, so each is written to `SELECTOR`."""
    selector, details = device.parameters.find(SELECTOR), device.parameters.find("PB.DIAG_IDX_DETAILS_HISTORY")
    detailed = []
    for done, past in enumerate(history, 1):
        selected = perform_write(device, PendingWrite(selector, encode(selector, past.id), None)).ok
        record = decode(details, device.read(details))
        if selected and isinstance(record, dict):
            count, active_ms, active_days, last_ms, last_day = (
                each for each in record.values() if isinstance(each, int)
            )
            past = replace(
                past,
                count=count,
                active_s=active_days * _DAY_S + active_ms / 1000,
                last_s=last_day * _DAY_S + last_ms / 1000,
            )
        detailed.append(past)
        progress(done, len(history))
    return tuple(detailed)
