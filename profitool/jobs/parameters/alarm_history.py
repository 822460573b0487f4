"""The FMT4xx's record of past alarms."""

from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.base.progress import Progress, no_progress
from profitool.devices.alarms import Alarm
from profitool.devices.catalog import describe
from profitool.dp.diag_blocks import set_bits
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.parameters.access import ParameterDevice
from profitool.parameters.codec import decode, encode
from profitool.parameters.writing import PendingWrite, perform_write

SELECTOR = "PB.DIAG_CONDITION_IDX"

_HISTORY = "PB.DIAG_ALARM_HISTORY"
_DAY_S = 86_400


@dataclass(frozen=True, slots=True)
class PastAlarm:
    id: int  # its bit in DIAGNOSIS_EXTENSION
    alarm: Alarm | None  # None for a reserved bit
    active: bool
    count: int | None = None
    active_s: float | None = None  # in all
    last_s: float | None = None  # on the meter's own clock


def read_history(device: ParameterDevice) -> tuple[PastAlarm, ...]:
    history = device.parameters.get(_HISTORY)
    if history is None:
        raise InputError(
            f"No alarm history is known for this device ({device.identity.model or device.identity.device}).",
            "`profitool dump` shows the alarms that are active now.",
        )
    alarms = describe(device.identity.device).alarms
    active = set_bits(device.read(device.parameters.find("PB.DIAGNOSIS_EXTENSION")))
    return tuple(
        PastAlarm(number, alarms.at_bit(FIRST_EXTENSION_BIT + number), number in active)
        for number in set_bits(device.read(history))
    )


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
