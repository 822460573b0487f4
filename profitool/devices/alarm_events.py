"""One of a meter's alarms as an event."""

from profitool.devices.alarms import Alarm
from profitool.model.diagnosis import Event, EventSource
from profitool.model.values import Limit, StatusMode
from profitool.pa.status import GOOD, decode_status


def alarm_event(alarm: Alarm, mode: StatusMode | None, *notes: str) -> Event:
    changeable = "This is its default class, which can be changed on the meter." if alarm.changeable else None
    return Event(
        EventSource.ERROR_PENDING if alarm.bit is None else EventSource.EXTENSION,
        alarm.text,
        alarm.namur,
        alarm.remedy,
        alarm.code,
        alarm.bit,
        priority=alarm.priority,
        notes=tuple(filter(None, (alarm.note, _effect(alarm, mode), changeable, *notes))),
    )


def _effect(alarm: Alarm, mode: StatusMode | None) -> str | None:
    effects = {form: _status_words(raw, form) for form, raw in alarm.status.items() if mode in (None, form)}
    if not effects or set(alarm.status.values()) == {GOOD}:
        return None
    if len(set(effects.values())) == 1:
        return f"Values get the status {effects.popitem()[1]}."
    return f"Values get the status {', or '.join(f'{words} if {form}' for form, words in effects.items())}."


def _status_words(raw: int, mode: StatusMode) -> str:
    status = decode_status(raw, mode)
    limit = "" if status.limit is Limit.NONE else f", {status.limit} limited"
    return f"0x{raw:02X} ({status.quality}, {status.substatus}{limit})"
